"""The settings that Waveshare's Modbus RTU modules have in common."""

from drivers.device import ModbusDevice, pick

CHANNELS = range(1, 9)
MODES = range(0x1000, 0x1008)
_SERIAL_SETTINGS, _UNIT_ID = 0x2000, 0x4000
_BAUD_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)


class WaveshareModule(ModbusDevice):
    async def set_unit(self, unit: int) -> None:
        await self.wire.write(_UNIT_ID, unit)

    async def set_baud(self, baud: int) -> None:
        await self.wire.write(
            _SERIAL_SETTINGS, _BAUD_RATES.index(pick("--set-baud", baud, _BAUD_RATES, None))
        )
