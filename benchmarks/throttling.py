"""A week in which the battery is full each afternoon: python -m benchmarks.throttling [DAYS] [--unaware]

It exits 1 on any finding, or on any probing move while the charger throttles. With --unaware the throttled
watts are taken for light, and it must then fail.
"""

import sys

from controller.cli.simulation import run_bench
from controller.hardware.adapters import ConvertedSensor
from controller.messages import Energy, Snapshot
from drivers.capabilities import Throttled
from firmware_sim.scenario import scenario_from_dict
from tests.support import example_site

FULL_AT = 11.0


def take_throttled_power_for_light():
    read = ConvertedSensor.read

    async def unaware(sensor):
        try:
            return await read(sensor)
        except Throttled as throttled:
            return throttled.reading

    ConvertedSensor.read = unaware


def main(days):
    charger = {"bus__charger": {"port": "/dev/ttyUSB1", "baud": 19200}}
    charger["device__charger"] = {"driver": "epever", "bus": "charger"}
    site = example_site("rig", array__main__meter={"power": {"device": "charger"}}, **charger)
    week = {"start": "2026-04-06T06:00", "duration": f"{24 * days - 10}h", "seed": 11}
    week["twin"] = {"charger": {"full_at": FULL_AT}}
    totals, probes = [], {True: set(), False: set()}

    async def listen(simulation):
        def hear(message):
            if isinstance(message, Energy):
                totals.append(message)
            elif isinstance(message, Snapshot) and simulation.hub.nudges:
                # A probe that has just begun may take a minute to end.
                throttled = message.time.hour + (message.time.minute - 1) / 60 >= FULL_AT
                probes[throttled].add(message.time.timestamp() // 900)

        simulation.listen(hear)

    summary = run_bench(site, scenario_from_dict(week, site), beside=listen, energy=False)
    print(f"Findings: {[finding['message'] for finding in summary.findings]}")
    print(f"Quarter hours with a probe: {len(probes[False])} before it throttles, {len(probes[True])} after")
    print(f"The mirror is credited with {totals[-1].total_wh - totals[-1].total_bare_wh:.0f} Wh")
    return bool(probes[False]) and not (summary.findings or summary.violations or probes[True])


if __name__ == "__main__":
    if "--unaware" in sys.argv:
        take_throttled_power_for_light()
    sys.exit(not main(next((int(word) for word in sys.argv[1:] if word.isdigit()), 7)))
