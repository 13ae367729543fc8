"""The three questions that the curved-reflector study leaves open, answered in a real year."""

from pathlib import Path

import numpy as np
import pvlib

from heliotilt.charts.style import MIRROR, MUTED, PANEL, REFLECTED, new_figure
from heliotilt.planning.calendar import MONTHS, Calendar
from heliotilt.planning.design import least_reflectance, size_mirror
from heliotilt.site import Site
from heliotilt.weather import Weather, read_weather
from validation.curved import KINDS, SAG
from validation.page import Changes, Folders, example, planned, table, total

GREENSBORO: Changes = {"site.latitude": 36.1, "site.longitude": -79.95, "site.timezone": "America/New_York"}
# Mirrors that run on far to both sides, as they do beside a panel in the middle of a long row.
LONG: Changes = {"mirror.front.width": 20}
SAGS = (0, 0.005, 0.01, 0.02, 0.03, 0.0453, 0.07, 0.1, 0.125)
CAP = 2200
GAINS = (0.1, 0.2, 0.3, 0.4)


def _site(*changes: Changes) -> Site:
    return example("curved", GREENSBORO, *changes)


def section(folders: Folders) -> str:
    weather = read_weather(Path(pvlib.__file__).parent / "data/723170TYA.CSV", _site().place)
    bare = planned(_site(KINDS["None"]), weather)
    none, best_tilt = total(bare), float(bare.measure(bare.baseline).sum())
    by_sag = {sag: planned(_site(LONG, {SAG: sag}), weather) for sag in SAGS}
    years = {
        "No mirror, at 60°": bare,
        "Flat, as wide as the panel": planned(_site(KINDS["Flat"]), weather),
        "Curved, as wide as the panel": planned(_site(), weather),
        "Flat, in a long row": by_sag[0],
        "Curved, in a long row": by_sag[0.0453],
    }
    rows = [
        [
            name,
            f"{total(year):.0f}",
            "" if year is bare else f"{total(year) / none - 1:+.1%}",
            f"{year.gain:+.1%}",
            f"{year.peak_irradiance:.0f}",
        ]
        for name, year in years.items()
    ]

    figure = new_figure(9, 3.6)
    months, energy = figure.subplots(1, 2)
    month = Calendar(weather.place, weather.instant).month
    for (name, year), colour, dash in zip(
        years.items(), (MUTED, MIRROR, REFLECTED, MIRROR, REFLECTED), ("-", ":", ":", "-", "-"), strict=True
    ):
        months.plot(np.bincount(month, year.measure(year.harvest)), dash, color=colour, label=name)
    months.set(title="Energy by month", ylabel="kWh", ylim=0)
    months.set_xticks(range(12), [name[0] for name in MONTHS])
    months.legend(fontsize="small", loc="lower center")
    millimetres, hottest = 1000 * np.array(SAGS), energy.twinx()
    energy.plot(millimetres, [total(year) for year in by_sag.values()], "o-", color=PANEL)
    energy.set(title="Energy and hot line by sag, in a long row", xlabel="sag, mm")
    energy.set_ylabel("kWh a year", color=PANEL)
    hottest.plot(millimetres, [year.peak_irradiance for year in by_sag.values()], "s--", color=REFLECTED)
    hottest.set_ylabel("brightest cell, W/m²", color=REFLECTED)
    energy.set_ylim(0, 1.1 * max(map(total, by_sag.values())))
    hottest.set_ylim(0, 1.3 * max(year.peak_irradiance for year in by_sag.values()))
    hottest.spines["right"].set_visible(True)

    flat, curved = total(by_sag[0]), total(by_sag[0.0453])
    tilted = f"Over a bare panel at its best tilt, {bare.baseline_tilt:.0f}°"
    best_sag = max(SAGS, key=lambda sag: total(by_sag[sag]))
    sized = size_mirror(_site({"panel.max_irradiance": CAP}), weather, max_length=1.383)
    return f"""### What the study leaves open

In the typical year of Greensboro (36.1°N, which pvlib ships), with true maximum power and real cell
temperatures.

**1. What does a whole year give?** The curved mirror adds {curved / none - 1:.0%} in a long row, not 61%, and
the flat one {flat / none - 1:.0%}. A mirror no wider than the panel adds far less: away from noon it misses
one end of every string.

{table(["Mirror", "kWh", "Over no mirror", tilted, "Brightest cell, W/m²"], rows)}

{folders.picture(figure, "curved-year", "A year's energy by month and by sag")}

**2. Can the curvature ease the hot line?** Only by being nearly flat, and little is lost by that. Of the sags
plotted, {1000 * best_sag:.0f} mm gives the most energy, {total(by_sag[best_sag]) / flat - 1:.1%} over flat,
with the brightest cell at {by_sag[best_sag].peak_irradiance:.0f} W/m² against
{by_sag[0].peak_irradiance:.0f}. With `max_irradiance = {CAP}`, `heliotilt design --optimise --max-length
1.383` picks a mirror {sized.length:.2f} m long, with {sized.overhang:.2f} m of overhang and
{1000 * sized.sag:.0f} mm of sag: {sized.best.collected:.0f} kWh, and at most {sized.best.peak_irradiance:.0f}
W/m².

**3. What is the least reflectance that pays?** In a long row, by the search behind `design --optimise
--gain`:

{_reflectances(weather, none, best_tilt)}
"""


def _reflectances(weather: Weather, none: float, best_tilt: float) -> str:
    wishes = {f"{gain:+.0%} over no mirror": none * (1 + gain) for gain in GAINS}
    wishes["As much as a bare panel at its best tilt"] = best_tilt
    rows = []
    for wish, wanted in wishes.items():
        found = [
            least_reflectance(_site(LONG, KINDS[kind]), weather, wanted)[0] for kind in ("Flat", "Curved")
        ]
        rows.append([wish, *("out of reach" if least is None else f"{least:.2f}" for least in found)])
    return table(["Wanted", "Flat", "Curved"], rows)
