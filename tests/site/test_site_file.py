import codecs
import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotilt.errors import InputError
from heliotilt.site import load_site, site_from_dict
from heliotilt.site.schema import json_schema
from heliotilt.site.template import example_names
from tests.support import ROOT, SITES, example_data, example_site, heliotilt, write_toml


def mistakes_in(**changes):
    with pytest.raises(InputError) as caught:
        example_site("rig", **changes)
    return str(caught.value)


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_sound_and_fits_the_schema(name):
    assert heliotilt("check", SITES / f"{name}.toml").code == 0
    jsonschema.validate(example_data(name), json_schema())


def test_schema_refuses_a_misspelt_key():
    with pytest.raises(jsonschema.ValidationError, match="sped"):
        jsonschema.validate(example_data("rig", axis__flap__sped=1), json_schema())


def test_published_schema_and_reference_are_those_of_the_code():
    assert json.loads((ROOT / "docs/site.schema.json").read_text(encoding="utf-8")) == json_schema()
    assert (ROOT / "docs/site-keys.md").read_text(encoding="utf-8") == heliotilt("schema", "--markdown").out


MISTAKES = [
    ({"axis__flap__sped": 1}, 'axis.flap.sped is not a known key. Did you mean "speed"?'),
    ({"array__main__mirror__front__tilt": "flop"}, 'there is no [axis.flop]. Did you mean "flap"?'),
    ({"safety__wind": {"device": "mast"}}, 'safety.wind.device is "mast", but there is no [device.mast]'),
    ({"axis__flap__min": 70}, "axis.flap.min is 70, which is above max (60)"),
    ({"device__amps__unit": 3}, "device.amps.unit is 3, which device.volts already has"),
    (
        {"array__main__mirror__front__reflectance": 85},
        "array.main.mirror.front.reflectance is 85, but must lie between 0 and 1. Did you mean 0.85?",
    ),
    ({"array__main__panel__width": None}, "array.main.panel.width is missing"),
    ({"safety__resume_after": 20}, "safety.resume_after is 20, but a duration is text with a unit"),
    ({"safety__resume_wind": 16}, "safety.resume_wind is 16, above stow_wind (15)"),
    ({"site__timezone": "America/NewYork"}, 'Did you mean "America/New_York"?'),
    ({"site__latitude": True}, "site.latitude is true"),
    ({"site__albedo": float("nan")}, "site.albedo is nan"),
    ({"axis__flap__adjust": "hourley"}, 'Did you mean "hourly"?'),
    ({"safety__low_battery": 11.5}, "safety.battery is missing"),
]


@pytest.mark.parametrize(("change", "told"), MISTAKES)
def test_a_mistake_is_told_with_its_key(change, told):
    assert told in mistakes_in(**change)


def test_all_mistakes_are_told_at_once():
    message = mistakes_in(**{path: value for change, _ in MISTAKES for path, value in change.items()})
    assert [told for _, told in MISTAKES if told not in message] == []


def test_check_adds_the_drivers_mistakes_to_the_files(tmp_path):
    data = example_data("rig", axis__flap__sped=1, device__wind__driver="renke-wnd")
    result = heliotilt("check", write_toml(tmp_path / "site.toml", data), "--json")
    assert result.code == 2
    assert {"axis.flap.sped", "device.wind.driver"} <= {error["key"] for error in result.json["errors"]}
    assert "site.toml: axis.flap.sped" in result.err


@pytest.mark.parametrize(
    ("longitude", "zone", "warned"),
    [
        (-89.02, "Asia/Dhaka", True),
        (89.02, "Asia/Dhaka", False),
        (-79.95, "UTC", True),
        (-8.5, "Europe/Madrid", False),
        (76.0, "Asia/Shanghai", False),
        (-157.4, "Pacific/Kiritimati", False),
    ],
)
def test_a_zone_hours_from_the_longitude_is_warned_of(longitude, zone, warned):
    site = example_site("rig", site__longitude=longitude, site__timezone=zone)
    assert [warning.key for warning in site.warnings] == ["site.timezone"] * warned


@pytest.mark.parametrize(
    ("latitude", "azimuth", "warned"), [(-32, 180, True), (50, 350, True), (-32, 0, False), (50, 90, False)]
)
def test_a_panel_that_faces_the_pole_is_warned_of(latitude, azimuth, warned):
    site = example_site("modules", site__latitude=latitude, array__main__azimuth=azimuth)
    assert any("away from the noon sun" in str(warning) for warning in site.warnings) == warned


def test_a_moving_mirror_with_no_wind_source_is_warned_of():
    result = heliotilt("check", SITES / "eight-mirrors.toml")
    assert result.code == 0
    assert "no wind source" in result.err


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, mark, encoding):
    text = (SITES / "booster.toml").read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "site.toml").write_bytes(mark + text.encode(encoding))
    assert load_site(tmp_path / "site.toml").model_dump() == load_site(SITES / "booster.toml").model_dump()


def test_a_file_pasted_from_a_web_page_reads_like_a_clean_one(tmp_path):
    text = (SITES / "booster.toml").read_text(encoding="utf-8").replace(" = ", "\u00a0=\u00a0")
    (tmp_path / "site.toml").write_text(text, encoding="utf-8")
    assert load_site(tmp_path / "site.toml").model_dump() == load_site(SITES / "booster.toml").model_dump()


def test_a_name_may_hold_joiners_but_no_control_character():
    assert example_site("rig", site__name="آینه\u200cها").place.name == "آینه\u200cها"
    assert "printable" in mistakes_in(site__name="roof\x1b[2J")


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"[site]\nlatitude = 36,1\n", "Use a decimal point"),
        (b"[site]\nname = roof\n", "line 2"),
        (b'[site]\nweather = "C:\\data\\year.epw"\n', "write / for each backslash"),
        ('[site]\nname = "、表"\n'.encode("cp932"), "Save the file as UTF-8"),
        (b"", "site is missing"),
        (b"#" * 1_000_001, "larger than the limit of 1 MB"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
    ],
    ids=["comma", "unquoted", "windows path", "shift-jis", "empty", "huge", "nested"],
)
def test_a_file_that_is_no_site_is_refused_with_the_cause(tmp_path, content, told):
    (tmp_path / "site.toml").write_bytes(content)
    result = heliotilt("check", tmp_path / "site.toml")
    assert (result.code, told in result.err, "site.toml" in result.err) == (2, True, True)


def every_key(table, path=()):
    for name, value in table.items():
        yield "__".join((*path, name))
        if isinstance(value, dict):
            yield from every_key(value, (*path, name))


ODD_VALUES = st.sampled_from([None, True, 0, -1, 1e300, float("inf"), "", "x", "flap", [], [1], {}, {"a": 1}])


@settings(max_examples=300)
@given(st.sampled_from(list(every_key(example_data("rig")))), ODD_VALUES)
def test_any_odd_value_is_accepted_or_explained(path, value):
    try:
        assert site_from_dict(example_data("rig", **{path: value})).arrays
    except InputError as error:
        assert str(error).startswith("site: ")
