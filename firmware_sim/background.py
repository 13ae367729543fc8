"""A bench on a thread of its own, in real time, for clients that block."""

import asyncio
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Self, TypeVar

from firmware_sim.bench import Bench, Violation
from firmware_sim.scenario import Scenario
from heliotilt.site import Site

__all__ = ["BackgroundBench"]

T = TypeVar("T")


class BackgroundBench:
    """Serves from `with` to its end. `site` names the twins' ports, and `ports` gives them by bus."""

    def __init__(self, site: Site, scenario: Scenario, *, trace: Path | None = None) -> None:
        self._ready: Future[Bench] = Future()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(site, scenario, trace)), daemon=True
        )

    async def _serve(self, site: Site, scenario: Scenario, trace: Path | None) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            bench = Bench(site, scenario, trace=trace, energy=False)
        except Exception as error:
            self._ready.set_exception(error)
            return
        with bench:
            self._ready.set_result(bench)
            await self._stop.wait()

    def __enter__(self) -> Self:
        self._thread.start()
        self.site = self._ready.result().site
        self.ports = {name: bus.port for name, bus in self.site.buses.items()}
        return self

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def call(self, function: Callable[[Bench], T]) -> T:
        """Run a function of the bench on the bench's thread."""

        async def called() -> T:
            return function(self._ready.result())

        return asyncio.run_coroutine_threadsafe(called(), self._loop).result()

    def inject(self, event: Mapping[str, Any]) -> None:
        self.call(lambda bench: bench.inject(event))

    def angles(self) -> dict[str, float]:
        """Every axis's true angle."""
        return self.call(lambda bench: bench.world.angles())

    def violations(self) -> tuple[Violation, ...]:
        return self.call(lambda bench: bench.violations)
