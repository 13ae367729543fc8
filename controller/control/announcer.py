"""Turns changes into events, so that a lasting condition is told once and not every second."""

from collections.abc import Mapping
from math import inf

from controller.hub import Hub
from controller.messages import Answer, Command, Finding
from controller.safety import Fault, Verdict

_REPEAT_NOTE_AFTER = 6 * 3600.0
_STRANDED = "Axis {} should stow and cannot. Secure it by hand."


class Announcer:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._mode: object = None
        self._stranded: frozenset[str] = frozenset()
        self._noted: dict[tuple[str, str], float] = {}

    def verdict(self, verdict: Verdict, blocked: frozenset[str]) -> str:
        """Tell what has changed. Returns the reason in full, with any axis that cannot do as it should."""
        # While tracking, the reason changes with every move.
        mode = (verdict.mode, verdict.reason if verdict.mode in ("stow", "fault") else "")
        if mode != self._mode:
            self._mode = mode
            self._hub.emit(verdict.mode, verdict.reason, mode=verdict.mode)
        stowing = any(order.stowing for order in verdict.orders.values())
        stranded = verdict.stranded | (blocked if stowing else frozenset())
        for name in sorted(stranded - self._stranded):
            self._hub.emit("alarm", _STRANDED.format(name), axis=name)
        self._stranded = stranded
        waiting = (f"Axis {name} waits: it would collide." for name in sorted(blocked))
        return " ".join((verdict.reason, *waiting, *map(_STRANDED.format, sorted(stranded))))

    def fault(self, axis: str, fault: Fault, now: float) -> None:
        if fault.retry_at == inf:
            outlook = f"It stays off until `heliotilt reset` for {axis}."
        else:
            outlook = f"The motor is off; next try in {fault.retry_at - now:.0f} s."
        details: Mapping[str, object] = {"axis": axis, "latched": fault.retry_at == inf}
        self._hub.report(Finding(fault.kind, axis, f"Axis {axis}: {fault.message}. {outlook}", details))

    def note(self, axis: str, message: str, now: float) -> None:
        topic = (axis, "".join(filter(str.isalpha, message)))
        if now - self._noted.get(topic, -inf) > _REPEAT_NOTE_AFTER:
            self._noted[topic] = now
            self._hub.emit("warning", f"Axis {axis}: {message}.", axis=axis)

    def command(self, command: Command, answer: Answer) -> None:
        details = {"action": command.action, "origin": command.origin, "accepted": answer.accepted}
        given = {k: v for k, v in (("axis", command.axis), ("angle", command.angle)) if v is not None}
        outcome = "" if answer.accepted else " refused"
        text = f"{command.action} from {command.origin}{outcome}: {answer.message}"
        self._hub.emit("command", text, **details, **given)
