"""The gate: what may move and where, as pure functions of state, readings and monotonic time.

`observe`, `trip` and `recover` make the next `Guard`. `decide` turns it into one order for each axis, by
this precedence: lock-out, a stow for danger, a fault, any other stow, manual, tracking. No motor command
leaves without `pulse_allowed` or `position_allowed`, and both are closed by default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from controller.faults import REVERSED, RUNAWAY, SENSOR_FAULTS, WELD, Fault, after_failure
from controller.messages import Mode
from drivers.capabilities import Reading
from heliotilt.site import Axis, Site
from heliotilt.site.safety import Safety

# The device ends each pulse by itself, so this is how long a motor can outlive the controller.
LONGEST_PULSE = 1.5
# An order that the control loop has not repeated for this long is void.
ORDER_LIFETIME = 5.0
# Motor seconds allowed since the last trusted angle. With one more pulse, a jam is still cut within 10 s.
UNSEEN_SECONDS, UNSEEN_SECONDS_TO_STOW = 3.0, 7.0
# An input may have been silent before a restart too, so its first reading gets less than its time-out.
FIRST_READING_WAIT = 10.0
# An axis this many degrees from stow is as good as stowed.
NEAR_STOW = 2.0

_AT_WORK = ("tracking", "night")

LOCKED_OUT = "Locked out until `heliotilt unlock` is run on the controller."
MAY_BE_LOCKED_OUT = (
    "The stored state was lost, and it may have held a lock-out. "
    "Only a stow for danger may move until `heliotilt unlock` is run on the controller."
)


@dataclass(frozen=True)
class Guard:
    """What the gate remembers. With `lock_unknown`, there may have been a lock-out."""

    locked_out: bool = False
    lock_unknown: bool = False
    faults: Mapping[str, Fault] = field(default_factory=dict)
    wind_until: float = -inf
    wind_cause: str = "the wind was high"
    in_danger: bool = False
    stow_commanded: bool = False
    shutting_down: bool = False
    battery_low: bool = False
    shed_until: float = -inf
    shed_cause: str = ""
    manual: Mapping[str, float] = field(default_factory=dict)
    manual_until: float = -inf


@dataclass(frozen=True)
class Counting:
    """Of a drive that counts pulses. `trouble` says why its count cannot be used, if it cannot.

    With `homes`, it ought to home now and its way is clear. Its `neighbours` could collide with it meanwhile.
    """

    lost: bool
    trouble: str | None
    homes: bool
    neighbours: frozenset[str]


@dataclass(frozen=True)
class AxisSenses:
    """A `blind` axis has no usable reading, and its `angle`, if it has one, is reckoned from the last.

    A `doubted` sensor has a fault that still shows, though some of its readings may serve for a stow.
    """

    angle: float | None
    blind: bool
    doubted: bool
    sensor_silent: bool
    drive_silent: bool
    counting: Counting | None


@dataclass(frozen=True)
class Senses:
    """What the gate is told. Nothing has a default, so that nothing is all clear by being left out.

    A reading of None is unknown. `over_limit` says what calls for shedding light, if anything does.
    """

    starting: bool
    wind: Reading | None
    wind_changed_at: float
    wind_awaited_since: float
    emergency_stop: bool | None
    alarms: frozenset[str]
    battery: float | None
    over_limit: str | None
    raining: bool
    snowing: bool
    clock_doubt: str | None
    axes: Mapping[str, AxisSenses]


@dataclass(frozen=True)
class Wishes:
    """What the planner would like. `too_bright` axes are stuck where cells will soon pass their cap."""

    angles: Mapping[str, float]
    night: bool
    reason: str
    too_bright: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Order:
    """Go to `target`, or stand still if it is None. `blind` means by time, and `urgent` for a danger.

    With `homing`, find the end of travel instead.
    """

    target: float | None = None
    stowing: bool = False
    blind: bool = False
    urgent: bool = False
    manual: bool = False
    homing: bool = False


@dataclass(frozen=True)
class Verdict:
    """`stranded` axes should stow and cannot. `supply` is whether the master relay may close.

    `cause` completes "because …" for a pose that is held for safety, and `until` is when a hold or manual
    control will end if nothing changes.
    """

    mode: Mode
    reason: str
    orders: Mapping[str, Order]
    supply: bool
    stranded: frozenset[str] = frozenset()
    cause: str | None = None
    until: float | None = None


def observe(guard: Guard, senses: Senses, now: float, rules: Safety) -> Guard:
    """Start or extend the holds that the readings call for."""
    if senses.emergency_stop:
        guard = replace(guard, locked_out=True, manual={})
    if cause := _wind_danger(guard, senses, now, rules):
        guard = replace(guard, wind_until=now + max(rules.resume_after, 1), wind_cause=cause)
    if senses.battery is not None and rules.low_battery is not None:
        recovered = rules.resume_battery or rules.low_battery * 1.05
        limit = recovered if guard.battery_low else rules.low_battery
        guard = replace(guard, battery_low=senses.battery <= limit)
    if senses.over_limit:
        guard = replace(guard, shed_until=now + rules.shed_hold, shed_cause=senses.over_limit)
    if (in_danger := danger(guard, senses, now, rules) is not None) != guard.in_danger:
        # A new danger is worth a try at once, whatever the wait.
        faults = {name: fault.afresh() for name, fault in guard.faults.items()}
        guard = replace(guard, in_danger=in_danger, faults=faults)
    if guard.manual and (
        now >= guard.manual_until or senses.over_limit or stow_cause(guard, senses, now, rules)
    ):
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


def danger(guard: Guard, senses: Senses, now: float, rules: Safety) -> str | None:
    """Why the structure is at risk unless it stows, if it is."""
    if now < guard.wind_until:
        return guard.wind_cause
    if now - senses.wind_awaited_since >= FIRST_READING_WAIT:
        return "the anemometer has not answered yet"
    if senses.alarms:
        return f"of the alarm {', '.join(sorted(senses.alarms))}"
    if guard.battery_low:
        return "the battery is low"
    unread = rules.battery and senses.battery is None and not senses.starting
    return "the battery cannot be read" if unread else None


def stow_cause(guard: Guard, senses: Senses, now: float, rules: Safety) -> str | None:
    if threat := danger(guard, senses, now, rules):
        return threat
    if guard.shutting_down:
        return "the controller is shutting down"
    return "a stow was commanded" if guard.stow_commanded else None


def trip(guard: Guard, axis: str, found: Fault, now: float, *, urgent: bool) -> Guard:
    """Record a fault that was seen, in a try for danger if `urgent`."""
    fault = after_failure(guard.faults.get(axis), found, now, urgent=urgent)
    return replace(guard, faults={**guard.faults, axis: fault})


def recover(guard: Guard, axis: str) -> Guard:
    """Forget the fault of an axis that works again, unless it is latched."""
    faults = {name: f.afresh() if name == axis else f for name, f in guard.faults.items()}
    return replace(guard, faults={name: f for name, f in faults.items() if name != axis or f.latched})


def trouble(guard: Guard, senses: Senses, name: str, now: float) -> str | None:
    """What keeps an axis from tracking and from manual moves, if anything does."""
    fault, sensed = guard.faults.get(name), senses.axes[name]
    if fault is not None and (now < fault.retry_at or sensed.doubted):
        return fault.message
    if sensed.counting and sensed.counting.trouble and not sensed.drive_silent:
        return sensed.counting.trouble
    return (
        "its drive does not answer"
        if sensed.drive_silent
        else "its angle is unknown"
        if sensed.blind
        else None
    )


def decide(guard: Guard, senses: Senses, wishes: Wishes | None, now: float, site: Site) -> Verdict:
    """Say what each motorised axis must do, and why."""
    axes, threat = site.motorised, danger(guard, senses, now, site.safety)
    astray = frozenset(name for name, axis in axes.items() if _astray(axis, senses.axes[name]))
    if guard.locked_out or (guard.lock_unknown and not threat):
        reason = LOCKED_OUT if guard.locked_out else MAY_BE_LOCKED_OUT
        stranded = astray if threat else frozenset()
        return Verdict("stopped", reason, dict.fromkeys(axes, Order()), False, stranded, threat)

    mode, reason, targets, cause, until = _intent(guard, senses, wishes, now, site)
    stowing = stow_cause(guard, senses, now, site.safety) is not None
    orders, troubles = dict.fromkeys(axes, Order()), {}
    for name, axis in axes.items():
        fault, sensed, why = guard.faults.get(name), senses.axes[name], trouble(guard, senses, name, now)
        scorching = now < guard.shed_until or (wishes is not None and name in wishes.too_bright)
        if (count := sensed.counting) and (count.lost or (count.homes and mode in _AT_WORK)):
            due = (
                fault is None or now >= fault.retry_at or (threat and _worth_a_try(axis, fault, sensed, now))
            )
            if count.homes and due and not sensed.drive_silent and mode not in ("starting", "fault"):
                orders[name] = Order(axis.stow, stowing=stowing, urgent=bool(threat), homing=True)
        elif threat or (why and scorching):
            orders[name] = (
                _stow_order(axis, sensed, urgent=True) if _worth_a_try(axis, fault, sensed, now) else Order()
            )
        elif stowing and (fault is None or now >= fault.retry_at or fault.kind in SENSOR_FAULTS):
            orders[name] = _stow_order(axis, sensed, urgent=False)
        elif not why and name in targets:
            orders[name] = Order(axis.clamp(targets[name]), manual=mode == "manual")
        if why and not (stowing and orders[name].stowing):
            troubles[name] = why

    orders |= dict.fromkeys(_in_the_way_of_homing(orders, senses), Order())
    if troubles:
        mode, reason = "fault", " ".join(f"Axis {name}: {why}." for name, why in troubles.items())
    stranded = frozenset(name for name in astray if stowing and orders[name].target is None)
    return Verdict(mode, reason, orders, _supply_allowed(guard, orders), stranded, cause, until)


def _in_the_way_of_homing(orders: Mapping[str, Order], senses: Senses) -> list[str]:
    """Beside an axis that is lost or homing, only a stow or a person moves another that could hit it."""
    counts = ((senses.axes[name].counting, order) for name, order in orders.items())
    near = {
        other
        for count, order in counts
        if count and (count.lost or order.homing)
        for other in count.neighbours
    }
    first = min((name for name, order in orders.items() if order.homing and name in near), default=None)
    free = {name for name, order in orders.items() if order.manual or (order.stowing and not order.homing)}
    return [name for name in orders if name in near - free - {first}]


def _astray(axis: Axis, sensed: AxisSenses) -> bool:
    return sensed.blind or sensed.angle is None or abs(sensed.angle - axis.stow) > NEAR_STOW


def _worth_a_try(axis: Axis, fault: Fault | None, sensed: AxisSenses, now: float) -> bool:
    """In danger a guess never blocks a stow: a needless try costs seconds of a motor."""
    if fault is None or fault.kind in SENSOR_FAULTS:
        return True
    if fault.kind == REVERSED:
        return now >= fault.retry_at
    if fault.kind == WELD:
        # A relay that is welded towards stow takes the axis there, for as long as the master relay is closed.
        if sensed.angle is None or sensed.blind:
            return False
        return (axis.stow - sensed.angle) * fault.direction > NEAR_STOW / 2 and now >= fault.stow_at
    return now >= fault.stow_at


def _stow_order(axis: Axis, sensed: AxisSenses, *, urgent: bool) -> Order:
    if sensed.drive_silent:
        return Order()
    if not sensed.blind:
        return Order(axis.stow, stowing=True, urgent=urgent)
    drive = axis.motor.device if axis.motor and axis.motor.up is None else None
    own_loop = drive is not None and axis.sensor is not None and axis.sensor.device != drive
    # Only danger is worth a run by reckoning, or on a drive's own feedback that is in doubt.
    guessable = drive is not None or sensed.angle is not None
    if axis.stow_at_switch or own_loop or (urgent and guessable):
        return Order(axis.stow, stowing=True, blind=True, urgent=urgent)
    return Order()


def _supply_allowed(guard: Guard, orders: Mapping[str, Order]) -> bool:
    """A motor that runs by itself can be stopped nowhere but at the master relay."""
    in_danger = any(order.urgent for order in orders.values())
    return all(
        orders[name].urgent if fault.kind == WELD else in_danger
        for name, fault in guard.faults.items()
        if fault.kind in (RUNAWAY, WELD)
    )


class _Intent(NamedTuple):
    mode: Mode
    reason: str
    targets: Mapping[str, float]
    cause: str | None = None
    until: float | None = None


def _intent(guard: Guard, senses: Senses, wishes: Wishes | None, now: float, site: Site) -> _Intent:
    """The mode and the targets, were every axis sound."""
    stow = {name: axis.stow for name, axis in site.motorised.items()}

    def pose(kind: str, otherwise: Mapping[str, float]) -> Mapping[str, float]:
        angles = {name: getattr(axis, kind) for name, axis in site.motorised.items()}
        return {**otherwise, **{name: angle for name, angle in angles.items() if angle is not None}}

    def held(cause: str, angles: Mapping[str, float], until: float | None = None) -> _Intent:
        return _Intent("stow", f"A stow is ordered because {cause}.", angles, cause, until)

    if cause := stow_cause(guard, senses, now, site.safety):
        return held(cause, stow, guard.wind_until if now < guard.wind_until else None)
    if senses.starting:
        return _Intent("starting", "Waiting for the first readings.", {})
    if senses.emergency_stop is None:
        return _Intent("fault", "The emergency stop cannot be read, so only a stow may move.", {})
    if senses.snowing:
        return held("the snow input is on, or cannot be read", pose("snow", stow))
    if guard.manual:
        return _Intent("manual", "Under manual control.", guard.manual, until=guard.manual_until)
    if senses.clock_doubt or wishes is None:
        return held(senses.clock_doubt or "there is no plan", stow)
    mode: Mode = "night" if wishes.night else "tracking"
    targets = pose("park", stow) if wishes.night else wishes.angles
    if now < guard.shed_until:
        shedding = f"Turned away to shed light, because {guard.shed_cause}."
        return _Intent(mode, wishes.reason if wishes.night else shedding, targets)
    if senses.raining and pose("rain", {}):
        return _Intent(mode, "In the rain pose, so that the rain washes the panel.", pose("rain", targets))
    return _Intent(mode, wishes.reason, targets)


def pulse_allowed(order: Order, age: float, axis: Axis, direction: int, angle: float, unseen: float) -> bool:
    """May a motor run for one more pulse? `angle` is the best estimate, `unseen` its age in motor seconds."""
    if position_allowed(order, age, axis) is None or order.target is None:
        return False
    to_go = (order.target - angle) * direction
    if not order.blind:
        return unseen <= (UNSEEN_SECONDS_TO_STOW if order.stowing else UNSEEN_SECONDS) and to_go > 0
    if axis.stow_at_switch:
        return direction == (1 if axis.stow == axis.max else -1)
    # Rocking about the reckoned stow angle shows whether a still sensor is frozen.
    return order.urgent and to_go > -NEAR_STOW


def position_allowed(order: Order, age: float, axis: Axis, trim: float = 0.0) -> float | None:
    """The position that a drive may be sent, which is always within the limits; None means halt."""
    if order.target is None or age > ORDER_LIFETIME or not axis.min <= order.target <= axis.max:
        return None
    return axis.clamp(order.target + trim)
