"""The `[array.NAME.meter]` table: what measures an array, and what may be learnt from it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from heliotilt.site.hardware import SensorRef, SwitchRef
from heliotilt.site.table import Duration, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site

Gains = tuple[Annotated[float, Field(ge=0.5, le=2)], ...]
TRIMS = ("voltage_zero", "voltage_gain", "current_zero", "current_gain")


class Meter(Table):
    """What reads Voc and Isc from each line, or the power of the whole string.

    Line k is on channel k of each device, or k - 1 after its `channel`. With `select`, one instrument
    reads the lines in turn.
    """

    every: Duration = key(300.0, "The time between measurements.", ge=10, le=86400)
    settle: Duration = key(0.3, "The wait between switching and reading.", ge=0, le=5)
    max_volts: float = key(30.0, "The DC volts that the switches are rated for.", gt=0)
    max_amps: float = key(10.0, "The DC amperes that the switches are rated for.", gt=0)
    rated_cycles: int | None = key(None, "Warn after this many measurements: the switches' life.", ge=1)
    voltage: SensorRef | None = key(None, "The inputs that read each line's volts.")
    current: SensorRef | None = key(None, "The inputs that read each line's amperes.")
    short: SwitchRef | None = key(None, "The relays that short each line, or the one instrument that does.")
    isolate: SwitchRef | None = key(None, "The relay that takes the lines off the load, if there is a load.")
    select: SwitchRef | None = key(None, "The relays that connect one line at a time to one instrument.")
    power: SensorRef | None = key(None, "What reads the array's DC watts, with or without the lines.")
    irradiance: SensorRef | None = key(
        None, "A pyranometer or reference cell that no mirror lights. Default: `planning.ghi`."
    )
    irradiance_plane: Literal["horizontal", "panel", "sun"] = key(
        "horizontal", "Whether that sensor lies level, lies in the panel's plane, or faces the sun."
    )
    reference_array: str | None = key(
        None, "An array with no mirror, whose lines serve in place of that sensor."
    )
    cell_temperature: SensorRef | None = key(
        None, "A sensor on the cells. Default: `safety.cell_temperature`, if the site has one array."
    )
    air_temperature: SensorRef | None = key(None, "A thermometer in the shade.")
    trial_block: Duration = key(
        1200.0, "How long a trial works or stows the mirrors at a time.", ge=300, le=7200
    )
    voltage_zero: tuple[float, ...] = key((), "For each line, the volts that are read at 0 V.")
    voltage_gain: Gains = key((), "For each line, what its volts are multiplied by, after the zero.")
    current_zero: tuple[float, ...] = key((), "For each line, the amperes that are read at 0 A.")
    current_gain: Gains = key((), "For each line, what its amperes are multiplied by, after the zero.")
    diagnose: bool = key(True, "Look for slipped sensors, dirty mirrors and faulty lines.")
    max_correction: float = key(
        8.0, "Degrees by which tracking may be corrected for a slipped sensor; 0 only reports.", ge=0, le=15
    )
    max_probe: float = key(8.0, "Degrees that a probing move may leave the target; 0 for none.", ge=0, le=15)

    @property
    def reads_lines(self) -> bool:
        return self.voltage is not None

    @rule
    def _is_complete(self, site: "Site") -> Iterator[Problem]:
        needed = {"voltage": self.voltage, "current": self.current, "short": self.short}
        if any([*needed.values(), self.isolate, self.select]) or self.power is None:
            for name in (name for name, given in needed.items() if given is None):
                yield Problem(name, "is missing: lines are measured with `voltage`, `current` and `short`.")
        for name, sensor in (("voltage", self.voltage), ("current", self.current)):
            if sensor is not None and sensor.topic is not None:
                yield Problem(f"{name}.topic", "cannot serve: it must be read while the switches are set.")

    @rule
    def _suits_the_panel(self, site: "Site") -> Iterator[Problem]:
        panel = next(array.panel for array in site.arrays.values() if array.meter is self)
        if not panel.has_cells:
            yield Problem("", "needs a panel with `cell` or `module`.")
        elif self.reads_lines and (panel.cell is None or panel.wiring != "horizontal"):
            yield Problem("voltage", 'needs a panel of cells with wiring = "horizontal"; else give `power`.')
        for name in TRIMS:
            if (count := len(getattr(self, name))) not in (0, panel.lines):
                yield Problem(name, f"has {count} values, but the panel has {panel.lines} lines.")

    @rule
    def _has_one_sound_reference(self, site: "Site") -> Iterator[Problem]:
        if self.irradiance is not None and self.irradiance.topic is not None:
            yield Problem(
                "irradiance.topic", "cannot serve: it must be read at the same moment as the lines."
            )
        if self.reference_array is None:
            return
        other = site.arrays.get(self.reference_array)
        if self.irradiance is not None:
            yield Problem("", "takes `irradiance` or `reference_array`, and not both.")
        elif other is None or other.meter is self or other.mirrors or other.axes:
            yield Problem("reference_array", "must name another array, which has no mirror and no axis.")
        elif other.meter is None or not other.meter.reads_lines or other.meter.reference_array:
            yield Problem(
                "reference_array", "must name an array that measures its lines, by no such reference."
            )

    @rule
    def _isolates_a_load(self, site: "Site") -> Iterator[Problem]:
        if self.short is not None and self.isolate is None:
            message = "is missing, so the lines are shorted as they are: nothing else may be wired to them."
            yield Problem("isolate", message, warning=self.power is None)
