"""The recent sunny measurements of one array, and the offsets, gains and soiling that they point to."""

from collections import deque
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliotilt.diagnosis.explain import Beliefs, Explanation
from heliotilt.diagnosis.offsets import GOOD_FIT, TRIALS, OffsetFit, doubts_of, fit_gains, fit_offset
from heliotilt.diagnosis.patterns import Patterns, Sample
from heliotilt.diagnosis.sky import least_with_sun
from heliotilt.diagnosis.soiling import SoilFit, fit_soiling
from heliotilt.sun import Floats

_LEAST_GAP = 240.0
_FOR_OFFSET, _FOR_GAINS, _FOR_SOILING, _MOST_KEPT = 48, 8, 150, 400
# A sample whose χ² is better by this much at another angle may be from before or after a slip.
_DISAGREES = 6.0
# If most of this many samples in a row are better by this much, so may all of those be.
_RUN, _RUN_DISAGREES = 9, 2.0
# Washing must not leave the tables too faint to find the angle with.
_MOST_FADED = 0.5
_OLDEST = 10 * 86400.0
_LONGEST_SHARE = 1800.0
_LOWEST_SUN, _SUN_IS_OUT, _LEAST_CURRENT = 8.0, 0.4, 0.05
# A sample shows the angle if an error of up to this many degrees moves a line by this share of the mean.
_NEAR, _TELLING = 8.0, 0.08


@dataclass(eq=False)
class _Kept:
    sample: Sample
    dome: Floats
    tables: dict[str, Floats] = field(default_factory=dict)
    shows: dict[str, bool] = field(default_factory=dict)


def is_sunny(sample: Sample, explanation: Explanation, live: np.ndarray, rated_amps: float) -> bool:
    """Whether the lines are too bright for cloud, or else show by their pattern that the sun is out."""
    level = sample.isc[live].mean()
    bright = level > least_with_sun(explanation.clear[live].mean(), explanation.dome[live].mean())
    patterned = explanation.sky.sun > _SUN_IS_OUT and level > _LEAST_CURRENT * rated_amps
    return bool(sample.moment.altitude > _LOWEST_SUN and (bright or patterned))


def _shows_the_angle(table: Floats) -> bool:
    near = table[np.abs(TRIALS) <= _NEAR]
    return bool(np.ptp(near / np.maximum(near.mean(axis=1, keepdims=True), 1e-9), axis=0).max() > _TELLING)


