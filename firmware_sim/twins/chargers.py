"""Solar charge controllers: Victron on VE.Direct, EPEver's Tracer and Renogy's Rover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firmware_sim.twins.base import (
    ILLEGAL_ADDRESS,
    ModbusTwin,
    RefusedError,
    Signal,
    StreamTwin,
    unsigned,
    window,
)
from firmware_sim.twins.quirks import Quirks

BULK_VOLTS, BOOST_VOLTS, FLOAT_VOLTS = 13.1, 14.4, 13.8
EFFICIENCY = 0.97
# Hours for which a full battery is held at the boost voltage, before it floats.
ABSORPTION = 2.0
# The share by which the load comes and goes, and the hours that it takes.
LOAD_SWING, LOAD_PERIOD = 0.01, 0.017


class Flow(NamedTuple):
    """`stage` is "off", "bulk", "limited" (at the rated power), "absorption" or "float"."""

    stage: str
    watts: float
    panel_volts: float
    battery_volts: float

    @property
    def panel_amperes(self) -> float:
        return self.watts / (self.panel_volts or 1)

    @property
    def battery_amperes(self) -> float:
        return EFFICIENCY * self.watts / (self.battery_volts or 1)


@dataclass
class Charging:
    """What the panel offers, and how much is taken. `battery` is None where the world has no volts for it."""

    quirks: Quirks
    watts: Signal
    volts: Signal
    battery: Signal | None
    hour: Signal
    _offered_when_full: float = 0.0

    def system(self) -> int:
        """How many 12 V batteries are in series."""
        return max(round(self.battery() / BULK_VOLTS), 1) if self.battery else 1

    def flow(self) -> Flow:
        quirks, offered, volts = self.quirks, max(self.watts(), 0.0), self.volts()
        full_for = -1.0 if quirks.full_at is None else self.hour() - quirks.full_at
        stage, watts, battery = "bulk", offered, BULK_VOLTS
        if offered < 1:
            stage, watts = "off", 0.0
        elif full_for >= 0:
            stage, battery = ("absorption", BOOST_VOLTS) if full_for < ABSORPTION else ("float", FLOAT_VOLTS)
            # The battery and the house now decide what is taken, whatever the light does.
            self._offered_when_full = self._offered_when_full or offered
            house = 1 + LOAD_SWING * math.sin(math.tau * full_for / LOAD_PERIOD)
            watts = min(offered, self._offered_when_full * max(0.8 - 0.05 * full_for, 0.1) * house)
        else:
            self._offered_when_full = 0.0
        if quirks.max_power and watts > quirks.max_power:
            stage, watts = "limited" if stage == "bulk" else stage, quirks.max_power
        if self.battery:
            battery = self.battery() if stage in ("off", "bulk", "limited") else battery * self.system()
        # To take less, it lets the panel's volts rise.
        return Flow(stage, watts, volts * (1.15 - 0.15 * watts / offered) if watts else volts, battery)


class Tracer(ModbusTwin):
    functions = frozenset({3, 4})

    def __init__(self, charging: Charging) -> None:
        super().__init__(charging.quirks)
        self._charging = charging

    def is_reading(self, function: int, address: int) -> bool:
        return function == 4

    def inputs(self, address: int, count: int) -> Sequence[int]:
        flow = self._charging.flow()
        watts, amperes = round(100 * flow.watts), round(100 * flow.battery_amperes)
        battery = unsigned(100 * flow.battery_volts)
        mode = {"off": 0, "float": 1}.get(flow.stage, 2)
        rated = EFFICIENCY * self.quirks.max_power / flow.battery_volts if self.quirks.max_power else 600
        panel = [
            unsigned(100 * flow.panel_volts),
            unsigned(100 * flow.panel_amperes),
            watts & 0xFFFF,
            watts >> 16,
        ]
        blocks = {0x3005: [unsigned(100 * rated)], 0x3100: panel, 0x3200: [0, mode << 2 | 1, 0]}
        if self.quirks.old_firmware:
            panel.append(battery)
        else:
            blocks[0x331A] = [battery, amperes & 0xFFFF, amperes >> 16]
        first = max((start for start in blocks if start <= address), default=0x3005)
        return window(blocks[first], address, count, first)

    def register(self, address: int) -> int:
        volts = {0x9007: BOOST_VOLTS, 0x9008: FLOAT_VOLTS}
        if address not in volts:
            raise RefusedError(ILLEGAL_ADDRESS)
        return round(100 * volts[address] * self._charging.system())


class Rover(ModbusTwin):
    functions = frozenset({3})
    ANY_CHARGER, FIRST = 255, 0x100

    def __init__(self, charging: Charging) -> None:
        super().__init__(charging.quirks)
        self._charging = charging

    def listens_to(self, unit: int) -> bool:
        return unit == self.ANY_CHARGER or super().listens_to(unit)

    def holding(self, address: int, count: int) -> Sequence[int]:
        flow, block = self._charging.flow(), [0] * 0x23
        block[0:3] = 80, unsigned(10 * flow.battery_volts), unsigned(100 * flow.battery_amperes)
        block[7:10] = (
            unsigned(10 * flow.panel_volts),
            unsigned(100 * flow.panel_amperes),
            unsigned(flow.watts),
        )
        load_is_on = 0x8000
        block[0x20] = (
            load_is_on | {"off": 0, "bulk": 2, "absorption": 4, "float": 5, "limited": 6}[flow.stage]
        )
        return window(block, address, count, self.FIRST)


class SmartSolar(StreamTwin):
    """It talks unasked. Every few blocks a HEX message cuts in, as when a phone is connected."""

    talks_every = 1.0
    HEX_MESSAGE = b":A0102000345\n"
    HEX_EVERY = 7

    def __init__(self, charging: Charging) -> None:
        super().__init__(charging.quirks)
        self._charging = charging
        self._blocks = 0

    def hear(self, data: bytes) -> bytes:
        return b""

    def talk(self) -> bytes:
        flow = self._charging.flow()
        fields = {
            "PID": "0xA053",
            "FW": 123 if self.quirks.old_firmware else 156,
            "SER#": "HQ0000TWIN1",
            "V": round(flow.battery_volts * 100) * 10,
            "I": round(flow.battery_amperes * 100) * 10,
            "VPV": round(flow.panel_volts * 100) * 10,
            "PPV": round(flow.watts),
            "CS": {"off": 0, "absorption": 4, "float": 5}.get(flow.stage, 3),
            "MPPT": {"off": 0, "bulk": 2}.get(flow.stage, 1),
            "ERR": 0,
        }
        if self.quirks.old_firmware:
            del fields["MPPT"]
        text = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()).encode()
        self._blocks += 1
        cut = len(text) if self._blocks % self.HEX_EVERY else self._blocks % len(text)
        end = b"\r\nChecksum\t"
        checksum = bytes([-sum(text + end) % 256])
        return text[:cut] + self.HEX_MESSAGE * (cut < len(text)) + text[cut:] + end + checksum
