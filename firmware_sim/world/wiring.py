"""Connects each device's channels to the world, as the site file says they are wired."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from firmware_sim.twins.base import Contact, Signal
from firmware_sim.twins.weather_sensors import LAYOUTS
from firmware_sim.world.instruments import CountingDrive, Drive, Probe
from firmware_sim.world.panel import Panel
from firmware_sim.world.world import FULL_STROKES, World
from heliotilt.linkage import gearing
from heliotilt.site import MotorRef, SensorRef, SwitchRef
from heliotilt.site.meter import Meter

# Cups flutter by this much; in an event's steady wind, by less than a reading's last digit.
FLUTTER, STEADY_FLUTTER = 0.07, 0.04
# Seconds in which a reading follows a gust. Bare cups follow within two response lengths of 5 m, and the
# board takes the mean itself; other sensors have a mean built in.
BARE_CUPS_RESPONSE, USUAL_RESPONSE = 0.7, 2.0
HEALTHY_BATTERY = 1.12
# Iced cups twitch by one last digit.
TWITCH = 0.1
DRIFT_PERIOD = 6 * 3600.0
# These count the turns of their own shaft, so they have no noise and do not see the parts sway.
SHAFT_ENCODERS = ("easycomm", "gs232")


@dataclass(frozen=True)
class Lead:
    """One wire into a device. `channel` is as the site file gives it."""

    channel: int | str | None
    quantity: str
    probe: Probe


@dataclass
class Terminals:
    leads: list[Lead] = field(default_factory=list)
    contacts: dict[int, list[Contact]] = field(default_factory=lambda: defaultdict(list))
    drives: dict[tuple[int, str], Drive] = field(default_factory=dict)


class Wiring:
    """`terminals` is keyed by device; the topics are what the site expects to arrive over MQTT."""

    def __init__(self, world: World, real: frozenset[str] = frozenset()) -> None:
        self.terminals = {name: Terminals() for name in world.site.devices}
        self.topics: dict[str, Signal] = {}
        self.alarm_topics: dict[str, Signal] = {}
        self._world, self._real = world, real
        self._probes: list[Probe] = []
        for name in world.axes:
            self._wire_axis(name)
        for name, panel in world.panels.items():
            if panel.array.meter is not None:
                self._wire_meter(name, panel, panel.array.meter)
                self._wire_surroundings(name, panel, panel.array.meter)
        self._wire_weather()
        self._wire_inputs()
        world.timeline.listeners.append(self._apply_freezes)

    def _apply_freezes(self) -> None:
        frozen = self._world.timeline.active("freeze")
        for probe in self._probes:
            probe.set_frozen(
                any(e.axis == probe.axis if e.axis else e.device == probe.device for e in frozen)
            )

    def _probe(self, sense: Signal, device: str | None, axis: str | None = None) -> Probe:
        self._probes.append(Probe(sense, device=device, axis=axis))
        return self._probes[-1]

    def _attach(self, ref: SensorRef, channel: int | str | None, quantity: str, probe: Probe) -> None:
        if ref.device is not None:
            self.terminals[ref.device].leads.append(Lead(channel, quantity, probe))
        elif ref.topic is not None:
            self.topics[ref.topic if channel is None else f"{ref.topic}#{channel}"] = probe

    def _sense(self, ref: SensorRef | None, quantity: str, truth: Signal, step: int = 0) -> None:
        """Wire up a reading, `step` channels after the first of a bank."""
        if ref is not None:
            channel = ref.channel
            if step:
                channel = step + (channel if isinstance(channel, int) else 1)
            probe = self._probe(lambda: (truth() - ref.offset) / ref.scale, ref.device)
            self._attach(ref, channel, quantity, probe)

    def _switch(self, ref: SwitchRef | None, contact: Contact, step: int = 0) -> None:
        if ref is not None:
            self.terminals[ref.device].contacts[ref.channel + step].append(contact)

    def _driver(self, ref: SensorRef | None) -> str:
        return self._world.site.devices[ref.device].driver if ref and ref.device else ""

    def _wire_axis(self, name: str) -> None:
        world, axis = self._world, self._world.site.axes[name]
        if axis.motor is not None:
            self._wire_motor(name, axis.motor)
        if axis.sensor is not None and not world.axes[name].own_feedback:
            mounting = gearing(axis, axis.sensor, wraps=self._driver(axis.sensor) == "witmotion")
            noisy = self._sensed_angle(name)
            probe = self._probe(lambda: mounting.reading(noisy()), axis.sensor.device, name)
            self._attach(axis.sensor, axis.sensor.channel, "angle", probe)

    def _wire_motor(self, name: str, motor: MotorRef) -> None:
        site, mechanism, terminals = self._world.site, self._world.axes[name], self.terminals[motor.device]
        if motor.up is not None and motor.down is not None:
            for channel, direction in ((motor.up, 1), (motor.down, -1)):
                terminals.contacts[channel].append(partial(mechanism.set_relay, direction))
            master = site.safety.master_relay
            if master is not None and master.device not in self._real:
                mechanism.powered = False
                self._switch(master, mechanism.set_powered)
            return
        driver, own = site.devices[motor.device].driver, mechanism.own_feedback
        mechanism.has_stop = driver != "sunspec-tracker" and (
            driver != "modbus" or site.devices[motor.device].stop is not None
        )
        gears = gearing(mechanism.axis, motor, full_stroke=FULL_STROKES.get(driver))
        angle = self._sensed_angle(name, at_shaft=driver in SHAFT_ENCODERS) if own else lambda: mechanism.rest
        feedback = self._probe(lambda: sense(), motor.device, name if own else None)
        drive: Drive
        if motor.counted:
            drive = CountingDrive(mechanism, gears, feedback, self._world.timeline.now)
            sense = drive.count
            self._world.power_listeners.append(drive.lose_power)
        else:
            drive, sense = Drive(mechanism, gears, feedback), lambda: gears.reading(angle())
        terminals.drives[motor.tracker or 1, str(motor.channel or "elevation")] = drive

    def _sensed_angle(self, name: str, *, at_shaft: bool = False) -> Signal:
        world, chance, mechanism = self._world, self._world.chance(f"angle/{name}"), self._world.axes[name]
        truth, timeline = world.scenario.world, world.timeline

        def sense() -> float:
            jumps = (e.degrees for e in timeline.active("jump", axis=name) if chance.random() < e.rate)
            error = world.sensor_offset(name) + sum(jumps)
            if at_shaft:
                return mechanism.rest + error
            # A drive follows its own feedback, so drift there would move the axis and not the reading.
            if truth.angle_drift and not mechanism.own_feedback:
                error += truth.angle_drift * math.sin(math.tau * timeline.now() / DRIFT_PERIOD)
            return mechanism.angle + error + chance.gauss(0, truth.angle_noise)

        return sense

    def _imperfect(self, purpose: str, truth: Signal) -> Signal:
        errors, chance = self._world.scenario.world, self._world.chance(purpose)
        gain = 1 + chance.uniform(-errors.gain_error, errors.gain_error)
        return lambda: truth() * chance.gauss(gain, errors.meter_noise)

    def _wire_meter(self, name: str, panel: Panel, meter: Meter) -> None:
        # Nothing here can tell what a real relay does.
        panel.has_load = meter.isolate is not None and meter.isolate.device not in self._real
        self._switch(meter.isolate, panel.isolator.set)
        lines = range(panel.array.panel.lines)
        if meter.select is not None:
            self._switch(meter.short, panel.instrument_short.set)
            self._sense(meter.voltage, "voltage", self._imperfect(f"{name}/V", panel.instrument_voltage))
            self._sense(meter.current, "current", self._imperfect(f"{name}/I", panel.instrument_current))
            for line in lines:
                self._switch(meter.select, panel.selectors[line].set, line)
        elif meter.reads_lines:
            for line in lines:
                self._switch(meter.short, panel.shorts[line].set, line)
                volts = self._imperfect(f"{name}/V{line}", partial(panel.line_voltage, line))
                amperes = self._imperfect(f"{name}/I{line}", partial(panel.line_current, line))
                self._sense(meter.voltage, "voltage", volts, line)
                self._sense(meter.current, "current", amperes, line)
        self._sense(meter.power, "power", self._imperfect(f"{name}/W", panel.string_power))
        if meter.power is not None and meter.power.device is not None:
            self._attach(
                meter.power, "voltage", "voltage", self._probe(panel.string_voltage, meter.power.device)
            )

    def _wire_surroundings(self, name: str, panel: Panel, meter: Meter) -> None:
        sky, layout = self._world.sky, LAYOUTS.get(self._driver(meter.irradiance))
        planes: dict[str, Signal] = {
            "horizontal": partial(sky.ghi, layout.response if layout else 0.0),
            "panel": panel.unmirrored_irradiance,
            "sun": sky.facing_the_sun,
        }
        self._sense(
            meter.irradiance, "irradiance", self._imperfect(f"{name}/G", planes[meter.irradiance_plane])
        )
        self._sense(meter.cell_temperature, "temperature", lambda: float(panel.present().cell_temperature[0]))
        self._sense(meter.air_temperature, "temperature", sky.air_temperature)

    def anemometer(self, driver: str, purpose: str) -> Signal:
        sky, chance, active = self._world.sky, self._world.chance(purpose), self._world.timeline.active
        unlisted = BARE_CUPS_RESPONSE if driver == "heliotilt-board" else USUAL_RESPONSE
        response = LAYOUTS[driver].response if driver in LAYOUTS else unlisted

        def sense() -> float:
            if ice := active("ice"):
                return TWITCH * (chance.random() < ice[-1].rate)
            flutter = STEADY_FLUTTER if sky.steady else FLUTTER
            return max(sky.mean_wind(response) + flutter * (2 * chance.random() - 1), 0.0)

        return sense

    def _wire_weather(self) -> None:
        site, sky = self._world.site, self._world.sky
        safety, pyranometer = site.safety, self._driver(site.planning.ghi)
        self._sense(safety.wind, "wind", self.anemometer(self._driver(safety.wind), "wind"))
        response = LAYOUTS[pyranometer].response if pyranometer in LAYOUTS else 0.0
        self._sense(site.planning.ghi, "irradiance", partial(sky.ghi, response))
        self._sense(site.planning.overcast, "input", sky.cloud_cover)
        is_contact = self._driver(safety.rain) == "waveshare-relay"
        self._sense(safety.rain, "rain", self._during("rain") if is_contact else sky.rain_total)
        first = next(iter(self._world.panels.values()))
        self._sense(safety.panel_irradiance, "irradiance", lambda: float(first.present().cells.front.mean()))
        self._sense(
            safety.cell_temperature, "temperature", lambda: float(first.present().cell_temperature[0])
        )

    def _during(self, kind: str, name: str | None = None) -> Callable[[], float]:
        return lambda: float(any(event.name in (None, name) for event in self._world.timeline.active(kind)))

    def _wire_inputs(self) -> None:
        safety = self._world.site.safety
        for name, ref in safety.alarms.items():
            if ref.topic is None:
                self._sense(ref, "input", self._during("alarm", name))
            else:
                self.alarm_topics[name] = self._during("alarm", name)
        self._sense(safety.emergency_stop, "input", self._during("emergency-stop"))
        self._sense(safety.snow, "input", self._during("snow"))
        self._sense(safety.battery, "voltage", self.battery_volts)

    def battery_volts(self) -> float:
        safety, low = self._world.site.safety, self._world.timeline.active("battery")
        return low[-1].volts if low else HEALTHY_BATTERY * (safety.resume_battery or safety.low_battery or 0)
