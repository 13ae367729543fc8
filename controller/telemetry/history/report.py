"""What a stretch of history comes to: energy, what the mirrors gained, and what stowing cost."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from controller.telemetry.history.reader import HistoryReader
from controller.telemetry.history.rows import span_start
from heliotilt.site import Site

_FINDINGS = ("offset", "soil", "open-line", "shaded-line", "hot-line", "cleared")


@dataclass(frozen=True)
class ArrayReport:
    """`gain` is what the mirrors added while a meter was reading, give or take `gain_uncertainty`."""

    energy_kwh: float
    bare_kwh: float
    measured_share: float
    gain: float | None
    gain_uncertainty: float | None
    modelled_gain: float | None
    stow_loss_kwh: float
    line_readings: int
    calibration: dict[str, Any] | None
    trial: dict[str, Any] | None = None


@dataclass(frozen=True)
class Report:
    """`hours` has the daylight hours in each mode."""

    first_day: str | None
    last_day: str | None
    hours: dict[str, float]
    stowed_hours: float
    arrays: dict[str, ArrayReport]
    findings: list[dict[str, Any]]


def build_report(history: HistoryReader, site: Site, start: float, end: float) -> Report:
    start = span_start("day", start, site.place.zone) if math.isfinite(start) else start
    series = history.series()
    days = sorted({point.start for name in series for point in history.chart(name, "day", start, end)})
    first, last = [site.place.local(day).date().isoformat() for day in days[:1] + days[-1:]] or (None, None)
    modes = [name for name in series if name.startswith("seconds/")]
    hours = {name.partition("/")[2]: round(history.total(name, start, end) / 3600, 2) for name in modes}
    told = [
        {
            **json.loads(event["details"] or "{}"),
            "time": site.place.local(event["time"]).isoformat(timespec="seconds"),
            "kind": event["kind"],
            "message": event["message"],
        }
        for event in history.rows("events", start, end)
        if event["kind"] in (*_FINDINGS, "calibration", "trial")
    ]
    findings = [event for event in told if event["kind"] in _FINDINGS]
    latest = {event.get("array"): event for event in told if event["kind"] == "calibration"}
    arrays = {name: array_report(history, name, start, end, latest.get(name)) for name in site.arrays}
    for event in (event for event in told if event["kind"] == "trial" and event.get("array") in arrays):
        arrays[event["array"]] = replace(arrays[event["array"]], trial=event)
    return Report(first, last, hours, hours.get("stow", 0.0), arrays, findings)


def array_report(
    history: HistoryReader, array: str, start: float, end: float, calibration: dict[str, Any] | None = None
) -> ArrayReport:
    names = ("wh", "bare_wh", "measured_wh", "measured_bare_wh", "doubt_wh", "stow_loss_wh")
    wh, bare, measured, measured_bare, doubt, loss = (
        history.total(f"{n}/{array}", start, end) for n in names
    )
    readings = history.over_days(f"power/{array}", start, end)
    # The doubt comes from what is assumed of the sky, so it adds up and does not average out.
    ratio = measured / measured_bare if measured_bare else None
    return ArrayReport(
        energy_kwh=round(wh / 1000, 4),
        bare_kwh=round(bare / 1000, 4),
        measured_share=round(measured / wh, 3) if wh else 0.0,
        gain=None if ratio is None else round(ratio - 1, 4),
        gain_uncertainty=None if ratio is None else round(ratio * doubt / measured_bare, 4),
        modelled_gain=round(wh / bare - 1, 4) if bare else None,
        stow_loss_kwh=round(loss / 1000, 4),
        line_readings=readings.count if readings else 0,
        calibration=calibration,
    )
