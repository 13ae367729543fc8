"""In a project with its own `controller` and `drivers`, our fixtures work and those names stay theirs."""

import pytest

from tests.support import SITES

MINE = "MINE = True\n"
USE_EVERY_FIXTURE = """
import sys

SCENARIO = {"start": "2026-06-21T12:00", "duration": "15s"}


def use(request):
    assert request.getfixturevalue("heliotilt_bench")("site.toml", SCENARIO).at("15s")["flap"] > 1
    assert request.getfixturevalue("heliotilt_twins")("site.toml").violations() == ()
    for fixture in ("heliotilt_plant", "heliotilt_wire"):
        request.getfixturevalue(fixture)("site.toml", SCENARIO).step(15)


def named(*tops):
    return {name for name in sys.modules if name.partition(".")[0] in tops}
"""
THEIRS_AFTER = """
def test_ours_first(request, monkeypatch):
    assert not named("heliotilt", "firmware_sim", "controller", "drivers", "numpy")
    use(request)
    assert not named("controller", "drivers")
    monkeypatch.syspath_prepend("src")
    import controller.safety, drivers.device
    assert controller.safety.MINE and drivers.device.MINE
    use(request)
    assert named("controller", "drivers") == {"controller", "controller.safety", "drivers", "drivers.device"}
"""
THEIRS_BEFORE = """
import controller, drivers.device


def test_theirs_first(request, heliotilt_bench):
    use(request)
    assert sys.modules["controller"] is controller and controller.MINE and drivers.device.MINE
    assert heliotilt_bench("plug-in.toml", SCENARIO).at("15s")["mode"] == "tracking"
"""
PLUG_IN = {
    "gusty-1.dist-info/METADATA": "Name: gusty\nVersion: 1\n",
    "gusty-1.dist-info/entry_points.txt": "[heliotilt.drivers]\ngusty = gusty.cups:DRIVER\n"
    "[heliotilt.twins]\ngusty = gusty.cups:TWIN\n",
    "gusty/__init__.py": "",
    "gusty/cups.py": """
import drivers.device
from drivers.registers import Register


class Gusty(drivers.device.ModbusDevice):
    def sensor(self, address, quantity):
        return drivers.device.FunctionSensor(lambda: Register(4, scale=0.01).read(self.wire))


DRIVER = drivers.device.Driver(Gusty)
TWIN = {"wind": {"address": 4, "scale": 0.01}}
""",
}


def test_packages_that_are_imported_after_ours(project):
    files = ("controller/__init__.py", "controller/safety.py", "drivers/__init__.py", "drivers/device.py")
    project.write({f"src/{name}": MINE for name in files} | {"test_it.py": USE_EVERY_FIXTURE + THEIRS_AFTER})
    result = project.pytest()
    assert "1 passed" in result.stdout, result.stdout + result.stderr


def test_a_module_and_a_bare_folder_that_are_imported_before_ours_beside_a_plug_in(project):
    site = (SITES / "rig.toml").read_text(encoding="utf-8").replace("renke-wind", "gusty")
    project.write({"controller.py": MINE, "drivers/device.py": MINE, "plug-in.toml": site, **PLUG_IN})
    project.write({"test_it.py": USE_EVERY_FIXTURE + THEIRS_BEFORE})
    result = project.pytest()
    assert "1 passed" in result.stdout, result.stdout + result.stderr


@pytest.mark.parametrize(
    ("files", "check"),
    [
        ({"later/drivers/__init__.py": MINE}, "sys.path.append('later'); from drivers import MINE"),
        ({"drivers/relay.c": ""}, "import drivers; assert drivers.__file__"),
        ({"drivers/relay.py": MINE}, "import drivers.relay, drivers.capabilities"),
    ],
    ids=["later on the path", "no Python in it", "ours behind a bare folder"],
)
def test_whose_drivers_an_import_gives(project, files, check):
    project.write(files)
    result = project.python("-c", f"import sys, heliotilt_guest.imports as g; g.give_way(); {check}")
    assert result.returncode == 0, result.stderr


def test_the_command_starts_with_their_packages_on_the_path(project):
    project.write({"controller/__init__.py": MINE, "drivers/__init__.py": MINE})
    result = project.heliotilt("stow", "--help", PYTHONPATH=".")
    assert (result.returncode, "Usage: heliotilt stow" in result.stdout) == (0, True), result.stderr
