"""The one owner of a bus: it sends requests by priority, one at a time, and hands out the answers."""

import asyncio
from bisect import insort
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple, Protocol

from drivers.bus.ledger import Answer, Call, Debt, Ledger, Request
from drivers.bus.link import Link
from drivers.bus.peer import NoAnswer, Peer
from drivers.bus.port import Port, PortError
from drivers.capabilities import DeviceError, Priority, current_priority

# Longer than USB adapters hold bytes back, so a frame that has paused this long is over.
_FRAME_OVER = 0.03
# Lets the task that was just answered queue its next step ahead of less urgent ones.
_HANDOVER = 0.001
_SLACK = 0.5
_STARVED = 1.5
_SILENCE_BEFORE_REOPENING = 30.0


class Framing(Protocol):
    """How requests become bytes, and where answers begin and end."""

    gap: float
    overhead: int

    def wrap(self, request: Request) -> tuple[bytes, bytes]:
        """Return the bytes to send, and the key under which the answer is owed."""

    def answers(self, data: bytes, ledger: Ledger) -> Iterator[tuple[Debt, bytes]]:
        """Take in bytes, and yield each answer that they complete."""

    def holds_ruin_of(self, debt: Debt, ledger: Ledger) -> bool:
        """Whether the bytes left over are this answer, damaged, and nothing else's."""


class _Turn(NamedTuple):
    call: Call
    debt: Debt
    on_the_wire: float


