"""`/api/history`, and what the dashboard knows after a restart."""

import csv
import io
import json
import shutil
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

from controller.messages import Event
from controller.telemetry.history import HistoryWriter
from controller.telemetry.web.recall import Recall
from tests.controller.telemetry.history.records import ZONE, at, energy, lines, mode, state, write_days
from tests.controller.telemetry.stand_in import StandIn
from tests.support import ROOT, example_data, example_site


def figures(reply):
    keys = ("start", "energy_wh", "bare_wh", "measured_share")
    return [tuple(row[key] for key in keys) for row in reply.json["arrays"]["main"]]


def write(folder, records):
    with closing(HistoryWriter(folder, ZONE, 200)) as writer:
        writer.write(records)


def test_energy_comes_by_day_hour_and_month_with_its_measured_share(served, tmp_path):
    write_days(tmp_path)
    ask = served().ask
    assert figures(ask("/api/history?from=2026-06-19&to=2026-06-21&step=day")) == [
        ("2026-06-20T00:00:00-04:00", 300, 200, 0.6667),
        ("2026-06-21T00:00:00-04:00", 50, 40, 1),
    ]
    assert figures(ask("/api/history?from=yesterday&to=yesterday&step=hour")) == [
        ("2026-06-20T11:00:00-04:00", 200, 100, 1),
        ("2026-06-20T15:00:00-04:00", 100, 100, 0),
    ]
    assert figures(ask("/api/history?from=1700-01-01&to=2250-12-31&step=month")) == [
        ("2026-05-01T00:00:00-04:00", 1000, 800, 1),
        ("2026-06-01T00:00:00-04:00", 350, 240, 0.7143),
    ]
    assert len(figures(ask("/api/history"))) == 3
    for empty in ("from=2027-01-01", "to=2020-01-01"):
        assert figures(ask(f"/api/history?{empty}&step=month&detail=true")) == []


def test_the_day_on_which_the_clocks_go_back_has_all_its_hours(served, tmp_path):
    november = (at(0).replace(month=11, day=1) - at(0)) // timedelta(minutes=1)
    write(tmp_path, [energy(november + 60 * hour - 30, hour) for hour in range(27)])
    ask, day = served().ask, "/api/history?from=2026-11-01&to=2026-11-01"
    assert len(figures(ask(f"{day}&step=hour"))) == figures(ask(day))[0][1] == 25


def test_a_stow_is_told_once_with_its_cause_and_cost(served, tmp_path):
    write_days(tmp_path)
    stows = served().ask("/api/history?detail=true").json["stows"]
    assert (stows["count"], stows["hours"]) == (1, 1.5)
    times = {"start": "2026-06-20T14:00:00-04:00", "end": "2026-06-20T15:30:00-04:00"}
    assert stows["latest"] == [times | {"cause": "the wind was high", "loss_wh": {"main": 25}}]


def test_a_stow_over_midnight_is_on_both_days_and_one_at_a_shutdown_ends_with_it(served, tmp_path):
    night = [
        mode(1400, "stow"),
        *(state(minute, "stow") for minute in range(1400, 1500)),
        mode(1500, "night"),
    ]
    write(tmp_path, [*night, mode(2000, "stow"), state(2001, "stow"), mode(5000, "starting"), state(5000)])
    ask = served().ask

    def ends(day):
        found = ask(f"/api/history?from=2026-06-{day}&to=2026-06-{day}&detail=true").json["stows"]
        return [stow["end"][8:16] for stow in found["latest"]]

    assert [ends(day) for day in (21, 22, 23)] == [["22T01:00"], ["22T09:21", "22T01:00"], []]


def test_the_csv_has_energy_and_lines_and_no_formula(served, tmp_path):
    write_days(tmp_path)
    (row,) = csv.DictReader(io.StringIO(served().ask("/api/history?to=2026-05-31&format=csv").text))
    assert (row["energy_wh"], row["voc_8"], row["isc_1"]) == ("1000.0", "28.123", "0.6123")
    write(tmp_path, [replace(energy(minute, minute), array="=cmd") for minute in (600, 700)])
    tables = example_data("rig")
    tables["array"] = {"=cmd": tables["array"]["main"]}
    assert ",'=cmd,100.0," in served(tables).ask("/api/history?format=csv").text


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("from=June", '"June" is not a day'),
        ("to=0001-01-01", "outside the years"),
        ("from=2026-06-21&to=2026-06-20", "is before"),
        ("step=minute", "hour, day, month"),
        ("start=2026-06-21", "There are: from, to"),
        ("step=hour", "at most 366 days"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(served, tmp_path, query, words):
    write(tmp_path, [state(0), state(-400 * 1440)])
    reply = served().ask(f"/api/history?{query}")
    assert reply.status == 400 and words in reply.json["message"]


def test_the_history_needs_the_token_and_says_when_none_is_kept(served):
    assert served(token_file="web-token").ask("/api/history").status == 401
    assert "keeps no history" in served(example_data("rig", history__enabled=False)).ask("/api/history").text


@pytest.mark.parametrize("upgraded", [False, True])
def test_the_first_releases_history_shows_in_full(served, tmp_path, upgraded):
    """The expected values are from that release's own export of its raw rows."""
    shutil.copy(ROOT / "tests/released/history-1.sqlite", tmp_path / "history.sqlite")
    then = json.loads((ROOT / "tests/released/history-1.json").read_text(encoding="utf-8"))
    if upgraded:
        write(tmp_path, [])
    server = served()
    for step, length in (("hour", 13), ("day", 10), ("month", 7)):
        now, readings = server.ask(f"/api/history?step={step}&detail=true").json, defaultdict(list)
        wh = sum(row["energy_wh"] for row in now["arrays"]["main"])
        assert wh == pytest.approx(sum(row["wh"] for row in then["energy"]), abs=0.01) and wh > 0
        for row in then["lines"]:
            readings[row["time"][:length]].append(row)
        assert [row["start"][:length] for row in now["lines"]["main"]] == list(readings)
        for row, raw in zip(now["lines"]["main"], readings.values(), strict=True):
            for name in ("voc", "isc"):
                means = [sum(each[f"{name}_{line}"] for each in raw) / len(raw) for line in range(1, 9)]
                assert row[name] == pytest.approx(means, abs=1e-4)


def test_events_and_the_last_reading_outlive_a_restart_but_stay_off_the_hub(tmp_path):
    control = StandIn(example_site("rig"), tmp_path)
    recall = Recall(control.context)
    recall.read()
    assert not recall.done, "there is no file yet"
    control.hub.emit("starting", "Of this run, and written already.")
    earlier = [Event(at(minute), "night", f"Number {minute}.") for minute in range(60)]
    write(tmp_path, [*earlier, lines(500), lines(505), *control.hub.events])
    with closing(HistoryWriter(tmp_path, ZONE, 200)) as writer:
        writer.add_logged([lines(600)])
    recall.read()
    assert recall.events == [*earlier[11:], *control.hub.events]
    assert (recall.lines["main"].time, recall.lines["main"].voc) == (at(505), lines(505).voc)
    assert control.hub.lines == {}
    control.measure()
    assert recall.lines == control.hub.lines
