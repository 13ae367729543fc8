"""A device that guards the site by itself, and so has to be told the site's rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol


@dataclass(frozen=True)
class Travel:
    """An axis, in the device's own units. `per_degree` is the mean over the travel; `pause` is in seconds.

    It `may_home_alone` if nothing can collide on the way, wherever the other axes stand.
    """

    low: float
    high: float
    stow: float
    per_degree: float
    speed: float
    tolerance: float
    pause: float
    may_home_alone: bool = True


@dataclass(frozen=True)
class WindRule:
    """The speeds are as the device itself reads them."""

    stow: float
    resume: float
    seconds: float


@dataclass(frozen=True)
class Briefing:
    """`axes` is by channel. `wind` is None, and `stop_button` false, unless they are wired to this device.

    With `patient`, a person works at the axis, so it is to wait as long as it can for a silent controller.
    """

    axes: Mapping[int | str | None, Travel]
    wind: WindRule | None
    stop_button: bool
    one_motor: bool
    patient: bool = False


class News(NamedTuple):
    text: str
    warning: bool = True


class Report(NamedTuple):
    locked: bool
    news: list[News]


class Guardian(Protocol):
    def brief(self, briefing: Briefing) -> None:
        """Called before any other use. Sends nothing; raises `SetupError` for what it cannot do."""

    async def lock_out(self, locked: bool) -> None:
        """Returns once the device has stored it."""

    async def attend(self) -> Report:
        """Every few seconds: give it the briefing if it lacks it, and show that the controller lives."""
