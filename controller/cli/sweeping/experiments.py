"""The three kinds of sweep, on the model or on the daemon with the model beside it."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import typer

from controller.cli.sweeping.live import Interrupted, LiveSweep, Status, clock_of
from controller.telemetry.local import NoAnswer
from heliotilt.conditions import Conditions, clear_sky
from heliotilt.diagnosis.explain import Beliefs, explain
from heliotilt.diagnosis.patterns import Patterns, Sample, true_poses
from heliotilt.diagnosis.sky import Moment, blend
from heliotilt.diagnosis.sweep import Trace, lean_sweep, modelled_sweep
from heliotilt.errors import InputError
from heliotilt.experiment.readings import HOUR, SUN_HEIGHT
from heliotilt.optics import Sky, collides
from heliotilt.planning.live import LivePlanner
from heliotilt.site import Site
from heliotilt.sun import Floats


@dataclass(frozen=True, eq=False)
class Experiment:
    """`steps` are the angles of `axis`, or seconds from `start` if `follows`, or else sun heights.

    `light` has whichever of `dni`, `dhi` and `cell_temperature` the model is told.
    """

    site: Site
    array: str
    steps: Floats
    axis: str | None
    follows: bool
    start: float
    pose: Mapping[str, float]
    light: Mapping[str, float]

    def modelled(
        self, steps: Floats, suns: Conditions, poses: Mapping[str, Any], sky: Sky = "haydavies"
    ) -> list[Trace]:
        if self.light.keys() & {"dni", "dhi"}:
            suns = suns.replace(dni=self.light.get("dni", suns.dni), dhi=self.light.get("dhi", suns.dhi))
            suns = suns.replace(ghi=suns.dni * np.maximum(np.sin(np.radians(suns.altitude)), 0) + suns.dhi)
        return modelled_sweep(
            self.site, self.array, steps, suns, poses, self.light.get("cell_temperature"), sky
        )

    @property
    def step_name(self) -> str:
        return f"{self.axis}.angle" if self.axis else HOUR if self.follows else SUN_HEIGHT

    def hours(self, times: Floats) -> Floats:
        """The first time by the site's clock, as 13.5 for 13:30, and the others counted on from it."""
        first = self.site.place.local(times[0])
        return np.asarray(first.hour + first.minute / 60 + first.second / 3600 + (times - times[0]) / 3600)


def on_the_model(plan: Experiment) -> list[Trace]:
    site = plan.site
    if plan.follows:
        times = plan.start + plan.steps
        suns = clear_sky(site.place, times)
        if not (up := suns.altitude > 0).any():
            raise InputError("--at: the sun is down all that time. Give a time of day.")
        traces = plan.modelled(plan.hours(times[up]), suns[up], _tracked(plan, times[up]))
        return [replace(trace, sun_heights=suns.altitude[up]) for trace in traces]
    if plan.axis is None:
        return lean_sweep(site, plan.array, plan.steps, plan.pose, **plan.light)
    sun = clear_sky(site.place, plan.start)
    if sun.altitude[0] <= 0:
        raise InputError("--at: the sun is down then. Give a time of day.")
    steps = plan.steps[
        ~np.broadcast_to(collides(site, {**plan.pose, plan.axis: plan.steps}), plan.steps.shape)
    ]
    if not steps.size:
        raise InputError(f"--axis: parts collide at every one of those angles of {plan.axis}.")
    return plan.modelled(steps, sun, {**plan.pose, plan.axis: steps})


def _tracked(plan: Experiment, times: Floats) -> dict[str, Floats]:
    planner, poses = LivePlanner(plan.site), [{name: axis.stow for name, axis in plan.site.axes.items()}]
    for time in times:
        poses.append(dict(planner.targets(float(time), poses[-1]).angles))
    return true_poses(poses[1:], {})


