"""Serial protocols that have no checksum: where an answer ends, and when to believe it."""

import re
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from statistics import median
from typing import NamedTuple, TypeVar

from drivers.bus.ledger import Debt, Ledger, Request
from drivers.bus.line import Line
from drivers.bus.peer import NoAnswer, Peer

Value = TypeVar("Value")
_LINE_END = re.compile(rb"[\r\n]")
_MOST_BYTES_KEPT = 256
_MOST_COMMANDS_KEPT = 8
_MOST_SAMPLES = 5


class TextFraming:
    """An answer is a line of text. All look alike, so only one query can be owed at a time."""

    overhead = 0

    def __init__(self, gap: float) -> None:
        self.gap = gap
        self._query = b""
        self._after_query: list[bytes] = []
        self._echoes = self._echo_due = False
        # An EasyComm target reads exactly like a position, so its echo must not pass for an answer.
        self._commands: deque[bytes] = deque(maxlen=_MOST_COMMANDS_KEPT)
        self._buffer = b""

    def wrap(self, request: Request) -> tuple[bytes, bytes]:
        if request.size:
            # An echo that stayed away last time is not waited for again.
            self._echoes = self._echo_due = self._echoes and not self._echo_due
            self._query, *self._after_query = map(bytes.strip, request.body.strip().split(b"\n"))
            self._buffer = b""
        else:
            self._commands.append(request.body.strip())
        return request.body, b""

    def answers(self, data: bytes, ledger: Ledger) -> Iterator[tuple[Debt, bytes]]:
        *lines, self._buffer = _LINE_END.split(self.in_lines(self._buffer[-_MOST_BYTES_KEPT:] + data))
        for line in filter(None, map(bytes.strip, lines)):
            if line == self._query:
                # An adapter that echoes. What came before was the echo of commands.
                self._echoes, self._echo_due = True, False
                self._commands.clear()
                self._commands.extend(self._after_query)
            elif self._echoes and line in self._commands:
                self._commands.remove(line)
            elif ledger.debts and not self._echo_due:
                yield ledger.debts[b""], line

    def in_lines(self, text: bytes) -> bytes:
        """For a protocol whose answers may not be lines: make each whole answer one."""
        return text

    def holds_ruin_of(self, debt: Debt, ledger: Ledger) -> bool:
        return False


class CountedFraming:
    """An answer is bare bytes, known only by their number."""

    gap = 0.0
    overhead = 0

    def __init__(self) -> None:
        self._buffer = b""

    def wrap(self, request: Request) -> tuple[bytes, bytes]:
        if request.size:
            self._buffer = b""
        return request.body, b""

    def answers(self, data: bytes, ledger: Ledger) -> Iterator[tuple[Debt, bytes]]:
        self._buffer = self._buffer[-_MOST_BYTES_KEPT:] + data
        while (debt := ledger.debts.get(b"")) and len(self._buffer) >= debt.request.size:
            body, self._buffer = self._buffer[: debt.request.size], self._buffer[debt.request.size :]
            yield debt, body

    def holds_ruin_of(self, debt: Debt, ledger: Ledger) -> bool:
        return bool(self._buffer) and debt.owed == 1


class Sample(NamedTuple):
    values: tuple[float, ...]
    time: float


class Dialogue:
    """Commands to one device, and queries whose answers have to make sense."""

    def __init__(self, line: Line, peer: Peer, tries: int = 3) -> None:
        self.line = line
        self.peer = peer
        self.tries = tries

    async def tell(self, command: bytes) -> None:
        await self.line.ask(self.peer, (Request(command),))

    def correct(self, command: bytes) -> None:
        """Like `tell`, but it cannot be overtaken by a stop and so undo it."""
        self.line.post(self.peer, Request(command))

    async def ask(
        self, query: Request, parse: Callable[[bytes], Value], *, fresh: bool = False
    ) -> tuple[Value, float]:
        """Return the parsed answer and its time. `parse` raises `ValueError` for one that cannot be true."""
        for _ in range(self.tries):
            answer = await self.line.ask(self.peer, (query,), fresh=fresh, tries=self.tries)
            if answer.likely_time is None:
                # A position of unknown age would make a moving axis look jammed, or a resting one astray.
                fresh = True
                self.peer.talked_nonsense("its answers come late")
                continue
            try:
                return parse(answer.body), answer.likely_time
            except ValueError:
                self.peer.talked_nonsense(f"it answered {answer.body[:40]!r}")
        raise NoAnswer(self.peer.health.detail)


def text_query(text: str, answer_size: int = 20) -> Request:
    return Request(text.encode(), b"", answer_size, text)


async def confirmed(
    take: Callable[[], Awaitable[Sample]], known: Sample | None, *, jitter: float, drift: float
) -> Sample:
    """Sample until no single garbled answer can be behind the result.

    A sample counts once it is within `jitter` of the one before, which at first is `known`. On the move,
    the middle one of three counts, if it is within `drift` of another.
    """
    samples: list[Sample] = []
    for _ in range(_MOST_SAMPLES):
        sample = await take()
        # Were any sample to bear out the known one, a false number that recurs would crowd out the true.
        before = samples[-1] if samples else known
        if before and _apart(sample.values, before.values) <= jitter:
            return sample
        samples.append(sample)
        if len(three := samples[-3:]) == 3:
            middle = tuple(median(column) for column in zip(*(s.values for s in three), strict=True))
            if sum(_apart(middle, other.values) <= drift for other in three) >= 2:
                # Seconds may lie between the three, so the time is that of the values' own samples.
                times = (max(s.time for s in three if s.values[i] == value) for i, value in enumerate(middle))
                return Sample(middle, min(times))
    raise NoAnswer("its readings do not agree with each other")


def _apart(one: tuple[float, ...], other: tuple[float, ...]) -> float:
    return max(abs(a - b) for a, b in zip(one, other, strict=True))
