"""What a command does to the gate, and an answer that tells what will really happen. Pure."""

from dataclasses import replace

from controller.faults import LOOK_FOR
from controller.messages import LOCAL, Answer, Command
from controller.safety import LOCKED_OUT, AxisSenses, Guard, Senses, decide, stow_cause, trouble
from heliotilt.diagnosis.trial import trial_axes
from heliotilt.site import Site

_NOTED = "Noted, but nothing moves until `heliotilt unlock`."
NO_TRIAL = "A trial needs an array with `meter.power`, and a mirror that a motor turns apart from the panel."


def obey(guard: Guard, command: Command, senses: Senses, now: float, site: Site) -> tuple[Guard, Answer]:
    """Accept or refuse a command. One that a fault keeps from working stands, and is answered with a no."""
    if refusal := _refusal(guard, command, senses, now, site):
        return guard, Answer(False, refusal)
    name = command.axis or ""
    if command.action == "stop":
        caution = "Nothing moves, not even to stow in a gale."
        return replace(guard, locked_out=True, manual={}), Answer(True, f"{LOCKED_OUT} {caution}")
    if command.action == "unlock":
        return replace(guard, locked_out=False, lock_unknown=False), Answer(
            True, "Unlocked: the axes may move."
        )
    if command.action == "stow":
        guard = replace(guard, stow_commanded=True)
        return guard, _stowing(guard, senses, now, site)
    if command.action == "resume":
        guard = replace(guard, stow_commanded=False, manual={})
        return guard, _resuming(guard, senses, now, site)
    if command.action == "reset":
        others = {axis: fault for axis, fault in guard.faults.items() if axis != name}
        return replace(guard, faults=others), _resetting(guard, senses, name)
    if command.action == "move" and command.angle is not None:
        manual = {**guard.manual, name: command.angle}
        guard = replace(guard, manual=manual, manual_until=now + site.safety.manual_timeout)
        return guard, Answer(True, f"Moving {name} to {command.angle:g}°.")
    return guard, Answer(True, "Accepted.")


def advice(guard: Guard, name: str) -> str:
    """What the owner can do about an axis's fault, as sentences."""
    fault = guard.faults[name]
    look = f"Look for {LOOK_FOR[fault.kind]}. " if fault.kind in LOOK_FOR else ""
    return look + (f"Then run `heliotilt reset {name}`." if fault.latched else "It will be tried again.")


def _hindrances(guard: Guard, senses: Senses, now: float, names: list[str], what: str) -> str:
    troubles = {name: trouble(guard, senses, name, now) for name in names}
    return " ".join(
        f"{name} cannot {what}: {why}. {_remedy(guard, senses.axes[name], name)}".strip()
        for name, why in troubles.items()
        if why
    )


def _remedy(guard: Guard, sensed: AxisSenses, name: str) -> str:
    if name in guard.faults:
        return advice(guard, name)
    # An axis that is homing, or held by its drive, needs nothing of its owner.
    counting = sensed.counting and sensed.counting.trouble and not sensed.drive_silent
    return "" if counting else "Look at its cables and its supply."


def _stowing(guard: Guard, senses: Senses, now: float, site: Site) -> Answer:
    verdict = decide(guard, senses, None, now, site)
    if verdict.mode == "stopped":
        return Answer(True, _NOTED)
    if verdict.stranded:
        hindrances = _hindrances(guard, senses, now, sorted(verdict.stranded), "stow")
        return Answer(False, f"{hindrances} The order to stow stands until `resume`.".strip())
    return Answer(True, "Stowing until `resume`.")


def _resuming(guard: Guard, senses: Senses, now: float, site: Site) -> Answer:
    verdict = decide(guard, senses, None, now, site)
    if verdict.mode == "stopped":
        return Answer(True, _NOTED)
    if hindrances := _hindrances(guard, senses, now, list(site.motorised), "resume"):
        return Answer(False, f"{hindrances} Any commanded stow or manual control has ended.")
    if cause := stow_cause(guard, senses, now, site.safety) or senses.clock_doubt:
        return Answer(True, f"Noted, but the axes stay stowed because {cause}.")
    if senses.emergency_stop is None or senses.snowing:
        return Answer(True, f"Noted, but tracking waits. {verdict.reason}")
    return Answer(True, "Resumed.")


def _resetting(guard: Guard, senses: Senses, name: str) -> Answer:
    sensed = senses.axes[name]
    done = f"The fault of {name} is cleared" if name in guard.faults else f"{name} had no fault to clear"
    if sensed.drive_silent or sensed.sensor_silent:
        silent = "drive" if sensed.drive_silent else "sensor"
        return Answer(False, f"{done}, but it cannot move: its {silent} does not answer.")
    if guard.locked_out or guard.lock_unknown:
        return Answer(True, f"{done}, but nothing moves until `heliotilt unlock`.")
    return Answer(True, f"{done}." + (" Its next move will show whether it works." * (name in guard.faults)))


def _refusal(guard: Guard, command: Command, senses: Senses, now: float, site: Site) -> str | None:
    if command.action == "unlock" and command.origin != LOCAL:
        return "Only `heliotilt unlock` on the controller itself lifts a lock-out."
    if command.action == "unlock" and senses.emergency_stop is not False:
        return "The emergency stop is pressed, or cannot be read."
    if command.action == "trial" and not trial_axes(site):
        return NO_TRIAL
    if command.action == "set-up" and command.array not in site.arrays:
        return f"There is no such array. There are: {', '.join(site.arrays)}."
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
    verdict = decide(replace(guard, manual={name: command.angle}), senses, None, now, site)
    if verdict.orders[name].manual and verdict.supply:
        return None
    return f"{name} cannot be moved now. {verdict.reason}"
