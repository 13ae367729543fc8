"""The `[safety]` table: when to stow, stop and shed light."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from heliotilt.site.hardware import SensorRef, SwitchRef
from heliotilt.site.table import Duration, Name, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site

_LIMITS_OF_SENSORS = {
    "battery": "low_battery",
    "panel_irradiance": "max_panel_irradiance",
    "cell_temperature": "max_cell_temperature",
}


class Safety(Table):
    """When to stow, stop and shed light. An input is on at 0.5 or more."""

    wind: SensorRef | None = key(None, "The anemometer.")
    stow_wind: float = key(11.0, "One reading of this many m/s stows every axis.", gt=0, le=60)
    resume_wind: float = key(8.0, "The wind must stay below this for `resume_after`.", gt=0, le=60)
    resume_after: Duration = key(1800.0, "How long a wind hold lasts after the last gust.", le=7 * 86400)
    wind_timeout: Duration = key(30.0, "A wind reading older than this counts as a gale.", ge=2, le=3600)
    wind_stuck_after: Duration = key(86400.0, "A wind reading unchanged for this long is stuck.", ge=60)
    alarms: dict[Name, SensorRef] = key({}, "Inputs, by name, that stow while on.", alias="alarm")
    emergency_stop: SensorRef | None = key(None, "An input that locks every motor out.")
    master_relay: SwitchRef | None = key(None, "A relay in the motors' supply, held closed only for moves.")
    battery: SensorRef | None = key(None, "The supply's volts.")
    low_battery: float | None = key(None, "Volts at which to stow while there is still charge.", gt=0)
    resume_battery: float | None = key(None, "Volts at which to resume. Default: 5% above that.", gt=0)
    rain: SensorRef | None = key(None, "A rain gauge's total, or an input; a rise means rain.")
    rain_hold: Duration = key(900.0, "How long the rain pose is kept after the last rise.")
    snow: SensorRef | None = key(None, "An input that is on while it snows.")
    panel_irradiance: SensorRef | None = key(None, "An irradiance sensor in the panel's plane.")
    max_panel_irradiance: float | None = key(None, "Measured W/m² at which to shed light.", gt=0)
    cell_temperature: SensorRef | None = key(None, "A temperature sensor on the cells.")
    max_cell_temperature: float | None = key(None, "Measured °C at which to shed light.")
    max_line_current: float | None = key(None, "A line's measured Isc, in A, at which to shed light.", gt=0)
    shed_hold: Duration = key(900.0, "How long light is shed after the last reading over a limit.")
    max_motors: int | None = key(None, "How many motors may run at once. Default: all.", ge=1)
    manual_timeout: Duration = key(1800.0, "Manual control ends this long after its last move.", ge=1)
    shutdown_timeout: Duration = key(300.0, "The longest that a planned stop waits for the stow.", le=900)
    trust_clock: bool = key(False, "The Pi has a battery-backed clock: track without time synchronisation.")

    @rule
    def _wind_has_hysteresis(self, site: "Site") -> Iterator[Problem]:
        if "resume_wind" in self.model_fields_set and self.resume_wind > self.stow_wind:
            yield Problem("resume_wind", f"is {self.resume_wind:g}, above stow_wind ({self.stow_wind:g}).")

    @rule
    def _battery_has_hysteresis(self, site: "Site") -> Iterator[Problem]:
        if self.resume_battery and self.low_battery and self.resume_battery < self.low_battery:
            yield Problem("resume_battery", f"is {self.resume_battery:g}, below low_battery.")

    @rule
    def _limits_and_sensors_come_in_pairs(self, site: "Site") -> Iterator[Problem]:
        for pair in _LIMITS_OF_SENSORS.items():
            for given, needed in (pair, pair[::-1]):
                if getattr(self, given) is not None and getattr(self, needed) is None:
                    yield Problem(needed, f"is missing: `{given}` protects nothing without it.")

    @rule
    def _moving_parts_know_the_wind(self, site: "Site") -> Iterator[Problem]:
        if self.wind is None and site.motorised:
            names = ", ".join(site.motorised)
            yield Problem("wind", f"is missing: with no wind source, {names} will not stow in a gale.", True)
