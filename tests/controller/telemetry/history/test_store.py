"""The history file: whole batches, roll-ups, versions and the size limit."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from controller.messages import Event
from controller.telemetry.history import HistoryReader, HistoryWriter
from controller.telemetry.history.recorder import Recorder
from controller.telemetry.history.schema import MIGRATIONS, open_for_writing
from heliotilt.errors import InputError
from tests.controller.telemetry.history.records import ZONE, at, day, energy, lines, snapshot, state
from tests.controller.telemetry.stand_in import StandIn
from tests.support import ROOT, example_site


def write(folder, *batches, megabytes=200):
    with closing(HistoryWriter(folder, ZONE, megabytes)) as writer:
        for batch in batches:
            writer.write(batch)


def rows(folder, table):
    with HistoryReader(folder) as history:
        return list(history.rows(table))


@pytest.fixture
def recording(tmp_path):
    daemon = StandIn(example_site("rig"), tmp_path / "state")
    recorder = Recorder(daemon.context)
    yield daemon, recorder
    recorder.flush(close=True)


def test_sigkill_leaves_a_sound_file_with_every_confirmed_batch(tmp_path):
    # In a process of its own, since it forks.
    command = [sys.executable, "-m", "tests.controller.telemetry.history.kills", tmp_path, "20"]
    assert int(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout) >= 15


def test_roll_ups_are_cut_at_local_hours_and_days(tmp_path):
    write(tmp_path, [state(-1, wind=9), state(0, wind=2), state(59, wind=4)], [state(60, wind=12)])
    with HistoryReader(tmp_path) as history:
        hours, days = history.chart("wind", "hour"), history.chart("wind", "day")
    assert [(p.mean, p.low, p.high) for p in hours] == [(9, 9, 9), (3, 2, 4), (12, 12, 12)]
    assert [(p.start, p.mean) for p in days] == [(at(-1440).timestamp(), 9), (at(0).timestamp(), 6)]


def test_an_unknown_reading_is_not_counted_as_zero(tmp_path):
    write(tmp_path, [state(0, wind=6), state(1, wind=None), state(2, wind=float("nan"))])
    with HistoryReader(tmp_path) as history:
        assert [point.mean for point in history.chart("wind", "hour")] == [6]
    assert [row["wind"] for row in rows(tmp_path, "states")] == [6, None, None]


def test_energy_survives_a_lost_message_and_totals_that_start_again(tmp_path):
    write(tmp_path, [energy(0, 500), energy(5, 510)], [energy(15, 530), energy(20, 0), energy(25, 7)])
    assert [row["wh"] for row in rows(tmp_path, "energy")] == [10, 20, 7]


def test_charts_come_back_without_the_raw_rows(tmp_path):
    write(tmp_path, day(0, every=10))
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.executescript("DROP TABLE states; DROP TABLE lines; DROP TABLE energy")
    with HistoryReader(tmp_path) as history:
        assert (len(history.chart("angle/flap", "hour")), history.total("seconds/tracking")) == (24, 8640)


def test_the_size_limit_drops_the_oldest_rows_and_keeps_every_days_totals(tmp_path):
    write(tmp_path, *(day(number, every=2) for number in range(16)), megabytes=1)
    times = [row["time"] for row in rows(tmp_path, "states")]
    assert (tmp_path / "history.sqlite").stat().st_size < 1.1e6
    assert times[0] > at(1440).timestamp() and times[-1] == at(16 * 1440 - 2).timestamp()
    with HistoryReader(tmp_path) as history:
        assert [point.count for point in history.chart("wind", "day")] == [720] * 16


def test_a_migration_keeps_the_rows_and_a_failed_one_changes_nothing(tmp_path):
    write(tmp_path, [lines(0)])
    path, step = tmp_path / "history.sqlite", "ALTER TABLE lines ADD COLUMN note TEXT"
    with pytest.raises(sqlite3.Error):
        open_for_writing(path, [*MIGRATIONS, [step, "NONSENSE"]])
    assert "note" not in rows(tmp_path, "lines")[0]
    with closing(open_for_writing(path, [*MIGRATIONS, [step]])) as database:
        assert database.execute("SELECT power, note FROM lines").fetchall() == [(104.0, None)]
    for opening in (HistoryReader, write):
        with pytest.raises(InputError, match="Upgrade it"):
            opening(tmp_path)


def test_states_are_kept_once_a_minute_and_at_each_change_of_mode(recording):
    daemon, recorder = recording
    for second in range(0, 130, 2):
        recorder.offer(snapshot(second / 60, "stow" if second >= 100 else "tracking"))
    recorder.offer(snapshot(5, clock_trusted=False))
    recorder.flush()
    kept = [
        (row["time"] - at(0).timestamp(), row["mode"]) for row in rows(daemon.context.state_dir, "states")
    ]
    assert kept == [(0, "tracking"), (60, "tracking"), (100, "stow")]


def test_a_disk_that_fails_is_reported_once_and_loses_nothing(recording):
    daemon, recorder = recording
    daemon.context.state_dir.write_text("a file where the folder should be")
    for minute in range(3):
        recorder.offer(lines(minute))
        recorder.flush()
    daemon.context.state_dir.unlink()
    recorder.flush()
    assert (len(daemon.warnings()), len(rows(daemon.context.state_dir, "lines"))) == (1, 3)


def test_a_damaged_file_is_set_aside_and_a_new_one_begins(recording):
    daemon, recorder = recording
    folder = daemon.context.state_dir
    folder.mkdir()
    (folder / "history.sqlite").write_bytes(b"not a database" * 100)
    recorder.offer(Event(at(0), "fault", "It is jammed."))
    recorder.flush()
    recorder.flush()
    assert (folder / "history.sqlite.damaged").read_bytes() == b"not a database" * 100
    assert [row["message"] for row in rows(folder, "events")] == ["It is jammed."]
