"""Finding an axis's direction, zero, speed, coasting and backlash from a few jogs."""

import asyncio
import json
import math
from dataclasses import replace
from pathlib import Path
from statistics import linear_regression, median
from typing import Any, Protocol

from controller.commissioning.jogging import Jogger, NotAllowed, Run
from controller.hardware import Hardware
from controller.hardware.site_hardware import address_on
from drivers.capabilities import DeviceError, Reading
from drivers.devices.witmotion import HINGES, Inclinometer, Vector, turn_about
from heliotilt.linkage import Gearing, speed_at, stroke_fraction
from heliotilt.site import Site

_SAMPLES = 7
_LEAST_MOVE = 0.15
_NUDGE_DEGREES, _MOST_NUDGES = 0.4, 4
_SPIN_UP = 1.0


class Person(Protocol):
    """Whoever stands at the axis."""

    def allows(self, move: str) -> bool: ...

    def measures(self, sensor_says: float | None) -> float:
        """The axis's true angle."""

    def saw_it_rise(self, sensor_says: bool) -> bool: ...


def ask(person: Person, name: str, move: str) -> None:
    if not person.allows(f"Stand clear of {name}. I will {move}."):
        raise NotAllowed("Stopped, as you asked.")


class Calibration:
    def __init__(self, site: Site, name: str, hardware: Hardware, state_dir: Path, person: Person) -> None:
        self._axis = axis = site.axes[name]
        assert axis.sensor is not None and axis.sensor.device is not None and axis.motor is not None
        self._name, self._person, self._sensor, self._motor = name, person, axis.sensor, axis.motor
        self._jogger = Jogger(site, name, hardware, state_dir)
        self._device = hardware.device(axis.sensor.device)
        self._address = address_on(axis, axis.sensor)
        self._gearing = hardware.gearing(axis, axis.sensor)

    async def run(self, seconds: float) -> dict[str, Any]:
        """Return the axis's keys as they should be. Raises `NotAllowed` or `DeviceError`."""
        axis = self._axis
        await self._jogger.order(axis.stow)
        up_before = await self._upward()
        says = self._gearing.angle(await self._settled()) if await self._can_read() else None
        start = self._person.measures(says)
        if not axis.min - 1 <= start <= axis.max + 1:
            raise NotAllowed(
                f"At {start:.1f}° it is outside its limits. If that is not its angle, give --angle."
            )
        towards = 1 if axis.max - start > start - axis.min else -1
        wiring, raw_start = await self._find_direction(start, towards, up_before)
        seconds = min(seconds, (max(axis.max - start, start - axis.min) - 1) / axis.speed / 2)
        ask(
            self._person,
            self._name,
            f"run it towards {_end(towards)} for {seconds + 1:.0f} s, and back for {seconds:.0f} s",
        )
        # The first second takes up any slack, so that only the way back has some.
        await self._jogger.run(wiring * towards, towards, 1.0, self._angle)
        stops, runs = [await self._settled()], []
        for direction in (towards, -towards):
            runs.append(await self._jogger.run(wiring * direction, direction, seconds, self._angle))
            stops.append(await self._settled())
            if direction == towards and self._gearing.ends:
                runs[0] = self._rescale((raw_start, start), stops[-1], runs[0])
        return self._keys(wiring) | self._motion(runs, [self._gearing.angle(raw) for raw in stops])

    async def _find_direction(
        self, start: float, towards: int, up_before: Vector | None
    ) -> tuple[int, float]:
        """Nudge until something moves. Returns 1 if the motor is wired as stated, and the first reading."""
        axis, now = self._axis, asyncio.get_running_loop().time
        raw_start = None if up_before else await self._settled()
        # If it is wired backwards it goes the other way, where there may be little room.
        degrees = max(min(axis.max - start, start - axis.min, 3 * axis.speed) / 2, _NUDGE_DEGREES)

        async def still_at_start() -> Reading:
            return Reading(start, now())

        for _ in range(_MOST_NUDGES):
            ask(
                self._person,
                self._name,
                f"nudge it about {degrees:.1f}° towards {_end(towards)}; watch which way it goes",
            )
            await self._jogger.run(towards, towards, degrees / axis.speed, still_at_start)
            if up_before:
                raw_start = await self._choose_hinge(up_before)
            if raw_start is None:
                continue
            moved = self._gearing.angle(await self._settled()) - self._gearing.angle(raw_start)
            if abs(moved := math.remainder(moved, 360)) >= _LEAST_MOVE:
                rose = self._person.saw_it_rise(moved > 0)
                self._gearing = _zeroed(self._gearing, 1 if rose == (moved > 0) else -1, raw_start, start)
                return (towards if rose else -towards), raw_start
        raise DeviceError(
            "the sensor saw no movement. Check the motor's supply, its limit switches and `sensor`"
        )

    async def _choose_hinge(self, before: Vector) -> float | None:
        """A turn leaves gravity's share along the hinge alone. Returns the reading at `before`."""
        after = await self._upward()
        assert after is not None
        change = {hinge: abs(a - b) for hinge, a, b in zip(HINGES, after, before, strict=True)}
        whole = math.hypot(*change.values())
        if whole < math.radians(_LEAST_MOVE):
            return None
        usable = [hinge for hinge in HINGES if turn_about(hinge, before) is not None]
        hinge = str(self._address.channel or "x").lower()
        if hinge not in usable or change[hinge] > whole / 4:
            hinge = min(usable, key=change.__getitem__)
        self._address = replace(self._address, channel=hinge)
        return turn_about(hinge, before)

    def _rescale(self, first: tuple[float, float], raw: float, run: Run) -> Run:
        """A second measured angle gives the scale of a sensor that follows the stroke."""
        old, axis = self._gearing, self._axis
        stroke = stroke_fraction(axis, self._person.measures(old.angle(raw))) - stroke_fraction(
            axis, first[1]
        )
        if old.ends is None or stroke * (raw - first[0]) * (old.ends[1] - old.ends[0]) <= 0:
            raise NotAllowed("That angle is not on the side to which it has just moved.")
        self._gearing = new = _zeroed(replace(old, ends=(0.0, (raw - first[0]) / stroke)), 1, *first)
        return replace(run, samples=[Reading(new.angle(old.reading(s.value)), s.time) for s in run.samples])

    def _keys(self, wiring: int) -> dict[str, Any]:
        gearing, dropped = self._gearing, {"scale", "offset", "at_min", "at_max"}
        sensor = self._sensor.model_dump(exclude_unset=True, exclude=dropped)
        if isinstance(self._device, Inclinometer):
            sensor["channel"] = self._address.channel
        if gearing.ends:
            sensor |= {"at_min": round(gearing.ends[0], 4), "at_max": round(gearing.ends[1], 4)}
        else:
            sensor |= {"scale": gearing.scale, "offset": round(gearing.offset, 2) + 0.0}
        shared = self._motor.device == self._sensor.device
        motor = self._motor.model_dump(exclude_unset=True, exclude=dropped if shared else None)
        if wiring < 0 and self._motor.up is not None:
            motor["up"], motor["down"] = motor["down"], motor["up"]
        elif wiring < 0 and not shared:
            raise NotAllowed(
                "The drive turns the wrong way: reverse the scaling of `motor`, and begin again."
            )
        return {"motor": motor, "sensor": sensor}

    def _motion(self, runs: list[Run], stops: list[float]) -> dict[str, float]:
        axis, speeds, coasts, lags = self._axis, [], [], []
        for run, before, after in zip(runs, stops, stops[1:], strict=False):
            steady = [
                s for s in run.samples[:-1] if s.time > run.began + _SPIN_UP and abs(s.value - before) > 0.2
            ]
            if len({sample.time for sample in steady}) < 3:
                raise DeviceError("it moved too little to time. Is it jammed? If not, give a longer --jog")
            slope, at_start = linear_regression(
                [s.time - run.began for s in steady], [s.value for s in steady]
            )
            sign = math.copysign(1, slope)
            speeds.append(abs(slope) * axis.speed / speed_at(axis, (before + after) / 2))
            coasts.append(sign * (after - at_start - slope * (run.ended - run.began)))
            lags.append(sign * (before - at_start))
        found = {"speed": float(f"{sum(speeds) / 2:.3g}")}
        if self._motor.up is not None:
            found |= {
                "coast": round(max(sum(coasts) / 2, 0.0), 2),
                "backlash": round(max(lags[1] - lags[0], 0.0), 2),
            }
        return found

    async def _raw(self) -> Reading:
        return await self._device.sensor(self._address, "angle").read()

    async def _angle(self) -> Reading:
        raw = await self._raw()
        return Reading(self._gearing.angle(raw.value), raw.time)

    async def _can_read(self) -> bool:
        up = await self._upward()
        return up is None or turn_about(str(self._address.channel or "x").lower(), up) is not None

    async def _settled(self) -> float:
        values = [(await self._raw()).value for _ in range(_SAMPLES)]
        if self._gearing.wraps:
            return values[0] + median(math.remainder(value - values[0], 360) for value in values)
        return median(values)

    async def _upward(self) -> Vector | None:
        if not isinstance(self._device, Inclinometer):
            return None
        x, y, z = map(median, zip(*[(await self._device.upward())[0] for _ in range(_SAMPLES)], strict=True))
        return x, y, z


def _end(direction: int) -> str:
    return "max" if direction > 0 else "min"


def _zeroed(gearing: Gearing, sign: int, raw: float, angle: float) -> Gearing:
    """The same gearing, turned round if `sign` is -1, and shifted so that `raw` means `angle`."""
    if gearing.ends:
        span = sign * (gearing.ends[1] - gearing.ends[0])
        at_min = raw - span * stroke_fraction(gearing.axis, angle)
        return replace(gearing, ends=(at_min, at_min + span))
    scale = sign * gearing.scale
    offset = angle - raw * scale
    return replace(
        gearing, scale=scale, offset=math.remainder(offset, 360 * scale) if gearing.wraps else offset
    )


def as_toml(keys: dict[str, Any]) -> str:
    def text(value: object) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + " }"
        # Adding 0.0 turns -0.0 into 0.0.
        return json.dumps(value + 0.0 if isinstance(value, float) else value, ensure_ascii=False)

    return "\n".join(f"{key} = {text(value)}" for key, value in keys.items())
