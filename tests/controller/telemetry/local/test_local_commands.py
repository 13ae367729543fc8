"""The commands that talk to a running controller, through the real socket."""

import asyncio
import contextlib
import stat
import subprocess
import sys

import pytest

from controller.cli import remote
from controller.cli.options import default_state_dir
from controller.cli.scratch import signposted
from controller.messages import Answer, Command
from controller.telemetry.local import serve, server
from tests.controller.telemetry.stand_in import StandIn, until
from tests.support import SITES, example_site, heliotilt

RIG = SITES / "rig.toml"


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch, tmp_path):
    monkeypatch.setattr(remote, "SERVICE_STATE_DIR", tmp_path / "service")


@pytest.fixture
async def running():
    async with contextlib.AsyncExitStack() as stack:

        async def start(name="rig", state_dir=None):
            state_dir = state_dir or default_state_dir(name, None)
            controller = await stack.enter_async_context(
                StandIn(example_site(name), state_dir).serving(serve)
            )
            await until((state_dir / "control.sock").is_socket)
            return controller

        yield start


async def run(*arguments):
    return await asyncio.to_thread(heliotilt, *arguments)


async def test_status_tells_the_mode_its_reason_and_the_readings(running):
    controller = await running()
    controller.measure()
    controller.count_energy()
    status = (await run("status", RIG, "--json")).json
    assert (status["site"], status["mode"], status["axes"]["flap"]["angle"]) == ("rig", "tracking", 12.34)
    assert status["lines"]["main"]["voc"] == [28.8] * 8
    text = (await run("status")).out
    for part in ("rig: tracking. Following the sun.", "12.3°, target 15.0°", "28.80", "today 410 Wh"):
        assert part in text


async def test_status_says_when_there_is_no_news_yet_or_only_old_news(running):
    controller = await running()
    controller.hub.monotonic = lambda: 300.0
    assert "STALE: 300 s old" in (await run("status")).out
    controller.hub.snapshot = None
    assert (await run("status")).out.startswith("rig: starting.")


@pytest.mark.parametrize("site", [[], [RIG]])
@pytest.mark.parametrize(
    ("words", "axis", "angle"),
    [(action, None, None) for action in ("stow", "resume", "stop", "unlock")]
    + [("reset flap", "flap", None), ("move flap -5.5", "flap", -5.5)],
)
async def test_command_reaches_the_gate_as_local(running, site, words, axis, angle):
    controller = await running()
    action, *rest = words.split()
    result = await run(action, *site, *rest, "--json")
    assert (result.code, result.json) == (0, {"accepted": True, "message": "Done."})
    assert controller.commands == [Command(action, "local", axis, angle)]


@pytest.mark.parametrize(
    ("words", "code"), [("flap 30", 1), ("flop 30", 2), ("flap 61", 2), ("flap nan", 2), ("flap", 2)]
)
async def test_refused_move_exits_1_and_an_impossible_one_2(running, words, code):
    controller = await running()
    controller.answer = Answer(False, "No.")
    result = await run("move", *words.split())
    assert (result.code, result.out) == (code, "") and result.err


async def test_with_two_controllers_the_site_must_be_named(running):
    rig, trough = await running(), await running("polar-trough")
    assert (await run("stow")).code == 2
    assert (await run("stow", RIG)).code == 0
    assert (len(rig.commands), len(trough.commands)) == (1, 0)


@pytest.mark.parametrize("site", [[], [RIG]], ids=["bare", "with the site file"])
async def test_a_controller_with_its_own_state_dir_is_found_without_the_flag(running, tmp_path, site):
    with signposted("rig", tmp_path / "elsewhere") as folder:
        await running(state_dir=folder)
        result = await run("stop", *site)
    assert (result.code, "No controller" in result.out) == (0, False)
    assert not list(default_state_dir("rig", None).parent.iterdir())


async def test_stop_finds_the_service_through_a_copy_of_its_site_file_with_mistakes(running, tmp_path):
    controller = await running(state_dir=tmp_path / "service")
    (tmp_path / "draft.toml").write_text('[site]\nname = "rig"\nlatitude = 500', encoding="utf-16")
    await run("stop", tmp_path / "draft.toml")
    assert controller.commands == [Command("stop", "local")]


async def test_socket_replaces_a_dead_one_in_a_deep_folder_and_is_closed_to_other_users(running, tmp_path):
    deep = tmp_path / ("x" * 120)
    deep.mkdir()
    (deep / "control.sock").touch()
    await running(state_dir=deep)
    assert (await run("status", "--state-dir", deep)).code == 0
    assert stat.S_IMODE((deep / "control.sock").stat().st_mode) == 0o660


@pytest.mark.parametrize("trusted", [True, False])
async def test_disk_that_takes_no_socket_still_lets_its_owner_stop(tmp_path, monkeypatch, trusted):
    (tmp_path / "file").touch()
    state_dir = tmp_path / "file/state"
    if not trusted:
        monkeypatch.setattr(server, "peer_is_trusted", lambda *_: False)
    async with StandIn(example_site("rig"), state_dir).serving(serve) as controller:
        result = await run("stop", "--state-dir", state_dir)
    assert (result.code == 0, len(controller.commands)) == (trusted, trusted)


async def test_idle_and_garbled_connections_do_not_keep_a_stop_out(running):
    controller = await running()
    with contextlib.ExitStack() as stack:
        for request in [b"\xff\n", b"x" * 10_000] + [b""] * 40:
            _, writer = await asyncio.open_unix_connection(controller.context.state_dir / "control.sock")
            stack.callback(writer.close)
            writer.write(request)
        assert (await run("stop")).code == 0
    assert controller.commands == [Command("stop", "local")]


@pytest.mark.parametrize("action", ["status", "stow", "resume"])
def test_with_no_controller_the_command_says_so(action):
    result = heliotilt(action, RIG)
    assert result.code == 1 and "No controller is running" in result.err


def test_status_loads_nothing_heavy(tmp_path):
    arguments = ["-X", "importtime", "-m", "controller.cli", "status", RIG, "--state-dir", tmp_path]
    report = subprocess.run([sys.executable, *arguments], capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "pydantic", "asyncio", "rich", "aiomqtt"}
