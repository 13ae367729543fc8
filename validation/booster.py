"""A glazed collector at 39°N with a flat mirror at its foot."""

import numpy as np

from heliotilt.charts.style import MIRROR, MUTED, PANEL, new_figure
from heliotilt.output import ArrayModel
from heliotilt.planning.calendar import MONTHS, Calendar
from heliotilt.site import Site
from heliotilt.sun import Floats
from heliotilt.weather import Weather
from validation.page import Folders, example, planned, row, table, total

MEANS, HOURLY = "monthly-means-39N.csv", "cagliari_igdg.epw"
BARE = np.array([70, 62, 51, 32, 15, 6, 10, 25, 45, 60, 68, 72.0])
COLLECTOR = np.array([85, 75, 65, 40, 25, 20, 20, 35, 55, 75, 85, 90.0])
FLAP = np.array([-8.5, 0, 10.5, 28, 40, 45, 44, 32.5, 17.5, 2.5, -7.5, -10])


def light_by_the_table(site: Site, weather: Weather) -> Floats:
    """Each month's kWh/m² at the study's angles."""
    month = Calendar(site.place, weather.instant).month
    angles = {"collector": COLLECTOR[month], "flap": FLAP[month]}
    light = ArrayModel(site, "main").evaluate(weather.conditions, angles).light
    return np.asarray(np.bincount(month, light * weather.hours / 1000), float)


def section(folders: Folders) -> str:
    site = example("booster")
    means, hourly = folders.read(MEANS, site), folders.read(HOURLY, site)
    best, bare = planned(site, means), planned(example("booster", {"mirror": None, "axis.flap": None}), means)
    collector, flap = (best.angles[axis][best.periods.typical_row] for axis in ("collector", "flap"))
    alone = bare.angles["collector"][bare.periods.typical_row]
    share = light_by_the_table(site, means) / best.periods.harvest.light
    gain = best.periods.harvest.light / bare.periods.harvest.light - 1
    cloudy = light_by_the_table(site, hourly) / planned(site, hourly).periods.harvest.light
    mirror_only = planned(example("booster", {"axis.collector.adjust": "yearly"}), means)
    fixed = planned(
        example("booster", {"axis.collector.adjust": "yearly", "axis.flap.adjust": "yearly"}), means
    )

    figure = new_figure(9, 3.6)
    angles, gains = figure.subplots(1, 2)
    for name, colour, theirs, ours in (
        ("Collector", PANEL, COLLECTOR, collector),
        ("Mirror", MIRROR, FLAP, flap),
        ("Bare collector", MUTED, BARE, alone),
    ):
        angles.plot(ours, color=colour, label=name)
        angles.plot(theirs, "o", color=colour)
    angles.set(title="Best tilts: ours (lines), the study's (dots)", ylabel="degrees")
    angles.legend(loc="upper center", fontsize="small")
    gains.bar(range(12), 100 * gain, color=MIRROR)
    gains.set(title="Gain over the month's best bare collector", ylabel="%")
    for axes in (angles, gains):
        axes.set_xticks(range(12), [month[0] for month in MONTHS])

    months = [
        row("Bare collector, study", BARE, ".0f"),
        row("ours", alone, ".0f"),
        row("Collector with mirror, study", COLLECTOR, ".0f"),
        row("ours", collector, ".0f"),
        row("Mirror, study", FLAP, ".1f"),
        row("ours", flap, ".1f"),
        row("Light at the study's angles, % of ours", 100 * share, ".1f"),
        row("The same in a cloudier hourly year", 100 * cloudy, ".1f"),
        row("Gain over the best bare collector, %", 100 * gain, ".0f"),
    ]
    at, flap_at = mirror_only.angles["collector"][0], fixed.angles["flap"][0]
    strategies = [
        ["Both set monthly", "The most gain", f"{total(best):.0f}", f"{best.gain:+.1%}"],
        [
            f"Collector fixed at {at:.0f}°, mirror monthly",
            "Best at 50°",
            f"{total(mirror_only):.0f}",
            f"{mirror_only.gain:+.1%}",
        ],
        [
            f"Both fixed, at {fixed.angles['collector'][0]:.0f}° and {flap_at:.0f}°",
            "No useful gain",
            f"{total(fixed):.0f}",
            f"{fixed.gain:+.1%}",
        ],
    ]
    return f"""## Bottom booster, set monthly

Baccoli and others, 69th Conference of the Italian Thermal Engineering Association, 2014.

`booster.toml`: a glazed collector at 39°N with a mirror as long as itself and twice as wide. The study prints
neither its weather nor its reflectance. Here they are twelve illustrative mean days for southern Sardinia,
and 0.85.

{table(["Degrees", *MONTHS], months)}

{folders.picture(figure, "booster", "Monthly tilts and gain")}

{table(["Strategy", "Study", "kWh/m² a year", "Over the best fixed bare collector"], strategies)}

- The mirror's tilts differ by up to {abs(flap - FLAP).max():.1f}° and the collector's by up to
  {abs(collector - COLLECTOR).max():.0f}°. The optimum is flat, so the study's angles still collect at least
  {share.min():.1%} of our best in every month.
- The study's bare collector is steeper than ours too, by up to {(BARE - alone).max():.0f}°, which points to
  its weather or its ground and not to the mirror. So does its 50° for a fixed collector.
- In Cagliari's cloudier hourly year they fall to {cloudy.min():.1%} in {MONTHS[cloudy.argmin()]}: diffuse
  light wants a flatter collector. Take angles from the site's own weather.
- The study finds no useful gain with both fixed. Here that leaves
  {(fixed.gain or 0) / (best.gain or 1):.0%} of the gain that monthly setting brings.
"""
