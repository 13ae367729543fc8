"""Which devices may be left real beside simulated ones, without harm to metal or people."""

from collections.abc import Iterator

from heliotilt.errors import InputError
from heliotilt.site import SensorRef, Site, SwitchRef
from heliotilt.text import suggest


def check_real(site: Site, real: frozenset[str]) -> None:
    for name in sorted(real - site.devices.keys()):
        raise InputError(f'--real: the site has no device "{name}".{suggest(name, site.devices)}')
    for what, guard in _guards(site, real):
        if guard is not None and guard.device is not None and guard.device not in real:
            raise InputError(f'--real: {what} is real, so "{guard.device}" must be real too.')


def real_motors(site: Site, real: frozenset[str]) -> list[str]:
    return [name for name, axis in site.axes.items() if axis.motor and axis.motor.device in real]


def _guards(site: Site, real: frozenset[str]) -> Iterator[tuple[str, SensorRef | SwitchRef | None]]:
    """A motor that chased a simulated angle would hit its end stop, and a simulated switch cuts nothing."""
    for name in real_motors(site, real):
        for guard in (site.axes[name].sensor, site.safety.master_relay, site.safety.emergency_stop):
            yield f'the motor of axis "{name}"', guard
    for name, array in site.arrays.items():
        if array.meter and array.meter.short and array.meter.short.device in real:
            yield f'what shorts the lines of "{name}"', array.meter.isolate
