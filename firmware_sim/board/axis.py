"""One axis of the board: its moves, faults and homing. Times are in ms unless a name says seconds."""

from typing import NamedTuple

from firmware_sim.board.memory import UNKNOWN, Memory, Record
from firmware_sim.board.settings import FAR_SWITCH, NEAR_SWITCH, NO_HOME, RELAYS, REVERSED, AxisSettings

STALL, OVERLOAD, TOO_LONG, SWITCH, WRONG_WAY, SENSOR, FALSE_END = range(1, 8)
UNHOMED, CUT, RAN_ON, STRAYS, STALLED = 1, 2, 4, 8, 16
STOP, GO, HOME, FORGET, SET, SEEK = range(6)
AHEAD = {1: FAR_SWITCH, -1: NEAR_SWITCH}
MOST_APPROACHES = 3


class Sensed(NamedTuple):
    """What the axis's pins tell in one tick. `wiper` is from 0 to 4095."""

    edges: int
    wiper: int
    open_switches: int
    milliamperes: int


class Situation(NamedTuple):
    locked: bool
    windy: bool
    silent: bool
    may_start: bool


class BoardAxis:
    """Made at each start of the board, from what its EEPROM holds."""

    def __init__(self, settings: AxisSettings, record: Record) -> None:
        self.set, self.memory = settings, Memory(record)
        self.position, self.doubt = (0, 0) if settings.potentiometer else record[:2]
        self.causes = 0 if settings.potentiometer else CUT if record.moving else UNHOMED * record.lost
        self.phase, self.stage = "rest", ""
        self.sensed = Sensed(0, 2048, 0, 0)
        self.direction = self.target = self.last_order = self.order_left = self.fault = 0
        self.drift = self.homings = self.strays = 0
        self.arrived = self.stowing = False
        self._phase_time = self._still = self._overload = self._strays_now = self._mark = 0
        self._goal = self._started_at = self._cut_at = self._rested_at = self._first_end = 0
        self._coast = self._lead = self._approaches = self._failures = self._failed_homings = 0
        self._seconds_since_fault = self._seconds_since_failed_homing = 0
        self._parking = self._order_spent = self._reached_speed = False

    @property
    def lost(self) -> bool:
        return bool(self.causes & (UNHOMED | CUT | RAN_ON))

    @property
    def _told_to_seek(self) -> bool:
        return self.order_left > 0 and self.last_order == SEEK

    @property
    def record(self) -> Record:
        return Record(self.position, self.doubt, False, self.lost)

    @property
    def broken(self) -> bool:
        return bool(self.set.potentiometer) and not 20 <= self.sensed.wiper <= 4076

    @property
    def effort(self) -> float:
        if self.phase != "run":
            return 0.0
        ramping = self.set.output < RELAYS and self._phase_time < self.set.ramp
        duty = 0.25 + 0.75 * self._phase_time / self.set.ramp if ramping else 1.0
        return duty * self.direction * (-1 if self.set.options & REVERSED else 1)

    def configure(self, settings: AxisSettings) -> None:
        rewired, self.set = settings.wiring != self.set.wiring, settings
        self._start_afresh()
        self.order_left = 0
        if rewired:
            self.causes = self.doubt = self._coast = 0
            self._forget(UNHOMED)

    def order(self, order: int, dead_man: int) -> None:
        self.last_order, self.order_left = order, 0
        if order in (GO, SEEK):
            self.order_left = dead_man
            self._parking &= order == SEEK
        elif order == STOP:
            self._order_spent = False
        elif order == HOME:
            self.causes, self._failed_homings = self.causes | UNHOMED, 0
        else:
            self._start_afresh()
            self._forget(UNHOMED)
        if order == SET:
            self.position = self._cut_at = self.target
            self.causes = self.doubt = 0

    def second(self) -> None:
        self._seconds_since_fault += 1
        self._seconds_since_failed_homing += 1
        self.memory.second()

    def tick(self, elapsed: int, sensed: Sensed, now: Situation) -> None:
        sensed = sensed._replace(open_switches=sensed.open_switches & self.set.options)
        newly_open, self.sensed = sensed.open_switches & ~self.sensed.open_switches, sensed
        self.order_left = max(self.order_left - elapsed, 0)
        self._order_spent &= self.order_left > 0
        self.arrived = False
        self._phase_time += elapsed
        self._still = 0 if self._has_moved() else self._still + elapsed
        if self.phase == "run" and not self.broken:
            self._watch_run(elapsed, newly_open)
        elif self.phase == "coast":
            self._watch_coast()
        self._steer(self._wanted_direction(now), now.may_start)

    def _has_moved(self) -> bool:
        if self.set.potentiometer:
            self.position = self.sensed.wiper
            progress = (self.position - self._mark) * self.direction >= 10
            self._mark = self.position if progress else self._mark
            return progress
        if self.phase != "rest":
            self.position += self.direction * self.sensed.edges
        elif self.sensed.edges:
            self.strays += self.sensed.edges
            self._strays_now += self.sensed.edges
            self.causes |= STRAYS * (self._strays_now > self.set.margin)
        return self.sensed.edges > 0

    def _start_afresh(self) -> None:
        self._cut()
        self.fault = self._failures = self._failed_homings = self._approaches = 0
        self.stage = ""

    def _forget(self, cause: int) -> None:
        if not self.set.potentiometer:
            self.causes, self.doubt = self.causes | cause, UNKNOWN

    def _enter(self, phase: str) -> None:
        self.phase, self._mark = phase, self.position
        self._phase_time = self._still = self._overload = 0

    def _cut(self) -> None:
        if self.phase == "run":
            self._cut_at, self._reached_speed = self.position, self._phase_time > 2 * self.set.ramp + 500
            self._enter("coast")

    def _fail(self, fault: int) -> None:
        self._cut()
        self.fault, self._seconds_since_fault, self._order_spent = fault, 0, True
        self._failures += 1
        if self.stage:
            self.stage, self._seconds_since_failed_homing = "", 0
            self._failed_homings += 1
        else:
            self._failed_homings = min(self._failed_homings, 2)
        if fault == WRONG_WAY:
            self._forget(UNHOMED)

    def _met_end(self, fault: int) -> None:
        if self.stage or abs(self._goal - self.position) > self.set.margin:
            self._fail(fault)
        else:
            self._cut()
            self._approaches, self._rested_at = MOST_APPROACHES, self.position

    def _watch_run(self, elapsed: int, newly_open: int) -> None:
        rules, gone = self.set, (self.position - self._started_at) * self.direction
        over = 0 < rules.max_current < self.sensed.milliamperes and self._phase_time > rules.ramp + 300
        self._overload = self._overload + elapsed if over else 0
        if gone < -rules.margin or (newly_open & AHEAD[-self.direction] and abs(gone) > 4 * rules.margin):
            self._fail(WRONG_WAY)
        elif self._overload >= 200:
            self._fail(OVERLOAD)
        elif self._phase_time > 1000 * rules.longest_run:
            self._fail(TOO_LONG)
        elif self._still > rules.stall + (0 if gone else rules.ramp):
            own_end = self.direction < 0 and not rules.options & NEAR_SWITCH and not rules.potentiometer
            if own_end and self.stage:
                self._met_home()
            elif own_end and self._goal <= rules.dead_band:
                self._met_end(STALL)
            else:
                self.causes |= 0 if rules.potentiometer else STALLED
                self._fail(STALL)

    def _watch_coast(self) -> None:
        if self._still >= self.set.pause:
            coast = abs(self.position - self._cut_at)
            self._coast = coast if coast and self._reached_speed else max(coast, self._coast)
        elif self._phase_time > 3000 + self.set.pause:
            self._forget(RAN_ON)
        else:
            return
        self.phase, self._rested_at = "rest", self.position

    def _approach(self, goal: int) -> int:
        error = goal - self.position
        pushed = self.phase == "rest" and abs(self.position - self._rested_at) > self.set.margin
        if goal != self._goal or pushed:
            self._goal, self._approaches = goal, 0
        if self.phase == "run":
            if error * self.direction > self._lead:
                return self.direction
            self._approaches += 1
        elif self.phase == "rest":
            if abs(error) > self.set.dead_band and self._approaches < MOST_APPROACHES:
                self._lead = min(self._coast, abs(error) // 2)
                return 1 if error > 0 else -1
            self.arrived, self._parking, self._failures = True, False, 0
        return 0

    def _has_rested(self, most_doublings: int) -> bool:
        return not self._failures or self._seconds_since_fault >= 5 << min(self._failures - 1, most_doublings)

    def _wanted_direction(self, now: Situation) -> int:
        homes_alone = self.lost and not self.set.options & NO_HOME
        self.stowing = now.windy or now.silent or self._parking or homes_alone
        if now.locked or self.fault == WRONG_WAY or self.broken:
            self.stage, self.order_left, self.stowing = "", 0, False
            return 0
        ordered = self.order_left and not self._order_spent and self._has_rested(0)
        may_seek = not (self._gives_way(now.windy) if self.lost else self.stowing)
        alone = self.stowing and self._has_rested(3 if now.windy else 7)
        due = alone and homes_alone and may_seek and self._has_waited(now.windy)
        if due or (ordered and self._told_to_seek and may_seek):
            self.stage = self.stage or "seek"
            return self._homing_direction()
        self.stage = ""
        if self.stowing:
            poor_guess = homes_alone and may_seek and self.doubt > self.set.max // 8
            return self._approach(self.set.stow) if alone and self.doubt != UNKNOWN and not poor_guess else 0
        target = min(max(self.target, self.set.min), self.set.max)
        return self._approach(target) if ordered and not self.lost else 0

    def _gives_way(self, windy: bool) -> bool:
        rough_will_do = self._failed_homings >= 3 and self.doubt <= self.set.max // 8
        return windy and self.doubt != UNKNOWN and (self.doubt <= self.set.margin or rough_will_do)

    def _has_waited(self, windy: bool) -> bool:
        failed = self._failed_homings
        wait = 10 << min(failed, 2 if windy else 8) if failed and not self.stage else 0
        return self._seconds_since_failed_homing >= wait

    def _homing_direction(self) -> int:
        on_switch = self.sensed.open_switches & NEAR_SWITCH
        if self.stage != "back":
            if on_switch and self.phase != "coast":
                self._met_home()
            return 0 if on_switch else -1
        if self.position - self._first_end < self.set.margin * (4 if on_switch else 1):
            return 1
        if on_switch:
            self._fail(SWITCH)
        else:
            self.stage = "confirm"
        return 0

    def _met_home(self) -> None:
        self._cut()
        could_be = self.doubt == UNKNOWN or self.position <= self.doubt + self.set.margin + self.set.max // 8
        agrees = abs(self.position - self._first_end) <= self.set.margin // 2
        if self.stage == "seek" and could_be:
            self.stage, self._first_end = "back", self.position
        elif self.stage == "confirm" and (agrees or self.sensed.open_switches & NEAR_SWITCH):
            self.drift = 0 if self.doubt == UNKNOWN else self.position
            self._cut_at -= self.position
            self.position = self.doubt = self.causes = 0
            self._start_afresh()
            self.homings += 1
            self._order_spent, self._parking = self._told_to_seek, not self._told_to_seek
        else:
            self._fail(FALSE_END)

    def _steer(self, direction: int, may_start: bool) -> None:
        margin = self.set.margin
        if direction and self.sensed.open_switches & AHEAD[direction]:
            self._met_end(SWITCH)
        elif self.phase == "run" and direction != self.direction:
            self._cut()
        elif self.phase == "rest" and direction and may_start:
            self.doubt = min(self.doubt + self._strays_now % 2, UNKNOWN)
            self.fault = self._strays_now = 0
            self.direction, self._started_at = direction, self.position
            self._enter("run")
        elif self.phase == "rest" and direction and self.memory.record.moving:
            self.memory.cover(self.record, self.position, margin)
        elif self.phase == "rest":
            self.memory.rest(self.record, margin)
        if self.phase == "run":
            ends = {"": self._goal, "back": self._first_end + margin}
            self.memory.cover(self.record, ends.get(self.stage, -margin - self.doubt), margin)
