"""The record of angles, weather, lines, energy and events, in one SQLite file."""

from controller.telemetry.history.reader import HistoryReader, Point
from controller.telemetry.history.recorder import serve
from controller.telemetry.history.store import HistoryWriter

__all__ = ["HistoryReader", "HistoryWriter", "Point", "serve"]
