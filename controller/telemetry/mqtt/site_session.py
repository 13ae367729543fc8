"""The connection for the site's own topics: the backlog, readings from outside, and the shared wind."""

import asyncio

from controller.messages import Snapshot
from controller.telemetry.mqtt import session
from controller.telemetry.mqtt.link import Incoming, Link
from controller.telemetry.mqtt.payloads import decode_reading
from controller.telemetry.mqtt.session import Session, Station
from controller.telemetry.mqtt.topics import OFFLINE, device_topics


class SiteSession(Session):
    def __init__(self, station: Station, link: Link, *, hold_backlog: float) -> None:
        super().__init__(station, link, station.topics)
        self._hold_backlog = hold_backlog
        self._in_flight: asyncio.Task[None] | None = None
        self._own_command = device_topics(station.context.site).command
        self._warned = False

    async def subscribe(self) -> None:
        await self._subscribe(*self._station.inputs.topics)
        if not self._station.simulated:
            await self._link.subscribe([self._topics.status])
            return
        await self._link.subscribe([self._topics.state], confirm=False)
        if not self._station.settings.discovery:
            # Otherwise Home Assistant's connection listens there.
            await self._link.subscribe([self._own_command], commands=[self._own_command])

    def _start(self, tasks: asyncio.TaskGroup) -> None:
        tasks.create_task(self._deliver())
        if self._station.settings.share_wind is not None:
            tasks.create_task(self._share_wind(self._station.settings.share_wind))

    def _hear(self, message: Incoming, tasks: asyncio.TaskGroup) -> None:
        if message == (self._topics.status, OFFLINE.encode(), False) and not self._station.simulated:
            # A simulation of this site has ended, and must not have the last word.
            self._announce_again.set()
        elif message.topic == self._own_command:
            tasks.create_task(self._answer(message))
        elif message.topic == self._topics.state and self._station.simulated:
            self._warn_of_the_real_site(message)
        else:
            self._station.inputs.take(message)

    def _warn_of_the_real_site(self, state: Incoming) -> None:
        """The real site must obey its own topic whatever else runs, for a stop may come by it."""
        said = None if self._warned or state.retained else decode_reading(state.payload)
        if isinstance(said, dict) and not said.get("simulated"):
            self._warned = True
            self._hub.emit(
                "warning",
                f"The real controller is on this broker too, and a command on {self._topics.command} moves "
                f"the real axes. Steer this simulation with {self._own_command}.",
            )

    async def _last_words(self) -> None:
        try:
            await super()._last_words()
            await self._empty_outbox()
        finally:
            if self._in_flight is not None:
                self._in_flight.cancel()

    async def _share_wind(self, topic: str) -> None:
        source = self._station.context.site.safety.wind
        device = source.device if source else None
        with self._hub.feed(Snapshot) as snapshots:
            async for first in snapshots:
                batch = [first, *snapshots.drain()]
                winds = [snapshot.wind for snapshot in batch if _has_live_wind(snapshot, device)]
                if winds:
                    time = {"time": batch[-1].time} if batch[-1].clock_trusted else {}
                    payload = self._station.encode({**time, "wind": max(winds)})
                    await self._link.publish(topic, payload, confirm=False)
                await asyncio.sleep(session.SHORTEST_GAP)

    async def _deliver(self) -> None:
        await asyncio.sleep(self._hold_backlog)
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


def _has_live_wind(snapshot: Snapshot, device: str | None) -> bool:
    """The last reading of a silent anemometer is not passed on: the field's own time-outs start at once."""
    health = snapshot.devices.get(device or "")
    return snapshot.wind is not None and (health is None or health.ok is not False)
