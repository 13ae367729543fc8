"""The `[history]` table: the record that the daemon keeps."""

from heliotilt.site.table import Duration, Table, key


class History(Table):
    """The SQLite file of angles, weather, lines, energy and events."""

    enabled: bool = key(True, "Whether the daemon keeps it.")
    every: Duration = key(60.0, "The time between rows of angles and weather.", ge=1, le=3600)
    batch: Duration = key(60.0, "The time between writes, and so the most that a power cut loses.", ge=1)
    max_megabytes: float = key(200.0, "Past this size the oldest rows go; daily totals stay.", ge=1)
