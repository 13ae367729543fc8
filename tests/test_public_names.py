import re
from importlib import import_module

from tests.support import ROOT


def test_every_name_that_the_api_page_lists_exists():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+\.[\w.]+)` \| (.+?) \|", page, re.MULTILINE))
    assert {"drivers.device", "drivers.registers", "firmware_sim.rig"} <= rows.keys()
    for module, names in rows.items():
        assert set(re.findall(r"`(\w+)`", names)) <= set(dir(import_module(module))), module
