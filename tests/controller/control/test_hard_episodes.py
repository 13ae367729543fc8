"""Soak episodes whose faults meet at just the wrong moment. A file's name begins with its site's."""

from pathlib import Path

import pytest

from controller.cli.simulation import run_bench
from firmware_sim.scenario import load_scenario
from tests.support import example_site


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).with_name("hard_episodes").iterdir()), ids=lambda f: f.stem
)
def test_it_has_no_violation(file):
    site = example_site(file.name.partition(".")[0])
    assert run_bench(site, load_scenario(file, site), energy=False).violations == ()
