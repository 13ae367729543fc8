"""The diagnosis in many climates and seasons, with no daemon: `python -m benchmarks.diagnosis_trials KIND`.

KIND is offset, soil, power, healthy (six days) or month (healthy, in the first climate); a number of rounds
and a seed may follow. Each trial has its own gain errors and noise, and a start that is drawn by lot. The
weather files are those in ../shared/weather.
"""

import sys
from datetime import date, timedelta

import numpy as np

from heliotilt.conditions import clear_sky
from heliotilt.weather import read_weather
from tests.diagnosis.field import DAY, POWER_ONLY, Field
from tests.support import ROOT, example_site

# Latitude, longitude, altitude, time zone and the panel's tilt.
PLACES = {
    "tmy3_greensboro.csv": (36.1, -79.95, 273, "America/New_York", 60),
    "chicago_tmy3.epw": (41.98, -87.92, 201, "America/Chicago", 55),
    "auckland_niwa.epw": (-37.01, 174.79, 7, "Pacific/Auckland", 55),
    "pvgis_tmy_45N_8E.csv": (45, 8, 250, "Europe/Rome", 60),
    "nsrdb_psm3_phoenix_tmy.csv": (33.45, -111.98, 358, "America/Phoenix", 50),
    "gatwick_tmyx.epw": (51.148, -0.19, 60, "Europe/London", 65),
    "addis_ababa_swera.epw": (8.98, 38.8, 2355, "Africa/Addis_Ababa", 40),
    "nsrdb_psm4_fairbanks_tmy_ghi_only.csv": (64.84, -147.7, 135, "America/Anchorage", 70),
}
# Of a clear sky's beam, over the three days: "mostly clear", and the least that the other trials are given.
MOSTLY_CLEAR, CLOUDY = 0.65, 0.35
OTHER_WORLD = {"albedo": 0.4, "sky": "isotropic", "warmer": 12.0}


def draw(name, random, least_sun, **changes):
    *place, tilt = PLACES[name]
    keys = (f"site__{key}" for key in ("latitude", "longitude", "altitude", "timezone"))
    site = example_site("rig", **dict(zip(keys, place, strict=True)), array__main__tilt=tilt, **changes)
    weather = read_weather(ROOT.parent / f"shared/weather/{name}.xz", site.place)
    while True:
        start = date(2026, 1, 1) + timedelta(int(random.integers(350)))
        field = Field(site, start.isoformat(), weather, int(random.integers(1000)))
        times = field.start + np.arange(0, 3 * DAY, 1800)
        clear = clear_sky(site.place, times)
        sun = weather.at(times).dni.sum() / max(clear.dni.sum(), 1)
        if sun >= least_sun and clear.altitude.max() > 20:
            print(f"{name[:18]:<19}{start}  sun {sun:4.0%}", end="  ")
            return field


def offset(name, random, least_sun=MOSTLY_CLEAR, days=3, **changes):
    degrees = random.uniform(2, 6) * random.choice([-1, 1])
    field = draw(name, random, least_sun, **changes).run(24 * days, offsets={"flap": degrees})
    error = next((found["degrees"] - degrees for found in field.found("offset")), np.nan)
    print(f"{degrees:+.1f}°, error {error:+.2f}°", end="")
    return field, abs(error) <= 0.5 and field.ever_found == {"offset"}


def power(name, random):
    return offset(name, random, days=7, **POWER_ONLY)


def soil(name, random):
    field = draw(name, random, CLOUDY).run(72, soiling={"front": 0.7})
    factor = next((found["factor"] for found in field.found("soil")), np.nan)
    print(f"0.7 read as {factor:.3f}", end="")
    return field, abs(factor - 0.7) <= 0.05 and field.ever_found == {"soil"}


def healthy(name, random, days=6):
    field = draw(name, random, CLOUDY).run(24 * days, **OTHER_WORLD)
    print(field.doctor.estimates.message, end="")
    return field, not field.log


def month(name, random):
    return healthy(name, random, days=30)


def main(kind, rounds="1", seed="1"):
    trial = {"offset": offset, "soil": soil, "power": power, "healthy": healthy, "month": month}[kind]
    random, passed = np.random.default_rng(int(seed)), []
    for name in list(PLACES)[: 1 if kind == "month" else None] * int(rounds):
        field, good = trial(name, random)
        first = (
            f"{', '.join(sorted(field.ever_found))} after {field.log[0][0]:.0f} h" if field.log else "none"
        )
        print(f"  found: {first}; {field.probes} probes{'' if good else '  MISS'}", flush=True)
        passed.append(good)
    print(f"{kind}: {sum(passed)} of {len(passed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
