"""A simulation beside the real site, on one broker."""

import json
from pathlib import Path

import pytest

from controller.messages import Command
from controller.telemetry.mqtt import old_device, serve
from tests.controller.telemetry.stand_in import until

REAL = "homeassistant/device/heliotilt_rig/config"
SIMULATED = "homeassistant/device/heliotilt_rig-simulated/config"
FIRST_RELEASE = json.loads(Path(__file__).with_name("first_release_discovery.json").read_text("utf-8"))


def values_of(config, ending):
    entities = [config, *config["components"].values()]
    return {value for entity in entities for key, value in entity.items() if key.endswith(ending)}


async def trial(rig, observer):
    """Run a simulation to its end, and return the topics on which anything was said meanwhile."""
    before = len(observer.heard)
    async with rig(simulated=True).serving(serve) as simulation:
        simulation.measure()
        simulation.count_energy()
        for topic in ("energy/main", "lines/main", "simulated/energy/main"):
            await until(lambda at=topic: observer.texts(f"heliotilt/rig/{at}"))
    for topic in ("status", "simulated/status"):
        await until(lambda at=topic: "offline" in observer.texts(f"heliotilt/rig/{at}"))
    return {message.topic.value for message in observer.heard[before:]}


async def test_a_trial_says_nothing_that_the_real_device_hears(online, rig, observer):
    controller = await online()
    await observer.first("heliotilt/rig/real/lines/main")
    spoken = await trial(rig, observer)
    real, simulated = await observer.first(REAL), await observer.first(SIMULATED)
    assert not spoken & {REAL, *values_of(real, "_topic")}
    for ending in ("_topic", "unique_id"):
        assert not values_of(real, ending) & values_of(simulated, ending)
    assert real["device"]["identifiers"] != simulated["device"]["identifiers"]
    assert (await observer.first("heliotilt/rig/energy/main"))["simulated"] is True
    await until(lambda: observer.texts("heliotilt/rig/status")[-1] == "online")
    assert controller.warnings() == []


async def test_the_real_device_keeps_the_first_releases_entities(online, observer):
    await online()
    assert values_of(await observer.first(REAL), "unique_id") >= values_of(FIRST_RELEASE, "unique_id")


async def test_each_devices_buttons_reach_it_alone(online, observer):
    real, simulation = await online(), await online(simulated=True)
    for config, action in ((SIMULATED, "stop"), (REAL, "stow")):
        button = (await observer.first(config))["components"][action]
        await observer.send(button["command_topic"], button["payload_press"])
    await until(lambda: real.commands and simulation.commands)
    assert (real.commands, simulation.commands) == ([Command("stow", "mqtt")], [Command("stop", "mqtt")])


@pytest.mark.parametrize("discovery", [True, False])
async def test_a_trial_has_a_command_topic_of_its_own_and_warns_of_the_shared_one(
    online, observer, discovery
):
    simulation = await online(simulated=True, mqtt__discovery=discovery)
    await observer.send("heliotilt/rig/command", {"action": "resume"})
    await until(lambda: simulation.commands)
    assert simulation.warnings() == []
    real = await online(mqtt__discovery=discovery)
    assert "moves the real axes" in (await until(simulation.warnings))[0]
    await observer.send("heliotilt/rig/simulated/command", {"action": "stow"})
    await observer.send("heliotilt/rig/command", {"action": "stop"})
    await until(lambda: real.commands and len(simulation.commands) == 3)
    assert real.commands == [Command("stop", "mqtt")]


async def test_a_first_trial_after_an_upgrade_moves_the_old_device_out_of_earshot(rig, observer, monkeypatch):
    monkeypatch.setattr(old_device, "QUIET_SECONDS", 1)
    await observer.send(REAL, FIRST_RELEASE, retain=True)
    spoken = await trial(rig, observer)
    moved = observer.objects(REAL)[-1]
    assert not spoken & values_of(moved, "_topic")
    assert values_of(moved, "unique_id") == values_of(FIRST_RELEASE, "unique_id")


async def test_a_trial_keeps_off_the_topics_of_a_running_first_release(rig, observer, monkeypatch):
    monkeypatch.setattr(old_device, "QUIET_SECONDS", 1)
    await observer.send(REAL, FIRST_RELEASE, retain=True)
    await observer.send("heliotilt/rig/status", "online", retain=True)
    async with rig(simulated=True).serving(serve) as simulation:
        assert "older heliotilt" in (await until(simulation.warnings))[0]
    assert len(observer.texts(REAL)) == 1 and not observer.texts("heliotilt/rig/state")


async def test_a_real_controller_takes_no_wind_from_a_simulation(online, observer):
    real = await online(site__name="row", safety__wind={"topic": "field/wind"})
    simulation = await online(simulated=True, mqtt__share_wind="field/wind")
    await until(lambda: simulation.show(wind=1.0) or real.warnings())
    assert "comes from a simulation" in real.warnings()[0]
    assert real.hub.external("field/wind") is None
