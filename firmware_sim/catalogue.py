"""The twin for each driver's name, fitted to its device's wiring."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from firmware_sim.own_twins import own_twin
from firmware_sim.parts import Parts
from firmware_sim.twins import board
from firmware_sim.twins.base import Contact, ModbusTwin, Signal, StreamTwin, nothing
from firmware_sim.twins.chargers import Charging, Rover, SmartSolar, Tracer
from firmware_sim.twins.jrk import Jrk
from firmware_sim.twins.own import Wires
from firmware_sim.twins.pzem import DcMeter
from firmware_sim.twins.quirks import Quirks
from firmware_sim.twins.register_map import MappedDevice, Point
from firmware_sim.twins.rotators import EasyComm, Gs232
from firmware_sim.twins.scpi_load import ElectronicLoad
from firmware_sim.twins.sunspec import Combiner, Inverter
from firmware_sim.twins.sunspec_tracker import TrackerController
from firmware_sim.twins.waveshare import AnalogInputs, RelayBoard
from firmware_sim.twins.weather_sensors import LAYOUTS, OneRegisterSensor, RainGauge, ReferenceCell
from firmware_sim.twins.witmotion import FACTORY_UNIT, Inclinometer
from firmware_sim.world import World
from firmware_sim.world.instruments import Drive
from firmware_sim.world.wiring import Terminals, Wiring
from heliotilt.errors import InputError
from heliotilt.linkage import gearing
from heliotilt.site import Device

AnyTwin = ModbusTwin | StreamTwin
FACTORY_UNITS = {"witmotion": FACTORY_UNIT, "heliotilt-board": board.FACTORY_UNIT} | {
    name: layout.factory_unit for name, layout in LAYOUTS.items()
}


@dataclass(frozen=True)
class _Order:
    name: str
    device: Device
    quirks: Quirks
    terminals: Terminals
    wiring: Wiring
    world: World

    def numbered(self) -> dict[int, Signal]:
        return {int(lead.channel or 1): lead.probe for lead in self.terminals.leads}

    def named(self) -> dict[str, Signal]:
        return {str(lead.channel or lead.quantity): lead.probe for lead in self.terminals.leads}

    def contact(self, channel: int) -> Contact:
        def close(closed: bool) -> None:
            for contact in self.terminals.contacts.get(channel, ()):
                contact(closed)

        return close

    def motors(self) -> dict[str, Drive]:
        return {channel: drive for (_, channel), drive in self.terminals.drives.items()}

    def direct_current(self) -> tuple[Signal, Signal]:
        """Volts and amperes, where the site file asks only for watts."""
        signals = self.named()
        volts = signals.get("voltage", nothing)
        watts = next((lead.probe for lead in self.terminals.leads if lead.quantity == "power"), nothing)
        return volts, signals.get("current", lambda: watts() / (volts() or 1))


def _relays(order: _Order) -> AnyTwin:
    return RelayBoard(order.quirks, {n: order.contact(n) for n in order.terminals.contacts}, order.numbered())


def _analog(order: _Order) -> AnyTwin:
    wired = {
        int(lead.channel or 1): lead.probe for lead in order.terminals.leads if lead.channel != "voltage"
    }
    return AnalogInputs(order.quirks, wired, ten_volts=order.device.version != "plain")


def _inclinometer(order: _Order) -> AnyTwin:
    world, leads = order.world, [lead for lead in order.terminals.leads if lead.quantity == "angle"]
    carried = (
        a for a in world.site.arrays.values() if a.rotation and leads and a.rotation == leads[0].probe.axis
    )
    tilt = next((array.tilt for array in carried), 0.0)

    def slope() -> float:
        if isinstance(tilt, str):
            return world.axes[tilt].angle if tilt in world.axes else abs(world.site.place.latitude)
        return tilt

    turns = {str(lead.channel or "x").lower(): lead.probe for lead in leads}
    temperature = order.named().get("temperature", world.sky.air_temperature)
    return Inclinometer(
        order.quirks, turns, temperature, slope=slope, precise=order.device.version == "hwt9073"
    )


def _weather_sensor(order: _Order) -> AnyTwin:
    driver, sky = order.device.driver, order.world.sky
    unused: dict[str, Signal] = {
        "wind": order.wiring.anemometer(driver, order.name),
        "pyranometer": partial(sky.ghi, LAYOUTS[driver].response),
        "rain": sky.rain_total,
    }
    senses = driver.partition("-")[2]
    signal = next(iter(order.named().values()), unused[senses])
    return (RainGauge if senses == "rain" else OneRegisterSensor)(order.quirks, LAYOUTS[driver], signal)


def _reference_cell(order: _Order) -> AnyTwin:
    sky = order.world.sky
    return ReferenceCell(
        order.quirks, {"irradiance": sky.ghi, "temperature": sky.air_temperature} | order.named()
    )


def _inverter(order: _Order) -> AnyTwin:
    volts, amperes = order.direct_current()
    return Inverter(order.quirks, volts, amperes, lambda: volts() * amperes())


def _charging(order: _Order) -> Charging:
    def sensed(quantity: str, *channels: str | None) -> Signal | None:
        leads = (lead for lead in order.terminals.leads if lead.quantity == quantity)
        return next((lead.probe for lead in leads if lead.channel in channels), None)

    def hour() -> float:
        time = order.world.time()
        return time.hour + time.minute / 60

    watts, volts = sensed("power", None, "power"), sensed("voltage", "voltage", "panel")
    return Charging(
        order.quirks, watts or nothing, volts or nothing, sensed("voltage", None, "battery"), hour
    )


def _combiner(order: _Order) -> AnyTwin:
    volts, total = order.direct_current()
    strings: dict[int, Signal] = {}
    for lead in order.terminals.leads:
        if isinstance(lead.channel, int) and lead.quantity != "voltage":
            in_watts = partial(lambda watts: watts() / (volts() or 1), lead.probe)
            strings[lead.channel] = in_watts if lead.quantity == "power" else lead.probe
    inputs = [strings.get(number, nothing) for number in range(1, max(strings, default=0) + 1)]
    return Combiner(order.quirks, volts, inputs or [total])


def _jrk(order: _Order) -> AnyTwin:
    drive = next(iter(order.motors().values()), None)
    if drive is None:
        raise InputError(f"device.{order.name} is the motor of no axis, so it cannot be simulated.")
    number = 11 if order.device.unit is None else order.device.unit
    return Jrk(order.quirks, drive, number=number, crc=order.device.crc)


def _board(order: _Order) -> AnyTwin:
    world, device = order.world, order.device
    senses: dict[str, Signal] = {lead.quantity: lead.probe for lead in order.terminals.leads}
    parts = Parts(wind=senses.get("wind", nothing), stop_pressed=lambda: senses.get("input", nothing)() > 0.5)
    parts.supply, parts.bounce = senses.get("voltage", parts.supply), order.quirks.bounce
    parts.cup_factor, parts.divider = device.cup_factor, 1 / device.supply_divider
    jacks, numbers = {}, {}
    for name, axis in world.site.axes.items():
        if axis.motor and axis.motor.device == order.name:
            number = int(axis.motor.channel or (axis.sensor and axis.sensor.channel) or 1)
            motor = device.motor1 if number == 1 else device.motor2
            assert motor is not None, "the driver's checks come first"
            gears, numbers[name] = gearing(axis, axis.motor), number
            jacks[number] = board.MountedJack(world.axes[name], gears, motor.model_dump(), parts.switch_inset)
    seed = world.chance(order.name).randrange(2**32)
    twin = board.BoardTwin(order.quirks, jacks, parts, lambda: not world.timeline.active("power-cut"), seed)

    def apply_faults() -> None:
        twin.world_changed()
        for name, number in numbers.items():
            twin.cut_reed(number, bool(world.timeline.active("freeze", axis=name)))

    world.timeline.listeners.append(apply_faults)
    return twin


def _mapped(order: _Order) -> AnyTwin:
    device, signals = order.device, order.named()
    points = {name: Point(**register.model_dump()) for name, register in device.registers.items()}
    for lead in order.terminals.leads:
        if lead.channel is None and lead.quantity not in points:
            signals["position" if "position" in points else next(iter(points))] = lead.probe
    for name in points.keys() & signals.keys():
        points[name].signal = signals[name]
    for name, point in points.items():
        if relay := re.fullmatch(r"relay(\d+)", name):
            point.is_relay, point.on_write = True, partial(_close_if_set, order.contact(int(relay[1])))
    stops = []
    for drive in order.motors().values():
        points["position"].signal, points["target"].on_write = drive.position, drive.seek
        points["target"].stored = drive.position()
        if device.stop is not None:
            stops.append(Point(device.stop.address, on_write=partial(_halt_on, device.stop.value, drive)))
    return MappedDevice(order.quirks, [*points.values(), *stops])


def _close_if_set(contact: Contact, written: float) -> None:
    contact(written != 0)


def _halt_on(stop_value: int, drive: Drive, written: float) -> None:
    if written == stop_value:
        drive.halt()


MAKERS: dict[str, Callable[[_Order], AnyTwin]] = {
    "waveshare-relay": _relays,
    "waveshare-analog": _analog,
    "witmotion": _inclinometer,
    **dict.fromkeys(LAYOUTS, _weather_sensor),
    "imt-irradiance": _reference_cell,
    "pzem-017": lambda order: DcMeter(order.quirks, *order.direct_current(), shunt=order.device.shunt or 100),
    "scpi-load": lambda order: ElectronicLoad(order.quirks, *order.direct_current(), order.contact(1)),
    "heliotilt-board": _board,
    "jrk-g2": _jrk,
    "easycomm": lambda order: EasyComm(order.quirks, order.motors()),
    "gs232": lambda order: Gs232(order.quirks, order.motors(), version=order.device.version or "a"),
    "sunspec-tracker": lambda order: TrackerController(order.quirks, order.terminals.drives),
    "sunspec-inverter": _inverter,
    "sunspec-combiner": _combiner,
    "vedirect": lambda order: SmartSolar(_charging(order)),
    "epever": lambda order: Tracer(_charging(order)),
    "renogy": lambda order: Rover(_charging(order)),
    "modbus": _mapped,
}


def _made(order: _Order) -> AnyTwin:
    name, device = order.name, order.device
    own = own_twin(name, device, order.terminals, order.world.scenario, built_in=device.driver in MAKERS)
    if own is None:
        return MAKERS[device.driver](order)
    if isinstance(own, Device):
        return _mapped(replace(order, device=own))
    return own(Wires(name, order.quirks, device.options, order.named(), order.contact, order.motors()))


def make_twin(name: str, world: World, wiring: Wiring) -> AnyTwin:
    device = world.site.devices[name]
    quirks = world.scenario.twins.get(name) or Quirks()
    twin = _made(_Order(name, device, quirks, wiring.terminals[name], wiring, world))
    twin.baud = quirks.baud or world.site.buses[device.bus].baud
    if isinstance(twin, ModbusTwin):
        twin.unit = quirks.unit or (
            FACTORY_UNITS.get(device.driver, 1) if device.unit is None else device.unit
        )
    return twin
