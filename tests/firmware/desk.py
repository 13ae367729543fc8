"""The board on a desk, and a Modbus client that knows only docs/board-registers.md."""

import functools
import os
import select
import shutil
import struct
import subprocess
import tempfile
import termios
import threading
import tty
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from controller.commissioning import flashing
from firmware_sim.board.registers import ModelBoard
from firmware_sim.board.settings import AxisSettings
from firmware_sim.emulator.board import EmulatedBoard, pin_table
from firmware_sim.emulator.chip import Chip
from firmware_sim.parts import Jack, Parts

BOOTLOADERS = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders")

LOCKED, BUTTON_LOCKED, BUTTON_DOWN, WIND, SILENCE, SAVING, HUNG = (1 << bit for bit in range(7))
FORWARD, BACKWARD, COASTING, ARRIVED, STOWING, HOMING, LOST, SAVED = (1 << bit for bit in range(8))
STALL, CURRENT, TOO_LONG, SWITCH, WRONG_WAY, SENSOR, FALSE_END = range(1, 8)
UNHOMED, CUT, RAN_ON, STRAYS, STALLED = (1 << bit for bit in range(5))
STOP, GO, HOME, FORGET, SET, SEEK = range(6)
NEAR_SWITCH, FAR_SWITCH, REVERSED, NO_HOME = 1, 2, 4, 8
UNKNOWN = 0xFFFF

BOARD = {"unit": 10, "baud": 96, "options": 0, "silence": 30, "dead_man": 1500, "cup_factor": 667}
BOARD |= {"cup_debounce": 1000, "stow_wind": 1500, "resume_wind": 1000, "hold": 20, "supply_scale": 5500}
AXIS = {"output": 1, "feedback": 0, "options": 0, "min": 20, "max": 380, "stow": 100, "dead_band": 1}
AXIS |= {"margin": 16, "debounce": 3000, "ramp": 250, "pause": 500, "stall": 1500, "longest_run": 60}
AXIS |= {"max_current": 0, "current_scale": 8500}


def need(*things):
    for thing in things:
        if not (shutil.which(thing) or os.path.exists(thing)):
            pytest.skip(f"needs {thing}, from gcc-avr, avrdude, libsimavr-dev or arduino-core-avr")


@functools.cache
def _folder():
    return tempfile.TemporaryDirectory(prefix="heliotilt-")


@functools.cache
def firmware():
    need("avr-gcc", "cc", "/usr/include/simavr")
    return flashing.build(Path(_folder().name), strict=True)


@functools.cache
def bootloader_hex(name):
    """One of Arduino's two. Debian's build of Optiboot overruns the flash, so it is rebuilt lower down."""
    need("avr-gcc", str(BOOTLOADERS))
    if name == "old":
        return BOOTLOADERS / "atmega/ATmegaBOOT_168_atmega328.hex"
    program = Path(_folder().name, "optiboot")
    flags = ["-mmcu=atmega328p", "-Os", "-DF_CPU=16000000L", "-DLED_START_FLASHES=3", "-DBAUD_RATE=115200"]
    flags += ["-nostartfiles", "-Wl,--section-start=.text=0x7c00,--section-start=.version=0x7ffe"]
    subprocess.run(["avr-gcc", *flags, BOOTLOADERS / "optiboot/optiboot.c", "-o", program], check=True)
    subprocess.run(["avr-objcopy", "-O", "ihex", "-j", ".text", program, f"{program}.hex"], check=True)
    return program.with_suffix(".hex")


class Refusal(Exception):
    pass


