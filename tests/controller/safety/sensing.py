"""One axis's fault detection, fed from a few lines of physics with no bus and no event loop."""

import math
import random

from controller.control.feedback import Feedback
from controller.control.runs import RunLog
from drivers.capabilities import Reading
from tests.support import example_site

AXIS = example_site("rig").axes["flap"]


class Yard:
    """A mirror at 20° whose motor runs at `speed`, read every `step` seconds. It notes what it is told."""

    def __init__(self, *, sway=0.0, period=3.0, noise=0.02, seed=1, axis=AXIS, settle=10, **keys):
        self.now, self.angle, self.speed, self.offset = 100.0, 20.0, 0.5, 0.0
        self.sway, self.period, self.noise, self.step = sway, period, noise, 0.25
        self.frozen, self.in_danger, self.told, self.chance = None, False, [], random.Random(seed)
        self.runs = RunLog(axis)
        keys = {"resolution": None, "flickers": True, "suspect": None} | keys
        self.feedback = Feedback(axis, self.runs, self, lambda: self.now, **keys)
        self.estimator = self.feedback.estimator
        self.wait(settle)
        self.began = self.now

    def read(self, value=None):
        swing = self.sway * math.sin(math.tau * self.now / self.period)
        true = self.angle + self.offset + swing + self.chance.gauss(0, self.noise)
        self.feedback.hear(Reading(next(v for v in (value, self.frozen, true) if v is not None), self.now))

    def tick(self, creep=0.0, value=None):
        step = self.step * (self.chance.uniform(0.4, 1.6) if self.sway else 1)
        self.angle += self.speed * self.runs.seconds(self.now, self.now + step, signed=True) + creep * step
        self.now += step
        self.read(value)

    def wait(self, seconds, creep=0.0):
        until = self.now + seconds - 1e-6
        while self.now < until:
            self.tick(creep)
        return self

    def show(self, *values):
        for value in values:
            self.tick(value=value)
        return self

    def drive(self, seconds, direction=1):
        """Run the motor, but like the controller cut it at any effect but `moving`."""
        self.runs.run(direction, self.now, self.now + seconds)
        before = len(self.troubles)
        while self.now < self.runs.last_end - 1e-6:
            self.tick()
            if len(self.troubles) > before:
                self.runs.cut(self.now)
        return self

    @property
    def troubles(self):
        return [what for what, _ in self.told if what not in ("moving", "surprise", "slip", "sound")]

    def when(self, what):
        return next(time - self.began for told, time in self.told if told == what)

    def saw(self, what):
        return sum(told == what for told, _ in self.told)

    def on_effect(self, effect):
        self.told.append((effect, self.now))

    def on_fault(self, fault):
        self.fault = fault
        self.on_effect(fault.kind)

    def on_surprise(self):
        self.on_effect("surprise")

    def on_step(self):
        pass

    def on_slip(self, degrees):
        self.slip = degrees
        self.on_effect("slip")

    def on_sensor_sound(self):
        self.on_effect("sound")

    def on_reading(self, reading):
        self.last = reading
