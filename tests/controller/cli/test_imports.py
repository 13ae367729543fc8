"""The daemon stays small by what it does not import."""

import subprocess
import sys

from tests.planning.systems import TMY3
from tests.support import ROOT

DAEMON = """
import sys, controller.cli.service, controller.cli.commands.run
import controller.telemetry.web.service, controller.telemetry.mqtt, controller.telemetry.history
import controller.telemetry.sunspec
from heliotilt.planning.live import LivePlanner
from heliotilt.site import site_from_dict
from tests.support import example_data

sheet = dict(voc=39.7, isc=9.7, vmp=32.6, imp=9.2)
changes = dict(array__main__panel__module=None, array__main__panel__datasheet=sheet)
changes |= dict(array__main__panel__cover="coated", planning__working_day=["08:00", "18:00"])
changes |= dict(site__latitude=36.1, site__longitude=-79.95, site__timezone="America/New_York")
site = site_from_dict(example_data("modules", site__weather=sys.argv[1], **changes))
assert LivePlanner(site).targets(1782057600, {"flap": 0}).angles["flap"] > 10
print(*sys.modules)
import pvlib
assert pvlib.spa.solar_position and pvlib.__version__
"""


def test_the_daemon_plans_from_a_weather_file_without_the_large_libraries():
    done = subprocess.run([sys.executable, "-c", DAEMON, TMY3], text=True, capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (0, "")
    loaded = set(done.stdout.split())
    assert "controller.daemon" in loaded
    assert not {"pvlib", "pandas", "scipy", "requests", "matplotlib"} & loaded
