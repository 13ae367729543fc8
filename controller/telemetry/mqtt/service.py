"""Keeps a connection to the broker, and keeps what is measured while there is none."""

import asyncio
import math
import random
import time
from collections.abc import Iterable, Iterator
from functools import partial

import aiomqtt

from controller.context import Context
from controller.messages import Event, LineReading
from controller.telemetry.mqtt.commands import Commands
from controller.telemetry.mqtt.inputs import Inputs
from controller.telemetry.mqtt.link import LinkError, connect
from controller.telemetry.mqtt.outbox import Outbox
from controller.telemetry.mqtt.session import Session, Station
from controller.telemetry.mqtt.topics import OFFLINE, Topics, identifier
from controller.telemetry.strict_json import to_json

FIRST_RETRY, LONGEST_RETRY = 0.5, 10.0
# A connection that ends sooner counts as a failed attempt: two sites of one name throw each other off.
STEADY_AFTER = 30.0
# Subscribers that lost the same broker get this long to return before the backlog is sent.
HOLD_BACKLOG = 3.0
SAVE_EVERY = 5.0


async def serve(context: Context) -> None:
    settings = context.site.mqtt
    if settings is None:
        return
    station = Station(
        context,
        settings,
        Topics(context.site.place.name),
        Outbox(context.state_dir, settings.backlog),
        Inputs(context, settings.stow_all),
        Commands(context, settings.command_max_age),
    )
    with context.hub.feed(LineReading, Event, limit=settings.backlog) as news:
        await station.outbox.load()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_stay_connected(station))
                tasks.create_task(_keep_saving(station))
                try:
                    async for message in news:
                        _post(station, [message])
                finally:
                    _post(station, news.drain())
                    station.closing = True
        finally:
            await station.outbox.save()


def retry_delays() -> Iterator[float]:
    """Doubling, and spread out so that a whole field does not return to its broker at one instant."""
    longest = FIRST_RETRY
    while True:
        yield random.uniform(longest / 2, longest)
        longest = min(2 * longest, LONGEST_RETRY)


def _post(station: Station, messages: Iterable[LineReading | Event]) -> None:
    topics = station.topics
    for message in messages:
        topic = topics.lines(message.array) if isinstance(message, LineReading) else topics.event
        station.outbox.put(topic, to_json(message.as_json()))
        station.posted.set()


async def _keep_saving(station: Station) -> None:
    while True:
        await asyncio.sleep(SAVE_EVERY)
        await station.outbox.save()


async def _stay_connected(station: Station) -> None:
    site, hub, outbox = station.context.site, station.context.hub, station.outbox
    broker = f"The MQTT broker at {station.settings.broker.host}:{station.settings.broker.port}"
    will = aiomqtt.Will(station.topics.status, OFFLINE, qos=1, retain=True)
    # Under a fixed identifier, the broker sends a dead connection's will before, not after, `online`.
    dial = partial(connect, station.settings, site.resolve, identifier=identifier(site.place.name), will=will)
    delays, modern = retry_delays(), False
    told: set[str] = set()  # since the last steady connection
    while True:
        connected_at = math.inf
        try:
            async with dial(known_modern=modern) as link:
                connected_at, modern = time.monotonic(), link.modern
                session = Session(station, link)
                await session.subscribe()
                if told and "back" not in told:
                    told.add("back")
                    lost = f" The oldest {outbox.dropped} did not fit." if outbox.dropped else ""
                    hub.emit("mqtt", f"{broker} is back; {len(outbox)} messages waited.{lost}")
                    outbox.dropped = 0
                await session.run(hold_backlog=HOLD_BACKLOG if told else 0)
        except* LinkError as errors:
            cause = str(errors.exceptions[0])
        if station.closing:
            return
        if time.monotonic() - connected_at > STEADY_AFTER:
            delays, told = retry_delays(), set()
        if cause not in told:
            told.add(cause)
            hub.emit("warning", f"{broker} is unavailable: {cause}. Control carries on.")
        await asyncio.sleep(next(delays))
