"""A site as the plant has it."""

from firmware_sim.events import counts_pulses
from heliotilt.linkage import gearing
from heliotilt.site import Bus, Device, MotorRef, SensorRef, Site
from heliotilt.site.hardware import AngleRef

# The bus of whatever the site file gives no device.
DIRECT = "plant"


def bare(site: Site, *, all_count: bool = False) -> Site:
    """The site with a plain motor and sensor on every axis, and an anemometer. Devices are only names.

    An axis that homes in the site file does here too. `all_count` is for checking events: all give pulses.
    """
    devices = {name: Device.model_construct(driver="", bus=each.bus) for name, each in site.devices.items()}

    def device_of(ref: MotorRef | SensorRef | None, otherwise: str) -> str:
        name = (ref and ref.device) or otherwise
        devices.setdefault(name, Device.model_construct(driver="", bus=DIRECT))
        return name

    axes = {}
    for name, axis in site.axes.items():
        motor = MotorRef.model_construct(device=device_of(axis.motor, f"{name} motor"), up=1, down=2)
        home = _home(site, name)
        motor = motor.model_copy(update={"counted": all_count or home is not None, "home": home})
        sensor = AngleRef.model_construct(device=device_of(axis.sensor, f"{name} sensor"))
        axes[name] = axis.model_copy(update={"motor": motor, "sensor": sensor})
    cups = SensorRef.model_construct(device=device_of(site.safety.wind, "anemometer"))
    safety = {"wind": cups, "master_relay": None}
    return site.model_copy(
        update={
            "axes": axes,
            "devices": devices,
            "buses": {DIRECT: Bus.model_construct(port=DIRECT), **site.buses},
            "safety": site.safety.model_copy(update=safety),
        }
    )


def _home(site: Site, name: str) -> float | None:
    """The angle of the end of travel from which its pulses are counted."""
    axis = site.axes[name]
    if axis.motor is None or not counts_pulses(site, name):
        return None
    if axis.motor.counted:
        return axis.declared_home
    return None if axis.motor.at_min is None else gearing(axis, axis.motor).angle(0)
