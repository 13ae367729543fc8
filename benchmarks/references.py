"""`heliotilt plan --json` against what others found: `python -m benchmarks.references FOLDER`.

FOLDER holds the public `weather/` and `reference/` data.
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pvlib

from heliotilt.site import site_from_dict
from heliotilt.weather import read_weather
from tests.planning.oracles import STUDY_COLLECTOR, STUDY_MIRROR, at, by_month, dates
from tests.support import example_data, heliotilt, write_toml
from tests.weather.downloads import DOWNLOADS
from tests.weather.samples import HALF_HOUR, MIAMI, TMY2, east_by_pvlib


def planned(data, weather):
    with tempfile.TemporaryDirectory() as folder:
        result = heliotilt(
            "plan", write_toml(Path(folder) / "site.toml", data), "--weather", weather, "--json"
        )
    return result.json["arrays"]["main"]


def column(array, key):
    return np.array([(period | period["angles"])[key] for period in array["periods"]])


def light_at(data, file, angles):
    """The kWh/m² that monthly angles would give a collector of one square metre."""
    site = site_from_dict(data)
    weather = read_weather(file, site.place)
    month = dates(weather)[1] - 1
    return by_month(site, weather, {axis: np.array(each)[month] for axis, each in angles.items()}) / 1000


def independent_search(folder):
    passed = True
    for case in json.loads((folder / "reference/plans.json").read_text(encoding="utf-8"))["cases"]:
        data, months = tomllib.loads(case["site"]), case["months"]
        file = folder / f"weather/{case['weather']}.xz"
        ours = column(planned(data, file), "light_kwh_m2")
        theirs = {axis: [month["angles"][axis] for month in months] for axis in data["axis"]}
        share = ours / light_at(data, file, theirs)
        apart = np.abs(ours / [month["light_kwh_m2"] for month in months] - 1).max()
        print(f"{case['weather']}: at least {share.min():.2%} of its angles' light; sums within {apart:.2%}")
        passed &= share.min() >= 0.995 and apart < 0.015
    return passed


def booster_study(folder):
    data, file = example_data("booster"), folder / "weather/monthly-means-39N.csv"
    ours = planned(data, file)
    table = light_at(data, file, {"collector": STUDY_COLLECTOR, "flap": STUDY_MIRROR})
    share, apart = (
        (table / column(ours, "light_kwh_m2")).min(),
        abs(column(ours, "flap") - STUDY_MIRROR).max(),
    )
    print(f"The booster study's table: at least {share:.2%} of our best; mirror within {apart:.1f}°")
    return share >= 0.975 and apart <= 5


def east_panel(folder):
    miami = pvlib.iotools.read_tmy2(TMY2)[0].rename(columns=str.lower)
    cases = [(TMY2, MIAMI, miami, miami.index + HALF_HOUR, 1.0)]
    cases += [(d.path(folder), d.place, *d.reader(d.text(folder)), d.hours) for d in DOWNLOADS.values()]
    array = {"tilt": 90, "azimuth": 90, "panel": {"width": 1, "length": 1, "cover": "none"}}
    errors = []
    for file, place, rows, moments, hours in cases:
        data = {"site": place.model_dump(mode="json", exclude_unset=True), "array": {"main": array}}
        errors.append(planned(data, file)["light_kwh_m2"] / east_by_pvlib(rows, moments, place, hours) - 1)
        print(f"East panel, {file.name}: {errors[-1]:+.2%} from pvlib")
    return np.abs(errors).max() <= 0.005


def three_formats(folder):
    data = example_data("booster", **at(45, 8, "Europe/Rome"))
    plans = [planned(data, folder / f"weather/pvgis_tmy_45N_8E.{kind}.xz") for kind in ("csv", "json", "epw")]
    light, *angles = (np.array([column(p, key) for p in plans]) for key in ("light_kwh_m2", *data["axis"]))
    apart, degrees = (np.ptp(light, axis=0) / light[0]).max(), np.ptp(angles, axis=1).max()
    print(f"PVGIS as CSV, JSON and EPW: months within {apart:.3%}, angles within {degrees:.2f}°")
    return apart < 0.001 and degrees < 1


if __name__ == "__main__":
    checks = (independent_search, booster_study, east_panel, three_formats)
    passed = [check(Path(sys.argv[1])) for check in checks]
    sys.exit(0 if all(passed) else 1)