def on_the_daemon(plan: Experiment, state_dir: Path, label: str) -> tuple[list[Trace], str | None]:
    """Return the measured trace and the model's, and why the sweep ended early, if it did."""
    steps: list[tuple[float, Status]] = []
    failure, live = None, LiveSweep(plan.site, plan.array, state_dir)
    try:
        with live.session(moves=plan.axis is not None):
            for step, status in _live_steps(plan, live, label):
                steps.append((step, status))
                where = status["time"] if plan.follows else f"{plan.step_name} {step:.1f}°"
                print(f"{where}: {status['lines'][plan.array]['power']:.1f} W", file=sys.stderr)
    except (Interrupted, NoAnswer, KeyboardInterrupt, typer.Abort) as error:
        failure = str(error) or "Stopped by hand."
    if not steps:
        return [], failure
    readings = [status["lines"][plan.array] for _, status in steps]
    voc, isc, power = (np.array([reading[key] for reading in readings]) for key in ("voc", "isc", "power"))
    flags = [" ".join(reading["flags"]) for reading in readings]
    values, statuses = np.array([step for step, _ in steps]), [status for _, status in steps]
    heights = np.array([status["sun"]["altitude"] for status in statuses]) if plan.follows else None
    measured = Trace(
        label, plan.hours(values) if plan.follows else values, voc, isc, power, True, flags=flags
    )
    asked = [{} if plan.follows else {"asked": float(step)} for step in plan.steps]
    under = [conditions_of(reading) | step for reading, step in zip(readings, asked, strict=False)]
    measured = replace(measured, conditions=under)
    traces = [measured, *_beside(plan, measured, statuses)]
    return [replace(trace, sun_heights=heights) for trace in traces], failure


def conditions_of(reading: Mapping[str, Any]) -> dict[str, Any]:
    """What a reading in the daemon's status was taken under, by the names of a sweep's columns."""
    angles = {f"{axis}.angle": angle for axis, angle in reading["angles"].items()}
    return {"time": reading["time"], **reading["conditions"], **angles}


def _live_steps(plan: Experiment, live: LiveSweep, label: str) -> Iterator[tuple[float, Status]]:
    """Each step, as an angle or a Unix time, with the daemon's status just after measuring."""
    start = live.now()
    for step in plan.steps.tolist():
        if plan.axis:
            live.move(plan.axis, step, label)
            status = live.measure(label, manual=True)
            yield status["lines"][plan.array]["angles"].get(plan.axis, step), status
        elif plan.follows:
            live.wait_until(start + step, 2 * float(plan.steps[1]))
            live.declare(label)
            status = live.measure(label)
            yield clock_of(status), status
        else:
            live.lean(step, label, wait_for_enter)
            yield step, live.measure(label)


def wait_for_enter(request: str) -> None:
    typer.prompt(f"{request}, then press Enter", default="", show_default=False, err=True)


def _beside(plan: Experiment, measured: Trace, statuses: list[Status]) -> list[Trace]:
    """The model under one sky for the whole sweep, so that it cannot simply follow the readings."""
    patterns = Patterns(plan.site, plan.array)
    moments = [Moment(datetime.fromisoformat(s["time"]).timestamp(), **s["sun"]) for s in statuses]
    if plan.axis is None and not plan.follows:
        clear = patterns.clear(moments)
        light = {"dni": float(np.median(clear.dni)), "dhi": float(np.median(clear.dhi))}
        if read := [t for each in measured.conditions if (t := each["cell_temperature"]) is not None]:
            light["cell_temperature"] = float(np.median(read))
        return lean_sweep(plan.site, plan.array, measured.steps, plan.pose, **light | dict(plan.light))
    angles = [{**plan.pose, **status["lines"][plan.array]["angles"]} for status in statuses]
    offsets = {
        found["axis"]: found["degrees"] for found in statuses[-1]["findings"] if found["kind"] == "offset"
    }
    samples = map(Sample, moments, angles, measured.voc, measured.isc)
    skies = [explain(patterns, sample, Beliefs(offsets, {})).sky for sample in samples]
    sun, dome, air = np.median([(sky.sun, sky.dome, sky.air_temperature) for sky in skies], axis=0)
    suns = blend(patterns.clear(moments), sun, dome).replace(air_temperature=air)
    poses = true_poses(angles, offsets)
    return plan.modelled(measured.steps, suns, poses, sky="isotropic")
