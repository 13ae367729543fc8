"""The bus beside pymodbus's own client, on one pseudo-terminal: `python -m benchmarks.bus`.

Each reads one register after another from a device whose registers hold their own addresses, in
virtual time: first on a clean line, for the cost, then with corrupt frames and late answers.
"""

import logging
import random
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from pymodbus.client import AsyncModbusSerialClient
from pymodbus.exceptions import ModbusException

from drivers.bus.modbus import HOLDING
from drivers.capabilities import DeviceError
from firmware_sim import virtual_time
from tests.drivers.desk import Script, registers

READS = 10_000


def device(share):
    """That share of requests is lost, of answers corrupt, and of answers up to 5 s late."""
    chance = random.Random(1)

    def answer(request):
        if chance.random() < share:
            return None
        reply = bytearray(registers(request, int.from_bytes(request[2:4])))
        if chance.random() < share:
            reply[chance.randrange(len(reply))] ^= chance.randrange(1, 256)
        return [(chance.uniform(0.2, 5) if chance.random() < share else 0.02, bytes(reply))]

    return answer


@contextmanager
def heliotilt_reader(script):
    unit = script.device("renke-wind").wire

    async def read(address):
        return (await unit.read(HOLDING, range(address, address + 1))).values[0]

    yield read


@contextmanager
def pymodbus_reader(script):
    client = AsyncModbusSerialClient(str(script.link), baudrate=9600, timeout=0.22, retries=2)

    async def read(address):
        if not client.connected:
            await client.connect()
        return (await client.read_holding_registers(address)).registers[0]

    yield read
    client.close()


async def measure(reader, share):
    wrong = failed = 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Script(Path(folder, "port"), device(share)) as script,
        reader(script) as read,
    ):
        started = time.process_time()
        for address in (count % 50 for count in range(READS)):
            try:
                wrong += await read(address) != address
            except (DeviceError, ModbusException):
                failed += 1
        return (time.process_time() - started) / READS, wrong, failed


def main():
    logging.disable()
    results = {}
    for name, reader in {"heliotilt": heliotilt_reader, "pymodbus": pymodbus_reader}.items():
        cost = min(virtual_time.run(measure(reader, 0))[0] for _ in range(3))
        _, wrong, failed = virtual_time.run(measure(reader, 0.05))
        results[name] = cost, wrong
        print(f"{name}: {cost * 1e6:.0f} µs of CPU a read; bad line: {wrong} wrong, {failed} failed")
    print(f"cost ratio {results['heliotilt'][0] / results['pymodbus'][0]:.2f}, the device's share included")
    return results["heliotilt"][1] == 0


if __name__ == "__main__":
    sys.exit(not main())
