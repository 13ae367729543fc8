"""heliotilt's own board on the bench: its model, or with the quirk `firmware`, the binary on the emulator."""

import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from firmware_sim.board.axis import SET
from firmware_sim.board.registers import ModelBoard
from firmware_sim.board.settings import AxisSettings
from firmware_sim.emulator.board import EmulatedBoard, pin_table
from firmware_sim.emulator.chip import Chip
from firmware_sim.parts import Jack, Parts
from firmware_sim.twins.base import ModbusTwin
from firmware_sim.twins.quirks import Quirks
from firmware_sim.world.count import Count
from firmware_sim.world.mechanism import Mechanism
from heliotilt.linkage import Gearing

FACTORY_UNIT = 10
OUTPUTS = ("two-pwm", "pwm-dir", "relays", "relays-low")
# Seconds between looks at a board that moves and one that rests, and between reports of a move to the world.
BUSY_STEP, IDLE_STEP, PLACE_EVERY = 0.1, 1.0, 0.2
# Seconds for which it is looked at as if it moved once the world has changed, so that a gust is timed truly.
CLOSE_WATCH = 5.0
# It has had power for this long when the bench starts.
HEAD_START = 5.0
# Of a potentiometer's 4092 steps, the stroke begins at the first of these and covers the second.
TRACK = (409.2, 3273.6)


class MountedJack:
    """A jack that carries one of the world's axes. `motor` is its table in the site file."""

    def __init__(
        self, mechanism: Mechanism, gearing: Gearing, motor: Mapping[str, Any], inset: float
    ) -> None:
        self._mechanism, self._gearing, self.motor = mechanism, gearing, motor
        axis = mechanism.axis
        ends = gearing.reading(axis.min), gearing.reading(axis.max)
        self._sign, self._per_degree = (
            1 if ends[1] > ends[0] else -1,
            abs(ends[1] - ends[0]) / (axis.max - axis.min),
        )
        self.counted = motor["feedback"] == "pulses"
        self.jack = Jack(speed=self._per_degree * axis.speed, length=TRACK[1], lag=0.1)
        self._zero = -TRACK[0]
        if self.counted:
            # Count 0 is the near switch, or else where the jack comes to rest past its own end.
            self._zero = inset if motor["near_switch"] else -self.jack.speed * self.jack.lag
            self.jack.length = sum(ends) + 2 * max(self._zero, 0)
        self.jack.stroke = gearing.reading(axis.stow) + self._zero
        self._placed, self._placed_at, self._slip = mechanism.rest, 0.0, 0.0
        self.facts = mechanism.count = Count(axis, gearing.angle(0), lost=False) if self.counted else None

    @property
    def count(self) -> int:
        return round(self.jack.stroke - self._zero)

    def follow(self, now: float) -> None:
        """Carry the world's faults to the jack, and the jack's place to the world."""
        mechanism, jack = self._mechanism, self.jack
        # A push slips the part on its mount, so the count knows nothing of it.
        self._slip += mechanism.rest - self._placed
        jack.jammed, jack.swapped_leads = mechanism.jammed, mechanism.reversed != self.motor["reversed"]
        if self.facts:
            jack.miscount = self.facts.rate
            self.facts.follow(now, self._gearing.angle(jack.stroke - self._zero), driven=jack.effort != 0)
        driven = 0 if not jack.amperes else self._sign if jack.effort > 0 else -self._sign
        if mechanism.jammed:
            mechanism.press(driven)
        elif driven != mechanism.direction or not jack.moving or now - self._placed_at >= PLACE_EVERY:
            jack.speed = self._per_degree * mechanism.speed
            mechanism.place(self._gearing.angle(jack.stroke - self._zero) + self._slip, driven)
            self._placed_at = now
        self._placed = mechanism.rest


