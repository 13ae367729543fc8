"""All that is said and heard on one connection to the broker."""

import asyncio
import contextlib
from dataclasses import asdict, dataclass, field

from controller.context import Context
from controller.messages import Energy, Snapshot
from controller.telemetry.mqtt import discovery
from controller.telemetry.mqtt.commands import Commands
from controller.telemetry.mqtt.inputs import Inputs
from controller.telemetry.mqtt.link import GOODBYE_SECONDS, Incoming, Link, LinkError
from controller.telemetry.mqtt.outbox import Outbox
from controller.telemetry.mqtt.topics import OFFLINE, ONLINE, Topics
from controller.telemetry.strict_json import to_json
from heliotilt.site.telemetry import Mqtt

# However fast news comes, a topic is refreshed at most this often.
SHORTEST_GAP = 0.2
MOVING_STATE_EVERY = 1.0
SHORTEST_GAP_OF_ANNOUNCEMENTS = 1.0


@dataclass
class Station:
    """What outlives a connection."""

    context: Context
    settings: Mqtt
    topics: Topics
    outbox: Outbox
    inputs: Inputs
    commands: Commands
    # Set while the outbox may hold something.
    posted: asyncio.Event = field(default_factory=asyncio.Event)
    # A link that fails in the instant of a cancellation hides it, so the end is also told by this.
    closing: bool = False


class Session:
    def __init__(self, station: Station, link: Link) -> None:
        self._station = station
        self._link = link
        self._hub = station.context.hub
        self._topics = station.topics
        self._birth_topic = f"{station.settings.discovery_prefix}/status"
        self._announce_again = asyncio.Event()
        self._in_flight: asyncio.Task[None] | None = None

    async def run(self, *, hold_backlog: float) -> None:
        """Run until the link fails, which raises a group of `LinkError`."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._announce())
                tasks.create_task(self._report_state())
                tasks.create_task(self._report_energy())
                tasks.create_task(self._deliver(hold_backlog))
                if self._station.settings.share_wind is not None:
                    tasks.create_task(self._share_wind(self._station.settings.share_wind))
                await self._listen(tasks)
        finally:
            await self._sign_off()

    async def _sign_off(self) -> None:
        """A clean disconnection cancels the will, so `offline` has to be said."""
        with contextlib.suppress(LinkError, TimeoutError):
            async with asyncio.timeout(GOODBYE_SECONDS):
                await self._send_state(self._hub.snapshot)
                await self._empty_outbox()
        if self._in_flight is not None:
            self._in_flight.cancel()
        with contextlib.suppress(LinkError, TimeoutError):
            async with asyncio.timeout(GOODBYE_SECONDS):
                await self._link.publish(self._topics.status, OFFLINE, retain=True)

    async def subscribe(self) -> None:
        topics = [self._topics.command, *self._station.inputs.topics]
        if self._station.settings.discovery:
            topics.append(self._birth_topic)
        if refused := await self._link.subscribe(topics, commands=[self._topics.command]):
            self._hub.emit("warning", f"The broker does not let this controller read {', '.join(refused)}.")

    async def _listen(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            message = await self._link.receive()
            if message.topic == self._topics.command:
                # Apart, so that a gust never waits behind a command.
                tasks.create_task(self._answer(message))
            elif message == (self._birth_topic, ONLINE.encode(), False):
                self._announce_again.set()
            else:
                self._station.inputs.take(message)

    async def _answer(self, message: Incoming) -> None:
        if answer := await self._station.commands.answer(message):
            await self._link.publish(self._topics.answer, to_json(answer), confirm=False)

    async def _announce(self) -> None:
        settings, site = self._station.settings, self._station.context.site
        while True:
            self._announce_again.clear()
            if settings.discovery:
                topic = discovery.topic(site, settings.discovery_prefix)
                await self._link.publish(topic, to_json(discovery.payload(site)), retain=True)
            await self._link.publish(self._topics.status, ONLINE, retain=True)
            await self._send_state(self._hub.snapshot)
            for energy in self._hub.energy.values():
                await self._send_energy(energy)
            await asyncio.sleep(SHORTEST_GAP_OF_ANNOUNCEMENTS)
            await self._announce_again.wait()

    async def _send_state(self, snapshot: Snapshot | None) -> None:
        # Unconfirmed: a broker then queues no states for an absent subscriber at the cost of readings.
        if snapshot is not None:
            await self._link.publish(
                self._topics.state, to_json(snapshot.as_state()), confirm=False, retain=True
            )

    async def _report_state(self) -> None:
        sent: Snapshot | None = None
        with self._hub.feed(Snapshot, limit=1) as snapshots:
            async for snapshot in snapshots:
                if sent is None or is_news(snapshot, sent, self._station.settings.state_every):
                    await self._send_state(sent := snapshot)
                await asyncio.sleep(SHORTEST_GAP)

    async def _send_energy(self, energy: Energy) -> None:
        figures = {k: round(v, 2) if isinstance(v, float) else v for k, v in asdict(energy).items()}
        await self._link.publish(
            self._topics.energy(energy.array), to_json(figures), confirm=False, retain=True
        )

    async def _report_energy(self) -> None:
        with self._hub.feed(Energy) as totals:
            async for first in totals:
                for energy in {each.array: each for each in (first, *totals.drain())}.values():
                    await self._send_energy(energy)
                await asyncio.sleep(SHORTEST_GAP)

    async def _share_wind(self, topic: str) -> None:
        source = self._station.context.site.safety.wind
        device = source.device if source else None
        with self._hub.feed(Snapshot) as snapshots:
            async for first in snapshots:
                batch = [first, *snapshots.drain()]
                winds = [snapshot.wind for snapshot in batch if _has_live_wind(snapshot, device)]
                if winds:
                    time = {"time": batch[-1].time} if batch[-1].clock_trusted else {}
                    await self._link.publish(topic, to_json({**time, "wind": max(winds)}), confirm=False)
                await asyncio.sleep(SHORTEST_GAP)

    async def _deliver(self, hold_backlog: float) -> None:
        await asyncio.sleep(hold_backlog)
        while True:
            self._station.posted.clear()
            await self._empty_outbox()
            await self._station.posted.wait()

    async def _empty_outbox(self) -> None:
        while self._station.outbox:
            if self._in_flight is None or self._in_flight.done():
                self._in_flight = asyncio.create_task(self._send_oldest())
            # Shielded, so that signing off waits for this letter instead of sending it twice.
            await asyncio.shield(self._in_flight)

    async def _send_oldest(self) -> None:
        letter = self._station.outbox.oldest()
        await self._link.publish(letter.topic, letter.payload)
        self._station.outbox.delivered(letter)


def is_news(snapshot: Snapshot, sent: Snapshot, every: float) -> bool:
    """Whether a snapshot is worth sending after `sent`."""

    def essentials(of: Snapshot) -> object:
        return of.mode, of.wind is None, [(a.target, a.motor, a.fault) for a in of.axes.values()]

    if any(axis.motor for axis in snapshot.axes.values()):
        every = min(every, MOVING_STATE_EVERY)
    return essentials(snapshot) != essentials(sent) or not 0 <= snapshot.monotonic - sent.monotonic < every


def _has_live_wind(snapshot: Snapshot, device: str | None) -> bool:
    """The last reading of a silent anemometer is not passed on: the field's own time-outs start at once."""
    health = snapshot.devices.get(device or "")
    return snapshot.wind is not None and (health is None or health.ok is not False)
