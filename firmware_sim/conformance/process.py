"""A controller in a process of its own, which lives and dies with the simulated power."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

from firmware_sim.rig.clock import readable
from firmware_sim.rig.twins import Twins
from heliotilt.errors import InputError

# Real seconds that a stepped program may take over one tick.
LONGEST_TICK = 60.0
MOST_OUTPUT = 2000


class ProcessFailed(Exception):
    """It has ended, or hangs."""


class Process:
    """It finds the simulated time of its start in HELIOTILT_START, and the clock's rate in HELIOTILT_SPEED.

    On a stepped clock, each tick is a line on its standard input with the seconds since the check began.
    It does one round of its work, and answers with any line on its standard output.
    """

    def __init__(self, command: Sequence[str], twins: Twins, note: Callable[[str, str], None]) -> None:
        self._command = list(command)
        for bus, port in twins.ports.items():
            self._command = [word.replace(f"{{{bus}}}", port) for word in self._command]
        self._twins, self._note = twins, note
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self._output = tempfile.TemporaryFile()
        return self

    def __exit__(self, *exception: object) -> None:
        self._kill()
        self._output.close()

    def attend(self) -> None:
        if not (self._command and self._twins.powered):
            self._kill()
            return
        process = self._process = self._process or self._start()
        if self._twins.speed is None:
            self._tick(process)
        elif process.poll() is not None:
            raise self._failure(f"ended with status {process.returncode}")

    def _start(self) -> subprocess.Popen[bytes]:
        twins, stepped = self._twins, self._twins.speed is None
        clock = {"HELIOTILT_START": twins.time.isoformat(), "HELIOTILT_SPEED": f"{twins.speed or 0:g}"}
        try:
            return subprocess.Popen(
                self._command,
                bufsize=0,
                stdin=subprocess.PIPE if stepped else subprocess.DEVNULL,
                stdout=subprocess.PIPE if stepped else self._output,
                stderr=self._output,
                env=os.environ | clock,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"{self._command[0]}: cannot be run: {error.strerror}.") from None

    def _tick(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            process.stdin.write(f"{self._twins.seconds:.3f}\n".encode())
        answer, give_up = b"", time.monotonic() + LONGEST_TICK
        while b"\n" not in answer:
            if (left := give_up - time.monotonic()) < 0 or not readable([process.stdout.fileno()], left):
                raise self._failure(f"wrote no line for {LONGEST_TICK:g} s after a tick, or did not flush it")
            if not (more := process.stdout.read(4096)):
                with suppress(subprocess.TimeoutExpired):
                    raise self._failure(f"ended with status {process.wait(5)}")
                raise self._failure("closed its standard output")
            answer = answer[-MOST_OUTPUT:] + more
        if said := answer.decode(errors="replace").strip():
            self._note("program", said)

    def _failure(self, what: str) -> ProcessFailed:
        self._output.seek(max(os.fstat(self._output.fileno()).st_size - MOST_OUTPUT, 0))
        last_words = self._output.read().decode(errors="replace").strip()
        return ProcessFailed(f"The program {what}.\n{last_words}".strip())

    def _kill(self) -> None:
        """As a power cut would, with whatever it has started."""
        if process := self._process:
            with process, suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            self._process = None
            # The kernel would have freed a real port.
            for line in self._twins.bench.buses.lines.values():
                line.port.forget_client()
