"""Flat mirrors before, above and behind modules on a flat roof in Brighton."""

import numpy as np

from heliotilt.charts.style import MIRROR, MUTED, PANEL, REFLECTED, SUN, new_figure
from heliotilt.planning import ArrayPlan
from heliotilt.planning.calendar import MONTHS, Calendar
from heliotilt.planning.design import bottom_mirror, row_pitch, top_mirror, warranty_headroom
from heliotilt.weather import Weather
from validation.page import Changes, Folders, example, planned, table, total

WEATHER = "gatwick_tmyx.epw"
UNCAPPED: Changes = {"panel.max_irradiance": None}
BARE: Changes = {"mirror": None, "axis": None}
BOTTOM: Changes = {"mirror.back": None, "axis": None}
BOTH: Changes = {"mirror.back.tilt": 82, "axis": None}


def _rules() -> str:
    length = "Mirror's length"
    level, tilted = warranty_headroom(50.8, tilt=30).claims
    rows = [
        (
            "Bottom mirror at 30° for a sun at 46.3°",
            "2.143",
            bottom_mirror(50.8, mirror_tilt=30, sun=46.3).figure(length),
            "A slip: its own formula gives ours",
        ),
        ("Bottom mirror at 15° for a sun at 25.8°", "3", bottom_mirror(50.8, sun=25.8).figure(length), ""),
        ("Tilt of a top mirror of length 1, °", "81", top_mirror(50.8, sun=46.3).figure("Mirror's tilt"), ""),
        (
            "Top mirror at 82° for midsummer",
            "2.26",
            top_mirror(50.8, mirror_tilt=82, sun=62.6).figure(length),
            "",
        ),
        (
            "Winter noon shadow, from the panel's foot",
            "2.633",
            row_pitch(50.8, lowest_sun=15.8).figure("Pitch"),
            "",
        ),
        ("Warranty headroom by the rule, %", "11.2", level.promised, "1 / 0.888 − 1, not 1 − 0.888"),
        (
            "The same under a clear sky, for its panel at 30°",
            "",
            tilted.traced,
            "The rule is for level ground; the tilt uses up the rest",
        ),
    ]
    return table(
        ["Panel of length 1", "Study", "Ours", ""],
        [[n, theirs, f"{ours:.2f}", why] for n, theirs, ours, why in rows],
    )


def _underside(weather: Weather) -> list[float]:
    """The gain of a bifacial panel from a mirror behind it: fixed, set monthly and set hourly."""
    bifacial = UNCAPPED | BARE | {"panel.bifaciality": 0.7}
    mirror = {"mirror.rear": {"edge": "free", "behind": 2.633, "length": 1, "width": 7, "tilt": "rear"}}
    alone = total(planned(example("roof", bifacial), weather))
    return [
        total(
            planned(
                example("roof", bifacial, mirror, {"axis.rear": {"min": 60, "max": 120, "adjust": adjust}}),
                weather,
            )
        )
        / alone
        - 1
        for adjust in ("yearly", "monthly", "hourly")
    ]


def section(folders: Folders) -> str:
    weather = folders.read(WEATHER, example("roof"))
    bare = planned(example("roof", BARE), weather)
    years = {
        "Bottom mirror": ("+23.7%", planned(example("roof", UNCAPPED, BOTTOM), weather)),
        "Both, the top one at 82°": ("+45%", planned(example("roof", UNCAPPED, BOTH), weather)),
        "Both, the top one set hourly": ("", planned(example("roof", UNCAPPED), weather)),
        "The same, capped at 1300 W/m²": ("", planned(example("roof"), weather)),
    }

    def light_gain(year: ArrayPlan) -> float:
        return float(year.harvest.light.sum() / bare.harvest.light.sum() - 1)

    rows = [
        [
            name,
            theirs,
            f"{light_gain(year):+.1%}",
            f"{total(year) / total(bare) - 1:+.1%}",
            f"{year.peak_irradiance:.0f}",
        ]
        for name, (theirs, year) in years.items()
    ]
    figure = new_figure(9, 3.2)
    axes, month = figure.subplots(), Calendar(weather.place, weather.instant).month
    curves = {"No mirror": bare} | {name: year for name, (_, year) in years.items()}
    for (name, year), colour in zip(curves.items(), (MUTED, MIRROR, REFLECTED, PANEL, SUN), strict=True):
        axes.plot(MONTHS, np.bincount(month, year.measure(year.harvest)), color=colour, label=name)
    axes.set(title="Three landscape modules at 30°", ylabel="kWh a month", ylim=0)
    axes.legend(loc="lower center")
    fixed, monthly, hourly = _underside(weather)
    return f"""## Mirrors on a flat roof

`roof.toml`, with no cap but in the last row: three landscape modules at 30° at 50.8°N, in Gatwick's
typical year. That file comes from a reanalysis and is rich in beam light, so it flatters mirrors.

{_rules()}

{table(["A year, over no mirror", "Study", "Light", "Electricity", "Brightest cell, W/m²"], rows)}

{folders.picture(figure, "roof", "Energy by month")}

- The study's gains come from noon alone. At other hours the beam slides off the panel's end, and early and
  late in summer the top mirror shades it. Electricity gains less than light, since uneven light is partly
  wasted and the cells run warmer.
- It also has 21.3° for 31.3° in the sum behind its 23.7%, and 8.7° for 8.15° as the mirror's least tilt.
- Its best fixed tilt is 34.7°, from two noons. Over all hours of this year it is
  {bare.baseline_tilt:.1f}°.
- It rejects a mirror 2.633 m behind the panel, to light the underside, as too sensitive to its angle. With a
  bifaciality of 0.7, such a mirror of 1 m × 7 m adds {fixed:.1%} if fixed, {monthly:.1%} if set monthly and
  {hourly:.1%} if set hourly.
"""
