"""The sky and the cell temperature that best explain one measurement, and what the model then reads."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from heliotilt.diagnosis.patterns import Patterns, Pose, Sample
from heliotilt.diagnosis.sky import Sky, blend, likeliest_sky
from heliotilt.electrical import cell_temperature
from heliotilt.sun import Floats

_COOL, _WARM = 10.0, 60.0
_COLDEST, _HOTTEST = -40.0, 110.0


@dataclass(frozen=True)
class Beliefs:
    """What has been learnt: degrees that sensors read too high, mirrors' soiling factors, and open lines."""

    offsets: Pose
    soiling: Pose
    open_lines: Collection[int] = ()


@dataclass(frozen=True, eq=False)
class Explanation:
    """`scale` is the measured current over the model's, which the model's power is multiplied by.

    `clear` and `dome` are the currents that each of those skies would give.
    """

    sky: Sky
    scale: float
    voc: Floats
    isc: Floats
    clear: Floats
    dome: Floats


def explain(patterns: Patterns, sample: Sample, beliefs: Beliefs) -> Explanation:
    model = patterns.soiled(beliefs.soiling)
    assert model.circuit is not None
    pose = {axis: angle - beliefs.offsets.get(axis, 0) for axis, angle in sample.angles.items()}
    skies = blend(patterns.clear([sample.moment] * 2), [1, 0], [0, 1])
    light = model.scene.light(skies, pose, sky="isotropic")
    # A line passes what its darkest cell does; the circuit, below, settles the last per cent.
    cell = patterns.array.panel.cell
    assert cell is not None
    clear, dome = light.effective.min(axis=2) * cell.isc / 1000
    live = sample.voc > 0.5 * sample.voc.max()
    live |= ~live.any()
    sky = likeliest_sky(sample.isc[live], clear[live], dome[live])

    shares = np.array([sky.sun, sky.dome])
    cells = np.maximum(np.tensordot(shares, light.effective, 1), 0)
    voc, isc = model.circuit.lines(np.array([cells, cells]), [_COOL, _WARM])
    cool, warm = voc[:, live].mean(axis=1)
    celsius = _COOL + (_WARM - _COOL) * (cool - sample.voc[live].mean()) / max(cool - warm, 1e-9)
    celsius = float(np.clip(celsius, _COLDEST, _HOTTEST))
    warmth = (celsius - _COOL) / (_WARM - _COOL)
    voc, isc = (pair[0] + warmth * (pair[1] - pair[0]) for pair in (voc, isc))

    air = celsius - float(cell_temperature(shares @ light.front.mean(axis=(1, 2)), 0, skies.wind[0]))
    counted = [line not in beliefs.open_lines for line in range(1, len(isc) + 1)]
    scale = float(sample.isc[counted].sum() / max(isc[counted].sum(), 1e-9))
    return Explanation(Sky(sky.sun, sky.dome, air), min(scale, 2.0), voc, isc, clear, dome)
