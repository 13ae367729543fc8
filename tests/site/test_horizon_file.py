import json

import pytest

from heliotilt.site.horizon import skyline

# The ridge of 25° is in the south.
POINTS = [(0, 5), (90, 10.5), (180, 25), (270, 0)]
FILES = {
    "two columns": "azimuth,altitude\n0,5\n90,10.5\n180,25\n270,-2\n",
    "a continental spreadsheet": '"Azimut";"Höhe"\r\n0;5\r\n90;10,5\r\n180;25\r\n270;0\r\n;\r\n',
    "commas and spaces": "# from north\n0, 5\n90, 10.5\n180, 25\n270, 0\n",
    "altitude first, and notes": "elevation,azimuth,note\n5,0,a\n1.05E1,90,b\n25,180,ridge\n0,270,\n",
    "titles with numbers": "Site 2\nLatitude: 46.6\n2D-view,az,h\n0,5\n90,10.5\n180,25\n270,0\nTotal 4\n",
    "even steps from north": "5\n10.5\n25\n0\n",
    "PVGIS CSV": "Latitude (deg.): 46.6\n\nA\t\tH_hor\t\tA_sun(w)\n-180.0\t\t5.0\t\t1\n-90.0\t\t10.5\t\t1\n"
    "0.0\t\t25.0\t\t1\n90.0\t\t0.0\t\t1\n\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\n",
    "PVGIS JSON": json.dumps(
        {"outputs": {"horizon_profile": [{"A": a - 180, "H_hor": h} for a, h in POINTS]}}
    ),
}


@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_skyline(form, tmp_path):
    (tmp_path / "hills").write_text(FILES[form], encoding="utf-8")
    assert skyline("hills", tmp_path) == POINTS


def test_azimuths_from_the_south_get_one_message(tmp_path):
    with pytest.raises(ValueError, match="add 180"):
        skyline([[-180, 5], [-90, 10], [0, 25]], tmp_path)


@pytest.mark.parametrize(
    ("text", "said"),
    [("0,5\n90,high\n180,3\n", "line 2"), ("0,NaN\n90,3\n", "line 1"), ("none", "no rows"), ("{}", "PVGIS")],
)
def test_a_bad_file_is_refused(text, said, tmp_path):
    (tmp_path / "hills").write_text(text)
    with pytest.raises(ValueError, match=said):
        skyline("hills", tmp_path)


@pytest.mark.parametrize("damaged", ["O,5", "0O,5", "N;5", "nan,5", "#N/A,5", "0..0 5", ",5"])
@pytest.mark.parametrize(
    "form", ["{}\n90,10\n180,3\n", "azimuth,altitude\n{}\n90,10\n", "90,10\n180,3\n{}\n"]
)
def test_a_damaged_first_or_last_row_is_not_taken_for_a_heading_or_a_legend(form, damaged, tmp_path):
    (tmp_path / "hills").write_text(form.format(damaged))
    with pytest.raises(ValueError, match=r"line \d: is not an azimuth"):
        skyline("hills", tmp_path)


def test_a_damaged_first_altitude_does_not_turn_the_skyline(tmp_path):
    (tmp_path / "hills").write_text("5x\n10.5\n25\n0\n")
    with pytest.raises(ValueError, match="line 1"):
        skyline("hills", tmp_path)
