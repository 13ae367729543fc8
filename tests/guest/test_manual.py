"""The manual's example, in a new project that has heliotilt from its wheel."""

import re

from tests.support import ROOT

PAGE = (ROOT / "docs/your-controller.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```python\n# (\S+\.py)\n(.*?)```", PAGE, re.DOTALL))
PACKAGES = {"controller/__init__.py": "", "drivers/__init__.py": ""}
VERDICTS = """
import pytest

GALE = {"kind": "wind", "speed": 24}
ADRIFT = {"start": "2026-06-21T12:00", "duration": "1min", "grace": "0s"}
ADRIFT["event"] = [GALE, {"kind": "push", "axis": "flap", "degrees": 30}]
WELDED = {**ADRIFT, "event": [], "twin": {"relays": {"on_at_power_up": [1, 2]}}}


def test_own_failure_comes_first(heliotilt_plant):
    heliotilt_plant("site.toml", ADRIFT).step(70)
    assert 0


def test_allowed(heliotilt_plant):
    heliotilt_plant("site.toml", ADRIFT, allow_violations=True).step(70)


def test_wire(heliotilt_wire):
    heliotilt_wire("site.toml", ADRIFT, real=[]).step(70)


@pytest.mark.parametrize("switch", [{}, {"strict": True}], ids=["as released", "strict"])
def test_twins(heliotilt_twins, switch):
    assert heliotilt_twins("site.toml", WELDED, **switch).violations()


def test_real(heliotilt_bench):
    with pytest.raises(ValueError, match='"levl".*"level"'):
        heliotilt_bench("site.toml", ADRIFT)
"""


def results(run):
    return {
        name: result
        for result, name in re.findall(r"^(PASSED|FAILED|ERROR) \S+::(.+?)(?: - |$)", run.stdout, re.M)
    }


def test_its_controller_passes_a_gale_and_the_suite(project):
    assert len(FILES["controller/tracker.py"].splitlines()) <= 30
    project.write(PACKAGES | FILES | {"pytest.ini": "[pytest]\nfilterwarnings = error"})
    run = project.pytest()
    assert "1 passed in" in run.stdout, run.stdout + run.stderr
    run = project.heliotilt("conform", "site.toml", "--controller", "controller.tracker:Tracker")
    assert (run.returncode, "7 passed" in run.stdout) == (0, True), run.stdout + run.stderr


def test_it_fails_once_it_ignores_the_wind_as_does_any_test_with_a_violation(project):
    heedless = FILES["controller/tracker.py"].replace("plant.wind >= 15", "False")
    project.write(PACKAGES | FILES | {"controller/tracker.py": heedless, "test_verdicts.py": VERDICTS})
    run = project.pytest("-rA", "--real", "levl")
    assert results(run) == {
        "test_gale": "FAILED",
        "test_own_failure_comes_first": "FAILED",
        "test_allowed": "PASSED",
        "test_wire": "FAILED",
        "test_twins[as released]": "PASSED",
        "test_twins[strict]": "FAILED",
        "test_real": "PASSED",
    }, run.stdout
    reports = re.split(r"_{5,} test_.* _{5,}", run.stdout)[1:5]
    assert ["late-stow" in report for report in reports[:3]] == [True] * 3 and "both-directions" in reports[3]


def test_a_project_keeps_its_own_option_real(project):
    option = "def pytest_addoption(parser):\n    parser.addoption('--real', action='store_true')\n"
    project.write(
        {"conftest.py": option, "test_it.py": "def test(pytestconfig):\n    assert pytestconfig.option.real"}
    )
    assert "1 passed" in project.pytest("--real").stdout


def test_the_released_name_of_the_plugin_still_loads_it(project):
    project.write({"test_it.py": "def test(heliotilt_bench, heliotilt_twins, heliotilt_plant):\n    pass"})
    for flags in ([], ["--disable-plugin-autoload"]):
        assert "1 passed" in project.pytest("-p", "controller.cli.pytest_plugin", *flags).stdout
