"""Days of measurements for a diagnostician, with no daemon or bus: many times quicker than the bench."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import numpy as np

from heliotilt.conditions import clear_sky
from heliotilt.diagnosis.diagnostician import Diagnostician
from heliotilt.diagnosis.explain import explain
from heliotilt.diagnosis.patterns import Patterns, Sample
from heliotilt.diagnosis.probes import Visit
from heliotilt.diagnosis.sky import Moment
from heliotilt.output import ArrayModel
from heliotilt.planning.live import LivePlanner

HOUR, DAY = 3600, 86400
# Changes to the example rig that leave it one power meter.
POWER_ONLY = {
    "array__main__meter": {"power": {"device": "watts"}},
    "device__watts": {"driver": "pzem-017", "bus": "yard", "unit": 9},
}


@dataclass
class Truth:
    """What the diagnostician is not told. `dimmed` multiplies the currents of lines, which count from 1."""

    offsets: dict = field(default_factory=dict)
    soiling: dict = field(default_factory=dict)
    open_lines: tuple = ()
    dimmed: dict = field(default_factory=dict)
    albedo: float | None = None
    sky: str = "haydavies"
    warmer: float = 0.0


class Field:
    """Follows the planner, the corrections and the probes, as the daemon does. Gains are off by up to 2%."""

    def __init__(self, site, start, weather=None, seed=1, earlier=()):
        self.site, self.patterns = site, Patterns(site, "main")
        self.doctor = Diagnostician(self.patterns, earlier)
        self.start = self.time = datetime.fromisoformat(start).replace(tzinfo=site.place.zone).timestamp()
        # Each change of the findings, as (hours from the start, findings).
        self.log = []
        self.probes = 0
        self._weather = weather.at if weather else partial(clear_sky, site.place)
        self._meter, self._lines = site.arrays["main"].meter, site.arrays["main"].panel.lines
        self._random = np.random.default_rng(seed)
        self._gains = self._random.uniform(0.98, 1.02, (2, self._lines))
        self._planner, self._targets = LivePlanner(site), None

    def found(self, kind):
        return [found.details for found in self.doctor.casebook.findings if found.kind == kind]

    @property
    def ever_found(self):
        return {found.kind for _, findings in self.log for found in findings}

    def run(self, hours, **truth):
        self._truth = truth = Truth(**truth)
        albedo = self.site.place.albedo if truth.albedo is None else truth.albedo
        world = self.site.model_copy(update={"place": self.site.place.model_copy(update={"albedo": albedo})})
        self._model = ArrayModel(world, "main", soiling=truth.soiling, sky=truth.sky)
        times = self.time + np.arange(0, hours * HOUR, self._meter.every)
        skies = self._weather(times)
        skies = skies.replace(air_temperature=skies.air_temperature + truth.warmer)
        for index in np.flatnonzero(skies.altitude > 1):
            sky = skies[index]
            moment = Moment(times[index], sky.azimuth[0], sky.altitude[0])
            (self._measure_lines if self._meter.reads_lines else self._measure_power)(moment, sky)
            if self.doctor.casebook.findings != (self.log[-1][1] if self.log else ()):
                self.log.append(((moment.time - self.start) / HOUR, self.doctor.casebook.findings))
        self.time += hours * HOUR
        return self

    def _pose(self, moment, nudges):
        """What the sensors read, and where the axes are."""
        if self._targets is None or moment.time >= self._targets.until:
            stowed = {name: axis.stow for name, axis in self.site.axes.items()}
            self._targets = self._planner.targets(
                moment.time, self._targets.angles if self._targets else stowed
            )
        corrections = self.doctor.casebook.corrections
        read = {
            name: self.site.axes[name].clamp(angle + corrections.get(name, 0) + nudges.get(name, 0))
            for name, angle in self._targets.angles.items()
        }
        return read, {name: angle - self._truth.offsets.get(name, 0) for name, angle in read.items()}

    def _measure_lines(self, moment, sky, nudges=None):
        read, true = self._pose(moment, nudges or {})
        voc, isc = self._model.lines(sky, true, open_lines=self._truth.open_lines)
        isc = isc * [self._truth.dimmed.get(line + 1, 1) for line in range(self._lines)]
        sample = Sample(moment, read, *(np.concatenate([voc, isc]) * self._random.normal(self._gains, 0.003)))
        explanation = explain(self.patterns, sample, self.doctor.casebook.beliefs)
        if probe := self.doctor.observe(sample, explanation, probed=bool(nudges)):
            self.probes += 1
            for step in probe.steps:
                self._measure_lines(moment, sky, {probe.axis: step})

    def _measure_power(self, moment, sky):
        if moment.altitude > 15 and (probe := self.doctor.power_probe(self._visit(moment, sky, {}))):
            self.probes += 1
            times = moment.time + 20 * np.arange(len(probe.steps))
            skies = self._weather(times)
            visits = [
                self._visit(Moment(time, skies.azimuth[n], skies.altitude[n]), skies[n], {probe.axis: step})
                for n, (time, step) in enumerate(zip(times, probe.steps, strict=True))
            ]
            self.doctor.observe_power(probe.axis, visits)

    def _visit(self, moment, sky, nudges):
        read, true = self._pose(moment, nudges)
        watts = self._model.evaluate(sky, true).power[0]
        return Visit(moment, read, watts * self._random.normal(self._gains[0, 0], 0.003))
