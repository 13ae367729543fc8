"""The history file's tables, and how an older file is brought up to date."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from heliotilt.errors import InputError

FILE_NAME = "history.sqlite"
RAW_TABLES = ("states", "lines", "energy", "events")

# Step n takes a file from version n to n + 1. Released steps never change: add one.
MIGRATIONS: Sequence[Sequence[str]] = (
    (
        """CREATE TABLE states (
            time INTEGER PRIMARY KEY, mode TEXT NOT NULL, sun_azimuth REAL, sun_altitude REAL,
            wind REAL, ghi REAL, angles TEXT NOT NULL)""",
        """CREATE TABLE lines (
            time REAL NOT NULL, array TEXT NOT NULL, source TEXT NOT NULL, power REAL, flags TEXT NOT NULL,
            voc TEXT NOT NULL, isc TEXT NOT NULL, angles TEXT NOT NULL,
            PRIMARY KEY (time, array)) WITHOUT ROWID""",
        """CREATE TABLE energy (
            time INTEGER NOT NULL, array TEXT NOT NULL, measured INTEGER NOT NULL,
            wh REAL NOT NULL, bare_wh REAL NOT NULL, doubt_wh REAL NOT NULL, stow_loss_wh REAL NOT NULL,
            PRIMARY KEY (time, array)) WITHOUT ROWID""",
        """CREATE TABLE counters (
            array TEXT PRIMARY KEY, wh REAL NOT NULL, bare_wh REAL NOT NULL, doubt_wh REAL NOT NULL,
            stow_loss_wh REAL NOT NULL)""",
        "CREATE TABLE events (time REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL, details TEXT)",
        "CREATE INDEX events_by_time ON events (time)",
        """CREATE TABLE rollups (
            span TEXT NOT NULL, series TEXT NOT NULL, start INTEGER NOT NULL,
            count INTEGER NOT NULL, total REAL NOT NULL, low REAL NOT NULL, high REAL NOT NULL,
            PRIMARY KEY (span, series, start)) WITHOUT ROWID""",
    ),
    (
        "ALTER TABLE lines ADD COLUMN label TEXT",
        "ALTER TABLE lines ADD COLUMN sun_azimuth REAL",
        "ALTER TABLE lines ADD COLUMN sun_altitude REAL",
        "ALTER TABLE lines ADD COLUMN sun_height REAL",
        "ALTER TABLE lines ADD COLUMN irradiance REAL",
        "ALTER TABLE lines ADD COLUMN irradiance_plane TEXT",
        "ALTER TABLE lines ADD COLUMN cell_temperature REAL",
        "ALTER TABLE lines ADD COLUMN air_temperature REAL",
        # Voc gets roll-ups like Isc's. Those of the power already mark where local hours and days begin.
        """WITH periods AS (
            SELECT span, substr(series, 7) AS array, start, min(
                start + iif(span = 'hour', 3600, 90000),
                lead(start, 1, 1e18) OVER (PARTITION BY span, series ORDER BY start)) AS until
            FROM rollups WHERE series GLOB 'power/*')
        INSERT INTO rollups SELECT span, 'voc/' || (line.key + 1) || '/' || periods.array, start,
            count(*), sum(line.value), min(line.value), max(line.value)
        FROM periods CROSS JOIN lines ON time >= start AND time < until AND lines.array = periods.array
            CROSS JOIN json_each(iif(json_valid(voc), voc, '[]')) AS line
        WHERE line.value IS NOT NULL GROUP BY span, periods.array, line.key, start""",
    ),
)


def open_for_writing(path: Path, migrations: Sequence[Sequence[str]] = MIGRATIONS) -> sqlite3.Connection:
    """Open the history, making or upgrading it. Each step is whole or absent, even if killed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(path, timeout=10, isolation_level=None, check_same_thread=False)
    try:
        _refuse_newer(database, path, len(migrations))
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA journal_size_limit = 1000000")
        _migrate(database, migrations)
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Open the history beside a running daemon, without changing it."""
    if not path.is_file():
        raise InputError(
            f"{path}: there is no history here. `heliotilt run` and `heliotilt import` make one; "
            "if they were given --state-dir, give the same. A simulation keeps none without that flag."
        )
    address = path.resolve().as_uri()
    # Where the side files can be neither found nor made, no writer is running.
    for options in ("mode=ro", "immutable=1"):
        database = None
        try:
            database = sqlite3.connect(f"{address}?{options}", uri=True, timeout=10)
            _refuse_newer(database, path, len(MIGRATIONS))
            return database if _version(database) == len(MIGRATIONS) else _upgraded_copy(database)
        except (sqlite3.Error, InputError) as error:
            if database:
                database.close()
            if isinstance(error, InputError):
                raise
            cause = error
    raise InputError(f"{path}: cannot read the history: {cause}")


def _upgraded_copy(older: sqlite3.Connection) -> sqlite3.Connection:
    """A daemon of the older release may still be writing the file. SQLite removes the copy at its close."""
    copy = sqlite3.connect("", isolation_level=None)
    try:
        older.backup(copy)
        _migrate(copy, MIGRATIONS)
    except BaseException:
        copy.close()
        raise
    older.close()
    return copy


def _migrate(database: sqlite3.Connection, migrations: Sequence[Sequence[str]]) -> None:
    for number, statements in enumerate(migrations):
        with database:
            database.execute("BEGIN IMMEDIATE")
            if _version(database) == number:
                for statement in statements:
                    database.execute(statement)
                database.execute(f"PRAGMA user_version = {number + 1}")


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _refuse_newer(database: sqlite3.Connection, path: Path, known: int) -> None:
    if (version := _version(database)) > known:
        raise InputError(
            f"{path}: this history has version {version}, and this heliotilt knows up to {known}. Upgrade it."
        )
