"""What the board's status means, in words."""

from collections.abc import Iterator

from drivers.device import Channel
from drivers.devices.board_map import (
    ANYWHERE,
    CAUSES,
    FAULTS,
    AxisStatus,
    BoardStatus,
    Motion,
    State,
)
from drivers.guardian import News

_STATES = {
    State.LOCKED: "locked out",
    State.BUTTON_LOCKED: "locked out by its stop button",
    State.BUTTON_DOWN: "the stop button is down",
    State.WIND: "holding the stow pose for wind",
    State.SILENCE: "holding the stow pose, since no controller speaks to it",
}
_MOTIONS = {
    Motion.HOMING: "homing",
    Motion.FORWARD: "driven forward",
    Motion.BACKWARD: "driven backward",
    Motion.NEAR_SWITCH: "near switch open",
    Motion.FAR_SWITCH: "far switch open",
}


def state_words(board: BoardStatus) -> str:
    return "; ".join(words for bit, words in _STATES.items() if board.state & bit) or "ready"


def fault_words(axis: AxisStatus) -> str:
    return FAULTS.get(axis.fault, f"fault {axis.fault}")


def cause_words(axis: AxisStatus) -> str:
    return ", and ".join(words for bit, words in CAUSES.items() if axis.causes & bit)


def axis_channels(channel: int, axis: AxisStatus) -> Iterator[Channel]:
    name = f"motor {channel}"
    if not axis.motion & Motion.LOST:
        yield Channel(f"{name} position", axis.position, "counts")
    elif axis.doubt == ANYWHERE:
        yield Channel(f"{name} position", "unknown")
    else:
        yield Channel(f"{name} position", f"in doubt: {axis.position} ± {axis.doubt} counts")
    yield Channel(name, "; ".join(words for bit, words in _MOTIONS.items() if axis.motion & bit) or "off")
    if axis.homings:
        yield Channel(f"{name} drift", axis.drift, "counts")
    yield Channel(f"{name} edges at rest", axis.strays)
    if axis.fault:
        yield Channel(f"{name} fault", fault_words(axis))


def axis_news(channel: int, before: AxisStatus | None, axis: AxisStatus) -> Iterator[News]:
    name = f"motor {channel}"
    if axis.causes & ~(before.causes if before else 0):
        lost = "does not know its position" if axis.motion & Motion.LOST else "may have miscounted"
        yield News(f"{name} {lost}: {cause_words(axis)}")
    if axis.fault and axis.fault != (before and before.fault):
        yield News(f"on {name}, {fault_words(axis)}")
