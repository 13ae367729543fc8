import asyncio

import pytest

from controller.telemetry.mqtt import fleet, serve
from tests.controller.telemetry.stand_in import until
from tests.support import example_data, heliotilt, write_toml


@pytest.fixture(autouse=True)
def short_survey(monkeypatch):
    monkeypatch.setattr(fleet, "QUIET_SECONDS", 0.5)


async def test_fleet_lists_running_stopped_and_foreign_controllers(broker, rig, online, observer):
    async with rig(site__name="east").serving(serve):
        await observer.first("heliotilt/east/state")
    await online(site__name="row 1/west")
    await observer.first("heliotilt/row 1%2Fwest/state")
    await observer.send(
        "heliotilt/odd/state", {"mode": "\x1b[2J", "wind": "x", "axes": {"a": 5}}, retain=True
    )
    listed = (await asyncio.to_thread(heliotilt, "fleet", broker.url, "--json")).json
    statuses = [(each["site"], each["status"]) for each in listed]
    assert statuses == [("east", "offline"), ("odd", "offline"), ("row 1/west", "online")]
    assert listed[2]["axes"] == {"flap": {"angle": 12.34, "target": 15, "fault": None}}
    table = (await asyncio.to_thread(heliotilt, "fleet", broker.url)).out
    assert "flap 12.3°" in table and "3 in all: 2 offline, 1 tracking" in table
    assert "\x1b[2J" not in table


async def test_stow_all_reaches_every_controller_and_one_that_starts_later(broker, online, tmp_path):
    site = write_toml(
        tmp_path / "site.toml", example_data("rig", mqtt={"url": broker.url, "stow_all": "all"})
    )
    early = await online(site__name="early", mqtt__stow_all="all")
    assert (await asyncio.to_thread(heliotilt, "fleet", site, "--stow")).code == 0
    late = await online(site__name="late", mqtt__stow_all="all")
    await until(lambda: early.hub.alarms and late.hub.alarms)
    await asyncio.to_thread(heliotilt, "fleet", site, "--resume")
    await until(lambda: not early.hub.alarms and not late.hub.alarms)


def test_stow_all_that_the_brokers_rules_drop_is_not_reported_as_done(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(fleet, "QUIET_SECONDS", 0.05)
    (tmp_path / "rules").write_text("topic read #\n")
    broker.reconfigure(f"acl_file {tmp_path}/rules")
    site = write_toml(
        tmp_path / "site.toml", example_data("rig", mqtt={"url": broker.url, "stow_all": "all"})
    )
    result = heliotilt("fleet", site, "--stow")
    assert result.code == 1 and "may this account write all?" in result.err


def test_broker_that_is_down_is_named(broker):
    broker.stop()
    result = heliotilt("fleet", broker.url)
    assert result.code == 1 and f"127.0.0.1:{broker.port} is unavailable" in result.err


def test_password_in_the_url_is_refused_and_not_repeated(broker):
    result = heliotilt("fleet", broker.url.replace("//", "//rig:hunter2@"))
    assert result.code == 2 and "hunter2" not in result.err
