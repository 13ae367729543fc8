"""One axis of heliotilt's own board, as a counted position."""

from typing import TYPE_CHECKING

from drivers.capabilities import Count, DeviceError, HomingFailed, Reading, Unavailable
from drivers.devices import board_map as registers
from drivers.devices.board_map import BLOCK, LOCKS, AxisStatus, BoardStatus, Motion, Order, State
from drivers.devices.board_words import cause_words, fault_words, state_words

if TYPE_CHECKING:
    from drivers.devices.board import Board

# The board shows an old fault until its motor next starts, which it puts off for up to so many seconds.
_TO_START = 10.0


class BoardCounter:
    end = 0.0

    def __init__(self, board: "Board", channel: int) -> None:
        self._board, self._channel = board, channel
        self._last: AxisStatus | None = None
        self._homings = 0
        self._drift: int | None = None
        # For the homing that is asked for: the homings before it, and from when a fault is its own.
        self._asked: tuple[int, float] | None = None

    async def count(self) -> Count:
        board, axis, time = await self._look()
        if not await self._board.is_wired_as_wanted(self._channel):
            return Count(None, "the board has yet to be set up for this motor", homings=self._homings)
        if axis.fault == registers.CUT_WIRE:
            raise DeviceError(fault_words(axis))
        lost = bool(axis.motion & Motion.LOST)
        held = ""
        if axis.motion & Motion.STOWING and not (axis.motion & Motion.HOMING or axis.fault):
            if board.state & State.WIND:
                held = "the board has measured a gale"
            elif not lost:
                held = "the board heard no controller" if board.state & State.SILENCE else "it has just homed"
        return Count(
            position=None if lost else Reading(axis.position, time),
            lost=cause_words(axis) if lost else "",
            doubt="" if lost else cause_words(axis),
            held=held,
            running=bool(axis.motion & Motion.FORWARD) - bool(axis.motion & Motion.BACKWARD),
            homings=self._homings,
            drift=self._drift,
        )

    async def keep_homing(self) -> bool:
        await self._board.set_up()
        board, axis, time = await self._look()
        before, faults_from = self._asked = self._asked or (self._homings, time + _TO_START)
        if self._homings > before:
            return True
        if board.state & LOCKS:
            raise Unavailable(f"the board is {state_words(board)}")
        if not axis.fault:
            self._asked = (before, min(faults_from, time))
        elif time >= faults_from:
            raise HomingFailed(fault_words(axis))
        await self._board.wire.write(BLOCK * self._channel + 2, Order.SEEK, multiple=True)
        return False

    def give_up(self) -> None:
        self._asked = None

    def vouch(self, position: float) -> None:
        """It has an end, so it needs nobody's word."""

    async def _look(self) -> tuple[BoardStatus, AxisStatus, float]:
        board, axes, time = await self._board.status(self._channel)
        last, axis = self._last, axes[self._channel]
        self._last = axis
        # The board's own number starts again from 0 with the board.
        if last and axis.homings not in (0, last.homings):
            guessed = last.causes & registers.CUT_IN_MID_MOVE or last.doubt == registers.ANYWHERE
            self._homings, self._drift = self._homings + 1, None if guessed else axis.drift
        return board, axis, time
