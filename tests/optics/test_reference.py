"""Against an independent brute-force ray tracer."""

import json

import numpy as np
import pytest

from heliotilt.site import load_site
from tests.optics.scenes import light_of

DNI, DHI = 1000, 100


@pytest.mark.parametrize("fine", [False, True], ids=["fast", "fine"])
def test_every_reference_case_holds_line_by_line_and_cell_by_cell(shared, fine):
    cases = json.loads((shared / "reference/optics.json").read_text())["cases"]
    assert len(cases) >= 26
    for case in cases:
        site = load_site(shared / case["site"])
        options = {"angles": case["set"], "row": case["row"], "sky": "isotropic", "fine": fine}
        light = light_of(site, *case["sun"], dni=DNI, dhi=DHI, **options)

        share = 0.03 if any(mirror.sag for mirror in site.arrays["main"].mirrors.values()) else 0.01
        beam, diffuse = {"abs": 0.005 * DNI, "rel": share}, {"abs": 0.01 * DHI}
        for source, limit in {"direct": beam, "reflected": beam, "sky": diffuse, "ground": diffuse}.items():
            lines = getattr(light, source)[0].mean(axis=1)
            assert lines == pytest.approx(case[source], **limit), (source, case["site"], case["sun"])
        if "cells" in case:
            assert light.front[0] == pytest.approx(np.array(case["cells"]), abs=0.015 * DNI)
