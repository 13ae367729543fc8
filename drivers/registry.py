"""Drivers by name: the built-in ones, and those that other packages offer through an entry point."""

from importlib import import_module
from importlib.metadata import entry_points
from operator import attrgetter

from drivers.device import Driver, SetupError

__all__ = ["ENTRY_POINT_GROUP", "driver_names", "find_driver"]

ENTRY_POINT_GROUP = "heliotilt.drivers"
_MODULES = {
    "dfrobot-wind": "weather_sensors",
    "easycomm": "rotator",
    "epever": "epever",
    "gs232": "rotator",
    "heliotilt-board": "board",
    "imt-irradiance": "weather_sensors",
    "jrk-g2": "jrk",
    "jxct-pyranometer": "weather_sensors",
    "jxct-rain": "weather_sensors",
    "jxct-wind": "weather_sensors",
    "modbus": "register_map",
    "pzem-017": "pzem",
    "renke-pyranometer": "weather_sensors",
    "renke-wind": "weather_sensors",
    "renogy": "renogy",
    "scpi-load": "scpi",
    "sunspec-combiner": "sunspec_meters",
    "sunspec-inverter": "sunspec_inverter",
    "sunspec-tracker": "sunspec_tracker",
    "vedirect": "vedirect",
    "waveshare-analog": "waveshare_analog",
    "waveshare-relay": "waveshare_relay",
    "witmotion": "witmotion",
}


def driver_names() -> list[str]:
    return sorted({*_MODULES, *entry_points(group=ENTRY_POINT_GROUP).names})


def find_driver(name: str) -> Driver | None:
    """Raises `SetupError` if another package names this driver but does not deliver it."""
    if name in _MODULES:
        built_in: Driver = import_module(f"drivers.devices.{_MODULES[name]}").DRIVERS[name]
        return built_in
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            # Not `entry.load()`: beside a project's own `drivers`, only our imports lead to ours.
            driver = attrgetter(entry.attr)(import_module(entry.module))
        except Exception as error:
            raise SetupError("driver", f'is "{name}", but {entry.value} does not load: {error}') from None
        if not isinstance(driver, Driver):
            raise SetupError("driver", f'is "{name}", but {entry.value} is not a drivers.device.Driver')
        return driver
    return None
