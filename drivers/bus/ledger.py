"""The answers that a line is still owed.

On a serial line nothing in an answer names its request, and a request that timed out may yet be
answered. So each stays on the books, under the shape of its answer, until the answer comes or can no
longer come. While a shape is owed, no request with another meaning may be sent under it.
"""

from asyncio import Future
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.bus.peer import Peer
from drivers.capabilities import Priority


class Request(NamedTuple):
    """`shape` is how the answer begins and `size` its length: 0 for a command that has no answer.

    Requests with one `meaning` can use each other's answers.
    """

    body: bytes
    shape: bytes = b""
    size: int = 0
    meaning: object = None


class Answer(NamedTuple):
    """`time` is when the earliest request that this could be the answer to was sent.

    `likely_time` is the last request's if this came as promptly after it as answers usually do, and
    None if there is no telling.
    """

    request: Request
    body: bytes
    time: float
    likely_time: float | None


@dataclass(order=True, slots=True)
class Call:
    """Someone waiting for the answer to any one of `requests`."""

    level: Priority
    queued: float
    requests: Sequence[Request] = field(compare=False)
    peer: Peer = field(compare=False)
    fresh: bool = field(compare=False)
    tries: int = field(compare=False)
    answer: Future[Answer] = field(compare=False)


@dataclass(slots=True)
class Debt:
    key: bytes
    request: Request
    peer: Peer
    first_sent: float
    last_sent: float
    # The last time at which a request was sent that is taken to be still unanswered.
    open_since: float
    open_before: float
    sent: int
    owed: int
    calls: list[Call]


class Ledger:
    def __init__(self, hold: float) -> None:
        self.hold = hold
        self.debts: dict[bytes, Debt] = {}

    def expire(self, now: float) -> None:
        for key in [key for key, debt in self.debts.items() if debt.open_since + self.hold <= now]:
            del self.debts[key]

    def next_expiry(self) -> float:
        return min(debt.open_since for debt in self.debts.values()) + self.hold

    def choose(self, requests: Sequence[Request], fresh: bool) -> Request | None:
        """The first request whose answer will be its own; else, unless `fresh`, one that is asked again."""
        for request in requests:
            if not request.size or request.shape not in self.debts:
                return request
        repeats = (r for r in requests if not fresh and self.debts[r.shape].request.meaning == r.meaning)
        return next(repeats, None)

    def note(self, key: bytes, request: Request, call: Call, now: float) -> Debt:
        debt = self.debts.get(key)
        if debt is None:
            debt = self.debts[key] = Debt(key, request, call.peer, now, now, now, 0.0, 1, 1, [call])
            return debt
        debt.sent += 1
        debt.owed += 1
        debt.open_before, debt.open_since, debt.last_sent = debt.open_since, now, now
        debt.calls = [earlier for earlier in debt.calls if not earlier.answer.done()] + [call]
        return debt

    def settle(self, debt: Debt, now: float, *, newest: bool) -> float:
        """Count one answer, and return the earliest time at which it can have been asked for.

        `newest` takes it for the last request's, so that one lost frame is not carried forward for
        ever by steady polling. Any answer that is seen to be late takes that back.
        """
        debt.owed -= 1
        if not debt.owed:
            del self.debts[debt.key]
        debt.open_since = debt.open_before if newest else debt.last_sent
        return debt.first_sent if debt.sent == 1 else max(debt.first_sent, now - self.hold)

    def allow_for_backlog(self, late: Debt, now: float) -> None:
        """A device that has just answered late may only now begin on what was sent to it meanwhile."""
        for debt in self.debts.values():
            if debt.peer is late.peer and debt.last_sent >= late.first_sent:
                debt.open_since = debt.open_before = now
