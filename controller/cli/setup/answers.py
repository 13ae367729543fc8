"""The worker's jobs: the library's weather, estimate, plan, sizing and reports, as the page shows them."""

import tempfile
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from controller.cli.setup.fields import Document
from controller.cli.setup.pictures import part_moved
from controller.cli.setup.places import keep_beside
from controller.cli.setup.worker import Line
from heliotilt import planning
from heliotilt.errors import InputError
from heliotilt.planning.calendar import Calendar
from heliotilt.planning.design import size_mirror
from heliotilt.planning.planner import plan_objective
from heliotilt.planning.reports.description import axes_in_words, parts_in_words
from heliotilt.planning.reports.reminders import hand_axes, reminders
from heliotilt.planning.reports.spreadsheet import plan_csv
from heliotilt.planning.reports.summary import Summary
from heliotilt.planning.reports.tables import Section, period
from heliotilt.planning.result import gain_over
from heliotilt.planning.variants import bare_and_fixed
from heliotilt.site import Array, Place, Site
from heliotilt.weather import read_weather, weather_for
from heliotilt.weather.pvgis import BY_HAND, pvgis_horizon

_estimators: dict[tuple[Place, float], planning.Estimator] = {}
# The last summary, and whether it has the comparison.
_latest: list[tuple[bool, Summary]] = []


def _estimator(site: Site) -> planning.Estimator:
    """The one for the site's weather, which is read again only when the place or the file changes."""
    file = site.resolve(site.place.weather or "clear")
    key = site.place, file.stat().st_mtime if file.is_file() else 0.0
    if key not in _estimators:
        _estimators.clear()
        _estimators[key] = planning.Estimator(weather_for(site))
    return _estimators[key]


def _plan_at_hand(site: Site) -> planning.Plan | None:
    """The last plan, if only prices have changed. These move the angles only where exports are paid for."""
    for _, summary in _latest:
        plan = summary.plan
        repriced = plan.site.model_copy(update={"prices": site.prices})
        exports = site.storage and (site.prices.export or plan.site.prices.export)
        if (plan.site if exports else repriced) == site and plan.weather is _estimator(site).weather:
            return replace(plan, site=site)
    return None


def _summary(line: Line, site: Site, compare: bool) -> Summary:
    year, plan = _estimator(site).weather, _plan_at_hand(site)
    if not (plan and (_latest[0][0], _latest[0][1].plan.site) == (compare, site)):
        plan = plan or planning.plan(site, year, **line.keywords)
        comparison = planning.compare(site, year, planned=plan, **line.keywords) if compare else {}
        _latest[:] = [(compare, Summary(plan, comparison, progress=line.progress))]
    return _latest[0][1]


def warm_up(line: Line) -> None:
    """Starts the process while the first page is read."""


def weather(line: Line, site: Site) -> Document:
    try:
        year = _estimator(site).weather
    except InputError as error:
        raise InputError(str(error).replace(BY_HAND, "Try again later, or use a weather file.")) from None
    light = np.bincount(Calendar(year.place, year.instant).month, year.conditions.ghi * year.hours / 1000, 12)
    return {
        "of": site.place.weather,
        "source": "PVGIS's typical year" if site.place.weather == "pvgis" else year.source,
        "ghi": year.ghi_kwh_m2,
        "days": round(float(year.hours.sum()) / 24),
        "months": light.tolist(),
        "warnings": year.warnings,
    }


def take_weather(line: Line, site: Site, name: str, data: bytes) -> str:
    """Copy a weather file beside the site file if it can be read, and return its name there."""
    assert site.path is not None
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / name).write_bytes(data)
        try:
            read_weather(Path(folder) / name, site.place)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}/", "")) from None
    return keep_beside(site.path, name, data)


def horizon(line: Line, place: Place) -> list[tuple[float, float]]:
    return pvgis_horizon(place)


def estimate(line: Line, site: Site, name: str) -> Document | None:
    """None where the plan itself is at hand."""
    if _plan_at_hand(site):
        return None

    def sums(of: Site) -> tuple[float, float]:
        found = _estimator(site).estimate(of, cancel=line.cancel).arrays[name]
        if plan_objective(site.arrays[name]) == "power":
            return found.usable_kwh or 0, found.bare_usable_kwh or 0
        return found.light_kwh_m2, found.bare_kwh_m2

    collected, bare = sums(site)
    return _figures(
        site, name, collected, bare if site.arrays[name].mirrors else sums(bare_and_fixed(site, name)[0])[0]
    )


