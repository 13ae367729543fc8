"""Modbus frames on a serial line and on TCP. A body is the unit id, the function code and its data.

pymodbus builds the frames and checks their CRC. Its clients are not used to read them: they take any
answer from the right unit for the present request's, and lose a good one behind a stray byte.
"""

from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from drivers.bus.ledger import Debt, Ledger, Request

EXCEPTION_FLAG = 0x80
_EXCEPTION_SIZE = 3
_MOST_BYTES_KEPT = 1024
_CLEAN_ANSWERS_THAT_DISPROVE_ECHO = 4
_by_position = itemgetter(0)
_RTU, _SOCKET = FramerRTU(DecodePDU(is_server=False)), FramerSocket(DecodePDU(is_server=False))


@lru_cache(maxsize=512)
def _with_crc(body: bytes) -> bytes:
    return _RTU.encode(body[1:], body[0], 0)


def _refusal_of(request: Request) -> bytes:
    return bytes((request.body[0], request.body[1] | EXCEPTION_FLAG))


class RtuFraming:
    """Finds answers by their beginning, length and CRC, since gaps cannot be timed through USB."""

    overhead = 2

    def __init__(self, byte_time: float, echo: bool | None, gap: float = 0.0) -> None:
        self.gap = max(3.85 * byte_time, 0.00175, gap)
        self.echo = echo
        self.echo_seen = False
        self._learns_echo = echo is None
        self._answers_without_echo = 0
        self._echo_due = b""
        self._answer_differs = False
        self._buffer = b""

    def wrap(self, request: Request) -> tuple[bytes, bytes]:
        frame = _with_crc(request.body)
        # A single write is acknowledged by its own bytes, so only other requests can reveal an echo.
        self._answer_differs = request.shape != request.body
        self._echo_due = frame if self._answer_differs or self.echo is not False else b""
        self._buffer = b""
        return frame, request.shape

    def answers(self, data: bytes, ledger: Ledger) -> Iterator[tuple[Debt, bytes]]:
        self._buffer = self._buffer[-_MOST_BYTES_KEPT:] + data
        if self._echo_due and self._echo_due in self._buffer:
            self._buffer, self._echo_due = self._buffer.replace(self._echo_due, b"", 1), b""
            if self._answer_differs:
                self._learn(echoed=True)
        while self._buffer and (found := self._first_answer(ledger)):
            start, body, debt = found
            if not start and self._answer_differs and self._echo_due[:-2] == debt.request.body:
                self._learn(echoed=False)
            self._buffer = self._buffer[start + len(body) + 2 :]
            yield debt, body

    def holds_ruin_of(self, debt: Debt, ledger: Ledger) -> bool:
        ruin = self._buffer
        if len(ruin) != debt.request.size + 2 or (self._echo_due and self.echo is not False):
            return False
        owners = [other for other in ledger.debts.values() if _resembles(ruin, other.request)]
        return owners == [debt] and debt.owed == 1

    def _first_answer(self, ledger: Ledger) -> tuple[int, bytes, Debt] | None:
        debts = ledger.debts.values()
        first = None
        for debt in debts:
            hit = self._find(debt.request.shape, debt.request.size)
            if hit and (first is None or hit[0] < first[0]):
                first = (*hit, debt)
        if first:
            return first
        for debt in debts:
            refusal = _refusal_of(debt.request)
            # A refusal names only the function, so with two such requests open it answers neither.
            hit = self._find(refusal, _EXCEPTION_SIZE)
            if hit and sum(_refusal_of(other.request) == refusal for other in debts) == 1:
                return *hit, debt
        return None

    def _find(self, beginning: bytes, size: int) -> tuple[int, bytes] | None:
        start = self._buffer.find(beginning)
        while 0 <= start <= len(self._buffer) - size - 2:
            body = self._buffer[start : start + size]
            if self._buffer.startswith(_with_crc(body), start):
                return start, body
            start = self._buffer.find(beginning, start + 1)
        return None

    def _learn(self, *, echoed: bool) -> None:
        self.echo_seen |= echoed
        self._answers_without_echo = 0 if echoed else self._answers_without_echo + 1
        disproved = self._answers_without_echo >= _CLEAN_ANSWERS_THAT_DISPROVE_ECHO
        if self._learns_echo and (echoed or disproved or self.echo is None):
            self.echo = echoed


def _resembles(ruin: bytes, request: Request) -> bool:
    differences = sum(heard != expected for heard, expected in zip(ruin, request.shape, strict=False))
    return len(ruin) == request.size + 2 and differences <= 1


class TcpFraming:
    """Each request has a number of its own, which its answer repeats."""

    gap = 0.0
    overhead = 2

    def __init__(self) -> None:
        self._transaction = 0
        self._buffer = b""

    def wrap(self, request: Request) -> tuple[bytes, bytes]:
        self._transaction = _SOCKET.next_transaction_id(self._transaction)
        frame = _SOCKET.encode(request.body[1:], request.body[0], self._transaction)
        return frame, frame[:4]

    def answers(self, data: bytes, ledger: Ledger) -> Iterator[tuple[Debt, bytes]]:
        self._buffer = self._buffer[-_MOST_BYTES_KEPT:] + data
        while self._buffer and (found := sorted(self._complete(ledger), key=_by_position)):
            end, body, debt = found[0]
            self._buffer = self._buffer[end:]
            yield debt, body

    def holds_ruin_of(self, debt: Debt, ledger: Ledger) -> bool:
        return False

    def _complete(self, ledger: Ledger) -> Iterator[tuple[int, bytes, Debt]]:
        for key, debt in ledger.debts.items():
            request = debt.request
            for beginning, size in ((request.shape, request.size), (_refusal_of(request), _EXCEPTION_SIZE)):
                start = self._buffer.find(key + size.to_bytes(2) + beginning)
                if 0 <= start <= len(self._buffer) - 6 - size:
                    yield start + 6 + size, self._buffer[start + 6 : start + 6 + size], debt
