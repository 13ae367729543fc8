"""What the pages' actions do to the site file, with no server or browser."""

import difflib
import shutil
import tomllib

import pytest

from controller.cli.setup.actions import Actions
from controller.cli.setup.builds import builds
from controller.cli.setup.pictures import gallery, picture
from controller.cli.setup.session import Session
from heliotilt.errors import InputError
from heliotilt.site import load_site
from heliotilt.site.editing import value_at
from heliotilt.site.template import example_names, example_text
from tests.support import ROOT, SITES, heliotilt

SHIPPED = sorted([*SITES.glob("*.toml"), *ROOT.glob("examples/*.toml"), *ROOT.glob("docs/cases/*.toml")])


class Pages:
    def __init__(self, path, text=None, place=None):
        text is None or path.write_text(text)
        self.path, self.session = path, Session(path)
        self.draft, self.actions = self.session.draft, Actions(self.session).by_name
        place and self.edit("place", place)

    def do(self, action, **asked):
        return self.actions[action](asked)

    def edit(self, field, value):
        return self.do("edit", field=field, value=value, text=str(value))

    def __getitem__(self, key):
        return value_at(self.draft.now.tables, tuple(key.split(".")))

    @property
    def fields(self):
        steps = self.session.state()["steps"].values()
        return {field["id"]: field for groups in steps for group in groups for field in group["fields"]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.toml"


def differences(before, after):
    return [
        line for line in difflib.ndiff(before.splitlines(True), after.splitlines(True)) if line[0] in "+-"
    ]


@pytest.mark.parametrize("shipped", SHIPPED, ids=lambda each: each.stem)
def test_a_shipped_site_is_saved_byte_for_byte_and_one_field_changes_one_line(shipped, path):
    shutil.copy(shipped, path)
    pages, original = Pages(path), shipped.read_bytes()
    pages.do("save")
    assert path.read_bytes() == original and list(path.parent.iterdir()) == [path]

    numbers = {key: field["value"] for key, field in pages.fields.items() if field["kind"] == "number"}
    present = [key for key in numbers if isinstance(pages[key], int | float)]
    assert len(present) >= 5
    for key in present:
        pages.edit(key, numbers[key] + 1)
        removed, added = differences(original.decode(), pages.draft.file.text_with(pages.draft.now.tables))
        assert key.rpartition(".")[2] in removed and removed.partition("#")[2] == added.partition("#")[2]
        pages.edit(key, numbers[key])
        assert not pages.draft.unsaved

    pages.edit("site.name", "mine")
    pages.do("save")
    assert path.read_bytes() == original.replace(
        f'name = "{load_site(shipped).place.name}"'.encode(), b'name = "mine"'
    )
    assert path.with_name("site.toml.1.bak").read_bytes() == original


@pytest.mark.parametrize("example", example_names())
def test_every_picture_gives_what_init_writes_even_if_the_place_comes_later(example, path):
    pages = Pages(path)
    pages.do("layout", example=example)
    pages.edit("place", "37°S 145°E")
    pages.do("save")
    heliotilt("init", other := path.with_name("init.toml"), "--lat", -37, "--lon", 145, "--example", example)
    ours, theirs = (tomllib.loads(each.read_text()) for each in (path, other))
    assert ours | {"site": None} == theirs | {"site": None}
    assert ours["site"]["timezone"] == "Australia/Melbourne"
    assert example in [each["name"] for each in gallery()]
    assert picture(pages.session.site, "main", 0, 12, lit=True)["light"]["peak"] > 300


@pytest.mark.parametrize("example", example_names())
def test_every_layout_takes_the_users_panel_and_every_build_that_is_offered(example, path):
    pages = Pages(path, place="-20, 30")
    pages.edit("array.main.panel.modules", 3)
    pages.edit("array.main.panel.orientation", False)
    panel = pages["array.main.panel"]
    pages.do("layout", example=example, keep_panel=True)
    assert pages["array.main.panel"] == panel and pages.draft.now.mistakes == []
    pages.edit("kind", "cell") if example == "fully-fitted" else None
    for build, reason in (pages.session.state()["hardware"]["unsuited"] | {"none": None}).items():
        if reason:
            with pytest.raises(InputError, match=reason):
                pages.do("build", name=build)
        else:
            pages.do("build", name=build)
            assert (pages.draft.now.mistakes, pages.session.state()["hardware"]["build"]) == ([], build)
    assert pages["device"] is None and len(builds()) > 3


@pytest.mark.parametrize("first", ["modules", "rig", "booster"])
@pytest.mark.parametrize("kind", ["module", "datasheet", "cell", "none"])
def test_any_kind_of_panel_can_become_any_other(first, kind, path):
    pages = Pages(path, example_text(first))
    pages.edit("kind", kind)
    assert pages.draft.now.problems == [] and pages.fields["kind"]["value"] == kind


def test_a_datasheet_gives_the_grid_of_the_worked_case(path):
    pages = Pages(path, place="51.15, -0.18")
    pages.edit("kind", "datasheet")
    for key, value in {"voc": 38.9, "isc": 14.1, "vmp": 32.3, "imp": 13.3}.items():
        pages.edit(f"array.main.panel.datasheet.{key}", value)
    # In the order of the form, with what is half typed on the way.
    for key, value in [
        ("cells", 1),
        ("cells", 10),
        ("cells", 108),
        ("long", 172),
        ("long", 1722),
        ("short", 1134),
    ]:
        pages.edit(key, value)
    pages.edit("array.main.panel.modules", 4)
    pages.edit("array.main.panel.orientation", False)
    ours, cabin = (
        site.arrays["main"].panel for site in (pages.session.site, load_site(ROOT / "docs/cases/cabin.toml"))
    )
    size = {"width", "length", "lines", "columns", "orientation"}
    assert ours.model_dump(include=size) == cabin.model_dump(include=size)


def test_a_mistake_is_beside_its_field_in_checks_words_and_is_not_saved(path):
    pages, key = Pages(path, text := example_text("rig")), "array.main.mirror.front.reflectance"
    pages.edit(key, 85)
    (other := path.with_name("other.toml")).write_text(text.replace("0.85", "85"))
    (told,) = heliotilt("check", other, "--json").json["errors"]
    assert [each["text"] for each in pages.fields[key]["problems"]] == [told["message"].replace(key, "This")]
    with pytest.raises(InputError, match="Not saved"):
        pages.do("save")
    pages.do("undo")
    assert pages[key] == 0.85 and path.read_text() == text


def test_keys_that_the_pages_do_not_know_stay_and_secrets_are_not_shown(path):
    text = example_text("rig") + '\n[mqtt]\nurl = "mqtt://me:hunter2@localhost"\n\n[future]\nthing = 1\n'
    pages = Pages(path, text)
    pages.edit("array.main.tilt", 50)
    assert "hunter2" not in str([pages.session.state(), pages.session.changes()])
    pages.do("save")
    assert path.read_text() == text.replace("tilt = 60", "tilt = 50")
    pages.edit("future", False)
    assert [each.key for each in pages.draft.now.mistakes] == ["mqtt.url"]


def test_a_new_layout_leaves_the_owners_hardware_and_calibration_alone(path):
    pages = Pages(path, example_text("rig").replace("speed = 0.5", "speed = 0.499").replace("USB0", "USB7"))
    before = [pages[key] for key in ("axis.flap", "device", "bus", "safety")]
    pages.do("layout", example="modules", keep_panel=True)
    assert [pages[key] for key in ("axis.flap", "device", "bus", "safety")] == before


def test_changes_are_made_on_top_of_a_file_that_changed_meanwhile(path):
    pages = Pages(path, text := example_text("modules"))
    pages.edit("array.main.tilt", 50)
    path.write_text(theirs := text.replace("min = -10", "min = -5  # the wall"))
    with pytest.raises(InputError, match="has changed since"):
        pages.do("save")
    assert path.read_text() == theirs
    pages.do("reopen")
    pages.do("save")
    assert path.read_text() == theirs.replace("tilt = 45", "tilt = 50")


def test_the_zone_follows_the_place_until_it_is_set(path):
    pages = Pages(path, place="48.9, 2.3")
    pages.edit("site.name", "x")
    pages.edit("place", "40.4, -3.7")
    assert pages["site.timezone"] == "Europe/Madrid"
    pages.edit("site.timezone", "Europe/Lisbon")
    pages.edit("place", "40.4, -3.8")
    assert pages["site.timezone"] == "Europe/Lisbon"


@pytest.mark.parametrize(
    "text",
    [
        "site = 3\narray = []\naxis = 'x'\nbus = 1\ndevice = 2\nprices = true",
        "[site]\nlatitude = nan\nlongitude = 'x'\n[array.main]\ntilt = []\npanel = 1\nmirror = { a = 1 }",
        "[array.a.panel]\nmodules = inf\nwidth = -1\nlines = nan\nmodule = 5\n[array.b]\nazimuth = {}",
        "[array.a.panel]\ndatasheet = { voc = -1 }\nmodules = -2\n[array.a.mirror.m]\nedge = []",
    ],
)
def test_a_file_full_of_mistakes_opens_and_says_so(text, path):
    pages = Pages(path, text)
    assert not pages.session.state()["sound"]
    pages.edit("place", "45.1, 7.7")
    pages.do("layout", example="roof")
    assert pages.session.state()["layout"]["example"] == "roof"
