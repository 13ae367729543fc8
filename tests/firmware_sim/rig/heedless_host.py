"""Our firmware on the plant, under a host that always asks for one angle: all safety is the board's."""

import struct

from firmware_sim.conformance import OnThePlant
from tests.firmware.desk import AXIS, BOARD, GO, SET, firmware
from tests.firmware_sim.kit import framed
from tests.support import example_site

PINS = {"D9": "roll.forward", "D10": "roll.backward", "A0": "roll.reed", "D8": "cups", "D12": "stop"}
SITE = example_site("tracker", safety__resume_after="2min", safety__emergency_stop={"device": "board"})
MIN, STOW, WORKING, MAX = 400, 9400, 12400, 18400


def write(address, *words):
    return framed(
        struct.pack(f">BBHHB{len(words)}H", 10, 16, address, len(words), 2 * len(words), *words).hex()
    )


class HeedlessHost:
    def __init__(self, plant):
        axis = AXIS | {
            "min": MIN,
            "max": MAX,
            "stow": STOW,
            "dead_band": 12,
            "margin": 116,
            "longest_run": 300,
        }
        words = [w for key, v in axis.items() for w in ((0, v) if key in ("min", "max", "stow") else (v,))]
        board = BOARD | {"options": 1, "hold": 120}
        self.chip = plant.chip
        self.first = [b"", write(100, *board.values()), write(200, *words), write(10, 0, STOW, SET)]
        # After a power cut the board has its settings, and has to find its place by itself.
        self.first *= plant.seconds == 0

    def tick(self):
        self.chip.read()
        self.chip.write(self.first.pop(0) if self.first else write(10, 0, WORKING, GO))


def firmware_alone():
    return OnThePlant(HeedlessHost, 0.5, firmware().hex_file, PINS)
