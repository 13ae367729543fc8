"""The `[axis.NAME]` table: one thing that turns."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from pydantic import model_validator

from heliotilt.site.hardware import AngleRef, MotorRef
from heliotilt.site.linkage import Linkage
from heliotilt.site.planning import season_problems
from heliotilt.site.table import REQUIRED, Duration, Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site

Schedule = Literal["yearly", "seasonal", "monthly", "daily", "hourly", "continuous"]


class Axis(Table):
    """One thing that turns, by motor or by hand."""

    min: float = key(REQUIRED, "The lowest angle that it may take.", ge=-360, le=720)
    max: float = key(REQUIRED, "The highest angle that it may take.", ge=-360, le=720)
    adjust: Schedule = key("monthly", 'How often it is set. With a motor the default is "continuous".')
    seasons: int | tuple[str, ...] = key(
        4, 'For "seasonal": the first days, such as ["03-21", "09-23"], or how many to find.'
    )
    stow: float = key(0.0, "The angle that is safe in a gale. Default: the one nearest to 0.")
    stow_at_switch: bool = key(False, "A limit switch ends the travel at `stow`, so it needs no sensor.")
    park: float | None = key(None, "The angle for the night. Default: `stow`.")
    rain: float | None = key(None, "The angle in rain. Default: it goes on tracking.")
    snow: float | None = key(None, "The angle in snow. Default: `stow`.")
    speed: float = key(0.5, "Degrees a second while the motor runs.", gt=0, le=30)
    motor: MotorRef | None = key(None, "What drives it. Left out, the owner moves it by hand.")
    sensor: AngleRef | None = key(None, "What reads its angle. Default: a position drive's own feedback.")
    linkage: Linkage | None = key(None, "How a linear actuator's stroke becomes the angle.")
    tolerance: float = key(0.15, "Degrees from its target at which a move is done.", gt=0, le=5)
    coast: float = key(0.0, "Degrees that it runs on after the motor is cut.", ge=0, le=10)
    backlash: float = key(0.0, "Degrees of slack that the motor takes up when it reverses.", ge=0, le=10)
    reverse_pause: Duration = key(0.5, "The motor's rest before it reverses.", le=10)
    duty_cycle: float = key(1.0, "The share of time that the motor may run; a stow ignores it.", gt=0, le=1)
    duty_period: Duration = key(1200.0, "The time over which `duty_cycle` is counted.", ge=10)
    home_every: Duration = key(
        3 * 86400.0,
        "How often a drive that counts pulses homes, at daybreak, if it shows no drift.",
        ge=86400,
    )
    max_starts: int | None = key(
        None,
        'Motor starts an hour, after which small moves wait. Default: 60, or 150 for "continuous".',
        ge=4,
    )

    @property
    def starts_an_hour(self) -> int:
        return self.max_starts or (150 if self.adjust == "continuous" else 60)

    @property
    def declared_home(self) -> float | None:
        """The end of travel of a drive that is declared `counted`, if it has one."""
        if self.motor is None or not self.motor.counted:
            return None
        return self.stow if self.motor.home is None and self.stow_at_switch else self.motor.home

    def clamp(self, angle: float) -> float:
        return min(max(angle, self.min), self.max)

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_other_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        defaults: dict[str, Any] = {}
        low, high, motor = data.get("min"), data.get("max"), data.get("motor")
        if isinstance(low, int | float) and isinstance(high, int | float):
            defaults["stow"] = min(max(0, low), high)
        if isinstance(motor, dict):
            defaults["adjust"] = "continuous"
            if "device" in motor and not motor.keys() & {"up", "down"}:
                defaults["sensor"] = {
                    name: motor[name] for name in ("device", "channel", "tracker") if name in motor
                }
        return defaults | data

    @rule
    def _poses_are_within_limits(self, site: "Site") -> Iterator[Problem]:
        if self.min > self.max:
            yield Problem("min", f"is {self.min:g}, which is above max ({self.max:g}).")
            return
        for name in sorted(self.model_fields_set & {"stow", "park", "rain", "snow"}):
            angle = getattr(self, name)
            if angle is not None and self.clamp(angle) != angle:
                yield Problem(name, f"is {angle:g}, outside min and max ({self.min:g} to {self.max:g}).")

    @rule
    def _seasons_are_dates(self, site: "Site") -> Iterator[Problem]:
        yield from season_problems(self.seasons)

    @rule
    def _switch_is_at_an_end(self, site: "Site") -> Iterator[Problem]:
        if self.stow_at_switch and self.min < self.stow < self.max:
            yield Problem("stow_at_switch", f"needs stow ({self.stow:g}) to equal min or max.")

    @rule
    def _motor_has_feedback(self, site: "Site") -> Iterator[Problem]:
        if self.motor is not None and self.motor.up is not None and self.sensor is None:
            yield Problem("sensor", "is missing: a motor on relays needs something that reads its angle.")

    @rule
    def _home_is_at_an_end(self, site: "Site") -> Iterator[Problem]:
        if self.motor is not None and self.motor.home is not None and self.min < self.motor.home < self.max:
            limits = f"{self.min:g} to {self.max:g}"
            yield Problem("motor.home", f"is {self.motor.home:g}, but no travel can end inside {limits}.")
