"""When a probing move is worth the motor's wear and the light that it spills."""

from collections import Counter

import numpy as np

from heliotilt.diagnosis.offsets import GOOD_FIT, RULED_OUT, SLIPPED, SURE, TRIALS, OffsetFit
from heliotilt.diagnosis.patterns import Patterns, Pose, Sample
from heliotilt.diagnosis.probes import Probe, Visit, is_bright, is_safe, telling_steps

LEAST_POWER_PROBES = 4

_GAP, _LONG_GAP = 1750.0, 4 * 3600.0
# The sun's own movement settles most doubts, so it is given this many reviews first.
_PATIENCE = 7
_MOST_IN_VAIN = 4


class Prober:
    """`offsets` are the errors that are believed now."""

    def __init__(self, patterns: Patterns) -> None:
        assert patterns.array.meter is not None
        self._patterns, self._meter = patterns, patterns.array.meter
        self._axes = [
            a for a in patterns.array.axes if self._meter.max_probe and a in patterns.site.motorised
        ]
        self._probed_at: dict[str, float] = {}
        self._in_doubt: Counter[str] = Counter()
        self._in_vain: Counter[str] = Counter()

    def for_lines(self, sample: Sample, fits: dict[str, OffsetFit], offsets: Pose) -> Probe | None:
        """Ask once after each review of the fits."""
        for axis in self._axes:
            fit, time = fits[axis], sample.moment.time
            if fit.uncertainty <= SURE:
                self._in_doubt[axis] = self._in_vain[axis] = 0
                continue
            self._in_doubt[axis] += 1
            wrong = fit.evidence_against(offsets.get(axis, 0)) > RULED_OUT
            lasting = self._in_doubt[axis] >= _PATIENCE and fit.uncertainty > SLIPPED
            gap = _GAP if self._in_vain[axis] < _MOST_IN_VAIN else _LONG_GAP
            if fit.misfit <= GOOD_FIT and (wrong or lasting) and self._is_due(axis, time, gap):
                self._probed_at[axis] = time
                most = self._meter.max_probe
                if steps := telling_steps(self._patterns, sample, offsets, axis, fit.plausible, most):
                    self._in_vain[axis] += 1
                    return Probe(axis, steps)
        return None

    def for_power(
        self, here: Visit, fits: dict[str, OffsetFit], offsets: Pose, counts: dict[str, int]
    ) -> Probe | None:
        """`counts` are the probes of each axis that its fit rests on."""
        moment, angles = here.moment, here.angles
        for axis in self._axes:
            fit, count = fits.get(axis), counts.get(axis, 0)
            doubt = max(fit.uncertainty, abs(fit.degrees - offsets.get(axis, 0))) if fit else np.inf
            settled = count >= LEAST_POWER_PROBES and doubt <= SURE
            if self._is_due(axis, moment.time, _LONG_GAP if settled else _GAP):
                plausible = fit.plausible if fit else TRIALS[np.abs(TRIALS) <= self._meter.max_correction]
                size = self._meter.max_probe * (0.75, 0.5)[count % 2]
                steps = [
                    s for s in (-size, size) if is_safe(self._patterns, moment, angles, axis, s, plausible)
                ]
                if steps and is_bright(self._patterns, here):
                    self._probed_at[axis] = moment.time
                    return Probe(axis, (0.0, *steps, 0.0))
        return None

    def _is_due(self, axis: str, time: float, gap: float) -> bool:
        return abs(time - self._probed_at.get(axis, -np.inf)) >= gap
