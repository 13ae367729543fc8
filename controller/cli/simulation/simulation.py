"""Runs the unchanged daemon against a bench, and does to it what the scenario says."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller.daemon import run_daemon
from controller.hub import Hub
from controller.messages import LOCAL, LONGEST_TRIAL, Command, Finding, Message, Snapshot
from controller.messages import Event as News
from controller.state import load_state
from firmware_sim.bench import Bench
from firmware_sim.events import Event, event_from_dict
from firmware_sim.record.rows import DEAD
from firmware_sim.world import World
from firmware_sim.world.timeline import EARLY, Span

TOPIC_PERIOD = 1.0


class WorldClock:
    """The controller's wall clock: the world's time, unless a `clock` event has it wrong."""

    def __init__(self, world: World) -> None:
        self._start, self._timeline = world.sky.climate.start, world.timeline

    def now(self) -> float:
        wrong = self._timeline.active("clock")
        return self._start + self._timeline.now() + (wrong[-1].offset if wrong else 0.0)

    def synchronised(self) -> bool:
        return all(event.synchronised for event in self._timeline.active("clock"))


class Simulation:
    """Setting `stop` has the daemon stow and return. After a `kill`, `hub` is the new daemon's."""

    def __init__(self, bench: Bench, state_dir: Path, *, outward: bool) -> None:
        self.bench, self.world = bench, bench.world
        self.stop = asyncio.Event()
        self._state_dir, self._outward = state_dir, outward
        self._loop = asyncio.get_running_loop()
        self._listeners: list[Callable[[Message], object]] = [self._follow]
        self._findings: dict[tuple[str, str], Finding] = {}
        self._daemon: asyncio.Task[None] | None = None
        self._revived = asyncio.Event()
        self._commanded: set[Span] = set()
        self._errands: set[asyncio.Task[Any]] = set()
        self._ended = False
        self.hub = self._new_hub()
        self.world.timeline.listeners.append(self._apply_events)

    def inject(self, event: Event | Mapping[str, Any]) -> None:
        """From any thread: start an event now, such as `{"kind": "wind", "speed": 24, "for": "2min"}`."""
        checked = event if isinstance(event, Event) else event_from_dict(event, self.world.site)
        self._loop.call_soon_threadsafe(self.bench.inject, checked)

    def listen(self, callback: Callable[[Message], object]) -> None:
        """Like `hub.listen`, but it lasts through kills."""
        self._listeners.append(callback)
        self.hub.listen(callback)

    @property
    def findings(self) -> list[dict[str, Any]]:
        """The controller's diagnoses, from all its lives, and also those that it has since withdrawn."""
        self._keep_findings()
        return [finding.as_json() for finding in self._findings.values()]

    def _keep_findings(self) -> None:
        self._findings |= {(finding.kind, finding.subject): finding for finding in self.hub.findings}

    def _new_hub(self) -> Hub:
        hub = Hub()
        for listener in self._listeners:
            hub.listen(listener)
        return hub

    def _follow(self, message: Message) -> None:
        if not isinstance(message, Snapshot):
            self._keep_findings()
            if isinstance(message, News) and message.kind == "command" and message.details["accepted"]:
                self._note_order(message.details)
            return
        if self._killed:
            return
        for name, view in message.axes.items():
            mechanism = self.world.axes[name]
            motor, sensor = mechanism.axis.motor, mechanism.axis.sensor
            if motor is None and view.target is not None:
                mechanism.place(view.target)
            elif sensor is not None and sensor.device in self.bench.real and view.angle is not None:
                mechanism.place(view.angle, view.motor)
        self.bench.tell(message.mode)

    def _note_order(self, details: Mapping[str, Any]) -> None:
        """A scenario's `stop` is noted when it is given; one from a person outside is known only by now."""
        if details["action"] == "set-up":
            # Nobody stands by a simulated rig, so it is changed as the experimenter says that it has been.
            self.world.panels[details["array"]].refit(details.get("label"), details.get("angle"))
        elif details["action"] != "stop" or details["origin"] != LOCAL or self._outward:
            self.bench.order(details["action"], details.get("axis"))

    @property
    def _killed(self) -> bool:
        return self._ended or any(map(self.world.timeline.active, ("kill", "power-cut")))

    def _apply_events(self) -> None:
        timeline = self.world.timeline
        if self._killed:
            self._kill()
        else:
            self._revived.set()
        for span in timeline.spans:
            event = span.event
            if event.action and span.begins <= timeline.now() + EARLY and span not in self._commanded:
                self._commanded.add(span)
                if not self._killed:
                    # Only an emergency stop gives a reason to refuse an unlock.
                    if event.action != "unlock" or self.world.site.safety.emergency_stop is None:
                        self.bench.order(event.action, event.axis)
                    seconds = (event.lasts or LONGEST_TRIAL) if event.action == "trial" else None
                    command = Command(event.action, LOCAL, event.axis, event.angle, seconds=seconds)
                    self._spawn(self.hub.submit(command))

    def _spawn(self, work: Any) -> None:
        task = self._loop.create_task(work)
        self._errands.add(task)
        task.add_done_callback(self._errands.discard)

    def _kill(self) -> None:
        """The wires go dead first, so that no clean-up of the daemon's can reach a device."""
        self._revived.clear()
        self.bench.tell(DEAD)
        if self._daemon is not None and not self._daemon.cancelling():
            self.bench.buses.set_muted(True)
            self._daemon.cancel()

    def end(self) -> None:
        """End the run at once, with no stow."""
        self.bench.stop_recording()
        self._ended = True
        self._kill()
        self._revived.set()

    def shut_down(self) -> None:
        """End the run as SIGTERM would."""
        self.stop.set()
        if self._killed:
            self.end()

    async def _feed_topics(self) -> None:
        while True:
            for topic, signal in self.bench.wiring.topics.items():
                self.hub.set_external(topic, signal())
            for name, alarm in self.bench.wiring.alarm_topics.items():
                self.hub.set_alarm(name, alarm() > 0)
            await asyncio.sleep(TOPIC_PERIOD)

    async def run(self) -> None:
        site, clock = self.bench.site, WorldClock(self.world)
        # With a broker, what a topic carries is the broker's to say.
        if (self.bench.wiring.topics or self.bench.wiring.alarm_topics) and not (self._outward and site.mqtt):
            self._spawn(self._feed_topics())
        if load_state(self._state_dir).locked_out:
            self.bench.order("stop")
        self._apply_events()
        try:
            while await self._revived.wait() and not self._ended:
                self.bench.buses.set_muted(False)
                self.bench.tell("starting")
                life = run_daemon(
                    site,
                    state_dir=self._state_dir,
                    clock=clock,
                    hub=self.hub,
                    stop=self.stop,
                    outward=self._outward,
                )
                self._daemon = daemon = self._loop.create_task(life)
                await asyncio.wait([daemon])
                if not daemon.cancelled():
                    return daemon.result()
                if not self._ended:
                    self._keep_findings()
                    self.hub, self._daemon = self._new_hub(), None
        finally:
            for task in [*self._errands, *filter(None, [self._daemon])]:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task
