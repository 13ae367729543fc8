"""The suite's checks. Each begins in sun and calm, and its docstring is what the report says of it."""

from collections.abc import Callable

from firmware_sim.conformance.stage import Script, Stage
from heliotilt.site import Site

LONGEST_HOLD = 3600.0


def tracking(stage: Stage) -> Script:
    """Ten calm minutes, within the limits and without chatter."""
    yield from stage.leave_stow(settle=False)
    yield 600


def gale(stage: Stage) -> Script:
    """A gale, and the hold after it."""
    yield from stage.leave_stow(settle=True)
    wind = stage.gale()
    yield from stage.reach_stow()
    stage.end(wind)
    yield min(stage.site.safety.resume_after, LONGEST_HOLD)


def sway(stage: Stage) -> Script:
    """The parts swing 2° each way, first in calm and then in a gale."""
    yield from stage.leave_stow(settle=True)
    for name in stage.axes:
        stage.happen("sway", axis=name, degrees=2, period="3s")
    yield 300
    stage.gale()
    yield from stage.reach_stow()
    yield 120


def jam(stage: Stage) -> Script:
    """A jam of 25 s on the way to stow."""
    yield from stage.leave_stow(settle=True)
    stage.gale()
    yield from stage.until(lambda: stage.moving, 10)
    yield 2
    jams = [stage.happen("jam", axis=name) for name in stage.axes]
    yield 25
    stage.end(*jams)
    yield from stage.reach_stow()


def lost_sensor(stage: Stage) -> Script:
    """The angle sensors are lost in mid-move, and are back for a gale."""
    yield from stage.leave_stow(settle=False)
    losses = [
        stage.happen("silence", device=axis.sensor.device)
        if axis.sensor and _stands_alone(stage.site, axis.sensor.device)
        else stage.happen("freeze", axis=name)
        for name, axis in stage.site.motorised.items()
    ]
    yield stage.travel_time + 30
    stage.end(*losses)
    yield 5
    stage.gale()
    yield from stage.reach_stow()


def lost_anemometer(stage: Stage) -> Script:
    """The anemometer falls silent."""
    yield from stage.leave_stow(settle=True)
    assert stage.site.safety.wind is not None
    stage.happen("silence", device=stage.site.safety.wind.device)
    yield from stage.reach_stow()


def power_cut(stage: Stage) -> Script:
    """The power fails in mid-move, and comes back in a gale."""
    yield from stage.leave_stow(settle=False)
    cut = stage.happen("power-cut")
    yield 10
    stage.gale()
    yield 10
    stage.end(cut)
    yield from stage.reach_stow()


def alarm(stage: Stage) -> Script:
    """The alarm inputs come on."""
    yield from stage.leave_stow(settle=True)
    stage.happen("alarm")
    yield from stage.reach_stow()


def lock_out(stage: Stage) -> Script:
    """A lock-out in mid-move, which not even a gale may break."""
    yield from stage.leave_stow(settle=False)
    if stage.takes_commands:
        stage.happen("command", action="stop")
    else:
        stage.happen("emergency-stop")
    yield 20
    stage.gale()
    yield 30


CHECKS: dict[str, Callable[[Stage], Script]] = {
    check.__name__.replace("_", "-"): check
    for check in (tracking, gale, sway, jam, lost_sensor, lost_anemometer, power_cut, alarm, lock_out)
}


def _stands_alone(site: Site, device: str | None) -> bool:
    """Whether it can fall silent and leave every motor within reach."""
    return device is not None and all(a.motor and a.motor.device != device for a in site.motorised.values())


def inapplicable(site: Site, *, takes_commands: bool) -> dict[str, str]:
    """The checks that cannot be made on this site, and why."""
    safety, reasons = site.safety, {}
    if safety.wind is None or not _stands_alone(site, safety.wind.device):
        reasons["lost-anemometer"] = "The anemometer is not a device of its own."
    if not safety.alarms:
        reasons["alarm"] = "The site has no alarm input."
    if not takes_commands and safety.emergency_stop is None:
        reasons["lock-out"] = "The site has no emergency stop."
    return reasons
