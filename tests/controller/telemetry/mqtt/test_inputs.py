import pytest

from controller.telemetry.mqtt.inputs import Inputs
from controller.telemetry.mqtt.link import Incoming
from drivers.capabilities import DeviceHealth
from tests.controller.telemetry.stand_in import StandIn, until
from tests.support import example_site

FIELD_WIND = {"safety__wind": {"topic": "field/wind"}, "device__wind": None}


@pytest.fixture
def offer(tmp_path):
    """Hand payloads straight to the inputs of a rig, with no broker between."""

    def take(topic, *payloads, **changes):
        site = example_site("rig", mqtt__url="mqtt://broker.invalid", **{**FIELD_WIND, **changes})
        controller = StandIn(site, tmp_path)
        inputs = Inputs(controller.context, None)
        for payload in payloads:
            inputs.take(Incoming(topic, payload, False))
        return controller

    return take


@pytest.mark.parametrize(
    "payload",
    [b"7.5", b" 7.5\r\n", b'"7.5"', b'{"value": 7.5}', b'{"wind": 7.5, "time": "2026-06-21T15:59:50Z"}'],
)
def test_wind_is_read_bare_or_from_an_object(offer, payload):
    assert offer("field/wind", payload).hub.external("field/wind").value == 7.5


@pytest.mark.parametrize(
    "payload",
    [
        *(b"", b"calm", b"OFF", b"NaN", b"inf", b"-1", b"null", b"false", b"[3]", b"7,5", b'{"wind": null}'),
        b'{"wind": 2, "time": "2026-06-21T15:58:00Z"}',
    ],
)
def test_unreadable_or_old_wind_is_not_a_calm_and_is_reported_once(offer, payload):
    controller = offer("field/wind", payload, payload)
    assert controller.hub.external("field/wind") is None
    assert len(controller.warnings()) == 1


def test_calm_reading_right_after_a_gust_does_not_hide_it(offer):
    assert offer("field/wind", b"3", b"24", b"3").hub.external("field/wind").value == 24


def test_two_readings_share_one_message_by_naming_their_fields(offer):
    controller = offer(
        "station",
        b'{"wind": {"gust": 9.0}, "volts": 12.6}',
        safety__wind={"topic": "station", "channel": "wind.gust"},
        safety__battery={"topic": "station", "channel": "volts"},
        safety__low_battery=11.5,
    )
    assert controller.hub.external("station#wind.gust").value == 9
    assert controller.hub.external("station#volts").value == 12.6


@pytest.mark.parametrize(
    ("on", "off"),
    [(b"ON", b"off"), (b"1", b"0"), (b"true", b""), (b'{"action": "stow"}', b'{"action": "resume"}')],
)
def test_alarm_follows_its_topic_and_outlasts_nonsense(offer, on, off):
    alarm = {"safety__alarm__hail": {"topic": "hail"}}
    assert offer("hail", on, b"unavailable", **alarm).hub.alarms == {"hail"}
    assert offer("hail", on, off, **alarm).hub.alarms == set()


async def test_retained_wind_is_not_fresh_but_a_retained_stow_all_still_holds(observer, online):
    await observer.send("field/wind", "1.0", retain=True)
    await observer.send("field/stow", "ON", retain=True)
    controller = await online(**FIELD_WIND, mqtt__stow_all="field/stow")
    await observer.ask({"action": "resume"})
    assert controller.hub.alarms == {"stow-all"}
    assert controller.hub.external("field/wind") is None


async def test_live_wind_counts_even_from_a_station_that_retains_it(observer, online):
    controller = await online(**FIELD_WIND)
    await observer.send("field/wind", "4.0", retain=True)
    assert (await until(lambda: controller.hub.external("field/wind"))).value == 4


async def test_one_controllers_anemometer_feeds_another_only_while_it_answers(observer, online):
    mast = await online(site__name="mast", mqtt__share_wind="field/wind")
    follower = await online(**FIELD_WIND)
    mast.show(mode="stow", wind=30.0, devices={"wind": DeviceHealth(False, "no answer")})
    await until(lambda: observer.objects("heliotilt/mast/state")[-1]["mode"] == "stow")
    mast.show(wind=19.0, devices={"wind": DeviceHealth(True)})
    assert (await until(lambda: follower.hub.external("field/wind"))).value == 19
    assert [message["wind"] for message in await until(lambda: observer.objects("field/wind"))] == [19]
