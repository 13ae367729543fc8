"""Everything that `plan` tells, in the order in which it tells it."""

from typing import Any

from heliotilt.planning.advice import advise
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.progress import Progress, quietly
from heliotilt.planning.reports.equipment import Equipment
from heliotilt.planning.reports.tables import (
    Section,
    TextTable,
    comparison_notes,
    comparison_table,
    headlines,
    load_section,
    month_table,
    notes,
)
from heliotilt.planning.reports.verdict import money_section, recommendation
from heliotilt.planning.result import Plan, gain_over


class Summary:
    """A plan with its comparison, its advice and what it must bear, for the terminal, HTML and JSON alike."""

    def __init__(
        self,
        plan: Plan,
        comparison: dict[str, list[Strategy]],
        *,
        doubt: bool = True,
        progress: Progress = quietly,
    ) -> None:
        self.plan, self.comparison = plan, comparison
        self.advice = advise(plan, comparison, doubt=doubt, progress=progress)
        self.equipment = Equipment(plan)
        self.recommendation = recommendation(plan, self.advice)

    def array_section(self, name: str) -> Section:
        plan = self.plan
        items: list[str | TextTable] = [
            *headlines(plan, name),
            month_table(plan, name),
            " ".join(notes(plan, name)),
        ]
        if strategies := self.comparison.get(name):
            if plan.in_season is not None:
                items.append(comparison_table(plan, name, strategies, season=True))
            items += [comparison_table(plan, name, strategies), *comparison_notes(strategies)]
        return Section(f"What {name} collects", items)

    def site_sections(self) -> list[Section]:
        return [*load_section(self.plan), *self.equipment.sections(), money_section(self.plan, self.advice)]

    def as_json(self) -> dict[str, Any]:
        report = self.plan.as_json()
        for name, strategies in self.comparison.items():
            array = self.plan.arrays[name]
            bare = float(array.measure(array.bare).sum())
            report["arrays"][name]["compare"] = [
                way.as_json() | {"gain_over_bare": gain_over(way.collected, bare)} for way in strategies
            ]
        self.equipment.add_to(report)
        return report | {
            "advice": self.advice and self.advice.as_json(),
            "recommendation": self.recommendation,
        }
