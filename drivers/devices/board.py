"""heliotilt's own board: two counted position drives, cups, the supply's volts and a stop button."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from drivers.bus.modbus import HOLDING, INPUT_REGISTERS, Unit
from drivers.capabilities import Counter, DeviceError, PositionDrive, Reading, Sensor, Unavailable
from drivers.device import Address, Channel, Driver, FunctionSensor, ModbusDevice, SetupError, pick
from drivers.devices import board_map as registers
from drivers.devices.board_count import BoardCounter
from drivers.devices.board_map import (
    BLOCK,
    CHANNELS,
    LOCKS,
    SETTINGS,
    AxisStatus,
    BoardStatus,
    Motion,
    Order,
    State,
)
from drivers.devices.board_words import axis_channels, axis_news, cause_words, fault_words, state_words
from drivers.guardian import Briefing, Guardian, News, Report, Travel
from drivers.registers import encode

_STATUS = range(BLOCK * (1 + len(CHANNELS)))
_SECONDS_TO_KNOW_THE_WIND, _SECONDS_TO_SAVE = 3, 1.2


class _Status(NamedTuple):
    board: BoardStatus
    axes: dict[int, AxisStatus]
    time: float


class Board(ModbusDevice):
    def __init__(self, wire: Unit, settings: Mapping[str, Any]) -> None:
        super().__init__(wire, settings)
        self.travels: dict[int, Travel] = {}
        self._has_button = False
        # The blocks of settings that the site needs, and those that the board was last seen to have.
        self._wanted: dict[int, tuple[int, ...]] = {}
        self._present: dict[int, tuple[int, ...]] = {}
        self._last_seen: BoardStatus | None = None
        self._last_reported: _Status | None = None
        self._counters = {channel: BoardCounter(self, channel) for channel in CHANNELS}

    def guardian(self) -> Guardian:
        return self

    def brief(self, briefing: Briefing) -> None:
        self._has_button = briefing.stop_button
        self._wanted[0] = registers.board_settings(self.settings, briefing)
        for named, travel in briefing.axes.items():
            # A channel that it lacks is a mistake of the axis, and is told there.
            if str(named).strip() in map(str, CHANNELS):
                channel, key = int(str(named)), f"motor{int(str(named))}"
                if not self.settings.get(key):
                    raise SetupError(key, 'is missing: say how it is wired, such as { output = "two-pwm" }')
                self._wanted[channel] = registers.axis_settings(key, self.settings[key], travel)
                self.travels[channel] = travel

    def sensor(self, address: Address, quantity: str) -> Sensor:
        if quantity == "angle":
            return FunctionSensor(partial(self._position, self._channel(address)))
        if quantity == "input" and self._has_button:
            return FunctionSensor(self._button)
        if quantity not in ("wind", "voltage"):
            raise SetupError(
                "device", "reads only angles, the wind, its supply's volts and the emergency stop"
            )
        return FunctionSensor(self._wind if quantity == "wind" else self._supply)

    def drive(self, address: Address, speed: float) -> PositionDrive:
        channel = self._channel(address)
        band = registers.dead_band(self.settings[f"motor{channel}"], self.travels[channel])
        # A move is taken for done within 0.6 steps, and must not then be asked for again.
        return _BoardDrive(self, channel, resolution=(band + 0.5) / 0.6)

    def counter(self, address: Address) -> Counter | None:
        channel = self._channel(address)
        return None if self._wanted[channel][registers.FEEDBACK] else self._counters[channel]

    def _channel(self, address: Address) -> int:
        channel = pick("channel", address.channel, CHANNELS, None)
        if channel not in self.travels:
            raise SetupError("channel", f"is {channel}, but the board only counts for a motor that it drives")
        return channel

    async def status(self, last_channel: int = CHANNELS[-1]) -> _Status:
        words, time = await self.wire.read(
            INPUT_REGISTERS, _STATUS[: BLOCK * (1 + last_channel)], readable=_STATUS, fresh=last_channel > 0
        )
        board = BoardStatus(*words[:BLOCK])
        if board.signature != registers.SIGNATURE:
            raise DeviceError("it is not a heliotilt board")
        if board.version != registers.VERSION:
            raise DeviceError(
                f"its firmware has map {board.version}, not {registers.VERSION}: run heliotilt flash"
            )
        last, self._last_seen = self._last_seen, board
        if last and (board.uptime < last.uptime or board.settings_changes != last.settings_changes):
            self._present.clear()
        axes = {n: registers.axis_status(words[BLOCK * n : BLOCK * (n + 1)]) for n in CHANNELS[:last_channel]}
        return _Status(board, axes, time)

    async def _has(self, block: int) -> tuple[int, ...]:
        if (present := self._present.get(block)) is None:
            present = self._present[block] = (await self.wire.read(HOLDING, SETTINGS[block])).values
        return present

    async def _changes(self) -> dict[int, tuple[int, ...]]:
        """The blocks of settings that the board lacks. A motor that the site does not use is switched off."""
        present = {block: await self._has(block) for block in SETTINGS}
        wanted = {block: self._wanted.get(block) or (0, *present[block][1:]) for block in SETTINGS}
        return {block: words for block, words in wanted.items() if words != present[block]}

    async def set_up(self) -> None:
        if self._last_seen is None:
            # Nothing is written to a device until it has shown that it is a board.
            await self.status(0)
        for block, words in (await self._changes()).items():
            self._present.pop(block, None)
            await self.wire.write(SETTINGS[block].start, *words)
            if await self._has(block) != words:
                raise DeviceError("it did not take its settings")

    async def lock_out(self, locked: bool) -> None:
        board = (await self.status(0)).board
        if locked or not board.state & State.BUTTON_DOWN:
            await self.wire.write(registers.LOCK, locked, multiple=True)

    async def attend(self) -> Report:
        await self.set_up()
        await self.wire.write(registers.HEARTBEAT, 1, multiple=True)
        status = await self.status(max(self.travels, default=0))
        before, self._last_reported = self._last_reported, status
        news = []
        if status.board.state & State.HUNG and not (before and before.board.state & State.HUNG):
            news.append(News("its firmware hung, and started again"))
        for channel in self.travels:
            news += axis_news(channel, before.axes[channel] if before else None, status.axes[channel])
        return Report(bool(status.board.state & LOCKS), news)

    async def home(self, address: Address, *, forget: bool) -> None:
        await self.status(0)
        order = Order.FORGET if forget else Order.HOME
        await self.wire.write(
            BLOCK * pick("channel", address.channel, CHANNELS, None) + 2, order, multiple=True
        )

    async def survey(self) -> list[Channel]:
        board, axes, _ = await self.status()
        found = [Channel("state", state_words(board)), Channel("supply", board.supply / 100, "V")]
        if board.uptime < _SECONDS_TO_KNOW_THE_WIND:
            # Opening its port has just reset it.
            await asyncio.sleep(_SECONDS_TO_KNOW_THE_WIND - board.uptime)
            board = (await self.status(0)).board
        found.append(Channel("wind", board.wind / 100, "m/s"))
        for channel, axis in axes.items():
            in_use = (await self._has(channel))[registers.OUTPUT]
            found += axis_channels(channel, axis) if in_use else [Channel(f"motor {channel}", "not set up")]
        return found

    async def advice(self) -> list[str]:
        board, axes, _ = await self.status()
        advice = [f"it is {state_words(board)}"] if board.state & LOCKS else []
        if self._wanted and await self._changes():
            advice.append("it lacks this site's settings. The controller gives them when it starts")
        for channel in self.travels:
            advice += [f"on motor {channel}, {fault_words(axes[channel])}"] * bool(axes[channel].fault)
        return advice

    async def set_unit(self, unit: int) -> None:
        await self._change(registers.UNIT_ID, unit)

    async def set_baud(self, baud: int) -> None:
        await self._change(registers.BAUD, pick("--set-baud", baud, registers.BAUD_RATES, None) // 100)

    async def _change(self, register: int, value: int) -> None:
        try:
            await self.wire.write(register, value)
        finally:
            # Opening the port again would reset it.
            await asyncio.sleep(_SECONDS_TO_SAVE)

    async def is_wired_as_wanted(self, channel: int) -> bool:
        return registers.wiring(await self._has(channel)) == registers.wiring(self._wanted[channel])

    async def withdraw_order(self, channel: int) -> None:
        """Only a lock-out stops a stow that the board makes by itself."""
        self._counters[channel].give_up()
        if self.wire.peer.health.ok is None:
            await self.status(0)
        # Unlike a single write, this one's answer cannot be an adapter's echo.
        await self.wire.write(BLOCK * channel + 2, Order.STOP, multiple=True)

    async def _position(self, channel: int) -> Reading:
        count = await self._counters[channel].count()
        if count.position is None:
            raise Unavailable(f"the board does not know its position: {count.lost}")
        return count.position

    async def _scaled(self, hundredths: int, setting: int) -> float:
        """As it will read once it has the site's setting."""
        return hundredths / 100 * self._wanted[0][setting] / (await self._has(0))[setting]

    async def _wind(self) -> Reading:
        board, _, time = await self.status(0)
        if board.uptime < _SECONDS_TO_KNOW_THE_WIND:
            raise Unavailable("the board has only just started, and has yet to measure the wind")
        return Reading(await self._scaled(board.gust, registers.CUP_FACTOR), time)

    async def _supply(self) -> Reading:
        board, _, time = await self.status(0)
        return Reading(await self._scaled(board.supply, registers.SUPPLY_SCALE), time)

    async def _button(self) -> Reading:
        board, _, time = await self.status(0)
        if (await self._has(0))[0] & 1 != self._wanted[0][0] & 1:
            raise Unavailable("the board has yet to be told that it has a stop button")
        return Reading(float(bool(board.state & State.BUTTON_DOWN)), time)


