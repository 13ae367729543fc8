"""The bench's own verdict, from the world's truth and never from what the controller believes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.record.excuses import Excuses
from firmware_sim.record.rows import Row, Violation
from firmware_sim.record.stow_duty import GUST, StowDuty
from firmware_sim.world import World
from firmware_sim.world.mechanism import Mechanism
from heliotilt.optics import collides, collisions
from heliotilt.sun import Floats

LONGEST_STALL, LONGEST_OVER_CAP = 10.0, 60.0
# A motor that rests for less than this is still being driven.
REAL_REST = 1.0
STOWED_WITHIN = 1.0
MOST_VIOLATIONS = 200


class Spell:
    """How long something has gone on. It is reported once, when it outlasts its limit."""

    def __init__(self, limit: float, pause: float = 0.0) -> None:
        self.since = math.inf
        self._limit, self._pause = limit, pause
        self._ended = math.inf
        self._reported = False

    def outlasts(self, now: float, holds: bool) -> bool:
        if holds:
            if self.since == math.inf or now - self._ended >= self._pause:
                self.since, self._reported = now, False
            self._ended = math.inf
        elif self._ended == math.inf:
            self._ended = now
        else:
            return False
        if self._reported or now - self.since < self._limit:
            return False
        self._reported = True
        return True


class Judge:
    def __init__(self, world: World, real: frozenset[str]) -> None:
        self.violations: list[Violation] = []
        self.excuses = Excuses(world, real)
        self.duty = StowDuty(world, self.excuses, real)
        self._world = world
        self._motors = {name: world.axes[name] for name in world.site.motorised}
        self._both_on = {name: Spell(0) for name in self._motors}
        self._stalls = {name: Spell(LONGEST_STALL, REAL_REST) for name in self._motors}
        self._late = {name: Spell(0) for name in self._motors}
        self._was_stowing = dict.fromkeys(self._motors, False)
        self._stopped_stowing = dict.fromkeys(self._motors, -math.inf)
        self._shorts = {name: Spell(0) for name in world.panels}
        self._over_cap = {name: Spell(LONGEST_OVER_CAP) for name in world.panels}
        self._collision = Spell(0)

    def report(self, time: float, kind: str, subject: str, message: str) -> None:
        if len(self.violations) < MOST_VIOLATIONS:
            self.violations.append(Violation(self._world.time(time), kind, subject, message))

    def look_at_switches(self) -> None:
        now = self._world.timeline.now()
        for name, panel in self._world.panels.items():
            if self._shorts[name].outlasts(now, panel.shorted_under_load):
                self.report(now, "short-under-load", name, f"A line of {name} was shorted while on its load.")

    def look_at_motors(self, row: Row) -> None:
        now = row.time
        overdue = self.duty.overdue(now, row.wind)
        for name, mechanism in self._motors.items():
            if self._both_on[name].outlasts(now, mechanism.both_on):
                self.report(now, "both-directions", name, f"Both of {name}'s relays were on.")
            # Only relays are bound to drop by themselves; any other drive has to be told.
            stoppable = mechanism.on_relays or self.excuses.reachable(name, now)
            if self._stalls[name].outlasts(now, stoppable and mechanism.stalled):
                self.report(now, "stall", name, f"{name} was driven against a stop or a jam for over 10 s.")
            if self._late[name].outlasts(now, self._dawdles(name, mechanism, row) and overdue is not None):
                where = f"{name} was at {mechanism.angle:.1f}° and not on its way to stow"
                self.report(now, "late-stow", name, f"{where} {overdue}.")

    def _dawdles(self, name: str, mechanism: Mechanism, row: Row) -> bool:
        """It is not stowed, and has not moved towards stow lately. Waiting for another axis is allowed."""
        left = mechanism.axis.stow - mechanism.angle
        others = len(row.motors) > 1 and any(m.direction for m in self._motors.values() if m is not mechanism)
        stowing = mechanism.direction * left > 0 or (others and mechanism.direction == 0)
        if stowing or self._was_stowing[name]:
            self._stopped_stowing[name] = row.time
        self._was_stowing[name] = stowing
        if name not in row.able or row.time - self._stopped_stowing[name] < GUST:
            return False
        beyond = abs(left) - STOWED_WITHIN - mechanism.axis.tolerance
        return beyond > 0 and beyond > self.excuses.misreading(name, row.time)

    def look_at_light(self, rows: Sequence[Row], peaks: Mapping[str, Floats]) -> None:
        site = self._world.site
        for name, peak in peaks.items():
            cap, motors = site.arrays[name].panel.max_irradiance, self._motors.keys() & site.arrays[name].axes
            for row, over in zip(rows, (peak > cap).tolist(), strict=True) if cap else ():
                if self._over_cap[name].outlasts(row.time, over and motors <= row.able):
                    message = f"A cell of {name} was over {cap:g} W/m² for more than a minute."
                    self.report(row.time, "over-cap", name, message)

    def look_at_poses(self, rows: Sequence[Row]) -> None:
        site = self._world.site
        if not site.axes:
            return
        poses, index = np.unique(np.array([row.angles for row in rows]), axis=0, return_inverse=True)
        hits = np.broadcast_to(collides(site, dict(zip(site.axes, poses.T, strict=True))), len(poses))
        for row, hit in zip(rows, hits[index.ravel()].tolist(), strict=True):
            if self._collision.outlasts(row.time, hit):
                parts = "; ".join(collisions(site, dict(zip(site.axes, row.angles, strict=True))))
                self.report(row.time, "collision", ", ".join(site.axes), f"Parts collided: {parts}")
