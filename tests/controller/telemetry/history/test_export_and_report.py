import csv
import io
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from controller.cli.records import time_range
from controller.messages import Event
from controller.telemetry.history import HistoryWriter
from tests.controller.telemetry.history.records import ZONE, at, energy, lines, state, write_days
from tests.support import SITES, example_site, heliotilt

RIG = SITES / "rig.toml"


@pytest.fixture
def run(tmp_path):
    """A metered 300 Wh against a bare 200 ± 10 on one day; a modelled 50 Wh and a stow on the next."""
    first = [energy(600, 0), energy(700, 300, 200, 10), lines(700), state(700)]
    second = [energy(2100, 350, 250, 10, 25, measured=False), *(state(2100 + n, "stow") for n in range(90))]
    events = [
        Event(at(701), "soil", "Mirror front needs cleaning.", {"mirror": "front", "factor": 0.7}),
        Event(at(702), "warning", '=HYPERLINK("x")'),
        Event(at(1200), "calibration", "By the latest readings, all is well.", {"array": "main"}),
    ]
    with closing(HistoryWriter(tmp_path, ZONE, 200)) as writer:
        writer.write([*first, *second, *events])
    return lambda command, *more: heliotilt(command, RIG, "--state-dir", tmp_path, *more)


def table(result):
    return list(csv.DictReader(io.StringIO(result.out)))


def test_the_measured_gain_rests_on_metered_energy_alone(run):
    report = run("report", "--json").json
    main = report["arrays"]["main"]
    assert (main["energy_kwh"], main["gain"], main["gain_uncertainty"]) == (0.35, 0.5, 0.075)
    assert (report["stowed_hours"], main["stow_loss_kwh"]) == (1.5, 0.025)
    assert [found["factor"] for found in report["findings"]] == [0.7]
    for part in ("+50.0% ± 7.5%, measured", "1.5 h of daylight, which cost 0.025 kWh", "all is well"):
        assert part in run("report").out


def test_a_day_with_no_meter_has_no_measured_gain(run):
    main = run("report", "--from", "2026-06-22", "--to", "2026-06-22", "--json").json["arrays"]["main"]
    assert (main["energy_kwh"], main["gain"]) == (0.05, None)


def test_export_writes_each_line_in_local_time(run):
    (row,) = table(run("export"))
    assert (row["time"], row["voc_8"], row["isc_1"]) == ("2026-06-21T11:40:00-04:00", "28.123", "0.61234")
    assert [row["wh/main"] for row in table(run("export", "--table", "days"))] == ["300.0", "50.0"]
    assert len(run("export", "--table", "states", "--to", "2026-06-21", "--json").json) == 1


def test_exported_text_is_not_a_formula(run):
    assert table(run("export", "--table", "events"))[1]["message"] == '\'=HYPERLINK("x")'


def test_an_export_reads_back_in(run, tmp_path):
    run("export", "-o", tmp_path / "out.csv")
    other = ("--state-dir", tmp_path / "other")
    assert heliotilt("import", RIG, tmp_path / "out.csv", *other).code == 0
    assert table(heliotilt("export", RIG, *other))[0]["isc_5"] == "0.61234"


def test_export_does_not_write_over_the_history(run, tmp_path):
    assert run("export", "-o", tmp_path / "history.sqlite").code == 2
    assert len(table(run("export"))) == 1


@pytest.mark.parametrize("command", ["export", "report"])
def test_bad_input_names_its_cause(run, command, tmp_path):
    assert "--from" in run(command, "--from", "June").err
    assert "not after" in run(command, "--from", "2026-06-22", "--to", "2026-06-20").err
    result = heliotilt(command, RIG, "--state-dir", tmp_path / "none")
    assert (result.code, "there is no history" in result.err) == (2, True)


def test_yesterday_is_the_sites_own(tmp_path):
    noon = datetime.now(ZONE).replace(hour=12)
    counts = [replace(energy(0, 10 * 3**n), time=noon - timedelta(3 - n)) for n in range(4)]
    with closing(HistoryWriter(tmp_path, ZONE, 200)) as writer:
        writer.write(counts)

    def kwh(*flags):
        result = heliotilt("report", RIG, "--state-dir", tmp_path, "--json", *flags)
        return result.json["arrays"]["main"]["energy_kwh"]

    found = (
        kwh("--from", "yesterday"),
        kwh("--from", "Yesterday", "--to", "yesterday"),
        kwh("--from", "today"),
    )
    assert found == (0.24, 0.06, 0.18) or datetime.now(ZONE).day != noon.day


def test_a_day_whose_midnight_the_clocks_skip_can_be_asked_for():
    first, last = time_range(example_site("rig", site__timezone="America/Havana"), "2026-03-08", "2026-03-08")
    assert last - first == 23 * 3600


@pytest.mark.parametrize(("days", "step"), [(("06-20", "06-20"), "hour"), (("05-01", "06-30"), "day")])
def test_the_page_has_the_totals_charts_and_stows_and_keeps_text_as_text(tmp_path, days, step):
    write_days(tmp_path)
    with closing(HistoryWriter(tmp_path, ZONE, 200)) as writer:
        writer.write([Event(at(-700), "soil", "<script>dirt")])
    flags = ("--from", f"2026-{days[0]}", "--to", f"2026-{days[1]}", "--state-dir", tmp_path, "--html")
    assert heliotilt("report", RIG, *flags, tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert {"hour": "0.300 kWh, 67% of it measured", "day": "1.350 kWh, 93% of it measured"}[step] in page
    assert f"By {step}" in page and page.count("<img") == 3 and "&lt;script&gt;dirt" in page
    assert "The wind was high. It lasted until 2026-06-20 15:30, and cost 25.0 Wh." in page
    assert heliotilt("report", RIG, *flags, tmp_path / "history.sqlite").code == 2
