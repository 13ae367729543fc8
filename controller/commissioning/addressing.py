"""Giving a Modbus device another unit id or baud rate, and proving that it took it."""

import asyncio
from contextlib import suppress

from controller.commissioning.connection import Connection
from controller.commissioning.scan import answers_at
from drivers.bus.peer import NoAnswer
from drivers.capabilities import DeviceError
from drivers.device import ModbusDevice, SetupError

_TIME_TO_SWITCH = 0.5


async def readdress(now: Connection, *, unit: int | None = None, baud: int | None = None) -> Connection:
    """Change one setting, and return where the device answers. Raises `DeviceError` or `SetupError`."""
    wanted, flag = now.at(unit=unit, baud=baud), "--set-unit" if unit else "--set-baud"
    if (wanted.unit, wanted.port) == (now.unit, now.port):
        return now
    if now.driver.framing is not None:
        raise SetupError(flag, "is only for Modbus devices: use this one's own menu or utility")
    if baud and now.port.scheme:
        raise SetupError(flag, "would put the device out of the gateway's reach: use a serial adapter")
    if wanted.unit and await answers_at(wanted.port, wanted.unit):
        raise DeviceError(f"another device already answers as unit {wanted.unit} at {wanted.port.baud} baud")
    with now.open() as device:
        assert isinstance(device, ModbusDevice)
        # A read comes first, to show whether the adapter echoes.
        await device.survey()
        with suppress(NoAnswer):  # Some devices move before they acknowledge.
            await (device.set_unit(unit) if unit else device.set_baud(wanted.port.baud))
    await asyncio.sleep(_TIME_TO_SWITCH)
    with wanted.open() as device, suppress(NoAnswer):
        assert isinstance(device, ModbusDevice)
        await device.survey()
        await device.save_settings()
        return wanted
    where = f"unit {wanted.unit} at {wanted.port.baud} baud"
    if await now.survey() is not None:
        raise DeviceError(f"it still answers where it did. Switch it off and on, then look for it as {where}")
    raise DeviceError(f"it no longer answers, not even as {where}. Find it with `heliotilt scan`")
