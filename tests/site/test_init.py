import pytest

from heliotilt.optics import Scene, cross_section
from heliotilt.site import load_site
from heliotilt.site.template import example_names, zone_at
from tests.support import heliotilt


@pytest.mark.parametrize("example", example_names())
def test_init_writes_a_sound_file_for_the_other_hemisphere(tmp_path, example):
    path = tmp_path / "site.toml"
    assert heliotilt("init", path, "--lat", -33.87, "--lon", 151.21, "--example", example).code == 0
    place = load_site(path).place
    assert (place.latitude, place.longitude, place.timezone) == (-33.87, 151.21, "Australia/Sydney")
    assert "# Degrees north" in path.read_text(encoding="utf-8")
    assert heliotilt("check", path).code == 0


def test_a_southern_azimuth_axis_is_centred_on_the_north(tmp_path):
    heliotilt("init", tmp_path / "s.toml", "--lat", -35, "--lon", 149, "--example", "eight-mirrors")
    swing = load_site(tmp_path / "s.toml").axes["swing"]
    assert (swing.min, swing.stow, swing.max) == (-140, 0, 140)


def test_init_never_overwrites_unasked(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    result = heliotilt("init", tmp_path / "site.toml", "--lat", 1, "--lon", 2)
    assert (result.code, (tmp_path / "site.toml").read_text()) == (2, "mine")


def test_a_name_stays_text(tmp_path):
    name = 'a" \\1 [bus.x] é'
    heliotilt("init", tmp_path / "site.toml", "--lat", 1, "--lon", 2, "--name", name)
    assert load_site(tmp_path / "site.toml").place.name == name


def test_an_impossible_latitude_writes_nothing(tmp_path):
    result = heliotilt("init", tmp_path / "site.toml", "--lat", 95, "--lon", 2)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert "latitude is 95" in result.err


@pytest.mark.parametrize("latitude", [37, -37])
def test_the_mirror_named_west_is_on_the_west_in_both_hemispheres(tmp_path, latitude):
    path = tmp_path / "site.toml"
    result = heliotilt("init", path, "--lat", latitude, "--lon", 145, "--example", "polar-trough")
    cut = cross_section(Scene(load_site(path), "main"), 90, 30, {"roll": 0})
    tips = {segment.mirror: segment.points[-1][0] for segment in cut.segments}
    rightmost = "east" if tips["east"] > tips["west"] else "west"
    assert (rightmost, cut.right) == (("east", 90) if latitude > 0 else ("west", 270))
    assert "side" not in result.err
    path.write_text(path.read_text().replace(f"latitude = {latitude}", f"latitude = {-latitude}"))
    assert "which on this panel is the east side" in heliotilt("check", path).err


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone"),
    [(45, 8, "Europe/Rome"), (-33.9, 18.4, "Africa/Johannesburg"), (42.2, -8.7, "Europe/Madrid")],
)
def test_the_zone_is_the_places_own_and_not_the_nearest_citys(latitude, longitude, zone):
    assert zone_at(latitude, longitude) == zone
