"""The site's counted axes as a whole: homing at daybreak, and keeping its way clear."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

from controller.control.axis import AxisControl
from controller.control.counted_axis import CountedAxis
from controller.homing_route import is_always_clear, is_clear, neighbours_of
from controller.messages import Snapshot
from controller.safety import Senses, Wishes
from heliotilt.site import Site

# However it goes, the day's tracking is not put off for longer than this many runs from end to end.
_MOST_RUNS = 4
_FIRST_MOVE_WITHIN, _A_MOVE = 600.0, 1.0


class Homing:
    def __init__(self, site: Site, axes: Mapping[str, AxisControl]) -> None:
        self._site, self._axes = site, axes
        self._counted = {name: axis for name, axis in axes.items() if isinstance(axis, CountedAxis)}
        self._ends = {
            name: end
            for name, axis in self._counted.items()
            if (end := axis.counter.end) is not None and not is_always_clear(site, name, end)
        }
        for name in self._ends:
            self._counted[name].neighbours = frozenset(neighbours_of(site, name))
        runs = ((site.axes[name].max - site.axes[name].min) / site.axes[name].speed for name in self._counted)
        self._longest_delay = _MOST_RUNS * sum(runs) + 60
        self._night, self._daybreak = False, 0.0
        self._due: list[str] = []
        self._is_clear = lru_cache(maxsize=16)(self._work_out_whether_clear)

    def review(
        self,
        senses: Senses,
        wishes: Wishes | None,
        last: Snapshot | None,
        pose: Callable[[], Mapping[str, float]],
        now: float,
    ) -> tuple[Senses, Wishes | None]:
        """Tell the gate which axes are to home. The night lasts until those that are due have done so."""
        if not self._counted:
            return senses, wishes
        if wishes is not None:
            self._note_daybreak(wishes, senses, at_night=last is not None and last.mode == "night", now=now)
        if self._ends:
            self._look_at_the_ways(pose())
        senses = replace(senses, axes={**senses.axes, **{n: a.senses() for n, a in self._counted.items()}})
        due = [name for name in self._due if self._counted[name].way_is_clear]
        if wishes and due:
            reason = f"Tracking begins once {', '.join(due)} has homed, to check its count."
            wishes = replace(wishes, night=True, reason=reason)
        return senses, wishes

    def _note_daybreak(self, wishes: Wishes, senses: Senses, *, at_night: bool, now: float) -> None:
        if self._night and not wishes.night:
            self._daybreak = now
            self._due = [name for name, axis in self._counted.items() if axis.counter.end is not None]
        self._night = wishes.night
        if not self._due:
            return
        in_time = at_night and now - self._daybreak < _FIRST_MOVE_WITHIN + self._longest_delay
        self._due = [n for n in self._due if in_time and self._counted[n].schedule.due_at_daybreak(now)]
        # Homing takes the place of the day's first move, which may lead that way in any case.
        sets_off = now - self._daybreak >= _FIRST_MOVE_WITHIN or any(
            sensed.angle is not None and abs(wishes.angles[name] - sensed.angle) > _A_MOVE
            for name, sensed in senses.axes.items()
        )
        for name, axis in self._counted.items():
            axis.at_daybreak = name in self._due and (sets_off or axis.at_daybreak)

    def _look_at_the_ways(self, pose: Mapping[str, float]) -> None:
        for name in self._ends:
            axis = self._counted[name]
            others = [self._axes[other] for other in axis.neighbours if other in self._axes]
            if not axis.wants_to_home:
                axis.way_is_clear = True
            elif any(other.direction or other.senses().blind for other in others):
                axis.way_is_clear = False
            else:
                angles = tuple((other, round(pose[other] * 2) / 2) for other in sorted(axis.neighbours))
                start = None if axis.lost else 5 * round(pose[name] / 5)
                axis.way_is_clear = self._is_clear(name, angles, start)

    def _work_out_whether_clear(
        self, name: str, others: tuple[tuple[str, float], ...], start: int | None
    ) -> bool:
        return is_clear(self._site, name, self._ends[name], dict(others), start)
