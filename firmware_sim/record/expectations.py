"""Holds a run to its scenario's `[[expect]]` tables."""

from firmware_sim.record.judge import Judge
from firmware_sim.record.rows import Row, Summary
from firmware_sim.world import World

SAME_MOMENT = 1e-3


class Expectations:
    def __init__(self, world: World, judge: Judge) -> None:
        self._judge, self._axes = judge, list(world.axes)
        self._all = dict(enumerate(world.scenario.expectations, start=1))
        self._open = {n: each for n, each in self._all.items() if each.mode or each.axis}
        for each in self._open.values():
            world.timeline.mark(each.at, each.at + each.lasts)

    def _fail(self, number: int, time: float, message: str) -> None:
        self._judge.report(time, "expectation", f"expect[{number}]", message)

    def look(self, row: Row) -> None:
        for number, each in list(self._open.items()):
            if row.time < each.at - SAME_MOMENT:
                continue
            angle = row.angles[self._axes.index(each.axis)] if each.axis else 0.0
            if each.mode not in (None, row.mode):
                self._fail(number, row.time, f"The mode was {row.mode}, not {each.mode}.")
            elif each.angle is not None and abs(angle - each.angle) > each.within:
                self._fail(number, row.time, f"{each.axis} was at {angle:.1f}°, not at {each.angle:g}°.")
            elif row.time < each.at + each.lasts - SAME_MOMENT:
                continue
            del self._open[number]

    def close(self, summary: Summary) -> None:
        found = {finding["kind"] for finding in summary.findings}
        most_moves = max(summary.moves_by_axis.values(), default=0)
        share = summary.energy_wh / summary.ideal_wh if summary.ideal_wh else 1.0
        for number, each in self._all.items():
            if each.finding not in (None, *found):
                self._fail(
                    number, summary.seconds, f'The controller has no finding of kind "{each.finding}".'
                )
            if each.max_moves is not None and most_moves > each.max_moves:
                self._fail(
                    number, summary.seconds, f"An axis made {most_moves} moves, over {each.max_moves}."
                )
            if each.share_of_ideal is not None and share < each.share_of_ideal:
                message = f"The energy was {share:.2%} of the ideal, under {each.share_of_ideal:.2%}."
                self._fail(number, summary.seconds, message)
