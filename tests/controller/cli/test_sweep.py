import csv
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import HELIOTILT, SITES, heliotilt, wait_until

CURVED, RIG = SITES / "curved.toml", SITES / "rig.toml"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """The options that reach a simulated daemon."""
    reach = ("--state-dir", tmp_path_factory.mktemp("state"))
    command = [*HELIOTILT, "run", RIG, "--simulate", "--start", "2026-06-21T12:00", "--speed", "40", *reach]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: mode(reach) == "tracking", 120)
            yield reach
        finally:
            process.kill()


def mode(reach):
    result = heliotilt("status", RIG, *reach, "--json")
    return result.json["mode"] if result.code == 0 else None


def test_the_leaning_sweep_comes_near_the_studys_measured_ratios(tmp_path):
    swept = heliotilt(
        "sweep", CURVED, "--json", "--csv", tmp_path / "s.csv", "--plot", tmp_path / "s.png"
    ).json
    ratios = swept["ratios"]["model"]["covered"]
    assert (ratios["flat"], ratios["curved"]) == pytest.approx((1.45, 1.61), abs=0.08)
    with open(tmp_path / "s.csv", encoding="utf-8") as file:
        bare = {float(row["sun_height"]): row for row in csv.DictReader(file) if row["mirror"] == "none"}
    # A sun 30° high is square to a panel at 60°, and one 60° high is 30° off.
    assert float(bare[60]["isc_8"]) / float(bare[30]["isc_8"]) == pytest.approx(
        math.cos(math.pi / 6), abs=0.02
    )
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_stepping_the_axis_finds_the_tilt_that_just_fills_the_panel():
    # Under a sun 77° high, the tip of this mirror reflects onto the panel's top edge at a tilt of 43°.
    swept = heliotilt("sweep", RIG, "--axis", "flap", "--step", 1, "--at", "2026-06-21T13:20", "--json").json
    flat = next(trace for trace in swept["traces"] if trace["mirror"] == "flat")
    assert max(zip(flat["power"], flat["steps"], strict=True))[1] == pytest.approx(43, abs=1.5)


def test_following_the_sun_leaves_out_the_night():
    swept = heliotilt(
        "sweep", CURVED, "--follow", "24h", "--every", "1h", "--at", "2026-03-20", "--json"
    ).json
    hours, heights = (swept["traces"][0][key] for key in ("steps", "sun_heights"))
    # At the equinox the noon sun is 90° less the latitude high.
    assert (hours, max(heights)) == (list(range(7, 19)), pytest.approx(52.5, abs=1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((RIG, "--axis", "flop"), 'Did you mean "flap"'),
        ((RIG, "--axis", "flap", "--to", 70), "--to"),
        ((CURVED, "--step", 0), "--step"),
        ((CURVED, "--live"), "does not measure lines"),
        ((RIG, "--live"), "motorised"),
        ((CURVED, "--csv", CURVED.with_name("no-such-folder") / "s.csv"), "cannot be written"),
        ((SITES / "roof.toml",), "no lines to sweep"),
    ],
)
def test_a_sweep_that_cannot_be_made_is_refused(arguments, cause):
    result = heliotilt("sweep", *arguments)
    assert (result.code, cause in result.err) == (2, True), result.err


def test_a_live_sweep_measures_beside_the_model_and_hands_the_axis_back(daemon, tmp_path):
    steps = ("--axis", "flap", "--from", 30, "--to", 50, "--step", 10)
    result = heliotilt("sweep", RIG, "--live", *steps, *daemon, "--json", "--csv", tmp_path / "live.csv")
    measured, *_, model = result.json["traces"]
    assert measured["steps"] == pytest.approx([30, 40, 50], abs=1)
    assert (model["mirror"], model["power"]) == ("flat", pytest.approx(measured["power"], rel=0.03))
    wait_until(lambda: mode(daemon) == "tracking")

    again = heliotilt(
        "sweep", RIG, *steps, "--at", "2026-06-21T12:00", "--compare", tmp_path / "live.csv", "--json"
    )
    assert again.json["traces"][-1]["power"] == measured["power"]


def test_a_live_sweep_gives_way_to_a_stow_and_does_not_undo_it(daemon):
    command = [
        *HELIOTILT,
        "sweep",
        RIG,
        "--live",
        "--axis",
        "flap",
        "--from",
        "50",
        "--to",
        "0",
        "--step",
        "1",
    ]
    with ThreadPoolExecutor() as threads:
        sweep = threads.submit(subprocess.run, [*command, *daemon], capture_output=True, text=True)
        wait_until(lambda: mode(daemon) == "manual", 120)
        heliotilt("stow", RIG, *daemon)
    assert (sweep.result().returncode, mode(daemon)) == (1, "stow")
