"""From an array's measurements to findings, corrections and probing moves."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heliotilt.diagnosis.calibration import Calibration, is_sunny
from heliotilt.diagnosis.casebook import Casebook
from heliotilt.diagnosis.explain import Explanation
from heliotilt.diagnosis.findings import Diagnosis, Estimates
from heliotilt.diagnosis.line_faults import Streaks, hot_verdicts, line_irradiance, open_verdicts
from heliotilt.diagnosis.offsets import GOOD_FIT, RULED_OUT, SLIPPED, SURE, OffsetFit
from heliotilt.diagnosis.patterns import Patterns, Sample
from heliotilt.diagnosis.prober import LEAST_POWER_PROBES, Prober
from heliotilt.diagnosis.probes import Probe, Visit, fit_power, power_costs
from heliotilt.diagnosis.soiling import LEAST_HOURS, SoilFit
from heliotilt.sun import Floats

_REVIEW_EVERY, _SOILING_EVERY, _LEAST_SAMPLES = 6, 18, 12
# Degrees.
_MENDED, _SURE_FROM_POWER, _WORTH_TELLING = 0.7, 1.0, 4.0
_DIRTY, _CLEAN, _SURE_OF_DIRT = 0.82, 0.9, 0.07
_SHADED, _UNSHADED = 0.8, 0.88
_MOST_PROBES = 16


def _highest(fit: SoilFit) -> float:
    return fit.factor + 2.5 * fit.uncertainty


def _is_in_doubt(fit: OffsetFit, believed: float) -> bool:
    elsewhere = fit.evidence_against(believed) > 4 * RULED_OUT and abs(fit.degrees - believed) > SLIPPED
    return elsewhere or fit.uncertainty > 2 * SLIPPED


class Diagnostician:
    """Blocking, and for one thread at a time. `earlier` are the findings from before a restart."""

    def __init__(self, patterns: Patterns, earlier: Iterable[Diagnosis] = ()) -> None:
        assert patterns.array.meter is not None
        self._patterns, self._meter, self._panel = patterns, patterns.array.meter, patterns.array.panel
        self.casebook = Casebook(patterns, earlier)
        self._calibration = Calibration(patterns)
        self._open = Streaks(2, 2, set(self.casebook.parts("open-line")))
        self._hot = Streaks(3, round(2 * 43200 / self._meter.every), set(self.casebook.parts("hot-line")))
        self._fits: dict[str, OffsetFit] = {}
        self._soil_fits: dict[str, SoilFit] = {}
        self._power_probes: defaultdict[str, deque[Floats]] = defaultdict(lambda: deque(maxlen=_MOST_PROBES))
        self._added = 0
        self._prober = Prober(patterns)

    @property
    def estimates(self) -> Estimates:
        """The latest fits that say something, whether or not they amount to a finding."""
        offsets = {
            axis: (fit.degrees, fit.uncertainty)
            for axis, fit in self._fits.items()
            if fit.is_sound and fit.uncertainty <= _WORTH_TELLING
        }
        return Estimates(offsets, {name: (f.factor, f.uncertainty) for name, f in self._soil_fits.items()})

    def observe(
        self, sample: Sample, explanation: Explanation, *, probed: bool = False, steady: bool = True
    ) -> Probe | None:
        """Learn from a sound measurement. Returns a probe that would settle a doubt, if there is one."""
        self.casebook.at(sample.moment.time, sample.angles)
        assert self._panel.cell is not None
        live = self._check_lines(sample)
        if not steady or live.sum() < 3 or not is_sunny(sample, explanation, live, self._panel.cell.isc):
            return None
        if not self._calibration.add(sample, explanation, probed=probed):
            return None
        self._added += 1
        if len(self._calibration) < _LEAST_SAMPLES or not (probed or self._added % _REVIEW_EVERY == 0):
            return None
        beliefs = self.casebook.beliefs
        self._fits = {axis: self._calibration.offset(axis, beliefs, live) for axis in sample.angles}
        self._judge_offsets(self._fits, SURE)
        if self._added % _SOILING_EVERY == 0:
            self._judge_lines_and_mirrors(live)
        return None if probed else self._prober.for_lines(sample, self._fits, self.casebook.beliefs.offsets)

    def power_probe(self, here: Visit) -> Probe | None:
        """For an array with only a power meter: the probe that is due, if any."""
        counts = {axis: len(costs) for axis, costs in self._power_probes.items()}
        return self._prober.for_power(here, self._fits, self.casebook.beliefs.offsets, counts)

    def observe_power(self, axis: str, visits: list[Visit]) -> None:
        self.casebook.at(visits[0].moment.time, visits[0].angles)
        costs = power_costs(self._patterns, visits, self.casebook.beliefs.offsets, axis)
        if costs is not None:
            self._power_probes[axis].append(costs)
            self._fits[axis] = fit_power(list(self._power_probes[axis]))
            if len(self._power_probes[axis]) >= LEAST_POWER_PROBES:
                self._judge_offsets({axis: self._fits[axis]}, _SURE_FROM_POWER)

    def _check_lines(self, sample: Sample) -> np.ndarray:
        """Return which lines may be used for the fits."""
        verdicts, was_open = open_verdicts(sample, self._panel), self._open.lines
        self._open.update(verdicts)
        self._hot.update(hot_verdicts(sample, self._panel))
        light, book = line_irradiance(sample, self._panel), self.casebook
        book.keep_only("open-line", self._open.lines)
        book.keep_only("hot-line", self._hot.lines)
        for line in self._open.lines - book.parts("open-line").keys():
            book.record(book.wording().open_line(line))
        for line in self._hot.lines - book.parts("hot-line").keys():
            book.record(book.wording().hot_line(line, light[line - 1], min(1000.0, float(np.median(light)))))
        if was_open - self._open.lines:
            self._calibration.forget()
        return np.array([k not in self._open.lines and not verdicts.get(k) for k in range(1, len(light) + 1)])

    def _judge_offsets(self, fits: dict[str, OffsetFit], sure: float) -> None:
        ranked = sorted(fits.items(), key=lambda item: item[1].cost)
        book = self.casebook
        for axis, fit in ranked:
            believed = book.beliefs.offsets.get(axis, 0)
            if not fit.is_sound or fit.uncertainty > sure:
                continue
            if abs(fit.degrees - believed) > _MENDED:
                # A new error is laid at one axis's door only if no other axis explains it as well.
                rivals = [other.cost for _, other in ranked if other is not fit]
                if fit.evidence_against(believed) < 2 * RULED_OUT or fit.cost + RULED_OUT > min(
                    rivals, default=np.inf
                ):
                    continue
            if abs(fit.degrees) >= (_MENDED if believed else SLIPPED):
                if abs(fit.degrees - believed) >= 0.15:
                    book.record_offset(axis, fit.degrees, fit.uncertainty)
            else:
                book.drop("offset", axis)

    def _judge_lines_and_mirrors(self, live: np.ndarray) -> None:
        book, beliefs = self.casebook, self.casebook.beliefs
        # While an angle is in doubt, its error would be taken for dirt or shade.
        telling = {axis: fit for axis, fit in self._fits.items() if fit.matters}
        if any(_is_in_doubt(fit, beliefs.offsets.get(axis, 0)) for axis, fit in telling.items()):
            return
        # So would an error that is too small to report.
        if len(telling) == 1 and all(fit.is_sound for fit in telling.values()):
            beliefs = replace(
                beliefs, offsets={**beliefs.offsets, **{a: f.degrees for a, f in telling.items()}}
            )
        gains, misfit = self._calibration.gains(beliefs, live)
        if misfit > GOOD_FIT:
            return
        for line, factor in zip((np.flatnonzero(live) + 1).tolist(), 1 / gains, strict=True):
            if factor < _SHADED:
                book.record(book.wording().shaded_line(line, float(factor)))
            elif factor > _UNSHADED:
                book.drop("shaded-line", line)
        self._judge_mirrors(self._calibration.soiling(beliefs, live, gains))

    def _judge_mirrors(self, fits: dict[str, SoilFit]) -> None:
        book, blamed = self.casebook, False
        for mirror, fit in sorted(fits.items(), key=lambda item: _highest(item[1])):
            if fit.hours < LEAST_HOURS or fit.uncertainty > _SURE_OF_DIRT:
                continue
            self._soil_fits[mirror] = fit
            known = mirror in book.beliefs.soiling
            if fit.factor > _CLEAN:
                book.drop("soil", mirror)
            # One mirror's dirt bends the others' fits, so only the worst is newly blamed.
            elif known or (not blamed and fit.factor < _DIRTY and _highest(fit) < _CLEAN):
                blamed |= not known
                book.record(book.wording().soil(mirror, fit.factor, fit.uncertainty))
