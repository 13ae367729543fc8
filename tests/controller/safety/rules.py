"""A site with four kinds of axis, and short ways to ask the gate about it."""

from math import inf

from controller import commands, safety
from controller.faults import Fault
from controller.messages import LOCAL, Command
from controller.safety import AxisSenses, Guard, Senses, Wishes
from drivers.capabilities import Reading
from heliotilt.site import site_from_dict


def _relay_axis(up, **keys):
    return {"motor": {"device": "relays", "up": up, "down": up + 1}, "sensor": {"device": "level"}, **keys}


def gate_site(**rules):
    axes = {
        "flap": _relay_axis(1, min=-10, max=60, stow=0, park=5, snow=50),
        "sail": _relay_axis(3, min=60, max=180, stow=180, stow_at_switch=True, rain=150),
        "lift": {"min": 0, "max": 90, "motor": {"device": "drive"}, "sensor": {"device": "level"}},
        "roll": {"min": -75, "max": 75, "motor": {"device": "drive", "channel": "azimuth"}},
        "hand": {"min": 0, "max": 90},
    }
    drivers = {
        "relays": "waveshare-relay",
        "level": "witmotion",
        "drive": "easycomm",
        "wind": "renke-wind",
        "volts": "pzem-017",
    }
    defaults = {
        "wind": {"device": "wind"},
        "stow_wind": 15,
        "resume_wind": 10,
        "resume_after": "20min",
        "battery": {"device": "volts"},
        "low_battery": 11,
    }
    return site_from_dict(
        {
            "site": {"name": "gate", "latitude": 0, "longitude": 0, "timezone": "UTC"},
            "array": {"main": {"tilt": 30, "panel": {"width": 1, "length": 1}}},
            "axis": axes,
            "bus": {name: {"port": f"/dev/{name}"} for name in drivers},
            "device": {name: {"driver": driver, "bus": name} for name, driver in drivers.items()},
            "safety": {name: value for name, value in (defaults | rules).items() if value is not None},
        }
    )


SITE = gate_site()
STOW = {"flap": 0, "sail": 180, "lift": 0, "roll": 0}
STILL = dict.fromkeys(STOW)
PLAN = {"flap": 30, "sail": 90, "lift": 45, "roll": -20}
DAY, NIGHT = Wishes(PLAN, False, "Following the sun."), Wishes(PLAN, True, "It is night.")
CALM = {
    "starting": False,
    "wind_changed_at": inf,
    "wind_awaited_since": inf,
    "emergency_stop": False,
    "alarms": frozenset(),
    "battery": 13.0,
    "over_limit": None,
    "raining": False,
    "snowing": False,
    "clock_doubt": None,
}


class Gate:
    """The gate on a clock of the test's own, in a 3 m/s breeze unless told otherwise."""

    def __init__(self, site=SITE, **memory):
        self.site, self.guard, self.now = site, Guard(**memory), 1000.0
        self.sense()

    def sense(
        self, after=0.0, speed=3.0, age=0.0, *, angle=20.0, blind=(), doubted=(), unreachable=(), **senses
    ):
        self.now += after
        wind = None if speed is None else Reading(speed, self.now - age)
        axes = {
            name: AxisSenses(angle, name in blind, name in doubted, name in blind, name in unreachable, None)
            for name in self.site.motorised
        }
        self.senses = Senses(**{**CALM, "wind": wind, "axes": axes, **senses})
        self.guard = safety.observe(self.guard, self.senses, self.now, self.site.safety)
        return self

    def command(self, action, axis=None, angle=None, origin=LOCAL, **more):
        command = Command(action, origin, axis, angle, **more)
        self.guard, answer = commands.obey(self.guard, command, self.senses, self.now, self.site)
        return answer

    def trip(self, axis, kind, times=1, direction=0):
        for again in range(times):
            if again and self.guard.faults[axis].retry_at < inf:
                self.sense(self.guard.faults[axis].retry_at - self.now)
            found = Fault(kind, f"it shows {kind}", direction=direction)
            self.guard = safety.trip(self.guard, axis, found, self.now, urgent=self.guard.in_danger)
        return self

    def verdict(self, wishes=DAY):
        return safety.decide(self.guard, self.senses, wishes, self.now, self.site)

    def outcome(self, wishes=DAY):
        verdict = self.verdict(wishes)
        return verdict.mode, {name: order.target for name, order in verdict.orders.items()}
