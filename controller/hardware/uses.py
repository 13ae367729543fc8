"""Every place where the site file asks something of a device."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.input_table import fitted_inputs
from heliotilt.site import SensorRef, Site


class SensorUse(NamedTuple):
    """`lines` is set where one reference stands for a row of inputs."""

    key: str
    ref: SensorRef
    quantity: str
    lines: int | None = None


class RelayUse(NamedTuple):
    key: str
    device: str
    channel: int


def sensor_uses(site: Site) -> Iterator[SensorUse]:
    """All but the axes' own sensors."""
    for row, source in fitted_inputs(site):
        yield SensorUse(f"{row.table}.{row.name}", source, row.quantity)
    for name, array in site.arrays.items():
        if meter := array.meter:
            for quantity in ("voltage", "current", "power"):
                lines = None if meter.select or quantity == "power" else array.panel.lines
                if ref := getattr(meter, quantity):
                    yield SensorUse(f"array.{name}.meter.{quantity}", ref, quantity, lines)
            for key in ("irradiance", "cell_temperature", "air_temperature"):
                if ref := getattr(meter, key):
                    yield SensorUse(f"array.{name}.meter.{key}", ref, key.rpartition("_")[2])


def switch_uses(site: Site) -> Iterator[RelayUse]:
    if master := site.safety.master_relay:
        yield RelayUse("safety.master_relay", master.device, master.channel)
    for name, array in site.arrays.items():
        if meter := array.meter:
            lines = array.panel.lines
            for role, count in {"isolate": 1, "select": lines, "short": 1 if meter.select else lines}.items():
                if ref := getattr(meter, role):
                    for line in range(count):
                        yield RelayUse(f"array.{name}.meter.{role}", ref.device, ref.channel + line)


def motor_relay_uses(site: Site) -> Iterator[RelayUse]:
    for name, axis in site.axes.items():
        for role in ("up", "down"):
            if axis.motor and (channel := getattr(axis.motor, role)):
                yield RelayUse(f"axis.{name}.motor.{role}", axis.motor.device, channel)
