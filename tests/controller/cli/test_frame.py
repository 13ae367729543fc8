"""What all commands have in common, and the manual's hold on the code."""

import os
import re
import runpy
import subprocess

import pytest

from controller.cli.main import command_files
from tests.support import HELIOTILT, ROOT, SITES, heliotilt

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", command_files())
def test_every_command_has_an_example_and_is_listed(name):
    assert f"heliotilt {name}" in " ".join(heliotilt(name, "--help").out.partition("Example")[2].split())
    assert f"  {name} " in heliotilt("--help").out


def test_the_reference_of_commands_is_their_help():
    made = runpy.run_path(str(ROOT / "scripts/command_reference.py"))["page"]()
    assert (ROOT / "docs/commands.md").read_text(encoding="utf-8") == made


@pytest.mark.parametrize(
    ("typed", "offered"), [("heliotilt sw", "sweep"), ("heliotilt plan --wea", "--weather")]
)
def test_the_shell_completes_commands_and_flags(typed, offered):
    asked = {"_HELIOTILT_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert subprocess.check_output(HELIOTILT, env=os.environ | asked, text=True).split() == [offered]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["check", "nowhere.toml"], "nowhere.toml: cannot be read"),
        (["run", SITES / "rig.toml", "--speed", "10"], "need --simulate"),
        (["run", SITES / "rig.toml", "--simulate", "--speed", "0"], "--speed"),
        (["run", SITES / "rig.toml", "--simulate", "--start", "dawn"], "--start"),
        (["demo", "--for", "soon"], "--for"),
        (["plna"], "plan"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(arguments, told):
    result = heliotilt(*arguments)
    assert (result.code, result.out, told in result.err) == (2, "", True)


def test_the_demo_runs_from_any_folder_and_prints_the_benchs_summary(tmp_path):
    done = subprocess.run(
        [*HELIOTILT, "demo", "--for", "40min"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"tracking .* Isc( \d\.\d\d){8} .*Wh with the mirror", done.stdout)
    assert "Violations  none" in done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_in_the_manual_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page.name == "README.md" or f"]({page.name})" in (ROOT / "docs/README.md").read_text("utf-8")


def test_every_hazards_test_exists():
    cited = set(re.findall(r"`(test_\w+)`", (ROOT / "tests/hazards.md").read_text(encoding="utf-8")))
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert (len(cited) > 20, cited - set(re.findall(r"def (test_\w+)", source))) == (True, set())