class Desk:
    """A jack with 400 counts of stroke on each of `axes`. `plant` has `run`, `power` and `cut`."""

    def __init__(self, axes=(1,), jack=None, board=None, **axis):
        self.axes = dict.fromkeys(axes, AXIS | axis)
        self.board = BOARD | (board or {})
        self.jacks = {n: Jack(**{"stroke": 100.5, "length": 400} | (jack or {})) for n in axes}
        self.jack = self.jacks[axes[0]]
        self.parts = Parts({str(number): each for number, each in self.jacks.items()})

    def run(self, seconds):
        self.plant.run(seconds)

    def exchange(self, request):
        return self.plant.exchange(request)

    def ask(self, request):
        answer = self.exchange(request)
        assert answer, "the board does not answer"
        if answer[0] & 0x80:
            raise Refusal(answer[1])
        return answer

    def read(self, address, count=1, function=4):
        return struct.unpack(f">{count}H", self.ask(struct.pack(">BHH", function, address, count))[2:])

    def write(self, address, *words):
        self.ask(struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words))

    def configure(self):
        self.write(100, *self.board.values())
        for number, settings in self.axes.items():
            pairs = (divmod(v, 0x10000) if k in ("min", "max", "stow") else (v,) for k, v in settings.items())
            self.write(100 + 100 * number, *(word for pair in pairs for word in pair))

    def ready(self):
        """Set up, told where it is, and past the wait after a start."""
        self.plant.power(True)
        self.run(0.2)
        self.configure()
        for number, settings in self.axes.items():
            if not settings["feedback"]:
                self.order(SET, int(self.jacks[number].stroke), number)
        self.attend(4)
        return self

    def order(self, order, target=0, axis=None):
        self.write(10 * (axis or next(iter(self.axes))), *divmod(target % 2**32, 0x10000), order)

    def status(self, axis=None):
        words = self.read(10 * (axis or next(iter(self.axes))), 10)
        names = ("position", "motion", "fault", "doubt", "causes", "drift", "homings", "strays", "current")
        values = struct.unpack(">i4Hh3H", struct.pack(">10H", *words))
        return SimpleNamespace(**dict(zip(names, values, strict=True)))

    @property
    def state(self):
        return self.read(9)[0]

    def attend(self, seconds):
        """Let time pass with a Pi that is alive."""
        for _ in range(round(seconds)):
            self.write(0, 1)
            self.run(1)

    def push(self, target, seconds, axis=None):
        for _ in range(round(2 * seconds)):
            self.order(GO, target, axis)
            self.run(0.45)

    def move(self, target, axis=None):
        """As the daemon does it: the order is renewed until the axis is there, and then withdrawn."""
        for _ in range(200):
            self.push(target, 0.5, axis)
            if (status := self.status(axis)).motion & ARRIVED or status.fault:
                break
        self.order(STOP, target, axis)
        self.run(0.2)
        return self.status(axis)

    def settle(self, most=120):
        """Wait, with a Pi that is alive, for the board's own move to end."""
        for _ in range(most):
            self.attend(1)
            if not (status := self.status()).motion & STOWING or status.motion & (ARRIVED | LOST) == ARRIVED:
                return status
        raise AssertionError(f"it does not come to rest: {status}")

    def power_cut(self, seconds=1):
        self.plant.power(False)
        self.run(seconds)
        self.plant.power(True)
        self.run(0.2)


class BinaryDesk(Desk):
    def __init__(self, *arguments, bootloader=None, blank=False, seed=0, **keys):
        super().__init__(*arguments, **keys)
        built = firmware()
        self.chip = Chip(None if blank else built.hex_file, bootloader and bootloader_hex(bootloader))
        wiring = {n: AxisSettings(axis["output"], axis["feedback"]) for n, axis in self.axes.items()}
        self.plant = EmulatedBoard(self.chip, pin_table(wiring), self.parts, seed)


class ModelDesk(Desk):
    def __init__(self, *arguments, seed=0, **keys):
        super().__init__(*arguments, **keys)
        self.plant = ModelBoard(self.parts, seed)

    def exchange(self, request):
        """It takes as long as it would on the wire."""
        self.run((len(request) + 10) / 960)
        answer = self.plant.exchange(request)
        self.run((len(answer) + 10) / 960)
        return answer


@contextmanager
def on_a_port(desk):
    """Yields a serial port's path. The chip only runs to answer, so a busy machine changes nothing."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    done, rates = threading.Event(), {getattr(termios, f"B{n}"): n for n in (9600, 19200, 57600, 115200)}

    def serve():
        while not done.is_set():
            if select.select([ours], [], [], 0.05)[0]:
                frame = os.read(ours, 4096)
                desk.plant.baud = rates.get(termios.tcgetattr(theirs)[5], 300)
                os.write(ours, desk.plant.send(frame))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
