"""Finding the pulses for a degree of a drive that counts: it homes, and a person measures three angles."""

import asyncio
from dataclasses import dataclass
from math import copysign, inf
from pathlib import Path
from statistics import linear_regression
from typing import Any

from controller.commissioning.calibration import Person, ask
from controller.commissioning.jogging import Jogger, NotAllowed
from controller.hardware import Hardware
from controller.homing_route import is_always_clear, is_clear, neighbours_of
from drivers.capabilities import DeviceError, Priority, Reading, priority
from heliotilt.linkage import Gearing, stroke_fraction
from heliotilt.site import Site

_STEP, _STILL, _SETTLE = 0.4, 4.0, 1.5
# The last angle is measured this far along the travel.
_FAR = 0.85
# Degrees.
_LEAST_MOVE, _LARGEST_MISFIT, _LEAST_ROOM = 1.0, 1.0, 1.0


@dataclass(frozen=True)
class Counts:
    """`keys` are the axis's, as they should be. `per_degree` is in the drive's own counts."""

    keys: dict[str, Any]
    per_degree: float
    cautions: list[str]


class CountCalibration:
    """It works in the drive's own counts, since the site file's scale may be far out."""

    def __init__(self, site: Site, name: str, hardware: Hardware, state_dir: Path, person: Person) -> None:
        self._axis = axis = site.axes[name]
        counter = hardware.counter(axis)
        assert axis.motor is not None and counter is not None
        self._site, self._name, self._motor, self._person = site, name, axis.motor, person
        self._counter, self._stated = counter.raw, counter.gearing
        self._drive = hardware.unscaled_drive(axis, axis.motor)
        self._jogger = Jogger(site, name, hardware, state_dir)

    async def run(self, seconds: float) -> Counts:
        """Raises `NotAllowed` or `DeviceError`."""
        axis, end = self._axis, self._counter.end
        if end is None:
            raise NotAllowed(f"{self._name} has no end of travel to count from: give its motor a `home`.")
        await self._jogger.order(axis.stow)
        ask(self._person, self._name, f"run it to the end of its travel, where it homes{self._caution(end)}")
        await self._home()
        counts, angles = [end], [self._person.measures(self._stated.angle(end))]
        far = max(map(self._stated.reading, (axis.min, axis.max)), key=lambda count: abs(count - end))
        ask(self._person, self._name, f"run it away from that end for {seconds:.0f} s")
        samples = await self._go(far, seconds)
        await self._measure(counts, angles)
        rough = self._line(counts, angles)
        inward = 1 if angles[1] > angles[0] else -1
        goal = (axis.min if inward > 0 else axis.max) + inward * _FAR * (axis.max - axis.min)
        if (goal - angles[1]) * inward > 2 * _LEAST_MOVE:
            ask(self._person, self._name, f"run it on to about {goal:.0f}°")
            samples = max(samples, await self._go(rough.reading(goal), inf), key=len)
            await self._measure(counts, angles)
        return self._result(counts, angles, samples)

    def _caution(self, end: float) -> str:
        site, name, angle = self._site, self._name, self._stated.angle(end)
        if is_always_clear(site, name, angle):
            return ""
        others = {other: site.axes[other].stow for other in neighbours_of(site, name)}
        if not is_clear(site, name, angle, others, None):
            raise NotAllowed(f"{name} would collide on the way to its end of travel.")
        return f". To be clear of it, {', '.join(others)} must stand at the stow angle"

    async def _measure(self, counts: list[float], angles: list[float]) -> None:
        count = (await self._position()).value
        if abs(count - counts[-1]) <= 2 * self._drive.resolution:
            raise DeviceError("it did not move. Is it jammed? If not, raise `at_min` or `at_max`")
        angle = self._person.measures(self._stated.angle(count))
        onward = copysign(1, angles[1] - angles[0]) if len(angles) > 1 else copysign(1, angle - angles[0])
        if not (angle - angles[-1]) * onward >= _LEAST_MOVE:
            raise NotAllowed(f"{angle:g}° is not 1° or more on from {angles[-1]:g}°. Try a longer --jog.")
        counts.append(count)
        angles.append(angle)

    def _line(self, counts: list[float], angles: list[float]) -> Gearing:
        span, at_min = linear_regression([stroke_fraction(self._axis, angle) for angle in angles], counts)
        return Gearing(self._axis, ends=(at_min, at_min + span))

    def _result(self, counts: list[float], angles: list[float], samples: list[Reading]) -> Counts:
        axis, found, cautions = self._axis, self._line(counts, angles), []
        assert found.ends is not None
        per_degree = abs(found.ends[1] - found.ends[0]) / (axis.max - axis.min)
        home = found.angle(counts[0])
        limit = "min" if angles[0] < angles[1] else "max"
        if max(axis.min - home, home - axis.max) < (0 if self._motor.counted else _LEAST_ROOM):
            raise NotAllowed(
                f"Its travel ends at {home:.1f}°. Set `{limit}` 2° inside that, and begin again."
            )
        misfit = max(abs(found.angle(count) - angle) for count, angle in zip(counts, angles, strict=True))
        if misfit > _LARGEST_MISFIT:
            cautions.append(
                f"the angles lie up to {misfit:.1f}° off one line: measure again, or check `linkage`."
            )
        if abs(angles[-1] - angles[0]) < (axis.max - axis.min) / 2:
            cautions.append("the old counts kept it to a short run. Put these in, and calibrate once more.")
        motor = self._motor.model_dump(exclude_unset=True, exclude={"scale", "offset", "at_min", "at_max"})
        digits = 4 if self._motor.counted else None
        motor |= {"at_min": round(found.ends[0], digits), "at_max": round(found.ends[1], digits)}
        motor |= {"home": round(home, 2)} if self._motor.counted else {}
        steady = samples[len(samples) // 4 : len(samples) * 3 // 4 + 1]
        if len(steady) < 3:
            raise DeviceError("it moved too little to time. Give a longer --jog")
        pace = linear_regression([s.time - steady[0].time for s in steady], [s.value for s in steady]).slope
        return Counts({"motor": motor, "speed": float(f"{abs(pace) / per_degree:.3g}")}, per_degree, cautions)

    async def _position(self) -> Reading:
        count = await self._counter.count()
        if count.position is None:
            raise DeviceError(f"it has lost count: {count.lost}")
        return count.position

    async def _home(self) -> None:
        try:
            with priority(Priority.MOTION):
                await self._jogger.allow()
                while not await self._counter.keep_homing():
                    await asyncio.sleep(_STEP)
                    await self._jogger.allow()
        finally:
            await self._jogger.stop()
        await asyncio.sleep(_SETTLE)

    async def _go(self, goal: float, seconds: float) -> list[Reading]:
        """Run until it stands still, or for so long. Returns each new position on the way."""
        samples = [first := await self._position()]
        try:
            with priority(Priority.MOTION):
                await self._jogger.allow()
                await self._drive.move_to(goal)
                while True:
                    await self._jogger.allow()
                    await self._drive.keep_alive()
                    if (now := await self._position()).value != samples[-1].value:
                        samples.append(now)
                    if now.time - samples[-1].time > _STILL or now.time - first.time > seconds:
                        break
                    await asyncio.sleep(_STEP)
        finally:
            await self._jogger.stop()
        await asyncio.sleep(_SETTLE)
        return samples