def _stacked(chosen: list[_Kept], axis: str, live: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The live lines' currents: as seen, under a clear sky at each trial angle, and under the dome."""
    seen, dome = np.array([[kept.sample.isc, kept.dome] for kept in chosen]).transpose(1, 0, 2)
    clear = np.stack([kept.tables[axis] for kept in chosen], axis=1)
    return seen[:, live], clear[..., live], dome[:, live]


class Calibration:
    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._kept: deque[_Kept] = deque(maxlen=_MOST_KEPT)
        self._tabled_with: dict[str, dict[str, float]] = {}

    def __len__(self) -> int:
        return len(self._kept)

    def add(self, sample: Sample, explanation: Explanation, *, probed: bool) -> bool:
        """Keep a sunny sample, unless it follows the last too closely to say anything new."""
        time = sample.moment.time
        if self._kept and not probed and abs(time - self._kept[-1].sample.moment.time) < _LEAST_GAP:
            return False
        while self._kept and abs(time - self._kept[0].sample.moment.time) > _OLDEST:
            self._kept.popleft()
        self._kept.append(_Kept(sample, explanation.dome))
        return True

    def forget(self) -> None:
        self._kept.clear()

    def offset(self, axis: str, beliefs: Beliefs, live: np.ndarray) -> OffsetFit:
        """Fit one axis, with the others as they are believed to be. Each sample is traced only once."""
        others = {name: degrees for name, degrees in beliefs.offsets.items() if name != axis}
        if self._tabled_with.setdefault(axis, others) != others:
            self._tabled_with[axis] = others
            for kept in self._kept:
                kept.tables.pop(axis, None)
        for kept in list(self._kept)[-_FOR_OFFSET:]:
            if axis not in kept.tables:
                table = kept.tables[axis] = self._patterns.currents_along(kept.sample, others, axis, TRIALS)
                kept.shows[axis] = _shows_the_angle(table)
        # A narrow mirror shows its angle for minutes a day: the hours between must not crowd those out.
        tabled = [kept for kept in self._kept if axis in kept.tables]
        recent = [kept for kept in tabled if kept.shows[axis]][-_FOR_OFFSET:]
        recent += [kept for kept in tabled if not kept.shows[axis]][-_FOR_GAINS:]
        seen, clear, dome = _stacked(recent, axis, live)
        # Known dirt has faded the step, which would otherwise be easiest to explain by moving it away.
        kept_share = float(
            np.mean([beliefs.soiling.get(name, 1) for name in self._patterns.array.mirrors] or 1)
        )
        faded = clear - (1 - max(kept_share, _MOST_FADED)) * (clear - clear.min(axis=-1, keepdims=True))
        return fit_offset(seen, faded, dome)

    def gains(self, beliefs: Beliefs, live: np.ndarray) -> tuple[Floats, float]:
        """What each live line's current must be multiplied by to fit the model, and the misfit then."""
        samples = [kept.sample for kept in self._kept][-_FOR_OFFSET:]
        clear, dome = self._patterns.currents(samples, beliefs.offsets)[..., live]
        _, gains, misfits = fit_gains(np.array([sample.isc[live] for sample in samples]), clear[None], dome)
        return gains[0], float(np.median(misfits))

    def soiling(self, beliefs: Beliefs, live: np.ndarray, gains: Floats) -> dict[str, SoilFit]:
        """Fit each mirror, with the others as they are believed to be."""
        agreeing = self._agreeing(beliefs, live, gains)
        if len(agreeing) < 2:
            return {}
        samples = [kept.sample for kept in agreeing][:: -len(agreeing) // _FOR_SOILING][::-1]
        seen = np.array([sample.isc[live] for sample in samples])
        clean = self._patterns.currents(samples, beliefs.offsets)[..., live]
        if not (sound := fit_gains(seen, clean[:1], clean[1])[2][0] < GOOD_FIT).any():
            return {}
        gaps = np.abs(np.gradient([sample.moment.time for sample in samples]))
        hours = np.minimum(gaps, min(float(np.median(gaps)), _LONGEST_SHARE)) / 3600
        parts = {
            name: clean
            - self._patterns.currents(samples, beliefs.offsets, self._patterns.with_black(name))[..., live]
            for name in self._patterns.array.mirrors
        }
        doubts = self._patterns.doubted_currents(samples, beliefs.offsets)[..., live] - clean[0]
        fits = {}
        for name, part in parts.items():
            dirt = sum((1 - beliefs.soiling.get(other, 1)) * parts[other] for other in parts if other != name)
            fits[name] = fit_soiling(
                seen[sound], (clean - dirt)[:, sound], part[:, sound], doubts[:, sound], hours[sound]
            )
        return fits

    def _agreeing(self, beliefs: Beliefs, live: np.ndarray, gains: Floats) -> list[_Kept]:
        """The samples that bear out the believed angles. In others, a missing edge would pass for dirt."""
        chosen = [kept for kept in self._kept if len(kept.tables) == len(self._tabled_with)]
        for axis in self._tabled_with:
            if chosen:
                seen, clear, dome = _stacked(chosen, axis, live)
                doubts = doubts_of(beliefs.offsets.get(axis, 0), seen * gains, clear, dome)
                runs = sliding_window_view(np.pad(doubts, _RUN // 2, mode="reflect"), _RUN)
                agrees = (doubts < _DISAGREES) & (np.median(runs, axis=1) < _RUN_DISAGREES)
                chosen = list(compress(chosen, agrees))
        return chosen
