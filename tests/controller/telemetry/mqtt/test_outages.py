import asyncio
import logging
import signal
from itertools import islice

import pytest
from amqtt.broker import Broker

from controller.telemetry.mqtt import link, serve, service
from tests.controller.telemetry.stand_in import until
from tests.support import free_port

LINES = "heliotilt/rig/lines/main"
PATIENT = {"identifier": "historian", "clean_session": False}


def times(observer):
    return [reading["time"] for reading in observer.objects(LINES)]


async def test_broker_absent_at_the_start_gets_every_reading_later_with_its_own_time(broker, rig, observe):
    await observe(**PATIENT)
    broker.stop()
    async with rig().serving(serve) as controller:
        taken = [controller.measure(minute) for minute in range(0, 60, 5)]
        await until(controller.warnings)
        await asyncio.sleep(0.4)  # several more attempts
        broker.start()
        historian = await observe(**PATIENT)
        await until(lambda: len(times(historian)) >= len(taken))
    assert times(historian) == taken
    assert sum("refused" in warning for warning in controller.warnings()) == 1


async def test_restart_brings_back_discovery_status_state_and_commands(broker, online, observe):
    controller = await online()
    broker.stop()
    (broker.folder / "mosquitto.db").unlink()
    broker.start()
    returned = await observe()
    await returned.first("homeassistant/device/heliotilt_rig/config")
    await returned.first("heliotilt/rig/state")
    assert (await returned.ask({"action": "stow"}))["accepted"]
    assert returned.texts("heliotilt/rig/status") == ["online"]
    assert len(controller.commands) == 1


async def test_reading_sent_into_a_hung_broker_is_sent_again(broker, online, observe, monkeypatch):
    controller = await online()
    await observe(**PATIENT)
    broker.stop()  # so that the historian's session is on disk
    broker.start()
    await until(lambda: any(event.kind == "mqtt" for event in controller.hub.events))
    await (await observe()).ask({"action": "resume"})
    broker.process.send_signal(signal.SIGSTOP)
    with monkeypatch.context() as patch:
        patch.setattr(link, "ANSWER_SECONDS", 0.2)
        taken = controller.measure()
        await until(lambda: any("does not answer" in warning for warning in controller.warnings()))
    broker.process.kill()
    broker.stop()
    broker.start()
    historian = await observe(**PATIENT)
    assert await until(lambda: times(historian)) == [taken]


async def test_backlog_outlives_the_daemon_and_keeps_only_the_newest(broker, rig, observe, tmp_path):
    broker.stop()
    async with rig(mqtt__backlog=5).serving(serve) as first:
        await until(first.warnings)
        taken = [first.measure(minute) for minute in range(20)]
    broker.start()
    historian = await observe()
    async with rig(mqtt__backlog=5).serving(serve):
        await until(lambda: len(times(historian)) >= 5)
    assert times(historian) == taken[-5:]
    assert not (tmp_path / "mqtt-outbox.sqlite").exists()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
async def test_broker_that_speaks_only_mqtt_3_is_used_all_the_same(
    rig, observe, broker, stack, caplog, monkeypatch
):
    monkeypatch.setattr(link, "CONNECT_SECONDS", 1)
    caplog.set_level(logging.CRITICAL, "amqtt")
    broker.port = free_port()
    anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{broker.port}"}}
    old = Broker({"listeners": listeners, "plugins": anonymous})
    await old.start()
    try:
        observer = await observe()
        async with rig(mqtt__url=f"mqtt://127.0.0.1:{broker.port}").serving(serve) as controller:
            await observer.first("heliotilt/rig/state")
            assert (await observer.ask({"action": "stow"}))["accepted"]
        assert len(controller.commands) == 1
    finally:
        await stack.aclose()
        await asyncio.wait_for(old.shutdown(), 30)


def test_retries_back_off_to_a_ceiling_and_differ_between_controllers(monkeypatch):
    monkeypatch.undo()
    one, other = (list(islice(service.retry_delays(), 12)) for _ in range(2))
    assert one[0] <= 0.5 and 2 <= one[3] <= 4
    assert all(5 <= delay <= 10 for delay in one[5:])
    assert one != other
