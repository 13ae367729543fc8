"""Messages for a history."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from controller.messages import AxisView, Energy, Event, LineReading, Snapshot
from controller.telemetry.history.store import State

ZONE = ZoneInfo("America/New_York")
MIDNIGHT = datetime.fromisoformat("2026-06-21T00:00:00-04:00")


def at(minute):
    return MIDNIGHT + timedelta(minutes=minute)


def snapshot(minute, mode="tracking", wind=2.5, altitude=40.0, **keys):
    axes = {"flap": AxisView(12.34, 15.0)}
    return Snapshot(at(minute), minute * 60.0, mode, "", 123.45, altitude, wind, axes, **keys)


def state(minute, mode="tracking", **keys):
    return State(snapshot(minute, mode, **keys), {mode: 60.0})


def lines(minute):
    return LineReading(at(minute), "main", (28.123,) * 8, (0.61234,) * 8, 104.0, angles={"flap": 12.34})


def energy(minute, wh, bare=0.0, doubt=0.0, loss=0.0, measured=True):
    return Energy(at(minute), "main", 100.0, 0, 0, 0, 0, wh, measured, bare, doubt, loss)


def day(number, every=1):
    """A rig's day: a state every so many minutes, lines and energy at every fifth by day, and ten events."""
    minutes = range(1440 * number, 1440 * (number + 1), every)
    sunny = [minute for minute in minutes[::5] if 360 <= minute % 1440 < 1080]
    return [
        *map(state, minutes),
        *map(lines, sunny),
        *(energy(minute, minute * 1.1, minute * 0.7, minute * 0.02) for minute in sunny),
        *(Event(at(minute), "mode", "Stowed: the wind is 16.2 m/s.") for minute in sunny[:10]),
    ]
