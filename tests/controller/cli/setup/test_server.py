"""The server's guards, and the work that it does beside the plan."""

import asyncio
import socket

import pytest
from aiohttp.test_utils import RawTestServer, TestClient

from controller.cli.setup import answers
from controller.cli.setup.actions import Actions
from controller.cli.setup.places import keep_beside
from controller.cli.setup.server import Routes
from controller.cli.setup.session import Session
from controller.cli.setup.worker import Line
from heliotilt.site import load_site
from heliotilt.site.editing import put
from heliotilt.site.template import example_text
from tests.drivers.desk import in_virtual_time, twins
from tests.support import heliotilt

RENAME = {"action": "edit", "field": "site.name", "value": "theirs"}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.toml").write_text(example_text("rig"))
    return tmp_path / "site.toml"


@pytest.mark.parametrize(
    ("target", "options", "status"),
    [
        ("/api/action", {"json": RENAME, "headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ("/api/action", {"json": RENAME, "headers": {"Sec-Fetch-Site": "same-site"}}, 403),
        ("/api/action", {"json": RENAME, "headers": {"Origin": "https://example.org"}}, 403),
        ("/api/action", {"json": RENAME, "headers": {"Host": "example.org"}}, 403),
        ("/api/state", {"headers": {"Host": "example.org"}}, 403),
        ("/download/angles.csv", {"headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ("/api/action", {"data": '{"action": "undo"}'}, 415),
        ("/api/weather", {"data": {"file": "x"}}, 415),
        ("/api/action", {"json": RENAME | {"value": "x" * 5000}}, 413),
        ("/api/action", {"json": {"action": []}}, 400),
        ("/api/action", {"json": RENAME | {"field": "bus.yard.log"}}, 200),
        ("/api/action", {}, 405),
        ("/api/picture?day=400&hour=nan", {}, 400),
        ("/site.toml", {}, 404),
    ],
)
async def test_other_websites_and_bad_requests_are_refused(path, target, options, status):
    session = Session(path)
    async with TestClient(RawTestServer(Routes(session).answer)) as client:
        answer = await client.request("POST" if options.keys() - {"headers"} else "GET", target, **options)
        assert answer.status == status and (await answer.json())["refusal"]
        await session.close()
    assert not session.draft.unsaved


def test_a_file_or_port_that_cannot_serve_is_named(path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = heliotilt("setup", path, "--no-browser", "--port", taken.getsockname()[1])
    assert result.code == 2 and "another program has it" in result.err
    assert "there is no folder" in heliotilt("setup", path.parent / "x/site.toml").err
    path.write_text("[site\n")
    assert "is not valid TOML" in heliotilt("setup", path).err


def test_a_dropped_file_replaces_no_other(tmp_path):
    site = tmp_path / "site.toml"
    names = [keep_beside(site, "year.epw.xz", data) for data in (b"1", b"2", b"1")]
    assert names == ["year.epw.xz", "year-2.epw.xz", "year.epw.xz"]
    assert keep_beside(site, "site.toml", b"1") == "site-2.toml" and not site.exists()


async def finished(session, chore):
    while session.chores[chore]["running"]:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    return session.chores[chore]


async def test_a_horizon_file_that_check_would_refuse_changes_nothing(path):
    session = Session(path)
    Actions(session).take_horizon("hills.csv", b"90,12\n180,95\n")
    assert "hills.csv: site.horizon[2][2] is 95" in (await finished(session, "horizon"))["error"]
    await session.close()
    assert not session.draft.unsaved


@in_virtual_time
async def test_devices_are_found_taken_into_the_site_and_tested(path):
    session = Session(path)
    session.follow = lambda: None
    actions = Actions(session).by_name
    async with twins(load_site(path)) as (bench, _):
        port = bench.site.buses["yard"].port
        session.draft.change(lambda tables: put(tables, ("device", "wind", "unit"), 9))
        actions["scan"]({"port": port})
        assert [each["unit"] for each in (await finished(session, "scan"))["result"]["found"]] == [
            1,
            2,
            3,
            4,
            5,
            80,
        ]
        actions["use-found"]({})
        assert session.site.buses["yard"].port == port and session.site.devices == bench.site.devices
        actions["doctor"]({})
        verdicts = (await finished(session, "doctor"))["result"]
    assert len(verdicts) > 6 and "failed" not in {each["status"] for each in verdicts}


def test_the_suggested_size_is_that_of_the_design_command(path):
    path.write_text(example_text("booster").replace('tilt = "collector"', "tilt = 50"))
    found = answers.suggestion(Line(), load_site(path), "main", "front")
    design = heliotilt("design", "--optimise", path, "--max-sag", 0, "--json").json
    assert found["keys"] == pytest.approx(
        {"length": design["length"], "width": 1 + 2 * design["overhang"]}, abs=1e-3
    )


def test_a_new_price_gives_the_command_lines_advice_without_planning_again(path, monkeypatch):
    path.write_text(text := example_text("curved").replace("sag = 0.0453", ""))
    answers.planned(Line(), load_site(path), "main", False)
    path.write_text(text + "[prices]\nenergy = 0.3\nmirror = 20\n")
    expected = heliotilt("plan", path, "--json").json["recommendation"]
    monkeypatch.setattr(answers.planning, "plan", None)
    assert answers.planned(Line(), load_site(path), "main", False)["recommendation"] == expected
    assert expected in answers.download(Line(), load_site(path), False, "html")
    path.write_text(text.replace("tilt = 30", "tilt = 31"))
    with pytest.raises(TypeError, match="not callable"):
        answers.planned(Line(), load_site(path), "main", False)