class Line:
    def __init__(self, port: Port, framing: Framing, late: float) -> None:
        self.link = Link(port, self._heard, self._lost)
        self.framing = framing
        self._byte_time = port.byte_time
        self._ledger = Ledger(late + _SLACK)
        self._queue: list[Call] = []
        self._turn: _Turn | None = None
        self._let_in = False
        self._timer: asyncio.TimerHandle | None = None
        self._quiet_at = self._last_heard = float("-inf")

    def is_clear_for(self, requests: Sequence[Request]) -> bool:
        """Whether one of these could go now and get an answer that is surely its own."""
        if self._ledger.debts:
            self._ledger.expire(self._loop.time())
        return self._ledger.choose(requests, fresh=True) is not None

    async def ask(
        self, peer: Peer, requests: Sequence[Request], *, fresh: bool = False, tries: int = 3
    ) -> Answer:
        """Send whichever of `requests` can be told from the answers still owed, and return its answer.

        If none can, one that is owed is repeated; `fresh` waits instead. A cancelled call sends no more.
        """
        loop = self._loop = asyncio.get_running_loop()
        level = current_priority.get()
        if requests[0].size:
            peer.admit(loop.time(), level)
        if not self.link.is_open:
            try:
                await self.link.open()
            except PortError as error:
                peer.unreachable(str(error))
                raise
            self._last_heard = loop.time()
        call = Call(level, loop.time(), requests, peer, fresh, tries, loop.create_future())
        if self._turn or self._queue or self._ledger.debts or call.queued < self._quiet_at:
            insort(self._queue, call)
            if self._turn is None:
                self._advance()
        else:
            # Nearly always, the line is idle.
            self._let_in = False
            self._send(call, requests[0], call.queued)
        return await call.answer

    def post(self, peer: Peer, command: Request) -> None:
        """Send a command that has no answer, ahead of all that is queued later, and do not wait for it."""
        if self.link.is_open:
            sent: asyncio.Future[Answer] = self._loop.create_future()
            sent.add_done_callback(asyncio.Future.exception)
            insort(self._queue, Call(Priority.SAFETY, self._loop.time(), (command,), peer, False, 1, sent))
            if self._turn is None:
                self._advance()

    def close(self) -> None:
        self.link.close()
        self._lost(PortError(f"{self.link.port.name} was closed"))

    def _wake(self, when: float | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if when is None else self._loop.call_at(when, self._woken)

    def _woken(self) -> None:
        self._timer = None
        if self._turn:
            self._give_up(self._turn)
        else:
            self._advance()

    def _advance(self) -> None:
        now = self._loop.time()
        if now < self._quiet_at - 1e-6:
            self._wake(self._quiet_at)
            return
        if self._ledger.debts:
            self._ledger.expire(now + 1e-6)
        for call in self._queue:
            if now - call.queued > self._ledger.hold + 2:
                _fail(call, DeviceError("the bus is too busy"))
        self._queue = [call for call in self._queue if not call.answer.done()]
        for call in self._in_turn(now):
            if request := self._ledger.choose(call.requests, call.fresh):
                self._let_in = call is not self._queue[0]
                self._queue = [other for other in self._queue if other is not call]
                self._send(call, request, now)
                return
        self._wake(self._ledger.next_expiry() if self._queue else None)

    def _in_turn(self, now: float) -> list[Call]:
        """By priority. But a slow drive's pulses would starve its own sensor and the emergency stop."""
        if self._let_in or len(self._queue) < 2:
            return self._queue
        starved = [c for c in self._queue if c.level <= Priority.WIND and now - c.queued > _STARVED]
        return [*sorted(starved, key=attrgetter("queued"))[:1], *self._queue]

    def _send(self, call: Call, request: Request, now: float) -> None:
        more = call.peer.after_query(now) if request.size else None
        frame, key = self.framing.wrap(request._replace(body=request.body + more) if more else request)
        if request.size:
            on_the_wire = (len(frame) + request.size + self.framing.overhead) * self._byte_time
            self._turn = _Turn(call, self._ledger.note(key, request, call, now), on_the_wire)
            self._wake(now + on_the_wire + call.peer.patience)
            self.link.write(frame)
            return
        self._queue.append(call)
        self.link.write(frame)
        if self.link.is_open:
            call.answer.set_result(Answer(request, b"", now, now))
            self._end_turn(now + len(frame) * self._byte_time)

    def _end_turn(self, now: float) -> None:
        self._turn = None
        self._quiet_at = max(self._quiet_at, now + self.framing.gap)
        self._wake(max(self._quiet_at, now + _HANDOVER) if self._queue else None)

    def _heard(self, data: bytes) -> None:
        now = self._last_heard = self._loop.time()
        self._quiet_at = now + self.framing.gap
        for debt, body in self.framing.answers(data, self._ledger):
            self._deliver(debt, body, now)
        if self._turn and self.framing.holds_ruin_of(self._turn.debt, self._ledger):
            self._wake(now + _FRAME_OVER + 4 * self._byte_time)

    def _deliver(self, debt: Debt, body: bytes, now: float) -> None:
        peer, turn = debt.peer, self._turn if self._turn and self._turn.debt is debt else None
        wire = turn.on_the_wire if turn else 0.0
        surely = debt.sent == 1
        prompt = turn is not None and not surely and peer.is_prompt(now - debt.last_sent - wire)
        doubted = now - peer.last_late < self._ledger.hold
        earliest = self._ledger.settle(debt, now, newest=prompt and not doubted)
        asked = debt.last_sent if prompt else earliest
        peer.answered(asked, now - asked - wire, now, surely=surely)
        if peer.last_late == now:
            self._ledger.allow_for_backlog(debt, now)
        likely = debt.last_sent if surely or (prompt and not doubted) else None
        for call in debt.calls:
            if not call.answer.done():
                call.answer.set_result(Answer(debt.request, body, earliest, likely))
        if turn or self._turn is None:
            self._end_turn(now)

    def _give_up(self, turn: _Turn) -> None:
        now, call, peer = self._loop.time(), turn.call, turn.call.peer
        reason = "no answer"
        if self._last_heard > turn.debt.last_sent and self.framing.holds_ruin_of(turn.debt, self._ledger):
            reason = "a corrupt answer"
            self._ledger.settle(turn.debt, now, newest=True)
        peer.missed(reason)
        call.tries -= 1
        if call.tries and peer.worth_retrying:
            call.queued = now
            insort(self._queue, call)
        elif peer.is_slow:
            patience = min(peer.delay + _SLACK, self._ledger.hold)
            self._loop.call_at(turn.debt.last_sent + patience, _fail, call, NoAnswer(reason))
        else:
            _fail(call, NoAnswer(reason))
        self._end_turn(now)
        if now - self._last_heard > _SILENCE_BEFORE_REOPENING and not self._queue and not peer.is_slow:
            # A connection whose other end lost power, or a wedged adapter, reports no error.
            self.link.close()

    def _lost(self, error: PortError) -> None:
        calls = self._queue + ([self._turn.call] if self._turn else [])
        self._queue, self._turn = [], None
        self._wake(None)
        for call in calls:
            _fail(call, PortError(str(error), error.code))


def _fail(call: Call, error: DeviceError) -> None:
    if not call.answer.done():
        call.answer.set_exception(error)
