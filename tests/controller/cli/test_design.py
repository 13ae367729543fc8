import tomllib

import pytest

from tests.support import heliotilt

PLACE = '[site]\nname = "new"\nlatitude = -37\nlongitude = 174.8\ntimezone = "Pacific/Auckland"\n'


@pytest.mark.parametrize("rule", ["arc", "bottom", "top", "rows", "trough", "corners", "warranty"])
def test_what_a_rule_prints_completes_a_site_file(rule, tmp_path):
    printed = heliotilt("design", rule, "--latitude", -37).out
    site = tmp_path / "site.toml"
    site.write_text(PLACE + printed, encoding="utf-8")
    checked = heliotilt("check", site)
    assert (checked.code, checked.err) == (0, "")
    assert "Traced" in printed
    assert tomllib.loads(
        heliotilt("design", rule, "--latitude", -37, "--json").json["fragment"]
    ) == tomllib.loads(printed)


def test_json_names_the_dimensions():
    found = heliotilt(
        "design", "arc", "--latitude", 36.5, "--length", 0.798, "--highest-sun", 75, "--json"
    ).json
    assert found["dimensions"]["sag"] == pytest.approx(0.0453, abs=0.0001)


def test_impossible_wish_exits_2_with_its_cause():
    result = heliotilt("design", "corners", "--latitude", 50, "-k", 12)
    assert (result.code, result.out) == (2, "")
    assert "concentration is 12" in result.err
