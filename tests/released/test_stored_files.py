"""The first release wrote `history-1.sqlite` and `sweep-1.csv`. `history-1.json` is its own export."""

import json
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from controller.messages import Circumstances
from controller.telemetry.history import HistoryWriter
from tests.controller.telemetry.history.records import ZONE, lines
from tests.support import SITES, heliotilt

HERE = Path(__file__).parent
EXPORTED = json.loads((HERE / "history-1.json").read_text(encoding="utf-8"))


@pytest.fixture
def state_dir(tmp_path):
    shutil.copy(HERE / "history-1.sqlite", tmp_path / "history.sqlite")
    return tmp_path


def export(state_dir, table):
    return heliotilt("export", SITES / "rig.toml", "--table", table, "--state-dir", state_dir, "--json").json


def assert_whole(state_dir):
    for table, then in EXPORTED.items():
        now = export(state_dir, table)
        assert then and [{name: row[name] for name in then[0]} for row in now] == then, table
    assert list(export(state_dir, "lines")[0])[: len(EXPORTED["lines"][0])] == list(EXPORTED["lines"][0])


def test_its_history_is_read_whole_and_left_as_it_is(state_dir):
    assert_whole(state_dir)
    assert (state_dir / "history.sqlite").read_bytes() == (HERE / "history-1.sqlite").read_bytes()


def test_its_history_is_whole_after_the_migration_and_then_keeps_conditions(state_dir):
    with closing(HistoryWriter(state_dir, ZONE, 200)) as writer:
        assert_whole(state_dir)
        under = Circumstances("flat", 170.5, 76.5, 45.0, 912.0, "sun", 48.5, 21.5)
        writer.write([replace(lines(2000), circumstances=under)])
    *earlier, last = export(state_dir, "lines")
    assert last.items() >= vars(under).items()
    assert {row["irradiance"] for row in earlier} == {None}


def test_its_sweep_is_read_whole_by_sweep_and_by_compare(tmp_path):
    then = pd.read_csv(HERE / "sweep-1.csv")
    steps = ("--axis", "flap", "--from", 20, "--to", 50, "--step", 10, "--at", "2026-06-21T12:00")
    heliotilt(
        "sweep", SITES / "rig.toml", *steps, "--compare", HERE / "sweep-1.csv", "--csv", tmp_path / "now.csv"
    )
    now = pd.read_csv(tmp_path / "now.csv")
    assert list(now)[: len(then.columns)] == list(then)
    measured = [
        table[table["source"] == "measured"][list(then)].reset_index(drop=True) for table in (then, now)
    ]
    pd.testing.assert_frame_equal(*measured, atol=0.011)

    told = heliotilt(
        "compare", SITES / "rig.toml", HERE / "sweep-1.csv", "--reference", "flat", "--json"
    ).json
    assert (told["labels"]["flat"]["readings"], "the sky's drift" in " ".join(told["notes"])) == (4, True)
