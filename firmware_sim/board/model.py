"""The board as a whole, wired to its parts: the holds, the wind, and the passing of time."""

import math
import random

from firmware_sim.board.axis import CUT, BoardAxis, Sensed, Situation
from firmware_sim.board.cups import SLICE_MS, Cups
from firmware_sim.board.memory import Record
from firmware_sim.board.settings import ONE_MOTOR, STOP_BUTTON, AxisSettings, BoardSettings
from firmware_sim.parts import Actuator, Parts

LOCKED, BUTTON_LOCKED, BUTTON_DOWN, WIND, SILENCE = 1, 2, 4, 8, 16
# Time passes in ticks of this many ms while anything moves, and otherwise from one second to the next.
TICK = 20
FIRST_SILENCE, FIRST_WAIT, LONGEST_URGENT_WAIT, MOST_CUTS = 10, 4, 8, 7


class BoardModel:
    """Its actuators are named "1" and "2". Wires named in `cut`, such as "1.reed", are broken."""

    def __init__(self, parts: Parts, seed: int = 0) -> None:
        self.parts, self.cut = parts, set[str]()
        self.settings = BoardSettings()
        self.axes = [BoardAxis(AxisSettings(), Record()) for _ in range(2)]
        self.powered = self.busy = False
        self.locks = self.hold_left = self._cuts = 0
        self._chance = random.Random(seed)
        self._now = self._ticked = 0
        self._edges = {name: math.floor(actuator.stroke) for name, actuator in parts.actuators.items()}
        self._hidden = dict.fromkeys(parts.actuators, 0)
        self._start()

    @property
    def time(self) -> float:
        return self._now / 1000

    @property
    def button_down(self) -> bool:
        return bool(self.settings.options & STOP_BUTTON) and (self.parts.stop_pressed() or "stop" in self.cut)

    @property
    def silent(self) -> bool:
        return self.silent_for >= (self.settings.silence if self._heard_pi else FIRST_SILENCE)

    @property
    def state(self) -> int:
        return (
            self.locks | BUTTON_DOWN * self.button_down | WIND * (self.hold_left > 0) | SILENCE * self.silent
        )

    @property
    def quiet_until(self) -> float:
        """Left alone, nothing in it changes before then."""
        return (self._now if self.busy else self._next_second) / 1000

    def heartbeat(self) -> None:
        self._heard_pi, self.silent_for = True, 0

    def power(self, on: bool) -> None:
        if on and not self.powered:
            self._start()
        self.powered, self.busy = on, self.busy or on != self.powered

    def _start(self) -> None:
        self.axes = [BoardAxis(axis.set, axis.memory.record) for axis in self.axes]
        cut = any(axis.set.output and axis.causes & CUT for axis in self.axes)
        self._cuts = min(self._cuts + 1, MOST_CUTS) if cut else 0
        self._first_wait = FIRST_WAIT << max(self._cuts - 1, 0)
        self.hold_left = self.hold_left and (self.settings.hold or 1)
        self.uptime = self.silent_for = self.settings_changes = 0
        self._heard_pi = False
        self._next_second, self._next_slice = self._now + 1000, self._now + SLICE_MS
        self.cups = Cups()

    def run(self, seconds: float) -> None:
        self.run_until(self.time + seconds)

    def run_until(self, time: float) -> None:
        end = round(1000 * time)
        while self._now < end:
            due = self._ticked + TICK if self.busy else self._next_second
            self._now = min(max(due, self._now), end)
            if self._now >= due or not self.busy:
                self.tick()

    def tick(self) -> None:
        elapsed, self._ticked = self._now - self._ticked, self._now
        if self.powered and self._now >= self._next_slice:
            self._measure_wind()
        if self._now >= self._next_second:
            self._next_second += 1000
            self._second()
        if self.powered and not self.locks and self.button_down:
            self.locks = BUTTON_LOCKED
        self.busy = False
        for number, axis in enumerate(self.axes, 1):
            if actuator := self.parts.actuators.get(str(number)):
                actuator.drive(axis.effort if self.powered else 0.0, elapsed / 1000)
                self.busy |= actuator.moving
            sensed = self._sense(str(number), actuator, axis.set) if actuator else Sensed(0, 0, 3, 0)
            if self.powered and axis.set.output:
                waits = self.settings.options & ONE_MOTOR and self.axes[number % 2].phase == "run"
                urgent = (self.hold_left or axis.order_left) and self.uptime >= LONGEST_URGENT_WAIT
                may_start = bool(urgent or self.uptime >= self._first_wait) and not waits
                axis.tick(
                    elapsed, sensed, Situation(self.locks > 0, self.hold_left > 0, self.silent, may_start)
                )
                self.busy |= axis.phase != "rest" or axis.order_left > 0 or (bool(waits) and not axis.arrived)

    def _sense(self, name: str, actuator: Actuator, settings: AxisSettings) -> Sensed:
        parts, edge = self.parts, math.floor(actuator.stroke)
        edges, self._edges[name] = abs(edge - self._edges[name]), edge
        if edges and actuator.miscount:
            edges = self._miscounted(name, edges, actuator.miscount)
        wiper = 0 if f"{name}.potentiometer" in self.cut else 4 * int(1023 * parts.potentiometer(actuator))
        switches = parts.switch_open(actuator, far=False) | parts.switch_open(actuator, far=True) << 1
        current = round(min(actuator.amperes * parts.current_sense, 5) * settings.current_scale)
        return Sensed(0 if f"{name}.reed" in self.cut else edges, wiper, switches, current)

    def _miscounted(self, name: str, edges: int, rate: float) -> int:
        """A pulse is lost or gained whole, as two edges."""
        struck = 2 * sum(self._chance.random() < abs(rate) / 2 for _ in range(edges))
        if rate < 0:
            return edges + struck
        hidden = min(self._hidden[name] + struck, edges)
        self._hidden[name] += struck - hidden
        return edges - hidden

    def _measure_wind(self) -> None:
        pulses = 0.0 if "cups" in self.cut else self.parts.wind() / self.parts.cup_factor
        while self._now >= self._next_slice:
            self._next_slice += SLICE_MS
            self.cups.slice(pulses, self.settings.cup_factor)
            if self._is_too_windy():
                self.hold_left = self.settings.hold or 1

    def _is_too_windy(self) -> bool:
        rules = self.settings
        limit = rules.resume_wind if self.hold_left and rules.resume_wind else rules.stow_wind
        return rules.stow_wind > 0 and self.cups.speed >= limit

    def _second(self) -> None:
        if not self.powered:
            return
        self.uptime += 1
        self.silent_for += 1
        self.cups.second()
        rules = self.settings
        if not rules.stow_wind:
            self.hold_left = 0
        elif self._is_too_windy() or self.hold_left > rules.hold:
            self.hold_left = rules.hold or 1
        elif self.hold_left:
            self.hold_left -= 1
        for axis in self.axes:
            axis.second()
        if not any(axis.set.output and axis.lost for axis in self.axes):
            self._cuts = 0