@dataclass
class _BoardDrive:
    board: Board
    channel: int
    resolution: float
    _goal: int | None = None

    async def move_to(self, angle: float) -> None:
        self._goal = round(angle)
        await self.board.set_up()
        await self.keep_alive()

    async def keep_alive(self) -> None:
        if (goal := self._goal) is None:
            return
        await self.board.wire.write(BLOCK * self.channel, *encode(goal, "int32"), Order.GO)
        board, axes, _ = await self.board.status(self.channel)
        axis = axes[self.channel]
        if axis.fault in (registers.WRONG_WAY, registers.CUT_WIRE):
            raise DeviceError(fault_words(axis))
        if axis.motion & Motion.LOST:
            raise Unavailable(f"the board does not know its position: {cause_words(axis)}")
        elsewhere = abs(goal - self.board.travels[self.channel].stow) > self.resolution
        if board.state & LOCKS or (board.state & State.WIND and elsewhere):
            raise Unavailable(f"the board is {state_words(board)}")

    async def halt(self) -> None:
        self._goal = None
        await self.board.withdraw_order(self.channel)


DRIVERS = {
    "heliotilt-board": Driver(
        Board,
        unit=10,
        keys=dict.fromkeys(("motor1", "motor2", "silence", "cup_factor", "supply_divider"), ()),
        boot_time=2.0,
        needs_scale=True,
    )
}
