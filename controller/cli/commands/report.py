"""Sum up the history: energy, the mirrors' gain, and what stowing cost."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from controller.cli.options import (
    JsonFlag,
    SiteArgument,
    StateDirOption,
    open_site,
    print_json,
    state_dir_for,
)
from controller.cli.records import FromOption, ToOption, time_range

if TYPE_CHECKING:
    from controller.telemetry.history.report import ArrayReport, Report

_LATEST_FINDINGS = 10


def command(
    site_file: SiteArgument,
    start: FromOption = None,
    end: ToOption = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Report, over whole local days, each array's energy, its mirrors' measured gain with the uncertainty,
    the daylight spent stowed and what that cost, and what the controller diagnosed.

    Example: heliotilt report site.toml --from 2026-06-01 --to 2026-06-30
    """
    from controller.telemetry.history import HistoryReader
    from controller.telemetry.history.report import build_report

    site = open_site(site_file, hardware=False)
    first, last = time_range(site, start, end)
    with HistoryReader(state_dir_for(site, state_dir)) as history:
        report = build_report(history, site, first, last)
    if as_json:
        print_json(asdict(report))
    else:
        print("\n".join(_describe(site.place.name, report)))


def _describe(site_name: str, report: "Report") -> list[str]:
    if report.first_day is None:
        return ["The history has nothing for those days."]
    lines = [f"{site_name}, {report.first_day} to {report.last_day}"]
    if report.hours:
        lines.append(
            "Daylight: " + ", ".join(f"{hours:g} h {mode}" for mode, hours in report.hours.items() if hours)
        )
    for name, array in report.arrays.items():
        lines += ["", name, *(f"  {label:<16} {text}" for label, text in _rows(array, report.stowed_hours))]
    if report.findings:
        lines += ["", "Diagnosed"]
        lines += [
            f"  {found['time'][:16]}  {found['message']}" for found in report.findings[-_LATEST_FINDINGS:]
        ]
    return lines


def _rows(array: "ArrayReport", stowed_hours: float) -> list[tuple[str, str]]:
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
    ]
