"""The whole simulated site."""

import math
import random
from collections.abc import Callable
from datetime import datetime

from firmware_sim.scenario import Build, Scenario, Truth
from firmware_sim.world.mechanism import Mechanism
from firmware_sim.world.panel import Panel
from firmware_sim.world.sky import Climate, Sky
from firmware_sim.world.sway import Sway
from firmware_sim.world.timeline import EARLY, Span, Timeline
from heliotilt.site import Array, Site
from heliotilt.site.array import POLAR

# Devices whose numbers are an actuator's stroke, with what they show at its two ends.
FULL_STROKES = {"jrk-g2": (0.0, 4095.0)}
# An actuator's stroke ends just past the limits. A drive that turns goes well beyond them, if it is told to.
USUAL_OVERTRAVEL, DRIVE_OVERTRAVEL = 0.5, 10.0


def _skewed(array: Array, latitude: float, truth: Truth) -> Array:
    """As it was really built. An angle that an axis sets is left as it is."""
    azimuth = 180.0 * (latitude >= 0) if array.azimuth is None else array.azimuth
    tilt = abs(latitude) if array.tilt == POLAR else array.tilt
    built = {"azimuth": (azimuth, truth.skew_azimuth), "tilt": (tilt, truth.skew_tilt)}
    return array.model_copy(
        update={key: angle + skew for key, (angle, skew) in built.items() if not isinstance(angle, str)}
    )


class World:
    """Made on a running loop, whose clock it follows."""

    def __init__(self, site: Site, scenario: Scenario) -> None:
        truth = scenario.world
        if truth.albedo is not None:
            site = site.model_copy(update={"place": site.place.model_copy(update={"albedo": truth.albedo})})
        if truth.skew_azimuth or truth.skew_tilt:
            arrays = {name: _skewed(array, site.place.latitude, truth) for name, array in site.arrays.items()}
            site = site.model_copy(update={"arrays": arrays})
        climate = Climate(site.place, scenario)
        self.site, self.scenario = site, scenario
        self.motor_changed: Callable[[], None] = lambda: None
        self.switch_changed: Callable[[], None] = lambda: None
        # Called whenever a motor starts.
        self.motor_listeners: list[Callable[[], None]] = []
        # Called whenever the devices lose power.
        self.power_listeners: list[Callable[[], None]] = []
        self.timeline = timeline = Timeline(scenario.events)
        self.sky = Sky(climate, timeline, scenario.duration or math.inf)
        usual = Build.model_construct()
        self.axes = {name: self._mechanism(name, scenario.axes.get(name, usual)) for name in site.axes}
        self._pushes: set[Span] = set()
        self.panels = {
            name: Panel(site, name, truth, self.sky, timeline, self.angles, lambda: self.switch_changed())
            for name in site.arrays
        }
        timeline.listeners.append(self._apply_faults)

    def _mechanism(self, name: str, build: Build) -> Mechanism:
        axis = self.site.axes[name]
        if build.overtravel is None:
            drive = self.site.devices[axis.motor.device] if axis.motor and axis.motor.up is None else None
            turns = drive is not None and drive.driver not in FULL_STROKES
            build = build.model_copy(update={"overtravel": DRIVE_OVERTRAVEL if turns else USUAL_OVERTRAVEL})
        sway = Sway(name, self.scenario.world, self.sky, self.timeline, pinned=axis.motor is None)
        return Mechanism(axis, build, self.timeline, sway, self.sky.air_temperature, self._on_motor)

    def _on_motor(self, started: bool) -> None:
        self.motor_changed()
        for listener in self.motor_listeners if started else ():
            listener()

    def angles(self) -> dict[str, float]:
        """Every axis's true angle."""
        return {name: mechanism.angle for name, mechanism in self.axes.items()}

    def time(self, elapsed: float | None = None) -> datetime:
        """The site's true local time, now or so many seconds after the start."""
        seconds = self.timeline.now() if elapsed is None else elapsed
        return datetime.fromtimestamp(self.sky.climate.start + seconds, self.site.place.zone)

    def chance(self, purpose: str) -> random.Random:
        """Each use has its own stream, so that one more sensor does not change the others' noise."""
        return random.Random(f"{self.scenario.seed}/{purpose}")

    def sensor_offset(self, axis: str) -> float:
        return sum(event.degrees for event in self.timeline.active("offset", axis=axis))

    def _apply_faults(self) -> None:
        active = self.timeline.active
        for name, mechanism in self.axes.items():
            mechanism.set_faults(
                supplied=not active("power-cut"),
                jammed=bool(active("jam", axis=name)),
                reversed_=bool(active("reverse", axis=name)),
                welded={1 if event.direction == "up" else -1 for event in active("weld", axis=name)},
                feedback_error=self.sensor_offset(name) if mechanism.own_feedback else 0.0,
            )
            if count := mechanism.count:
                count.rate = max((e.rate for e in active("miscount", axis=name)), key=abs, default=0.0)
        for span in self.timeline.spans:
            event, due = span.event, span.begins <= self.timeline.now() + EARLY
            if event.kind == "push" and event.axis and due and span not in self._pushes:
                self._pushes.add(span)
                self.axes[event.axis].push(event.degrees)
