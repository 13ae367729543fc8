"""Made-up readings whose truth is known. The cells are textbook formulas, with coefficients of their own."""

from functools import cache

import numpy as np
import pandas as pd

from heliotilt.conditions import Conditions, clear_sky
from heliotilt.diagnosis.rig import Rig, refitted
from tests.support import example_site

CURVED = example_site("curved")
LABELS, HEIGHTS = ("none", "flat", "curved"), np.arange(10.0, 81.0, 10)
START = pd.Timestamp("2026-05-10 10:00", tz=CURVED.place.zone)


def ends(light, celsius, beta=-0.0036, alpha=0.0005, ideality=1.25):
    """Voc and Isc of lines of 48 cells under `light`, (readings, lines)."""
    warmer = np.reshape(celsius, (-1, 1)) - 25
    slope = 48 * ideality * 8.617e-5 * (298.15 + warmer)
    voc = 28.8 * (1 + beta * warmer) + slope * np.log(np.maximum(light, 1e-3) / 1000)
    return voc, 0.628 * light / 1000 * (1 + alpha * warmer)


def readings(voc, isc, **columns):
    each = {"voc": voc, "isc": isc}
    lines = {f"{name}_{n}": column for name, values in each.items() for n, column in enumerate(values.T, 1)}
    return pd.DataFrame(columns | lines)


def minutes(count, after=0):
    return START + pd.to_timedelta(after + np.arange(count), "min")


@cache
def _rig(label):
    return Rig(refitted(CURVED, "main", label), "main", leaning=True, sky="haydavies")


def _light(label, sky, heights):
    pose = _rig(label).pose({}, heights - sky.altitude, sky.azimuth)
    return _rig(label).model.scene.light(sky, pose, sky="haydavies").effective.min(axis=2)


@cache
def light_at_each_height(label):
    """Under 1000 W/m² on a sensor that faces the sun."""
    return _light(label, Conditions.of(180, np.full(len(HEIGHTS), 60.0), 880, 110), HEIGHTS)


def campaign(seed, *, level_sensor=False):
    """Two to four repeats of a lean, and each mirror's true ratio to none.

    The sky and the air drift, clouds pass that the sensor sees only in part, every channel has noise and a
    gain error, and each fitting of a mirror differs a little. With `level_sensor` the sun also moves, the
    drift is haze that turns beam into diffuse light, and the sensor lies on the ground.
    """
    chance = np.random.default_rng(seed)
    repeats, steps = chance.integers(2, 5), np.arange(len(HEIGHTS))
    order = [(label, steps[:: (-1) ** n]) for n in range(repeats) for label in LABELS[:: (-1) ** n]]
    labels, step = np.repeat([label for label, _ in order], len(steps)), np.hstack([s for _, s in order])
    count, along = len(step), np.linspace(-1, 1, len(step))

    def drift(size):
        return size * (chance.uniform(-1, 1) * along + chance.uniform(0, 0.5) * np.sin(5 * along + seed))

    times, strength = minutes(count), 0.85 + drift(0.12)
    cloud = np.where(chance.random(count) < 0.06, chance.uniform(0.2, 0.7, count), 0)
    seen = 1 - cloud * chance.uniform(0.7, 1.2, count)
    if level_sensor:
        clear, scattered = clear_sky(CURVED.place, times.as_unit("s").asi8), chance.uniform(0.1, 0.5)
        sky = _hazy(clear, strength, scattered)
        light = np.zeros((count, 8))
        for label in LABELS:
            light[labels == label] = _light(label, sky[labels == label], HEIGHTS[step[labels == label]])
        usual = _hazy(clear, np.median(strength[labels == "none"]), scattered)[
            np.full(len(steps), count // 2)
        ]
        true_light, sensor = {label: _light(label, usual, HEIGHTS) for label in LABELS}, sky.ghi
    else:
        true_light = {label: 0.85 * light_at_each_height(label) for label in LABELS}
        light = np.array([true_light[label][n] for label, n in zip(labels, step, strict=True)])
        light, sensor = light * strength[:, None] / 0.85, 1000 * strength
    light *= ((1 - cloud) * np.repeat(chance.normal(1, 0.004, len(order)), len(steps)))[:, None]
    celsius = 20 + drift(4) + 0.025 * light.mean(axis=1) + chance.normal(0, 1, count)
    cell = chance.normal((-0.0036, 0.0005, 1.25), (0.0003, 0.00015, 0.12))
    noise = chance.uniform(0.002, 0.01)
    voc, isc = (
        values * chance.uniform(0.98, 1.02, 8) * chance.normal(1, noise, values.shape)
        for values in ends(light, celsius, *cell)
    )
    table = readings(
        voc,
        isc,
        time=times,
        label=labels,
        sun_height=HEIGHTS[step],
        irradiance=sensor * seen * chance.uniform(0.95, 1.05) * chance.normal(1, noise, count),
        irradiance_plane="horizontal" if level_sensor else None,
        cell_temperature=celsius + chance.normal(0, 1) + chance.normal(0, 0.5, count),
    )
    warmth = np.median(celsius[labels == "none"])
    power = {label: np.multiply(*ends(true_light[label], warmth, *cell)).sum() for label in LABELS}
    return table, {label: power[label] / power["none"] for label in LABELS[1:]}


def _hazy(clear, strength, scattered):
    lost = clear.dni * (1 - strength) * np.sin(np.radians(clear.altitude))
    return clear.replace(
        dni=clear.dni * strength, dhi=clear.dhi + scattered * lost, ghi=clear.ghi - (1 - scattered) * lost
    )