def _figures(site: Site, name: str, collected: float, without: float) -> Document:
    array = site.arrays[name]
    mirrors = "mirrors" if len(array.mirrors) > 1 else "mirror"
    labels = [f"With the {mirrors}", "Without"] if array.mirrors else ["Yours", "Best fixed tilt"]
    over = f"from the {mirrors}" if array.mirrors else "over the best fixed tilt"
    unit = "kWh" if plan_objective(array) == "power" else "kWh/m²"
    gain = gain_over(collected, without)
    figures = {"with": collected, "without": without, "gain": gain}
    return figures | {"unit": unit, "labels": labels, "over": over, "subject": _subject(array)}


def _subject(array: Array) -> str:
    """Such as "2 modules and 7.2 m² of mirror"."""
    panel, area = array.panel, 0.0
    for mirror in array.mirrors.values():
        width = mirror.width or (panel.length if mirror.edge in ("left", "right") else panel.width)
        area += width * mirror.length * (2 if mirror.edge == "corners" else 1)
    count = array.rows * panel.modules
    what = f"{count} module{'s' * (count > 1)}"
    if not panel.has_modules:
        kind = "panel" if panel.has_cells else "collector"
        what = f"{array.rows * panel.width * panel.length:.1f} m² of {kind}"
    return what + f" and {array.rows * area:.1f} m² of mirror" * bool(area)


def planned(line: Line, site: Site, name: str, compare: bool) -> Document:
    summary = _summary(line, site, compare)
    plan, array, mirrors = summary.plan, summary.plan.arrays[name], bool(site.arrays[name].mirrors)
    sums = (
        float(array.measure(part).sum())
        for part in (array.harvest, array.bare if mirrors else array.baseline)
    )
    best = summary.advice and summary.advice.best
    planned = Section("What was planned", [" ".join(parts_in_words(site, name)), *axes_in_words(site, name)])
    collects = summary.array_section(name)
    *middle, money = summary.site_sections()
    return {
        "figures": _figures(site, name, *sums),
        "period": period(plan),
        "recommendation": summary.recommendation,
        "verdict": _verdict(summary.recommendation),
        "money": best and {"value": best.value, "cost": best.cost, "years": best.payback_years},
        "currency": site.prices.currency or "",
        "months": [
            {
                "name": month.name,
                "with": month.collected,
                "without": month.bare if mirrors else month.baseline,
            }
            for month in plan.months(name)
        ],
        "angles": [
            {
                "part": part_moved(site.arrays[name], axis),
                "months": [[month.name, *month.angles[axis]] for month in plan.months(name)],
            }
            for axis in hand_axes(site)
            if axis in array.angles
        ],
        "warnings": [*plan.warnings, *(breach.message for breach in plan.unmet), *summary.equipment.warnings],
        "sections": [
            asdict(each)
            for each in (money, replace(collects, title="The yield and the angles"), *middle, planned)
        ],
        "reminders": bool(hand_axes(site)),
    }


def _verdict(recommendation: str) -> str | None:
    """The recommendation in a word."""
    if recommendation.startswith(("Buy", "Use")):
        return "yes"
    if recommendation.startswith("Do not buy"):
        return "depends" if " unless " in recommendation.partition(". ")[0] else "no"
    return "gamble" if recommendation.startswith("It is a gamble") else None


def download(line: Line, site: Site, compare: bool, kind: str) -> str:
    summary = _summary(line, site, compare)
    plan = summary.plan
    if kind == "ics":
        return reminders(plan, datetime.now(site.place.zone).date())
    if kind == "csv":
        return plan_csv(plan)
    from heliotilt.charts.report import summary_report
    from heliotilt.planning.landscape import landscape

    return summary_report(summary, {name: landscape(plan, name, line.progress) for name in plan.arrays})


def suggestion(line: Line, site: Site, name: str, mirror: str) -> Document:
    """The best size of a mirror and its twins. A flat one stays flat, since that is what can be bought."""
    mirrors = site.arrays[name].mirrors
    model = mirrors[mirror]
    first = {mirror: model} | mirrors
    reordered = site.arrays | {name: site.arrays[name].model_copy(update={"mirrors": first})}
    sizing = size_mirror(
        site.model_copy(update={"arrays": reordered}),
        _estimator(site).weather,
        array=name,
        max_sag=None if model.sag else 0,
        **line.keywords,
    )
    sized = sizing.site.arrays[name].mirrors[mirror]
    return {
        "mirror": mirror,
        "mirrors": sizing.mirrors,
        "keys": {"length": round(sized.length, 3), "width": round(sized.width or 0, 3)}
        | ({"sag": sized.sag} if model.sag else {}),
        "more": gain_over(sizing.best.collected, sizing.given.collected),
        "peak": sizing.best.peak_irradiance,
        "at_limit": "length" in sizing.at_limit,
    }
