"""A plan's words and tables as plain text, for the terminal and the HTML report alike."""

from dataclasses import dataclass

import numpy as np

from heliotilt.planning.calendar import MONTHS, Calendar, given_seasons, in_working_day
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.result import ArrayPlan, Plan

_STEADY = 0.1  # degrees


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: list[str]
    rows: list[list[str]]
    footer: list[str] | None = None


def percent(gain: float | None) -> str:
    return "-" if gain is None else f"{gain:+.1%}"


def amount(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else f"{value:.2f}"


def moves(way: Strategy) -> str:
    """The daemon leaves out many of a continuous axis's steps as not worth their wear."""
    return f"up to {way.moves_a_year:,}" if way.name == "continuous" else f"{way.moves_a_year:,}"


def month_table(plan: Plan, name: str) -> TextTable:
    array = plan.arrays[name]
    rows = [
        [
            month.name,
            *(_span(month.angles[axis], month.usual[axis]) for axis in month.angles),
            amount(month.collected),
            amount(month.baseline),
            percent(month.gain),
        ]
        for month in plan.months(name)
    ]
    axes = [f"{axis} ({plan.site.axes[axis].adjust})" for axis in array.angles]
    totals = (amount(float(array.measure(part).sum())) for part in (array.harvest, array.baseline))
    footer = ["All", *[""] * len(axes), *totals, percent(array.gain)]
    return TextTable(name, ["Month", *axes, array.unit, "Baseline", "Gain"], rows, footer)


def comparison_table(plan: Plan, name: str, strategies: list[Strategy]) -> TextTable:
    rows = [
        [
            way.name,
            amount(way.collected),
            percent(way.gain),
            moves(way),
            "kept" if way.keeps_limits else "BROKEN",
        ]
        for way in strategies
    ]
    return TextTable(
        f"{name}: ways to run it",
        ["Adjusted", plan.arrays[name].unit, "Gain", "Moves a year", "Limits"],
        rows,
    )


def comparison_notes(strategies: list[Strategy]) -> list[str]:
    """The settings behind the comparison's rows, and why a row may differ from the plan."""
    lines = []
    for way in strategies:
        if way.angles:
            lines.append(
                f"Fixed: {', '.join(f'{axis} at {angle:.1f}°' for axis, angle in way.angles.items())}."
            )
        for axis, seasons in way.seasons.items():
            lines.append(f"Seasonal: set {axis} to {', '.join(_setting(s.first, s.angle) for s in seasons)}.")
    if any(way.on_half_rows for way in strategies):
        lines.append(
            "Hourly and continuous are judged with each row of the weather split in half, so that the sun "
            "moves within the hour. Their gain can differ a little from the plan's, which takes rows whole."
        )
    return lines


def _setting(first: str, angle: float) -> str:
    month, day = map(int, first.split("-"))
    return f"{angle:.1f}° on {day} {MONTHS[month - 1]}"


def weather_line(plan: Plan) -> str:
    days = (plan.weather.end[-1] - plan.weather.start[0]) / 86400
    light = f"{amount(plan.weather.ghi_kwh_m2)} kWh/m² on level ground in {days:.0f} days"
    return f"Weather: {plan.weather.source}; {light}."


def notes(plan: Plan, name: str) -> list[str]:
    """What the table of months does not say."""
    array, cap = plan.arrays[name], plan.site.arrays[name].panel.max_irradiance
    lines = [
        f"Baseline: the same panel with no mirrors, fixed at its best tilt of {array.baseline_tilt:.0f}°."
    ]
    if any(high - low >= _STEADY for month in plan.months(name) for low, high in month.angles.values()):
        lines.append("An angle that changes within a month is given as its median by light, and its range.")
    limit = f" (limit {cap:g}, less a margin of {plan.site.planning.cap_margin:.0%})" if cap else ""
    lines.append(f"The brightest cell gets {array.peak_irradiance:.0f} W/m²{limit}.")
    lines += [_season_line(plan, array, axis) for axis in array.angles if axis in plan.seasons]
    weights = plan.site.planning.month_weights
    if len(set(weights)) > 1:
        favoured = ", ".join(
            month for month, weight in zip(MONTHS, weights, strict=True) if weight == max(weights)
        )
        lines.append(f"Angles that last longer than a month favour {favoured}.")
    return lines


def _season_line(plan: Plan, array: ArrayPlan, axis: str) -> str:
    days, working = (
        Calendar(plan.site.place, plan.weather.instant).day,
        in_working_day(plan.site, plan.weather.instant),
    )
    settings = []
    for first in plan.seasons[axis]:
        angles = array.angles[axis][(days == given_seasons((first,))[0]) & working]
        if len(angles):
            settings.append(_setting(first, float(np.median(angles))))
    return f"Set {axis} to {', '.join(settings)}."


def _span(angles: tuple[float, float], usual: float) -> str:
    low, high = angles
    return f"{low:.1f}°" if high - low < _STEADY else f"{round(usual)}° ({round(low)} to {round(high)})"
