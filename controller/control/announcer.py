"""Turns changes into events and findings, so that a lasting condition is told once and not every second."""

from collections.abc import Mapping
from math import inf

from controller.commands import advice
from controller.hub import Hub
from controller.messages import Answer, Command, Finding
from controller.safety import Guard, Verdict

_REPEAT_NOTE_AFTER = 6 * 3600.0


class Announcer:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._mode: object = None
        self._under_way = False
        self._alarms: set[str] = set()
        self._findings: dict[str, Finding] = {}
        self._noted: dict[tuple[str, str], float] = {}

    def verdict(self, verdict: Verdict, reason: str, alarms: Mapping[str, str], *, under_way: bool) -> None:
        """Tell what has changed. `reason` is the verdict's in full."""
        # While tracking, the reason changes with every move.
        mode = (verdict.mode, verdict.reason if verdict.mode in ("stow", "fault") else "")
        if mode != self._mode:
            self._mode = mode
            self._hub.emit(verdict.mode, reason, mode=verdict.mode)
        elif verdict.mode == "stow" and self._under_way and not (under_way or alarms):
            self._hub.emit("stowed", reason, mode=verdict.mode)
        self._under_way = under_way
        # Tries come and go while a danger lasts, and each would raise the alarm anew.
        for name, message in alarms.items():
            if message not in self._alarms:
                self._hub.emit("alarm", message, axis=name)
        self._alarms = {*alarms.values(), *(self._alarms if verdict.cause else ())}

    def faults(self, guard: Guard, *, announce: bool = True) -> None:
        """Keep a finding, with its advice, for each fault that stands, and for no other."""
        before, self._findings = self._findings, {}
        for axis, fault in guard.faults.items():
            details = {"axis": axis, "latched": fault.latched, "tries": fault.tries}
            message = f"Axis {axis}: {fault.message}. {advice(guard, axis)}"
            self._findings[axis] = Finding(fault.kind, axis, message, details)
        for axis, gone in before.items():
            if axis not in self._findings or self._findings[axis].kind != gone.kind:
                self._hub.withdraw(gone.kind, axis)
        for axis, new in self._findings.items():
            if (old := before.get(axis)) != new:
                is_news = old is None or (old.kind, old.details) != (new.kind, new.details)
                self._hub.report(new, announce=announce and is_news)

    def note(self, axis: str, message: str, kind: str, now: float) -> None:
        topic = (axis, "".join(filter(str.isalpha, message)))
        if now - self._noted.get(topic, -inf) > _REPEAT_NOTE_AFTER:
            self._noted[topic] = now
            self._hub.emit(kind, f"Axis {axis}: {message}.", axis=axis)

    def command(self, command: Command, answer: Answer) -> None:
        given = {name: value for name, value in vars(command).items() if value is not None}
        outcome = "" if answer.accepted else " refused"
        text = f"{command.action} from {command.origin}{outcome}: {answer.message}"
        self._hub.emit("command", text, accepted=answer.accepted, **given)
