"""Messages for a history."""

from contextlib import closing
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from controller.messages import AxisView, Energy, Event, LineReading, Snapshot
from controller.telemetry.history.store import HistoryWriter, State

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


def mode(minute, kind, message=""):
    return Event(at(minute), kind, message, {"mode": kind})


def write_days(folder):
    """Wh: 1000 on 12 May; on 20 June, 200 measured and 100 not, with a stow that cost 25; then 50."""
    may, june = -40 * 1440, -1440
    windy = "Stowing because the wind was high: flap has 44° to go. The hold ends at 14:20."
    records = [energy(may + 600, 0), energy(may + 700, 1000, 800, 16), lines(may + 700)]
    records += [mode(june + 400, "tracking"), energy(june + 700, 1200, 900, 26), lines(june + 700)]
    records += [mode(june + 840, "stow", windy), *(state(june + 840 + n, "stow") for n in range(90))]
    records += [
        mode(june + 850, "stow", "Stowed because a stow was commanded."),
        mode(june + 930, "tracking"),
    ]
    records += [energy(june + 932, 1300, 1000, 26, 25, measured=False), energy(600, 1350, 1040, 27, 25)]
    with closing(HistoryWriter(folder, ZONE, 200)) as writer:
        writer.write(records)
