"""A site's twins, served from a thread to a client of any make."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from firmware_sim.bench import Bench
from firmware_sim.events import Event
from firmware_sim.own_twins import with_twins
from firmware_sim.rig.base import Rig
from firmware_sim.rig.clock import readable
from firmware_sim.rig.effects import futile_at_the_wire
from firmware_sim.rig.sources import ScenarioSource, SiteSource, as_scenario, as_site
from heliotilt.errors import InputError

T = TypeVar("T")

FASTEST = 1000
# Real seconds: the longest wait for bytes, and the most that a fast clock makes up for after a hold-up.
LONGEST_NAP, LONGEST_BACKLOG = 0.1, 0.25
# The light is worked out this often, in real seconds, so that no batch of it holds up an answer.
REFRESH = 1.0


class Twins(Rig):
    """`ports` says where each bus is served, and `site` is the site with those ports.

    With no `speed` the clock is stepped: it stands still but for `step`, and for the time that each exchange
    takes on the wire. With one, it runs that many times faster than real time, and `step` waits.
    `serial` puts buses on this computer's own ports. Devices in `real` get no twin. `twins` are your own.
    """

    def __init__(
        self,
        site: SiteSource,
        scenario: ScenarioSource = None,
        *,
        speed: float | None = None,
        serial: Mapping[str, str | Path] | None = None,
        real: Iterable[str] = (),
        twins: Mapping[str, Any] | None = None,
        grace: float | str | None = None,
        allow_violations: bool = False,
        trace: str | Path | None = None,
    ) -> None:
        site, real = as_site(site), frozenset([real] if isinstance(real, str) else real)
        if speed is not None and not (isinstance(speed, Real) and 0 < speed <= FASTEST):
            raise InputError(f"speed is {speed!r}, but must be above 0 and at most {FASTEST}, or None.")
        if real and speed != 1:
            raise InputError("Real devices need speed=1: they cannot keep to another clock.")
        self.speed = speed
        super().__init__(
            site,
            with_twins(as_scenario(scenario, site), site, twins or {}),
            grace=grace,
            allow_violations=allow_violations,
            trace=trace,
            real=real,
            serial={bus: str(port) for bus, port in (serial or {}).items()},
        )
        self.site = self.bench.site
        self.ports = {name: bus.port for name, bus in self.site.buses.items()}
        self._lines = list(self.bench.buses.lines.values())
        for line in self._lines:
            line.client_clock = time.monotonic if speed != 1 else None
        self._lock = threading.RLock()
        self._failure: Exception | None = None
        self._stopping = False
        self._paced_at = time.monotonic()
        self._woken, self._waker = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._thread = threading.Thread(target=self._serve, name="twins", daemon=True)
        self._thread.start()

    def _futile(self, event: Event) -> str | None:
        return futile_at_the_wire(event, self.bench)

    @contextmanager
    def _held(self) -> Iterator[None]:
        with self._lock, self._clock:
            if self._stopping:
                yield
                return
            if self._failure:
                raise self._failure
            self._keep_pace()
            try:
                yield
            finally:
                # The ports and the timers may have changed under the thread that waits for them.
                with suppress(BlockingIOError):
                    os.write(self._waker, b".")

    def call(self, function: Callable[[Bench], T]) -> T:
        """Run a function of the bench, while nothing else touches it."""
        with self._held():
            return function(self.bench)

    def _pass(self, seconds: float) -> None:
        if self.speed is None:
            with self._held():
                self._listen()
                self._clock.advance(self._clock.time() + seconds)
            return
        goal = self.seconds + seconds
        while (left := goal - self.seconds) > 0:
            time.sleep(min(left / self.speed, LONGEST_NAP))

    def _busy_until(self) -> float:
        return max((line.busy_until for line in self._lines), default=0.0)

    def _pace(self) -> float:
        """A stepped clock runs in real time for a late answer: the client's own time-out is on trial."""
        if self.speed is not None:
            return self.speed
        late = any(twin.delay for twin in self.bench.buses.twins.values())
        return float(late and self._busy_until() > self._clock.time())

    def _keep_pace(self) -> None:
        before, self._paced_at = self._paced_at, time.monotonic()
        if pace := self._pace():
            elapsed = self._paced_at - before
            goal = self._clock.time() + pace * (elapsed if pace == 1 else min(elapsed, LONGEST_BACKLOG))
            self._clock.advance(goal if self.speed else min(goal, self._busy_until()))

    def _listen(self) -> None:
        self._clock.read()
        while not self._pace() and self._clock.next_due <= self._busy_until():
            self._clock.advance(self._busy_until())

    def _serve(self) -> None:
        refreshed = time.monotonic()
        while not self._stopping:
            with self._lock, self._clock:
                try:
                    self._keep_pace()
                    self._listen()
                    idle = self._busy_until() <= self._clock.time()
                    if self.speed and idle and self._paced_at - refreshed > REFRESH:
                        refreshed = self._paced_at
                        self.bench.recorder.flush()
                except Exception as error:
                    self._failure = error
                    return
                files, pace = [self._woken, *self._clock.readers], self._pace()
                nap = (self._clock.next_due - self._clock.time()) / pace if pace else LONGEST_NAP
            if self._woken in readable(files, min(nap, LONGEST_NAP)):
                os.read(self._woken, 1 << 16)

    def close(self) -> None:
        if not self._stopping:
            self._stopping = True
            os.write(self._waker, b".")
            self._thread.join()
            os.close(self._waker)
            os.close(self._woken)
        super().close()
