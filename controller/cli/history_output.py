"""The history's report, as text and as one HTML page."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np

from controller.telemetry.history import HistoryReader
from controller.telemetry.history.periods import Periods, Row, Step
from controller.telemetry.history.report import ArrayReport, Report
from controller.telemetry.history.stows import find_stows
from heliotilt.site import Site

_LATEST_FINDINGS, _LATEST_STOWS = 10, 100
_NOTHING = "The history has nothing for those days."
_MOST_DAYS_BY_DAY = 62
_LABELS = {"hour": "%H:00", "day": "%-d\u00a0%b", "month": "%b\u00a0%Y"}
_MODELLED = (
    "What was not measured is modelled, under the pyranometer's sky or else a clear one. The energy without "
    "mirrors and the cost of stowing are always modelled."
)


def report_text(site: Site, report: Report) -> str:
    if report.first_day is None:
        return _NOTHING
    lines = [_title(site, report), *_daylight(report)]
    for name, array in report.arrays.items():
        lines += ["", name, *(f"  {label:<16} {text}" for label, text in _totals(array, report.stowed_hours))]
    if report.findings:
        lines += ["", "Diagnosed"]
        lines += [
            f"  {found['time'][:16]}  {found['message']}" for found in report.findings[-_LATEST_FINDINGS:]
        ]
    return "\n".join(lines)


def report_page(history: HistoryReader, site: Site, report: Report) -> str:
    """A day is told by the hour, up to two months by the day, and more by the month."""
    from heliotilt.charts.page import page, paragraph

    if report.first_day is None or report.last_day is None:
        return page(site.place.name, [paragraph(_NOTHING)])
    first, last = date.fromisoformat(report.first_day), date.fromisoformat(report.last_day)
    step: Step = "hour" if first == last else "day" if (last - first).days < _MOST_DAYS_BY_DAY else "month"
    periods = Periods(history, site, first, last, step)
    body = [paragraph(text) for text in (*_daylight(report), _MODELLED)]
    for name, array in report.arrays.items():
        body += _array_part(periods, name, _totals(array, report.stowed_hours))
    return page(_title(site, report), [*body, *_happenings(periods, report)])


def _title(site: Site, report: Report) -> str:
    return f"{site.place.name}, {report.first_day} to {report.last_day}"


def _daylight(report: Report) -> list[str]:
    hours = ", ".join(f"{hours:g} h {mode}" for mode, hours in report.hours.items() if hours)
    return [f"Daylight: {hours}"] if report.hours else []


def _totals(array: ArrayReport, stowed_hours: float) -> list[tuple[str, str]]:
    if array.gain is not None:
        gain = f"{array.gain:+.1%} ± {array.gain_uncertainty:.1%}, measured"
    else:
        gain = "unknown" if array.modelled_gain is None else f"{array.modelled_gain:+.1%}, modelled only"
    return [
        ("Energy", f"{array.energy_kwh:.3f} kWh, {array.measured_share:.0%} of it measured"),
        ("Without mirrors", f"{array.bare_kwh:.3f} kWh"),
        ("Mirrors' gain", gain),
        ("Stowed", f"{stowed_hours:g} h of daylight, which cost {array.stow_loss_kwh:.3f} kWh"),
        ("Line readings", str(array.line_readings)),
        *([("Calibration", array.calibration["message"])] if array.calibration else []),
        *([("Trial", array.trial["message"])] if array.trial else []),
    ]


def _array_part(periods: Periods, name: str, totals: list[tuple[str, str]]) -> Iterator[str]:
    from heliotilt.charts.history import energy_figure, lines_figure
    from heliotilt.charts.page import facts, pictures, section, table
    from heliotilt.planning.reports.tables import Section, TextTable

    def label(row: Row) -> str:
        return datetime.fromisoformat(row["start"]).strftime(_LABELS[periods.step])

    def column(rows: list[Row], key: str) -> np.ndarray:
        """A value for each label. The hour that the clocks repeat is dark, or nearly so."""
        known = {label(row): row[key] for row in rows}
        return np.array([known.get(each, np.full(np.shape(rows[0][key]), np.nan)) for each in labels], float)

    array, energy, lines, labels = (
        periods.site.arrays[name],
        periods.energy(name),
        periods.lines(name),
        _labels(periods),
    )
    yield from section(Section(name, []))
    yield facts(totals)
    figures = []
    if energy:
        wh, bare, share = (column(energy, key) for key in ("energy_wh", "bare_wh", "measured_share"))
        figures.append(
            energy_figure(
                labels, wh, wh * share, bare if array.mirrors else None, f"Energy by {periods.step}"
            )
        )
    for key, unit in (("isc", "A"), ("voc", "V")) if lines else ():
        figures.append(lines_figure(labels, column(lines, key), f"Each line's mean {key.title()}", unit))
    yield pictures(figures)
    if energy:
        headings = [periods.step.title(), "Wh", "Without mirrors", "Measured", "Stow cost, Wh"]
        forms = {"energy_wh": ",.0f", "bare_wh": ",.0f", "measured_share": ".0%", "stow_loss_wh": ",.1f"}
        rows = [[label(row), *(format(row[key], form) for key, form in forms.items())] for row in energy]
        yield table(TextTable(f"By {periods.step}", headings, rows))


def _labels(periods: Periods) -> list[str]:
    if periods.step == "hour":
        return [f"{hour:02}:00" for hour in range(24)]
    days = (periods.first + timedelta(count) for count in range((periods.last - periods.first).days + 1))
    return list(dict.fromkeys(day.strftime(_LABELS[periods.step]) for day in days))


def _happenings(periods: Periods, report: Report) -> Iterator[str]:
    from heliotilt.charts.page import facts, section
    from heliotilt.planning.reports.tables import Section

    def minute(time: str) -> str:
        return time[:16].replace("T", " ")

    count, stows = find_stows(periods.history, periods.site, *periods.range, _LATEST_STOWS)
    if stows:
        yield from section(Section("Stows", [f"The latest {len(stows)} of {count}."] * (count > len(stows))))
        yield facts(
            (
                minute(stow.start),
                f"{stow.cause[0].upper()}{stow.cause[1:]}. "
                + (f"It lasted until {minute(stow.end)}" if stow.end else "It had not ended")
                + f", and cost {sum(stow.loss_wh.values()):,.1f} Wh.",
            )
            for stow in stows
        )
    if report.findings:
        yield from section(Section("Diagnosed", []))
        yield facts((minute(found["time"]), found["message"]) for found in reversed(report.findings))
