"""The optical engine's worst errors against its peers: `python -m benchmarks.optics_accuracy [CASES.json]`.

Errors are W/m², under a beam of 1000 and diffuse light of 100, for `Scene(fine=True)` and the default.
"""

import json
import sys
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
from pvlib import irradiance
from pvlib.bifacial import infinite_sheds

from heliotilt.conditions import SOLAR_CONSTANT, Conditions
from heliotilt.optics import Scene
from heliotilt.site import load_site
from tests.optics import radiance
from tests.optics.flood import mirrored_by_rays
from tests.optics.scenes import light_of, random_mount, site_of, suns_on

MODES = {"fine": True, "default": False}
FLAT_SCENES, CURVED_SCENES = 40, 20


class Worst:
    """The largest error of each kind, and its largest share of what is allowed."""

    def __init__(self):
        self.found = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))

    def note(self, what, fine, ours, theirs, least, share=0.0):
        error = np.abs(ours - np.asarray(theirs))
        used = error / np.maximum(least, share * np.abs(theirs))
        self.found[what][fine] = np.maximum(self.found[what][fine], [error.max(), used.max()])

    def beam(self, what, fine, ours, theirs, share):
        self.note(f"{what}, line", fine, ours.mean(axis=1), theirs.mean(axis=1), 5, share)
        self.note(f"{what}, cell", fine, ours, theirs, 15, share)

    def show(self):
        for what, modes in self.found.items():
            shown = (f"{n} {modes[f][0]:.2f} ({modes[f][1]:.0%} of the limit)" for n, f in MODES.items())
            print(f"{what}: {', '.join(shown)}")
        return all(modes[True][1] <= 1 for modes in self.found.values())


def reference(worst, path):
    for case, fine in product(json.loads(path.read_text())["cases"], MODES.values()):
        site = load_site(path.parent.parent / case["site"])
        options = {"angles": case["set"], "row": case["row"], "sky": "isotropic", "fine": fine}
        light = light_of(site, *case["sun"], dhi=100, **options)
        curved = any(mirror.sag for mirror in site.arrays["main"].mirrors.values())
        what, share = ("Reference, arcs", 0.03) if curved else ("Reference, flat", 0.01)
        for source in ("direct", "reflected"):
            worst.note(f"{what}, line", fine, getattr(light, source)[0].mean(axis=1), case[source], 5, share)
        if "cells" in case:
            worst.note(f"{what}, cell", fine, light.front[0], case["cells"], 15, share)
        for source in ("sky", "ground"):
            worst.note("Reference, diffuse", fine, getattr(light, source)[0].mean(axis=1), case[source], 1)


def random_scene(worst, seed, curved, folder):
    random = np.random.default_rng(seed)
    site, pose = random_mount(random, curved=curved)
    array = radiance.frozen(site, pose)
    row = 1 if curved else 1 + random.integers(array.rows)
    scenes = {fine: Scene(site, "main", fine=fine) for fine in MODES.values()}
    views = 100 * radiance.views(array, folder, row, power=14)
    for fine, scene in scenes.items():
        light = scene.light(Conditions.of(0, 45, dni=0, dhi=100, ghi=500), pose, row=row)
        worst.note("Radiance, diffuse", fine, np.vstack([light.sky, light.ground]).mean(axis=2), views, 1)
    for sun in zip(*suns_on(random, site, pose, 1 if curved else 2), strict=True):
        if curved:
            theirs = mirrored_by_rays(site, *sun, pose=pose)
        else:
            sensors = radiance.sensors(array, 987, row)
            theirs = radiance.irradiance(
                radiance.describe(array, *sun), sensors, array.panel, folder, bounces=3
            )
        for fine, scene in scenes.items():
            light = scene.light(Conditions.of(*sun, ghi=0), pose, row=row)
            if curved:
                worst.beam("Single rays, arcs", fine, light.reflected[0], theirs, 0.03)
            else:
                worst.beam("Radiance, flat", fine, light.front[0], theirs, 0.01)


def bare_panels(worst):
    random = np.random.default_rng(0)
    sky = Conditions.of(random.uniform(0, 360, 200), random.uniform(3, 90, 200), 1000, 100)
    given = {
        "dni": sky.dni,
        "dhi": sky.dhi,
        "ghi": sky.ghi,
        "dni_extra": SOLAR_CONSTANT,
        "model": "haydavies",
    }
    for tilt, fine in product((0, 20, 45, 90), MODES.values()):
        geometry = tilt, 150, 90 - sky.altitude, sky.azimuth
        theirs = irradiance.get_total_irradiance(*geometry, albedo=0.2, **given)["poa_global"]
        ours = Scene(site_of({"tilt": tilt, "azimuth": 150}), "main", fine=fine).light(sky, {}).front
        worst.note("pvlib, bare panel", fine, ours.mean(axis=(1, 2)), theirs, 1)
        # pvlib shades the ground between rows, and we do not, so it is black here.
        theirs = infinite_sheds.get_irradiance_poa(*geometry, 0.5, 1, 2, albedo=0, **given)["poa_global"]
        rows = site_of({"tilt": tilt, "azimuth": 150, "rows": 9, "pitch": 2}, panel={"width": 1000}, albedo=0)
        ours = Scene(rows, "main", fine=fine).light(sky, {}, row=5).front
        worst.note("pvlib, bare rows", fine, ours.mean(axis=(1, 2)), theirs, 5, 0.01)


def main():
    worst = Worst()
    for path in sys.argv[1:]:
        reference(worst, Path(path))
    bare_panels(worst)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(FLAT_SCENES + CURVED_SCENES):
            random_scene(worst, 100 + seed, seed >= FLAT_SCENES, Path(folder))
    return 0 if worst.show() else 1


if __name__ == "__main__":
    sys.exit(main())
