import numpy as np
import pytest

from heliotilt.errors import InputError
from validation import corners, curved, trough
from validation.page import ROOT, Folders

# The study's boosted figures for these two do not follow from its own formula.
UNEXPLAINED = [("Leh", "22 Dec"), ("Leh", "20 Mar")]


@pytest.mark.parametrize("case", trough.PRINTED)
def test_polar_studys_table_comes_out_by_its_own_method(case):
    count = 1 if case in UNEXPLAINED else 2
    assert trough.by_its_own_method(*case)[:count] == pytest.approx(trough.PRINTED[case][:count], rel=0.02)


@pytest.mark.parametrize("day", trough.DAYS)
def test_real_polar_trough_gains_about_90_percent_in_every_season(day):
    bare, boosted = trough.traced("Leh", day)
    assert boosted / bare == pytest.approx(1.9, abs=0.04)


@pytest.mark.parametrize("kind", ["None", "Flat"])
def test_curved_studys_table_1_is_exact_without_the_arc(kind):
    assert curved.lines_lit(kind, curved.PERFECT).mean(axis=1) == pytest.approx(
        curved.table_one(kind), abs=0.005
    )


@pytest.mark.parametrize(("reflectance", "expected"), [(1, (1.536, 1.61)), (0.85, (1.456, 1.52))])
def test_means_over_the_sweep_are_an_independent_ray_tracers(reflectance, expected):
    none, *mirrors = (
        curved.lines_lit(kind, {"mirror.front.reflectance": reflectance}).mean() for kind in curved.KINDS
    )
    assert np.array(mirrors) / none == pytest.approx(expected, abs=0.01)


def test_page_in_the_docs_is_what_the_engine_gives_today(tmp_path):
    section = corners.section(Folders(tmp_path, tmp_path))
    table = [line for line in section.splitlines() if line.startswith("| ours")]
    assert len(table) == 2
    assert set(table) <= set((ROOT / "docs/validation.md").read_text(encoding="utf-8").splitlines())
    assert (tmp_path / "validation/corners.png").read_bytes().startswith(b"\x89PNG")


def test_missing_weather_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"has no gatwick_tmyx\.epw"):
        Folders(tmp_path, tmp_path).weather_file("gatwick_tmyx.epw")
