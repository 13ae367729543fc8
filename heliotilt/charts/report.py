"""A plan as one HTML file that needs nothing else."""

from html import escape

import numpy as np

from heliotilt.charts.drawing import overhead_figure, section_figure
from heliotilt.charts.page import CHART, page, paragraph, pictures, section
from heliotilt.charts.plans import single_figures
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.landscape import Landscape
from heliotilt.planning.reports.description import axes_in_words, parts_in_words
from heliotilt.planning.reports.summary import Summary
from heliotilt.planning.reports.tables import weather_line
from heliotilt.planning.result import Plan

_DRAWING = (4.6, 3.2)


def plan_report(plan: Plan, comparison: dict[str, list[Strategy]], lands: dict[str, Landscape | None]) -> str:
    return summary_report(Summary(plan, comparison), lands)


def summary_report(summary: Summary, lands: dict[str, Landscape | None]) -> str:
    plan, place = summary.plan, summary.plan.site.place
    verdict = paragraph(summary.recommendation, "verdict")
    body = [
        verdict,
        paragraph(f"Latitude {place.latitude:g}°, longitude {place.longitude:g}°. {weather_line(plan)}"),
    ]
    body += [paragraph(warning, "warning") for warning in plan.warnings]
    broken = [*(breach.message for breach in plan.unmet), *summary.equipment.warnings]
    body += [paragraph(message, "unmet") for message in broken]
    for name in plan.arrays:
        body += [*_what_was_planned(plan, name), *section(summary.array_section(name))]
        body.append(pictures(single_figures(plan, name, summary.comparison, lands[name], CHART)))
    body += [part for each in summary.site_sections() for part in section(each)]
    return page(f"Plan for {place.name}", [*body, verdict])


def _what_was_planned(plan: Plan, name: str) -> list[str]:
    array, site = plan.arrays[name], plan.site
    # An hour in which every axis is well away from 0, so that the drawing shows which way each counts.
    away = np.min([np.minimum(np.abs(each), 25) for each in array.angles.values()] or [np.zeros(1)], axis=0)
    row = int(np.argmax(array.harvest.light * (1 + away)))
    angles = {axis: float(each[row]) for axis, each in array.angles.items()}
    figures = [draw(site, name, angles, _DRAWING) for draw in (section_figure, overhead_figure)]
    moment = site.place.local(plan.weather.instant[row])
    when = f"The drawings show the planned angles on {moment.day} {moment:%B at %H:%M}."
    words = [" ".join(parts_in_words(site, name)), *axes_in_words(site, name), *[when] * bool(angles)]
    return [f"<h2>What {escape(name)} is</h2>", pictures(figures), *map(paragraph, words)]
