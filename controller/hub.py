"""Where the daemon's parts meet: news goes out, commands come in. Safe to use from any thread."""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from controller.messages import (
    Answer,
    Command,
    Correction,
    Energy,
    Event,
    Finding,
    LineReading,
    Message,
    Nudge,
    Rest,
    Snapshot,
)
from drivers.capabilities import Reading

if TYPE_CHECKING:
    from controller.state import Stored

log = logging.getLogger(__name__)

MOST_WAITING_COMMANDS = 64
_RECENT_EVENTS = 200
_ALARMING_KINDS = {"alarm", "fault", "warning"}


class Hub:
    def __init__(self) -> None:
        self.snapshot: Snapshot | None = None
        self.events: tuple[Event, ...] = ()
        self.lines: dict[str, LineReading] = {}
        self.energy: dict[str, Energy] = {}
        self.findings: tuple[Finding, ...] = ()
        self._corrections: Mapping[str, float] = MappingProxyType({})
        self._nudges: Mapping[str, float] = MappingProxyType({})
        self._resting: frozenset[str] = frozenset()
        self._unsaved: Stored | None = None
        self.alarms: frozenset[str] = frozenset()
        # What the dashboard may make happen, by label. Only the demo has any.
        self.demo_buttons: dict[str, Callable[[], object]] = {}
        # The control loop replaces these with its own clocks and its alarm bell.
        self.now: Callable[[], datetime] = lambda: datetime.now(UTC)
        self.monotonic: Callable[[], float] = lambda: 0.0
        self.wake: Callable[[], object] = lambda: None
        self._external: dict[str, Reading] = {}
        self._listeners: tuple[Callable[[Message], object], ...] = ()
        self._commands: deque[tuple[Command, Future[Answer]]] = deque()
        self._lock = threading.Lock()

    def listen(self, callback: Callable[[Message], object]) -> Callable[[], None]:
        """Call `callback` with each message, on the publisher's thread, until the result is called."""

        def stop_listening() -> None:
            with self._lock:
                self._listeners = tuple(other for other in self._listeners if other is not callback)

        with self._lock:
            self._listeners += (callback,)
        return stop_listening

    def feed(self, *kinds: type[Message], limit: int = 1000) -> "Feed":
        """Use as `with hub.feed(Event) as feed: async for event in feed`. Past `limit` the oldest go."""
        return Feed(self, kinds, limit)

    def publish(self, message: Message) -> None:
        with self._lock:
            if isinstance(message, Snapshot):
                self.snapshot = message
            elif isinstance(message, Event):
                self.events = (*self.events[1 - _RECENT_EVENTS :], message)
            elif isinstance(message, LineReading):
                self.lines = {**self.lines, message.array: message}
            else:
                self.energy = {**self.energy, message.array: message}
        for listener in self._listeners:
            try:
                listener(message)
            except Exception:
                log.exception("A listener failed")

    def emit(self, kind: str, message: str, /, **details: Any) -> None:
        """Log and publish an event."""
        log.log(logging.WARNING if kind in _ALARMING_KINDS else logging.INFO, "%s", message)
        self.publish(Event(self.now(), kind, message, details))

    def report(self, finding: Finding, *, announce: bool = True) -> None:
        """Record a diagnosis in place of an earlier one of the same kind and subject."""
        with self._lock:
            others = (f for f in self.findings if (f.kind, f.subject) != (finding.kind, finding.subject))
            self.findings = (*others, finding)
        if announce:
            self.emit(finding.kind, finding.message, **finding.details)

    def withdraw(self, kind: str, subject: str) -> None:
        """Drop a diagnosis that no longer holds."""
        with self._lock:
            self.findings = tuple(f for f in self.findings if (f.kind, f.subject) != (kind, subject))

    @property
    def corrections(self) -> Mapping[str, float]:
        """Degrees that each axis's sensor reads too high."""
        return self._corrections

    @property
    def nudges(self) -> Mapping[str, float]:
        return self._nudges

    @property
    def resting(self) -> frozenset[str]:
        return self._resting

    def steer(self, message: Correction | Nudge | Rest) -> None:
        """Tell control what diagnosis has found or asks for. The gate still decides what moves."""

        def changed(table: Mapping[str, float], message: Correction | Nudge) -> Mapping[str, float]:
            others = {axis: degrees for axis, degrees in table.items() if axis != message.axis}
            return MappingProxyType(others | ({message.axis: message.degrees} if message.degrees else {}))

        with self._lock:
            if isinstance(message, Rest):
                self._resting = message.axes
            elif isinstance(message, Correction):
                self._corrections = changed(self._corrections, message)
            else:
                self._nudges = changed(self._nudges, message)
        self.wake()

    @property
    def unsaved(self) -> "Stored | None":
        """The state that is not yet on the disk. The hub outlives a reload, so a full disk cannot lose it."""
        return self._unsaved

    def hold_unsaved(self, stored: "Stored | None") -> None:
        self._unsaved = stored

    def set_external(self, topic: str, value: float) -> None:
        """Record a reading that arrived just now from outside."""
        self._external[topic] = Reading(value, self.monotonic())
        self.wake()

    def external(self, topic: str) -> Reading | None:
        return self._external.get(topic)

    def set_alarm(self, name: str, active: bool) -> None:
        """Every axis stays stowed while any alarm is active."""
        with self._lock:
            self.alarms = self.alarms | {name} if active else self.alarms - {name}
        self.wake()

    async def submit(self, command: Command) -> Answer:
        """Queue a command for the safety gate and wait for its answer."""
        if len(self._commands) >= MOST_WAITING_COMMANDS and command.action != "stop":
            return Answer(False, "Too many commands are waiting.")
        answer: Future[Answer] = Future()
        # A sender who hangs up must not take back a stop.
        answer.set_running_or_notify_cancel()
        self._commands.append((command, answer))
        self.wake()
        return await asyncio.wrap_future(answer)

    def answer_commands(self, decide: Callable[[Command], Answer | Future[Answer]]) -> None:
        """For the control loop: answer every waiting command, oldest first, now or when its answer comes."""
        while self._commands:
            command, answer = self._commands.popleft()
            given = decide(command)
            if isinstance(given, Answer):
                answer.set_result(given)
            else:
                given.add_done_callback(partial(_pass_on, answer))


def _pass_on(answer: Future[Answer], given: Future[Answer]) -> None:
    answer.set_result(given.result())


class Feed:
    """A bounded queue of messages for one reader. A slow reader loses the oldest and delays nobody."""

    def __init__(self, hub: Hub, kinds: tuple[type[Message], ...], limit: int) -> None:
        self._kinds = kinds
        self._waiting: deque[Any] = deque(maxlen=limit)
        self._loop = asyncio.get_running_loop()
        self._arrived = asyncio.Event()
        self._rung = False
        self.close = hub.listen(self._offer)

    def _offer(self, message: Message) -> None:
        if isinstance(message, self._kinds):
            self._waiting.append(message)
            if not self._rung:
                self._rung = True
                with suppress(RuntimeError):  # The reader's loop has closed.
                    self._loop.call_soon_threadsafe(self._arrived.set)

    def drain(self) -> list[Any]:
        """Take what is waiting, without waiting for more."""
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Any:
        while True:
            self._arrived.clear()
            self._rung = False
            if self._waiting:
                return self._waiting.popleft()
            await self._arrived.wait()
