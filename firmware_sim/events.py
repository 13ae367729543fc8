"""A scenario's `[[event]]` tables: what can happen to a site."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from heliotilt.site import Problem, Site
from heliotilt.site.checking import ProblemsFound, examine
from heliotilt.site.table import REQUIRED, AxisName, BusName, DeviceName, Duration, Table, key, rule
from heliotilt.text import suggest
from heliotilt.timing import parse_duration

__all__ = ["Event", "event_from_dict"]

# For each kind, the keys that it needs and those that it may have.
KEYS = {
    "wind": ("speed", ""),
    "silence": ("device", ""),
    "late": ("device delay", ""),
    "noise": ("bus rate", ""),
    "unplug": ("bus", ""),
    "jam": ("axis", ""),
    "freeze": ("", "axis device"),
    "offset": ("axis degrees", ""),
    "soil": ("mirror factor", "array"),
    "open-line": ("line", "array"),
    "clock": ("offset", "synchronised"),
    "kill": ("", ""),
    "cloud": ("", "cover"),
    "rain": ("", "cover millimetres"),
    "snow": ("", "cover"),
    "heat": ("celsius", ""),
    "alarm": ("", "name"),
    "battery": ("volts", ""),
    "emergency-stop": ("", ""),
    "weld": ("axis", "direction"),
    "reverse": ("axis", ""),
    "jump": ("axis degrees", "rate"),
    "sway": ("axis degrees", "period"),
    "push": ("axis degrees", ""),
    "power-cut": ("", ""),
    "miscount": ("axis rate", ""),
    "weak-supply": ("", "delay"),
    "error-code": ("device", "code rate"),
    "ice": ("", "rate"),
    "command": ("action", "axis angle"),
}
_NEEDS_SENSOR = {"battery": "battery", "emergency-stop": "emergency_stop", "ice": "wind"}
_USUAL: dict[str, dict[str, object]] = {
    "weak-supply": {"delay": "1s"},
    "error-code": {"rate": 1.0},
    "ice": {"rate": 0.03},
}
LONGEST_CLOCK_ERROR = 100 * 366 * 86400


def _signed_seconds(value: Any) -> float:
    try:
        seconds = parse_duration(str(value), signed=True)
    except ValueError:
        raise ValueError(f'is {str(value)[:40]}, but must be a duration in quotes, such as "-6h".') from None
    if abs(seconds) > LONGEST_CLOCK_ERROR:
        raise ValueError("is more than 100 years.")
    return seconds


class Event(Table):
    """One thing that happens. Times are seconds after the scenario's start."""

    kind: Literal[*KEYS] = key(REQUIRED, f"One of: {', '.join(KEYS)}.")  # type: ignore[valid-type]
    at: Duration = key(0.0, "When it begins, after the start.")
    lasts: Duration | None = key(None, "How long it lasts. Default: to the end.", alias="for")
    axis: AxisName | None = key(None, "The axis that it happens to.")
    device: DeviceName | None = key(None, "The device that it happens to.")
    bus: BusName | None = key(None, "The bus that it happens to.")
    array: str | None = key(None, "The array. Default: every one that has this mirror or line.")
    mirror: str | None = key(None, "The mirror that is soiled.")
    line: int | None = key(None, "The line of cells, from 1.", ge=1)
    name: str | None = key(None, "One of the site's alarm inputs. Default: all.")
    speed: float = key(0.0, "The wind, in m/s.", ge=0, le=120)
    delay: Duration = key(0.0, "How long the device takes to answer, or to start again.", le=3600)
    rate: float = key(0.3, "The share of frames, readings or pulses that are hit.", ge=-1, le=1)
    degrees: float = key(
        0.0, "How much too high the sensor reads, or how far the part moves.", ge=-360, le=360
    )
    period: Duration = key(3.0, "How long one swing takes.", ge=0.1, le=60)
    code: int = key(0x8000, "What the device sends in place of a reading.", ge=0, le=0xFFFF)
    factor: float = key(1.0, "What the mirror's reflectance is multiplied by.", ge=0, le=1)
    offset: Annotated[float, BeforeValidator(_signed_seconds)] = key(0.0, "How far the clock is ahead.")
    synchronised: bool = key(False, "The wrong clock claims to be synchronised.")
    cover: float = key(1.0, "The share of the sun's beam that the cloud takes.", ge=0, le=1)
    millimetres: float = key(6.0, "Rain in an hour.", gt=0, le=500)
    celsius: float = key(20.0, "The air's temperature.", ge=-70, le=70)
    volts: float = key(0.0, "The battery's voltage.", ge=0, le=1000)
    direction: Literal["up", "down"] = key("up", "Which of the motor's relays is welded shut.")
    action: Literal["stow", "resume", "stop", "move", "unlock", "reset", "measure", "trial"] | None = key(
        None, "The command, as if typed on the controller itself."
    )
    angle: float | None = key(None, "Where a `move` goes.")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_kind(cls, data: Any) -> Any:
        return _USUAL.get(str(data.get("kind")), {}) | data if isinstance(data, dict) else data

    @rule
    def _has_the_keys_of_its_kind(self, root: Table) -> Iterator[Problem]:
        needed, optional = (names.split() for names in KEYS[self.kind])
        if self.action == "move":
            needed += optional
        for name in needed:
            if name not in self.model_fields_set:
                meaning = type(self).model_fields[name].description
                yield Problem(name, f'is missing for kind "{self.kind}". {meaning}')
        for name in sorted(self.model_fields_set - {"kind", "at", "lasts", *needed, *optional}):
            takes = ", ".join(needed + optional) or "no keys of its own"
            yield Problem(name, f'means nothing for kind "{self.kind}", which takes {takes}.')
        if self.rate < 0 and self.kind != "miscount":
            yield Problem("rate", f"is {self.rate:g}, but must lie between 0 and 1.")
        if self.kind == "freeze" and (self.axis is None) == (self.device is None):
            yield Problem("", "needs either `axis` or `device`, and not both.")

    def misfits(self, site: Site) -> Iterator[Problem]:
        """What the event names that the site does not have."""
        arrays = {name: array for name, array in site.arrays.items() if self.array in (None, name)}
        mirrors = [name for array in arrays.values() for name in array.mirrors]
        most_lines = max((array.panel.lines for array in arrays.values() if array.panel.has_cells), default=0)
        motor = site.axes[self.axis].motor if self.axis else None
        if not arrays:
            yield Problem("array", f'is "{self.array}", but the site has {", ".join(site.arrays)}.')
        elif self.mirror is not None and self.mirror not in mirrors:
            hint = suggest(self.mirror, mirrors)
            yield Problem("mirror", f'is "{self.mirror}", but the site has no such mirror.{hint}')
        elif self.line is not None and self.line > most_lines:
            yield Problem("line", f"is {self.line}, but the panel has {most_lines} lines of cells.")
        elif self.kind in ("weld", "reverse") and (motor is None or motor.up is None):
            yield Problem("axis", f'is "{self.axis}", which has no motor on relays.')
        elif self.kind == "miscount" and not counts_pulses(site, self.axis or ""):
            yield Problem("axis", f'is "{self.axis}", whose drive counts no pulses.')
        elif self.kind == "alarm" and not any(self.name in (None, name) for name in site.safety.alarms):
            yield Problem("", f"needs the site to have [safety.alarm.{self.name or 'NAME'}].")
        elif self.kind in _NEEDS_SENSOR and getattr(site.safety, _NEEDS_SENSOR[self.kind]) is None:
            yield Problem("", f"needs the site to have safety.{_NEEDS_SENSOR[self.kind]}.")


def counts_pulses(site: Site, name: str) -> bool:
    axis = site.axes[name]
    if axis.motor is None or axis.motor.counted:
        return axis.motor is not None
    device = site.devices[axis.motor.device]
    channel = axis.motor.channel or (axis.sensor and axis.sensor.channel)
    wiring = device.motor2 if str(channel) == "2" else device.motor1
    return wiring is not None and wiring.feedback == "pulses"


def names_in(site: Site) -> dict[str, list[str]]:
    return {"axis": list(site.axes), "device": list(site.devices), "bus": list(site.buses)}


def event_from_dict(data: Mapping[str, Any], site: Site) -> Event:
    """Validate one event given as its table, such as `{"kind": "wind", "speed": 24, "for": "2min"}`."""
    event, problems = examine(Event, data, names_in(site))
    if problems := problems or list(event.misfits(site)):
        raise ProblemsFound("event", problems)
    return event
