"""Mistakes in the site file that only the drivers can see."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from controller.hardware.assembly import driver_named
from controller.hardware.site_hardware import Hardware, address_on, full_scale
from controller.hardware.uses import motor_relay_uses, sensor_uses, switch_uses
from controller.homing_route import homing_hazard
from drivers.bus.port import Port
from drivers.device import Driver, SetupError, pick
from heliotilt.site import Axis, Problem, Site

_KEYS_OF_SOME_DRIVERS: tuple[str, ...] = ("version", "shunt", "crc", "registers", "stop")
_KEYS_OF_SOME_DRIVERS += ("motor1", "motor2", "silence", "cup_factor", "supply_divider")
_LAST_SERIAL_UNIT = 247


def hardware_problems(site: Site) -> list[Problem]:
    """Everything that would keep `Hardware` from serving this site. No port is touched."""
    checker = _Checker(site)
    steps: tuple[Callable[[], None], ...] = (checker.devices, checker.buses, checker.axes, checker.uses)
    for step in steps:
        # A table with a mistake of its own lacks that key; the mistake is told elsewhere.
        with suppress(AttributeError, KeyError):
            step()
    return list(dict.fromkeys(checker.problems))


class _Checker:
    def __init__(self, site: Site) -> None:
        self.problems: list[Problem] = []
        self._site = site
        self._hardware = Hardware(site)
        self._drivers: dict[str, Driver] = {}

    def _tell(self, key: str, message: str, *, warning: bool = False) -> None:
        self.problems.append(Problem(key, message if message[-1] in ".?" else f"{message}.", warning))

    @contextmanager
    def _trying(self, key: str, device: str | None = None) -> Iterator[None]:
        try:
            with suppress(AttributeError, KeyError):
                yield
        except SetupError as error:
            if device is None or device in self._drivers:
                named = f'is "{device}", which ' if error.key == "device" else ""
                self._tell(f"{key}.{error.key}", f"{named}{error}")

    def devices(self) -> None:
        for name in self._site.devices:
            with self._trying(f"device.{name}"):
                table = self._site.devices[name]
                driver = driver_named(table.driver)
                for key in (key for key in _KEYS_OF_SOME_DRIVERS if key in table.model_fields_set):
                    if key not in driver.keys:
                        self._tell(f"device.{name}.{key}", f"means nothing to the {table.driver} driver")
                    elif driver.keys[key]:
                        pick(key, getattr(table, key), map(str, driver.keys[key]), None)
                self._hardware.device(name)
                self._drivers[name] = driver

    def buses(self) -> None:
        owners: dict[str, str] = {}
        for name, bus in self._site.buses.items():
            port, key = Port(bus.port), f"bus.{name}.port"
            if not bus.port.strip() or not bus.port.isprintable():
                self._tell(key, "must be a serial port's path, or a URL")
                continue
            try:
                place = str(port.address()) if port.scheme else os.path.realpath(self._site.resolve(bus.port))
            except ValueError as error:
                self._tell(key, f'is "{bus.port}", but {error}')
                continue
            if owners.setdefault(place, name) != name and port.scheme != "tcp":
                self._tell(key, f"is also bus.{owners[place]}'s: put the devices of one port on one bus")
            self._sharers(name, port)

    def _sharers(self, bus: str, port: Port) -> None:
        tables = {name: self._site.devices[name] for name in self._drivers}
        on_bus = [name for name, table in tables.items() if table.bus == bus]
        units: dict[int | None, str] = {}
        for name in on_bus:
            driver, first, table = self._drivers[name], on_bus[0], tables[name]
            unit = driver.unit if table.unit is None else table.unit
            addressed = driver.framing is None or (unit is not None and "unit" in driver.keys)
            if name != first and (
                driver.framing != self._drivers[first].framing or not addressed or None in units
            ):
                self._tell(
                    f"device.{name}.bus", f"cannot be shared with {first}: give each a port of its own"
                )
            elif units.setdefault(unit, name) != name:
                shipped = " as shipped" if table.unit is None else ""
                self._tell(
                    f"device.{name}.unit", f"is {unit}{shipped}, which device.{units[unit]} already has"
                )
            if unit == driver.any_unit and len(on_bus) == 1:
                continue
            if unit is not None and not addressed:
                self._tell(f"device.{name}.unit", f"means nothing to the {table.driver} driver")
            elif not driver.framing and port.scheme != "tcp" and not 1 <= (unit or 0) <= _LAST_SERIAL_UNIT:
                self._tell(
                    f"device.{name}.unit", f"is {unit}, but must lie between 1 and 247 on a serial line"
                )

    def axes(self) -> None:
        drives: dict[object, str] = {}
        for name, axis in self._site.axes.items():
            if axis.sensor:
                with self._trying(f"axis.{name}.sensor", axis.sensor.device):
                    self._hardware.angle_sensor(axis)
                    self._sensor_suits(name, axis)
            if axis.motor:
                with self._trying(f"axis.{name}.motor", axis.motor.device):
                    if self._hardware.mover(axis)[1]:
                        address = address_on(axis, axis.motor)
                        part = (
                            axis.motor.device,
                            str(address.channel or "elevation").lower(),
                            address.tracker or 1,
                        )
                        if drives.setdefault(part, name) != name:
                            self._tell(f"axis.{name}.motor", f"already drives axis.{drives[part]}")
                        self._drive_reaches(name, axis)
                        self._count_can_be_found(name, axis)

    def _sensor_suits(self, name: str, axis: Axis) -> None:
        assert axis.sensor
        driver = self._hardware.driver(axis.sensor)
        refs = (ref for ref in (axis.sensor, axis.motor) if ref and ref.device == axis.sensor.device)
        scaled = any(ref.model_fields_set & {"scale", "at_min"} for ref in refs)
        if axis.sensor.tracker and not (driver and driver.has_trackers):
            self._tell(f"axis.{name}.sensor.tracker", "suits only a controller of several trackers")
        if driver and driver.needs_scale and not scaled:
            self._tell(
                f"axis.{name}.sensor", "needs `at_min` and `at_max`: what it reads at each end of travel"
            )
        if not (driver and driver.inclinometer):
            return
        for array in self._site.arrays.values():
            tilts = array.tilt in self._site.axes or array.rotation is not None
            if array.azimuth == name:
                self._tell(f"axis.{name}.sensor", "is an inclinometer, which cannot see a turn in azimuth")
            elif tilts and any(mirror.angle == name for mirror in array.mirrors.values()):
                message = "reads the mirror's slope, but its `angle` is to a panel that moves: give `tilt`"
                self._tell(f"axis.{name}.sensor", message, warning=True)

    def _drive_reaches(self, name: str, axis: Axis) -> None:
        assert axis.motor
        travel = self._hardware.device(axis.motor.device).travel(address_on(axis, axis.motor))
        low, high = sorted(map(self._hardware.gearing(axis, axis.motor).reading, (axis.min, axis.max)))
        if axis.declared_home is not None:
            # After a power cut its zero can be anywhere, and homing aims well past the end.
            low, high = -2.5 * (high - low), 2.5 * (high - low)
        if travel and (low < travel[0] - 1e-6 or high > travel[1] + 1e-6):
            needs = (
                f"needs targets from {low:g} to {high:g}, but the drive takes {travel[0]:g} to {travel[1]:g}"
            )
            keys = "`scale` and `offset`" if axis.declared_home is None else "target's `type`"
            self._tell(f"axis.{name}.motor", f"{needs}: check its {keys}")

    def _count_can_be_found(self, name: str, axis: Axis) -> None:
        if (counter := self._hardware.counter(axis)) and (
            hazard := homing_hazard(self._site, name, counter.end)
        ):
            self._tell(f"axis.{name}.motor", hazard, warning=True)

    def _wind_is_in_range(self) -> None:
        rules = self._site.safety
        most = rules.wind and rules.wind.scale > 0 and full_scale(self._site, rules.wind, "wind")
        if most and rules.stow_wind >= most:
            reach = f"the anemometer reads no more than {most:g} m/s"
            self._tell(
                "safety.stow_wind", f"is {rules.stow_wind:g}, but {reach}, so it stows at that", warning=True
            )

    def uses(self) -> None:
        for key, ref, quantity, lines in sensor_uses(self._site):
            with self._trying(key, ref.device):
                if lines is None:
                    self._hardware.sensor(ref, quantity)
                elif ref.device:
                    self._hardware.bank(ref, quantity, lines)
        self._wind_is_in_range()
        switches = list(switch_uses(self._site))
        for key, device, channel in switches:
            if not any(problem.key.startswith(f"{key}.") for problem in self.problems):
                with self._trying(key, device):
                    self._hardware.switch(device, channel)
        users: dict[tuple[str, int], str] = {}
        for key, device, channel in (*motor_relay_uses(self._site), *switches):
            if (first := users.setdefault((device, channel), key)) != key:
                self._tell(key, f'uses relay {channel} of "{device}", which {first} already has')
