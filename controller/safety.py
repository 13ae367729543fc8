"""Every safety decision, as pure functions of state, readings and monotonic time.

`observe`, `obey`, `trip` and `recover` make the next `Guard`. `decide` turns it into one order for each
axis, by this precedence: lock-out, drive fault, stow, sensor fault, manual, tracking. No motor command
leaves without `pulse_allowed` or `position_allowed`, and both are closed by default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

from controller.messages import LOCAL, Answer, Command, Mode
from drivers.capabilities import Reading
from heliotilt.site import Axis, Site
from heliotilt.site.safety import Safety

# The device ends each pulse by itself, so this is how long a motor can outlive the controller.
LONGEST_PULSE = 1.5
# An order that the control loop has not repeated for this long is void.
ORDER_LIFETIME = 5.0
# Motor seconds allowed since the last trusted angle. With one more pulse, a jam is still cut within 10 s.
UNSEEN_SECONDS, UNSEEN_SECONDS_TO_STOW = 3.0, 7.0
# The anemometer may have been silent before a restart too, so its first reading gets less than its time-out.
FIRST_WIND_WAIT = 10.0
# The wait before each new try after a fault. The fault after the last of them is latched.
RETRY_WAITS = (30.0, 120.0, 300.0)
SENSOR_FAULTS = frozenset({"freeze", "jump"})
RUNAWAY = "runaway"


@dataclass(frozen=True)
class Fault:
    kind: str
    message: str
    tries: int = 0
    retry_at: float = inf


@dataclass(frozen=True)
class Guard:
    """What the gate remembers."""

    locked_out: bool = False
    faults: Mapping[str, Fault] = field(default_factory=dict)
    wind_until: float = -inf
    wind_cause: str = "the wind was high"
    stow_commanded: bool = False
    shutting_down: bool = False
    battery_low: bool = False
    shed_until: float = -inf
    manual: Mapping[str, float] = field(default_factory=dict)
    manual_until: float = -inf


@dataclass(frozen=True)
class Senses:
    """What the gate is told. `blind` axes have no usable angle; `unreachable` ones, no drive that answers."""

    starting: bool = False
    wind: Reading | None = None
    wind_changed_at: float = inf
    wind_awaited_since: float = inf
    emergency_stop: bool | None = False
    alarms: frozenset[str] = frozenset()
    battery: float | None = None
    over_limit: bool = False
    raining: bool = False
    snowing: bool = False
    clock_doubt: str | None = None
    blind: frozenset[str] = frozenset()
    unreachable: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Wishes:
    """What the planner would like."""

    angles: Mapping[str, float]
    night: bool
    reason: str


@dataclass(frozen=True)
class Order:
    """Go to `target`, or stand still if it is None. `blind` means by time, onto the limit switch."""

    target: float | None = None
    stowing: bool = False
    blind: bool = False


@dataclass(frozen=True)
class Verdict:
    """`stranded` axes should stow and cannot."""

    mode: Mode
    reason: str
    orders: Mapping[str, Order]
    stranded: frozenset[str] = frozenset()


def observe(guard: Guard, senses: Senses, now: float, rules: Safety) -> Guard:
    """Start or extend the holds that the readings call for."""
    if senses.emergency_stop:
        guard = replace(guard, locked_out=True, manual={})
    if cause := _wind_danger(guard, senses, now, rules):
        if now >= guard.wind_until:
            # A gale is worth a try at once, whatever the wait; a latched fault stays latched.
            due = {name: replace(f, retry_at=now) for name, f in guard.faults.items() if f.retry_at < inf}
            guard = replace(guard, faults={**guard.faults, **due})
        guard = replace(guard, wind_until=now + max(rules.resume_after, 1), wind_cause=cause)
    if senses.battery is not None and rules.low_battery is not None:
        recovered = rules.resume_battery or rules.low_battery * 1.05
        limit = recovered if guard.battery_low else rules.low_battery
        guard = replace(guard, battery_low=senses.battery <= limit)
    if senses.over_limit:
        guard = replace(guard, shed_until=now + rules.shed_hold)
    if guard.manual and (now >= guard.manual_until or senses.over_limit or _stow_cause(guard, senses, now)):
        guard = replace(guard, manual={})
    return guard


def _wind_danger(guard: Guard, senses: Senses, now: float, rules: Safety) -> str | None:
    if rules.wind is None or (senses.wind is None and senses.starting):
        return None
    # A silent anemometer looks the same as one that the gale has torn off.
    if senses.wind is None or now - senses.wind.time > rules.wind_timeout:
        return "the anemometer went silent"
    if now - senses.wind_changed_at >= rules.wind_stuck_after:
        return "the anemometer is stuck"
    limit = min(rules.resume_wind, rules.stow_wind) if now < guard.wind_until else rules.stow_wind
    return None if senses.wind.value < limit else "the wind was high"


def _stow_cause(guard: Guard, senses: Senses, now: float) -> str | None:
    causes = (
        (now < guard.wind_until, guard.wind_cause),
        (now - senses.wind_awaited_since >= FIRST_WIND_WAIT, "the anemometer has not answered yet"),
        (senses.alarms, f"of the alarm {', '.join(sorted(senses.alarms))}"),
        (guard.battery_low, "the battery is low"),
        (guard.shutting_down, "the controller is shutting down"),
        (guard.stow_commanded, "a stow was commanded"),
    )
    return next((cause for applies, cause in causes if applies), None)


def trip(guard: Guard, axis: str, kind: str, message: str, now: float) -> Guard:
    """Record a fault: wait and retry a few times, then latch. Only a graver one displaces one in force."""
    earlier = guard.faults.get(axis, Fault(kind, message, retry_at=now))
    if now < earlier.retry_at and _gravity(kind) <= _gravity(earlier.kind):
        return guard
    latched = kind == RUNAWAY or earlier.retry_at == inf or earlier.tries >= len(RETRY_WAITS)
    fault = Fault(kind, message, earlier.tries + 1, inf if latched else now + RETRY_WAITS[earlier.tries])
    return replace(guard, faults={**guard.faults, axis: fault})


def _gravity(kind: str) -> tuple[bool, bool]:
    return kind == RUNAWAY, kind not in SENSOR_FAULTS


def recover(guard: Guard, axis: str) -> Guard:
    """Forget the fault of an axis that works again, unless it is latched."""
    return replace(guard, faults={k: f for k, f in guard.faults.items() if k != axis or f.retry_at == inf})


def obey(guard: Guard, command: Command, senses: Senses, now: float, site: Site) -> tuple[Guard, Answer]:
    """Accept or refuse a command."""
    if refusal := _refusal(guard, command, senses, now, site):
        return guard, Answer(False, refusal)
    name, done = command.axis or "", "Accepted."
    if command.action == "stop":
        guard, done = replace(guard, locked_out=True, manual={}), "Locked out until `heliotilt unlock`."
    elif command.action == "unlock":
        guard, done = replace(guard, locked_out=False), "Unlocked: the axes may move."
    elif command.action == "stow":
        guard, done = replace(guard, stow_commanded=True), "Stowing until `resume`."
    elif command.action == "resume":
        guard, done = replace(guard, stow_commanded=False, manual={}), "Resumed."
    elif command.action == "reset":
        others = {axis: fault for axis, fault in guard.faults.items() if axis != name}
        guard, done = replace(guard, faults=others), f"{name} is clear of faults."
    elif command.action == "move" and command.angle is not None:
        manual = {**guard.manual, name: command.angle}
        guard = replace(guard, manual=manual, manual_until=now + site.safety.manual_timeout)
        done = f"Moving {name} to {command.angle:g}°."
    if command.action in ("stow", "resume") and guard.locked_out:
        done = "Noted, but nothing moves until `heliotilt unlock`."
    elif command.action == "resume" and (cause := _stow_cause(guard, senses, now)):
        done = f"Noted, but the axes stay stowed because {cause}."
    return guard, Answer(True, done)


def _refusal(guard: Guard, command: Command, senses: Senses, now: float, site: Site) -> str | None:
    if command.action == "unlock" and command.origin != LOCAL:
        return "Only `heliotilt unlock` on the controller itself lifts a lock-out."
    if command.action == "unlock" and senses.emergency_stop is not False:
        return "The emergency stop is pressed, or cannot be read."
    if command.action not in ("move", "reset"):
        return None
    name = command.axis or ""
    axis = site.motorised.get(name)
    if axis is None:
        return f"No such axis has a motor. Those that do: {', '.join(site.motorised) or 'none'}."
    if command.action == "reset":
        return None
    if command.angle is None or not axis.min <= command.angle <= axis.max:
        return f"{name} needs an angle between {axis.min:g}° and {axis.max:g}°."
    trial = replace(guard, manual={name: command.angle})
    verdict = decide(trial, senses, None, now, site)
    allowed = verdict.orders[name] == Order(command.angle)
    return None if allowed else f"{name} cannot be moved now. {verdict.reason}"


def decide(guard: Guard, senses: Senses, wishes: Wishes | None, now: float, site: Site) -> Verdict:
    """Say what each motorised axis must do, and why."""
    axes = site.motorised
    if guard.locked_out:
        return Verdict("stopped", "Locked out until `heliotilt unlock`.", dict.fromkeys(axes, Order()))
    faults = {name: fault for name, fault in guard.faults.items() if now < fault.retry_at}
    broken = {name: fault.message for name, fault in faults.items() if fault.kind not in SENSOR_FAULTS}
    silent = dict.fromkeys(sorted(senses.unreachable), "its drive does not answer")
    blind = dict.fromkeys(sorted(senses.blind), "its angle is unknown")
    blind |= {name: fault.message for name, fault in faults.items() if fault.kind in SENSOR_FAULTS}

    mode, reason, targets = _intent(guard, senses, wishes, now, axes)
    stowing = _stow_cause(guard, senses, now) is not None
    orders = dict.fromkeys(axes, Order())
    for name, axis in axes.items():
        if name in broken or name in silent or name not in targets:
            continue
        # A sensor that once failed and now reads true is good enough to stow by.
        if name not in (senses.blind if stowing else blind):
            orders[name] = Order(axis.clamp(targets[name]), stowing)
        elif stowing and (axis.stow_at_switch or _closes_its_own_loop(axis)):
            orders[name] = Order(axis.stow, stowing, blind=True)

    if troubled := broken or ({} if stowing else blind | silent):
        mode, reason = "fault", " ".join(f"Axis {name}: {why}." for name, why in troubled.items())
    stranded = frozenset(name for name, order in orders.items() if stowing and order.target is None)
    return Verdict(mode, reason, orders, stranded)


def _closes_its_own_loop(axis: Axis) -> bool:
    """A position drive needs no help from a separate sensor."""
    return bool(
        axis.motor and axis.sensor and axis.motor.up is None and axis.motor.device != axis.sensor.device
    )


def _intent(
    guard: Guard, senses: Senses, wishes: Wishes | None, now: float, axes: Mapping[str, Axis]
) -> tuple[Mode, str, Mapping[str, float]]:
    """The mode and the targets, were every axis sound."""
    stow = {name: axis.stow for name, axis in axes.items()}

    def pose(kind: str, otherwise: Mapping[str, float]) -> Mapping[str, float]:
        angles = {name: getattr(axis, kind) for name, axis in axes.items()}
        return {**otherwise, **{name: angle for name, angle in angles.items() if angle is not None}}

    if cause := _stow_cause(guard, senses, now):
        return "stow", f"Stowed because {cause}.", stow
    if senses.starting:
        return "starting", "Waiting for the first readings.", {}
    if senses.emergency_stop is None:
        return "fault", "The emergency stop cannot be read, so only a stow may move.", {}
    if senses.snowing:
        return "stow", "In the snow pose because it snows.", pose("snow", stow)
    if guard.manual:
        return "manual", "Under manual control, until `resume` or the time-out.", guard.manual
    if senses.clock_doubt or wishes is None:
        return "stow", f"Stowed because {senses.clock_doubt or 'there is no plan'}.", stow
    mode: Mode = "night" if wishes.night else "tracking"
    targets = pose("park", stow) if wishes.night else wishes.angles
    if senses.raining and now >= guard.shed_until and pose("rain", {}):
        return mode, "In the rain pose, so that the rain washes the panel.", pose("rain", targets)
    return mode, wishes.reason, targets


def pulse_allowed(order: Order, age: float, axis: Axis, direction: int, angle: float, unseen: float) -> bool:
    """May a motor run for one more pulse? `angle` is the best estimate, `unseen` its age in motor seconds."""
    if position_allowed(order, age, axis) is None or order.target is None:
        return False
    if order.blind:
        return axis.stow_at_switch and direction == (1 if axis.stow == axis.max else -1)
    patience = UNSEEN_SECONDS_TO_STOW if order.stowing else UNSEEN_SECONDS
    return unseen <= patience and (order.target - angle) * direction > 0


def position_allowed(order: Order, age: float, axis: Axis, trim: float = 0.0) -> float | None:
    """The position that a drive may be sent, which is always within the limits; None means halt."""
    if order.target is None or age > ORDER_LIFETIME or not axis.min <= order.target <= axis.max:
        return None
    return axis.clamp(order.target + trim)


def supply_allowed(guard: Guard) -> bool:
    """May the master relay close? A motor that runs by itself can be stopped nowhere else."""
    return not guard.locked_out and all(fault.kind != RUNAWAY for fault in guard.faults.values())
