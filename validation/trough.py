"""A polar tracker with a mirror on its east and west edges."""

from datetime import datetime
from itertools import product

import numpy as np
from pvlib.tracking import singleaxis

from heliotilt.charts.style import MIRROR, MUTED, REFLECTED, new_figure
from heliotilt.conditions import Conditions
from heliotilt.output import ArrayModel
from heliotilt.site import Site
from heliotilt.weather.clear import meinel_sky
from validation.page import Folders, example, table

TOWNS = {"Kanyakumari": (8.08, 77.57), "Ahmedabad": (23.03, 72.58), "Leh": (34.15, 77.58)}
DAYS = {"21 Jun": "2014-06-21", "22 Dec": "2014-12-22", "20 Mar": "2015-03-20"}
_PRINTED = [
    *[(8.96, 13.35), (8.45, 11.34), (8.99, 13.51)],
    *[(9.28, 15.30), (7.79, 11.11), (8.90, 14.41)],
    *[(9.21, 15.30), (6.51, 8.36), (8.50, 13.23)],
]
PRINTED = dict(zip(product(TOWNS, DAYS), _PRINTED, strict=True))
"""kWh/m², bare and boosted."""


def _working_day(town: str, day: str, minutes: float) -> tuple[Site, Conditions]:
    """The trough with perfect mirrors and no cover at sea level, and the study's sky from 9:00 to 17:00."""
    place = {
        "site.latitude": TOWNS[town][0],
        "site.longitude": TOWNS[town][1],
        "site.altitude": 0,
        "site.albedo": 0,
    }
    perfect = {"mirror.west.reflectance": 1, "mirror.east.reflectance": 1, "panel.cover": "none"}
    site = example("polar-trough", place, perfect)
    start = datetime.fromisoformat(f"{DAYS[day]}T09:00+05:30").timestamp()
    return site, meinel_sky(site.place, start + 60 * np.arange(0, 481, minutes, dtype=float))


def by_its_own_method(town: str, day: str) -> tuple[float, float]:
    """Bare and boosted kWh/m²: 17 samples, each counted as half an hour."""
    _, sky = _working_day(town, day, 30)
    cosine = np.cos(np.radians(TOWNS[town][0] + sky.altitude - 90))
    return float(1.1 * 1.1 * sky.dni.sum() / 2000), float(2.1 * sky.dni @ cosine / 2000)


def traced(town: str, day: str) -> tuple[float, float]:
    """Bare and boosted kWh/m² on a real polar tracker."""
    site, sky = _working_day(town, day, 5)
    roll = singleaxis(90 - sky.altitude, sky.azimuth, TOWNS[town][0], 180, backtrack=False)["tracker_theta"]
    bare, boosted = (
        np.trapezoid(model.evaluate(sky, {"roll": roll}).light, dx=5 / 60) / 1000
        for model in (ArrayModel(site, "main", mirrors=fitted, sky="isotropic") for fitted in (False, True))
    )
    return float(bare), float(boosted)


def section(folders: Folders) -> str:
    figures = np.array(
        [[printed, by_its_own_method(*case), traced(*case)] for case, printed in PRINTED.items()]
    )
    gains = figures[..., 1] / figures[..., 0] - 1
    names = [f"{town}, {day}" for town, day in PRINTED]
    rows = [
        [name, *(f"{bare:.2f}, {boosted:.2f} ({boosted / bare - 1:+.0%})" for bare, boosted in three)]
        for name, three in zip(names, figures, strict=True)
    ]
    columns = ["Study", "Its method, redone", "Traced"]
    figure = new_figure(9, 3.4)
    axes = figure.subplots()
    for index, colour in enumerate((MUTED, MIRROR, REFLECTED)):
        axes.bar(
            np.arange(9) + (index - 1) * 0.27, 100 * gains[:, index], 0.27, color=colour, label=columns[index]
        )
    axes.set_xticks(range(9), [name.replace(", ", "\n") for name in names], fontsize="small")
    axes.set(title="Gain from the two mirrors", ylabel="%", ylim=(0, 115))
    axes.legend(ncols=3, loc="upper center")
    miss = abs(figures[:, 1] / figures[:, 0] - 1)
    unexplained = [name for name, both in zip(names, miss, strict=True) if both.max() > 0.02]
    return f"""## Polar tracker with two side mirrors

`polar-trough.toml` with perfect mirrors and no cover, under the study's clear sky from 9:00 to 17:00.

{table(["kWh/m², bare and boosted", *columns], rows)}

{folders.picture(figure, "trough", "Gain by town and day")}

- The study's table comes out only with 17 samples counted as 8.5 hours, every town at sea level, the bare
  panel at 1.1 × 1.1 × beam with no cosine, and the boosted one at 2.1 × beam × cos(latitude + altitude −
  90°). {(miss <= 0.02).sum()} of its {miss.size} figures then agree within 2%. We cannot explain the rest:
  {"; ".join(unexplained)}.
- That cosine holds only at noon. On a polar tracker the angle of incidence is the declination all day, for
  the bare panel too, so the gain is {gains[:, 2].min():.0%} to {gains[:, 2].max():.0%} and not
  {gains[:, 0].min():.0%} to {gains[:, 0].max():.0%}. It stays under 100% because the mirrors add no sky light
  and miss one end at the solstices.
"""
