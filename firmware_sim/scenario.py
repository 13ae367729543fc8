"""The scenario file: when, in what weather, what goes wrong, and what is expected."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from firmware_sim.events import Event, names_in
from firmware_sim.twins.quirks import Quirks
from heliotilt.errors import InputError
from heliotilt.site import Problem, Site
from heliotilt.site.checking import ProblemsFound, examine
from heliotilt.site.table import REQUIRED, AxisName, BusName, DeviceName, Duration, Table, key, rule
from heliotilt.text import read_toml
from heliotilt.timing import localise, parse_time

__all__ = ["Event", "Scenario", "load_scenario", "scenario_from_dict"]

SCENARIO_FORMAT = 1
CLEAR = "clear"
LONGEST_RUN = 400 * 86400
MOST_EVENTS = 2000
# Seconds that a controller has to start in, unless the scenario says otherwise.
USUAL_GRACE = 15.0


class Truth(Table):
    """The `[world]` table: where the simulated world differs from what the controller assumes."""

    albedo: float | None = key(None, "The ground's true albedo. Default: the site's.", ge=0, le=1)
    sky: Literal["haydavies", "isotropic"] = key("haydavies", "The true sky model.")
    skew_azimuth: float = key(0.0, "Degrees by which each fixed azimuth is really larger.", ge=-45, le=45)
    skew_tilt: float = key(0.0, "Degrees by which each fixed tilt is really steeper.", ge=-45, le=45)
    warmer_cells: float = key(0.0, "Kelvins by which the cells are warmer than modelled.", ge=-50, le=50)
    gain_error: float = key(0.02, "The most that a meter channel's gain is off.", ge=0, le=0.5)
    meter_noise: float = key(0.003, "A meter reading's standard deviation, as a share.", ge=0, le=0.5)
    angle_noise: float = key(0.02, "An angle sensor's standard deviation, in degrees.", ge=0, le=10)
    angle_drift: float = key(0.0, "Degrees by which an angle sensor wanders over some hours.", ge=0, le=10)
    sway: float = key(0.1, "Degrees that a part swings each way, for every 10 m/s of wind.", ge=0, le=10)
    sway_period: Duration = key(2.3, "How long one swing takes.", ge=0.1, le=60)


class Build(Table):
    """An `[axis.NAME]` table: how the axis really moves. Each default follows the site file."""

    speed: float | None = key(None, "Degrees a second.", gt=0, le=100)
    coast: float | None = key(None, "Degrees that it runs on after the motor is cut.", ge=0, le=10)
    backlash: float | None = key(None, "Degrees of slack.", ge=0, le=10)
    overtravel: float | None = key(None, "Degrees from each limit to the end stop beyond it.", ge=0, le=90)
    counts_per_degree: float | None = key(None, "A plant's reed switch: its edges in a degree.", gt=0, le=1e4)
    running_current: float = key(2.0, "A plant's motor: its amperes at full speed.", gt=0, le=1000)
    stall_current: float = key(10.0, "The same while it is held.", gt=0, le=1000)
    cold_slowing: float = key(0.25, "The share of its speed that it loses at -20 °C.", ge=0, le=0.9)


class Adapter(Table):
    """A `[bus.NAME]` table."""

    echo: bool | None = key(None, "It hands back every byte sent. Default: only if the site file says so.")


class Expectation(Table):
    """An `[[expect]]` table. One that is not met is a violation."""

    at: Duration = key(0.0, "When `mode` and `angle` must hold.")
    lasts: Duration = key(0.0, "For how long they must hold.", alias="for")
    mode: Literal["starting", "tracking", "night", "stow", "manual", "stopped", "fault", "dead"] | None = key(
        None, "The controller's mode."
    )
    axis: AxisName | None = key(None, "The axis whose true `angle` is meant.")
    angle: float | None = key(None, "Degrees.")
    within: float = key(1.0, "How far the angle may be off.", gt=0)
    finding: str | None = key(None, "A kind of finding that the controller must have by the end.")
    share_of_ideal: float | None = key(None, "The least energy_wh / ideal_wh.", ge=0, le=1)
    max_moves: int | None = key(None, "The most moves that any one axis may make.", ge=0)

    @rule
    def _expects_something(self, root: "_File") -> Iterator[Problem]:
        if (self.axis is None) != (self.angle is None):
            yield Problem("", "needs both `axis` and `angle`, or neither.")
        elif not self.model_fields_set - {"at", "lasts", "within"}:
            yield Problem("", "expects nothing: give mode, angle, finding, share_of_ideal or max_moves.")
        elif self.at > root.duration:
            yield Problem("at", "is after the scenario's end, so it could never be checked.")


@dataclass(frozen=True)
class Scenario:
    """`start` has a time zone; `duration` is seconds, or None for no end; `weather` is "clear" or a file."""

    start: datetime
    duration: float | None = None
    weather: str | Path = CLEAR
    seed: int = 0
    events: tuple[Event, ...] = ()
    expectations: tuple[Expectation, ...] = ()
    world: Truth = field(default_factory=Truth.model_construct)
    axes: Mapping[str, Build] = field(default_factory=dict)
    buses: Mapping[str, Adapter] = field(default_factory=dict)
    twins: Mapping[str, Quirks] = field(default_factory=dict)
    grace: float | None = None
    # The user's own twins, by the name of a device or a driver: each a class, or a register map.
    own_twins: Mapping[str, Any] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        """A fault that never comes would let a run pass untested."""
        late = (n for n, event in enumerate(self.events, 1) if self.duration and event.at >= self.duration)
        return [f"event[{number}].at is after the scenario's end, so it never happens." for number in late]


def _moment(value: Any) -> datetime | str:
    if isinstance(value, datetime | str):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    raise ValueError("must be a date and time, such as 2026-06-21T04:00:00.")


class _File(Table):
    format: int = key(SCENARIO_FORMAT, "The version of this file's format.", ge=1, le=SCENARIO_FORMAT)
    start: Annotated[datetime | str, PlainValidator(_moment)] = key(
        REQUIRED, "A time such as 2026-06-21T04:00:00; with no offset, the site's local time."
    )
    duration: Duration = key(REQUIRED, 'How long it runs, such as "18h".', gt=0, le=LONGEST_RUN)
    weather: str = key(CLEAR, '"clear", or a weather file relative to this one.')
    seed: int = key(0, "The same seed gives the same trace.")
    grace: Duration | None = key(None, "How long after the start no stow or shed is yet due.", le=3600)
    events: tuple[Event, ...] = key((), "What happens.", alias="event", max_length=MOST_EVENTS)
    expectations: tuple[Expectation, ...] = key((), "What must hold.", alias="expect", max_length=MOST_EVENTS)
    world: Truth = key(Truth.model_construct(), "Where the world differs from the controller's model.")
    axes: dict[AxisName, Build] = key({}, "How each axis really moves.", alias="axis")
    buses: dict[BusName, Adapter] = key({}, "How each adapter behaves.", alias="bus")
    twins: dict[DeviceName, Quirks] = key({}, "How each twin behaves.", alias="twin")


def scenario_from_dict(data: Mapping[str, Any], site: Site, path: str | Path | None = None) -> Scenario:
    """Validate a scenario given as TOML's tables. Raises `InputError` with every mistake."""
    file, problems = examine(_File, data, names_in(site))
    if problems:
        raise ProblemsFound(path or "scenario", problems)
    for number, event in enumerate(file.events, start=1):
        problems += [replace(p, key=f"event[{number}].{p.key}".strip(".")) for p in event.misfits(site)]
    weather: str | Path = CLEAR
    if file.weather.strip().casefold() != CLEAR:
        weather = Path(path or "").parent / Path(file.weather).expanduser()
        if not weather.is_file():
            problems.append(Problem("weather", f'is neither "clear" nor a file: {weather} does not exist.'))
    try:
        zone = site.place.zone
        start = parse_time(file.start, zone) if isinstance(file.start, str) else localise(file.start, zone)
    except InputError as error:
        problems.append(Problem("start", f"cannot be used: {error}"))
    if problems:
        raise ProblemsFound(path or "scenario", problems)
    settings = (file.world, file.axes, file.buses, file.twins, file.grace)
    return Scenario(start, file.duration, weather, file.seed, file.events, file.expectations, *settings)


def load_scenario(path: str | Path, site: Site) -> Scenario:
    """Read a scenario file and check it against the site that it is to run on."""
    return scenario_from_dict(read_toml(path), site, path)
