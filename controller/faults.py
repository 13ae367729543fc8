"""An axis's faults: when each is tried again, and what its owner should look for. Pure."""

from dataclasses import dataclass, replace
from math import inf

# The wait before each new try after a fault. The fault after the last of them is latched.
RETRY_WAITS = (30.0, 120.0, 300.0)
# In danger the tries never end. Each waits half as long as the trouble has lasted, within these bounds.
SHORTEST_STOW_WAIT, LONGEST_STOW_WAIT = 15.0, 300.0

JAM, WEAK_SUPPLY, FREEZE, JUMP = "jam", "supply", "freeze", "jump"
RUNAWAY, REVERSED, WELD = "runaway", "reversed", "weld"
SENSOR_FAULTS = frozenset({FREEZE, JUMP})
# A count is lost, and the axis does not find its end of travel, or has none.
HOMING, LOST = "homing", "lost"
# The only evidence that driving does harm. Any other fault may be a guess, and does not hold a stow back.
HARMFUL = frozenset({REVERSED, WELD})
# Of two faults of one axis, the one later in this list stands.
_GRAVER = (RUNAWAY, REVERSED, WELD)

LOOK_FOR = {
    JAM: "ice or something caught in the hinge, a blown fuse, a loose motor lead, or a weak supply",
    WEAK_SUPPLY: "a weak battery, thin leads, or a motor that shares its supply with the devices",
    FREEZE: "a sensor that has hung or come off its part, or else a jam",
    JUMP: "a loose sensor or cable, or a clutch that has slipped",
    HOMING: "something in the way, a blown fuse, or a cut wire to the pulse sensor",
    LOST: "where it really stands, and bring it to its stow angle by hand",
    REVERSED: "swapped motor leads, or `up` and `down` swapped in the site file",
    RUNAWAY: "a welded relay or a slipping brake, with the motor's supply off",
    WELD: "a welded relay, with the motor's supply off",
}


@dataclass(frozen=True)
class Fault:
    """`retry_at` is the next ordinary try, and `stow_at` the next in danger, which has failed `since`.

    `direction` is the way that a welded relay drives.
    """

    kind: str
    message: str
    tries: int = 0
    retry_at: float = inf
    direction: int = 0
    since: float = inf
    stow_at: float = -inf

    @property
    def latched(self) -> bool:
        return self.retry_at == inf

    def afresh(self) -> "Fault":
        """The same fault, due for a try as soon as there is danger."""
        return replace(self, since=inf, stow_at=-inf)


def retry_wait(tries: int) -> float:
    """The seconds after so many failed tries until the next; infinite once they are used up."""
    return RETRY_WAITS[tries - 1] if tries <= len(RETRY_WAITS) else inf


def stow_wait(failing_for: float) -> float:
    return min(max(failing_for / 2, SHORTEST_STOW_WAIT), LONGEST_STOW_WAIT)


def after_failure(earlier: Fault | None, found: Fault, now: float, *, urgent: bool) -> Fault:
    """The fault that stands once `found` has been seen. `urgent` tries, made in danger, use none up."""
    earlier = earlier or Fault(found.kind, found.message, retry_at=now)
    waiting = now < earlier.retry_at
    if waiting and found.kind in SENSOR_FAULTS:
        return earlier
    standing = earlier if waiting and _is_graver(earlier.kind, found.kind) else found
    counts = not waiting and (found.kind in HARMFUL or not urgent)
    tries = max(earlier.tries + counts, 1)
    latched = earlier.latched or found.kind in (RUNAWAY, WELD, LOST)
    since = min(earlier.since, now)
    return replace(
        standing,
        tries=tries,
        retry_at=inf if latched else now + retry_wait(tries),
        since=since,
        stow_at=now + stow_wait(now - since),
    )


def _is_graver(kind: str, other: str) -> bool:
    return kind in _GRAVER and other not in _GRAVER[_GRAVER.index(kind) :]
