"""The bench: a world, its twins on real ports, and a judge. It knows nothing of any controller."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from firmware_sim.buses import Buses
from firmware_sim.events import Event, event_from_dict
from firmware_sim.real_devices import check_real
from firmware_sim.record.ideal import ideal_wh
from firmware_sim.record.judge import Judge
from firmware_sim.record.recorder import TICK, Recorder
from firmware_sim.record.rows import UNKNOWN, Summary, Violation
from firmware_sim.scenario import Scenario
from firmware_sim.world import World
from firmware_sim.world.timeline import Span
from firmware_sim.world.wiring import Wiring
from heliotilt.site import Site

__all__ = ["Bench", "Summary", "Violation"]


class Bench:
    """Make it and enter it on a running event loop, whose clock it follows.

    `site` is then the given site with its ports pointing at the twins. Devices named in `real` get no
    twin. `folder` holds the serial ports' links, and `keep_ports` serves TCP where the site file says,
    if that is on loopback. With `energy` off, no light is worked out that the judge does not need.
    `in_memory` is quicker, for a client on the same virtual loop: the serial ports are then not the kernel's.
    `serial` puts buses on this computer's own ports. With `twins` off there is no device and no bus.
    """

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        *,
        trace: str | Path | None = None,
        real: Iterable[str] = (),
        folder: Path | None = None,
        keep_ports: bool = False,
        energy: bool = True,
        compare: bool = False,
        mode: str = UNKNOWN,
        in_memory: bool = False,
        serial: Mapping[str, str] | None = None,
        twins: bool = True,
    ) -> None:
        self.real = frozenset(real)
        check_real(site, self.real)
        with ExitStack() as stack:
            self.world = world = World(site, scenario)
            stack.callback(world.timeline.close)
            self.wiring = Wiring(world, self.real)
            folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heliotilt-")))
            absent = self.real if twins else frozenset(site.devices)
            self.buses = Buses(world, self.wiring, folder, absent, keep_ports, in_memory)
            stack.callback(self.buses.close)
            self.buses.open(serial or {})
            self.site = self.buses.reroute(site)
            self.judge = Judge(world, self.real)
            path = Path(trace) if trace else None
            self.recorder = Recorder(world, self.judge, path, energy=energy, compare=compare)
            self.recorder.mode = mode
            stack.callback(self.recorder.close)
            world.motor_changed, world.switch_changed = self.recorder.record, self.judge.look_at_switches
            world.timeline.listeners.append(self._review)
            self.recorder.warm_up()
            world.timeline.start()
            world.timeline.call_at(self.judge.excuses.grace + TICK, self.recorder.record)
            self._energy, self._compare = energy, compare
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _review(self) -> None:
        self.judge.excuses.update()
        self.judge.duty.update()
        self.recorder.record()

    def inject(self, event: Event | Mapping[str, Any]) -> Span:
        """Let an event happen, given as in a scenario file; its `at` counts from now."""
        event = event if isinstance(event, Event) else event_from_dict(event, self.world.site)
        timeline = self.world.timeline
        span = timeline.add(event, timeline.now() + event.at)
        timeline.update()
        return span

    def end(self, span: Span) -> None:
        """End an injected event now."""
        self.world.timeline.end(span)

    def tell(self, mode: str) -> None:
        """Give the controller's mode. It goes into the trace, and excuses nothing."""
        if mode != self.recorder.mode:
            self.recorder.mode = mode
            self.recorder.record()

    def order(self, action: str, axis: str | None = None) -> None:
        """Say that a person has given the controller this command: `stop`, `unlock` or `reset`."""
        self.judge.excuses.order(action, axis)
        self._review()

    def judge_the_button(self) -> None:
        """For a controller that tells of no lock-out: no motor may run while the emergency stop is down."""

        def look() -> None:
            if self.world.timeline.active("emergency-stop"):
                self.order("stop")
            else:
                self.judge.excuses.locked_since = math.inf

        self.world.timeline.listeners.append(look)
        look()

    def energy_so_far(self) -> tuple[float, float]:
        """Watt-hours; and with `compare`, those of the same panels with no mirrors. Also writes the trace."""
        self.recorder.flush()
        return self.recorder.energy_wh, self.recorder.bare_wh

    @property
    def violations(self) -> tuple[Violation, ...]:
        """Those so far, in the order of time."""
        self.recorder.flush()
        return tuple(sorted(self.judge.violations, key=lambda violation: violation.time.timestamp()))

    def stop_recording(self) -> None:
        """End the trace and the judging. The twins go on answering."""
        self.world.switch_changed = lambda: None
        self.recorder.close()

    def summary(self, findings: Iterable[Mapping[str, Any]] = ()) -> Summary:
        """Stop recording and give the verdict. Call it once."""
        self.stop_recording()
        summary = self.so_far(findings, ideal=self._energy)
        self.recorder.expectations.close(summary)
        return replace(summary, violations=self.violations)

    def so_far(self, findings: Iterable[Mapping[str, Any]] = (), *, ideal: bool) -> Summary:
        recorder, violations = self.recorder, self.violations
        return Summary(
            seconds=recorder.seconds,
            energy_wh=recorder.energy_wh,
            ideal_wh=ideal_wh(self.world, recorder.seconds) if ideal else None,
            bare_wh=recorder.bare_wh if self._compare else None,
            moves_by_axis=dict(recorder.moves),
            violations=violations,
            findings=tuple(findings),
            requests=sum(line.requests for line in self.buses.lines.values()),
        )
