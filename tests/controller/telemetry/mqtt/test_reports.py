import math
from dataclasses import replace
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.messages import AxisView
from controller.telemetry.mqtt import serve
from controller.telemetry.mqtt.session import is_news
from controller.telemetry.mqtt.topics import level, slug
from tests.controller.telemetry.stand_in import StandIn, until
from tests.support import example_site


async def test_late_subscriber_finds_status_and_state_retained(online, observer, observe):
    await online()
    await observer.first("heliotilt/rig/state")
    late = await observe()
    state = await late.first("heliotilt/rig/state")
    assert await until(lambda: late.texts("heliotilt/rig/status")) == ["online"]
    assert (state["time"], state["mode"], state["wind"]) == ("2026-06-21T12:00:00-04:00", "tracking", 2.5)
    assert state["sun"] == {"azimuth": 120, "altitude": 70}
    assert (state["axes"]["flap"]["angle"], state["axes"]["flap"]["target"]) == (12.34, 15)


async def test_lines_events_and_energy_each_reach_their_topic(online, observer):
    controller = await online()
    controller.measure()
    controller.count_energy()
    controller.hub.emit("wind", "A gust.")
    lines = await observer.first("heliotilt/rig/lines/main")
    assert (lines["voc"], lines["isc"], lines["power"]) == ([28.8] * 8, [0.61] * 8, 104)
    assert (await observer.first("heliotilt/rig/energy/main"))["total_wh"] == 35600
    event = await observer.first("heliotilt/rig/event")
    assert event == {"time": "2026-06-21T12:00:00-04:00", "kind": "wind", "message": "A gust."}


async def test_unknown_values_are_null_and_never_zero_or_nan(online, observer):
    controller = await online()
    assert not observer.texts("heliotilt/rig/energy/main")
    controller.show(mode="stow", wind=None, axes={"flap": AxisView(math.nan, 0.0)})
    controller.count_energy(power=None)
    states = await until(lambda: [s for s in observer.objects("heliotilt/rig/state") if s["mode"] == "stow"])
    assert (states[0]["wind"], states[0]["axes"]["flap"]["angle"]) == (None, None)
    assert (await observer.first("heliotilt/rig/energy/main"))["power"] is None


async def test_planned_exit_sends_the_last_news_and_then_offline(rig, observer, observe):
    async with rig().serving(serve) as controller:
        await observer.first("heliotilt/rig/state")
        controller.show(mode="stow")
        controller.hub.emit("shutdown", "Stowed.")
    await until(lambda: "offline" in observer.texts("heliotilt/rig/status"))
    assert [event["message"] for event in observer.objects("heliotilt/rig/event")] == ["Stowed."]
    late = await observe()
    assert (await late.first("heliotilt/rig/state"))["mode"] == "stow"
    assert await until(lambda: late.texts("heliotilt/rig/status")) == ["offline"]


async def test_site_name_with_wildcards_stays_one_level_of_the_topic(online, observer):
    controller = await online(site__name="Süd/#1+2")
    assert (await observer.ask({"action": "stow"}, site="Süd%2F%231%2B2"))["accepted"]
    assert len(controller.commands) == 1


async def test_site_without_a_broker_starts_nothing(tmp_path):
    await serve(StandIn(example_site("rig"), tmp_path).context)
    assert not list(tmp_path.iterdir())


@given(st.text(), st.text())
def test_any_name_is_one_level_and_keeps_its_own_id(name, other):
    assert not set(level(name)) & set("/+#\0")
    assert unquote(level(name)) == name
    assert set(slug(name)) <= set("abcdefghijklmnopqrstuvwxyz0123456789_")
    assert (slug(name) == slug(other)) == (name == other)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"monotonic": 4.9, "wind": 2.6}, False),
        ({"monotonic": 5.0}, True),
        ({"mode": "stow"}, True),
        ({"wind": None}, True),
        ({"axes": {"flap": AxisView(12.34, 15.0, motor=1)}}, True),
        ({"axes": {"flap": AxisView(12.34, 15.0, fault="jam")}}, True),
    ],
)
def test_state_goes_out_on_a_change_that_matters_or_when_it_is_due(tmp_path, changes, expected):
    sent = StandIn(example_site("rig"), tmp_path).hub.snapshot
    assert is_news(replace(sent, **changes), sent, every=5) == expected