class BoardTwin(ModbusTwin):
    """It starts as an owner left it: wired, and unless the quirk `homed` is off, sure of its position."""

    usual_latency = 0.008

    def __init__(
        self,
        quirks: Quirks,
        jacks: Mapping[int, MountedJack],
        parts: Parts,
        has_power: Callable[[], bool],
        seed: int,
    ) -> None:
        super().__init__(quirks)
        self._jacks, self._has_power = jacks, has_power
        self.parts, self._powered, self._watched_until = parts, True, 0.0
        parts.actuators = {str(number): mounted.jack for number, mounted in jacks.items()}
        wiring = {number: _wiring(mounted) for number, mounted in jacks.items()}
        self.board: ModelBoard | EmulatedBoard
        if quirks.firmware:
            self.board = EmulatedBoard(Chip(Path(quirks.firmware)), pin_table(wiring), parts, seed)
        else:
            self.board = ModelBoard(parts, seed)
        self.board.power(True)
        self.board.run(0.2)
        for number, settings in wiring.items() if quirks.homed else ():
            self._write(100 + 100 * number, *settings)
            if jacks[number].counted:
                self._write(10 * number, settings.stow_high, settings.stow_low, SET)
        for facts in (mounted.facts for mounted in jacks.values() if not quirks.homed):
            if facts:
                facts.lose()
        self.board.run_until(HEAD_START)
        self._origin = self.loop.time() - HEAD_START
        self._timer = self.loop.call_later(0, self.step)

    def _write(self, address: int, *words: int) -> None:
        self.board.exchange(
            struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)
        )

    def answer(self, request: bytes) -> bytes | None:
        # Most requests only read a board at rest, and stepping it for each is a third of the bench's time.
        idle = isinstance(self.board, ModelBoard) and self.loop.time() - self._origin < self.board.quiet_until
        if idle and self._powered and request[0] in (3, 4):
            return self._passed_on(self.board.exchange(request))
        self.step()
        if request[0] == 6 and request[1:3] in (b"\0\x64", b"\0\x65"):
            # The bench's line, and not the chip, knows the unit id and the baud rate.
            value = int.from_bytes(request[3:5])
            self.unit, self.baud = (value, self.baud) if request[2] == 100 else (self.unit, 100 * value)
            return request
        answer = self.board.exchange(request)
        self.step()
        return self._passed_on(answer)

    def _passed_on(self, answer: bytes) -> bytes | None:
        refused = answer[:1] > b"\x80" and self.quirks.bad_request == "silence"
        return None if refused or not answer else answer

    def lose_power(self) -> None:
        self.board.run_until(self.loop.time() - self._origin)
        self.board.power(False)
        self.step()
        for facts in filter(None, (mounted.facts for mounted in self._jacks.values())):
            facts.lose_if_moving(self.loop.time())

    def cut_reed(self, number: int, cut: bool) -> None:
        if facts := self._jacks[number].facts:
            facts.blind = cut
            (self.board.cut.add if cut else self.board.cut.discard)(f"{number}.reed")

    def world_changed(self) -> None:
        self._watched_until = self.loop.time() + CLOSE_WATCH
        self.step()

    def step(self) -> None:
        now = self.loop.time()
        self.board.run_until(now - self._origin)
        self._powered = self._has_power() and now >= self._wakes
        self.board.power(self._powered)
        for mounted in self._jacks.values():
            mounted.follow(now)
        self._timer.cancel()
        closely = self.board.busy or now < self._watched_until
        self._timer = self.loop.call_later(BUSY_STEP if closely else IDLE_STEP, self.step)


def _wiring(mounted: MountedJack) -> AxisSettings:
    """Until it is given the site's settings, it stays where it is."""
    motor, here = mounted.motor, divmod(mounted.count, 0x10000)
    options = motor["near_switch"] | motor["far_switch"] << 1 | motor["reversed"] << 2
    output = 1 + OUTPUTS.index(motor["output"])
    return AxisSettings(output, int(not mounted.counted), options, *here, *here, *here, dead_band=12)
