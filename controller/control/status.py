"""The reason that `status`, MQTT and the page all show: what is so, and not only what was ordered. Pure."""

from collections.abc import Mapping
from datetime import datetime

from controller.messages import AxisView
from controller.safety import Verdict
from heliotilt.site.safety import Safety

STRANDED = "Axis {} should stow and cannot. Secure it by hand."
BY_TIME = "Axis {} has no angle to go by, so it is driven to stow by time. Look whether it got there."
LOCKED_IN_DANGER = "Axis {} should stow because {}, but is locked out. Unlock it, or secure it by hand."


def alarms(verdict: Verdict, blocked: frozenset[str]) -> dict[str, str]:
    """For each axis that should be stowed and may not be, what to tell its owner."""
    if verdict.mode == "stopped":
        return {name: LOCKED_IN_DANGER.format(name, verdict.cause) for name in sorted(verdict.stranded)}
    stranded = verdict.stranded | {name for name in blocked if verdict.orders[name].stowing}
    by_time = {name: BY_TIME.format(name) for name, order in verdict.orders.items() if order.blind}
    return by_time | {name: STRANDED.format(name) for name in sorted(stranded)}


def describe(
    verdict: Verdict,
    axes: Mapping[str, AxisView],
    blocked: frozenset[str],
    until: datetime | None,
    rules: Safety,
) -> str:
    """`axes` are those with a motor, and `until` is the verdict's by the wall clock."""
    warnings = alarms(verdict, blocked)
    ways = ", ".join(
        f"{name} has lost count, and homes first" if homes else f"{name} has {view.to_go:.0f}° to go"
        for name, view in axes.items()
        if (homes := verdict.orders[name].homing and verdict.orders[name].stowing) or view.to_go
    )
    sentences = [
        _headline(verdict, ways, unsure=bool(warnings) or any(v.to_go is None for v in axes.values()))
    ]
    if until is not None and verdict.cause is None:
        what = "It" if verdict.mode == "manual" else "Manual control"
        sentences.append(f"{what} ends at {until:%H:%M}, or with `resume`.")
    elif until is not None:
        calm = min(rules.resume_wind, rules.stow_wind)
        sentences.append(f"The hold ends at {until:%H:%M} if the wind is read below {calm:g} m/s until then.")
    sentences += [f"Axis {name} waits: it would collide." for name in sorted(blocked)]
    return " ".join([*sentences, *warnings.values()])


def _headline(verdict: Verdict, ways: str, *, unsure: bool) -> str:
    if verdict.mode == "stow":
        if ways:
            return f"Stowing because {verdict.cause}: {ways}."
        return verdict.reason if unsure else f"Stowed because {verdict.cause}."
    if verdict.mode == "fault" and verdict.cause:
        return f"{verdict.reason} A stow is ordered because {verdict.cause}."
    if not ways or verdict.mode not in ("tracking", "night", "manual"):
        return verdict.reason
    doing = {"tracking": "Moving to the next angle", "night": "Parking", "manual": "Under manual control"}
    return f"{doing[verdict.mode]}: {ways}."
