"""The `[axis.NAME.linkage]` table: how an actuator's stroke becomes an angle."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from heliotilt.site.table import Problem, Table, key, rule

if TYPE_CHECKING:
    from heliotilt.site.model import Site

_TRIANGLE = ("fixed_arm", "moving_arm", "angle_at_zero")


class Linkage(Table):
    """How an actuator's stroke becomes the axis's angle: a triangle, or a measured table."""

    fixed_arm: float | None = key(None, "Metres from the hinge to the actuator's fixed pin.", gt=0, le=100)
    moving_arm: float | None = key(None, "Metres from the hinge to its pin on the moving part.", gt=0, le=100)
    angle_at_zero: float | None = key(
        None,
        "Degrees between the two arms when the axis is at 0; negative if they close as its angle rises.",
        ge=-720,
        le=720,
    )
    table: tuple[tuple[float, float], ...] | None = key(
        None, "Measured [angle, stroke] pairs, in place of the triangle.", min_length=2, max_length=200
    )

    @rule
    def _gives_one_stroke_for_each_angle(self, site: "Site") -> Iterator[Problem]:
        given = [name for name in _TRIANGLE if getattr(self, name) is not None]
        if len(given) != (0 if self.table else len(_TRIANGLE)):
            yield Problem("", "needs either `table`, or all of `fixed_arm`, `moving_arm`, `angle_at_zero`.")
            return
        axis = next(axis for axis in site.axes.values() if vars(axis).get("linkage") is self)
        if axis.min >= axis.max:
            yield Problem("", "needs an axis whose max is above its min.")
        elif self.table:
            yield from _table_problems(sorted(self.table), axis.min, axis.max)
        elif self.angle_at_zero is not None:
            low, high = self.angle_at_zero + axis.min, self.angle_at_zero + axis.max
            if low % 180 == 0 or low // 180 != high // 180:
                yield Problem(
                    "angle_at_zero",
                    f"puts the arms {low:g}° to {high:g}° apart, so they come into line, "
                    "where the actuator cannot turn the axis.",
                )


def _table_problems(rows: list[tuple[float, float]], low: float, high: float) -> Iterator[Problem]:
    slopes = [(after[0] - before[0]) * (after[1] - before[1]) for before, after in pairwise(rows)]
    if min(slopes) <= 0 <= max(slopes):
        yield Problem("table", "must have a stroke that only rises, or only falls, with the angle.")
    if rows[0][0] > low or rows[-1][0] < high:
        covered = f"{rows[0][0]:g}° to {rows[-1][0]:g}°"
        yield Problem("table", f"covers {covered}, but the axis turns from {low:g}° to {high:g}°.")
