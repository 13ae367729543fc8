"""Runs the alternating trial. Its stows are wishes: the gate decides what moves, as for the planner's."""

import asyncio
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from controller.context import Context
from controller.control.brightness import BrightnessWatch
from controller.messages import Message, Rest, Snapshot, accepted_command
from controller.storage import write_json
from drivers.capabilities import DeviceError, Priority, Throttled, priority
from heliotilt.conditions import clear_sky
from heliotilt.diagnosis.trial import SAMPLE_EVERY, Trial, trial_axes
from heliotilt.errors import InputError
from heliotilt.optics import Scene
from heliotilt.optics.glare import reflected_directions
from heliotilt.planning.limits import GLARE_PADDING, colliding, glare_depth

FILE_NAME, _FORMAT = "trial.json", 1
_LOOK_AGAIN = 60.0
_AHEAD = np.array([0.0, 300.0])


def load_trial(state_dir: Path) -> tuple[Trial | None, bool]:
    """The latest trial, if there has been one, and whether it is over."""
    path = state_dir / FILE_NAME
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != _FORMAT:
            raise InputError(f"{path}: is from a later release.")
        return TypeAdapter(Trial).validate_python(stored["trial"]), bool(stored["over"])
    except FileNotFoundError:
        return None, True
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged.") from None


class TrialRunner:
    """`is_off_load` tells whether an array's lines are being measured, when its power means nothing."""

    def __init__(self, context: Context, is_off_load: Callable[[str], bool]) -> None:
        site, hardware = context.site, context.hardware
        assert hardware is not None
        self._site, self._hub, self._state_dir = site, context.hub, context.state_dir
        self._axes, self._is_off_load = trial_axes(site), is_off_load
        self._resting = frozenset(axis for axes in self._axes.values() for axis in axes)
        meters = {name: meter for name in self._axes if (meter := site.arrays[name].meter)}
        self._power = {name: hardware.sensor(m.power, "power") for name, m in meters.items() if m.power}
        self._block = max((meter.trial_block for meter in meters.values()), default=0.0)
        self._brightness, self._scenes = BrightnessWatch(site), dict[str, Scene]()
        self._asked: asyncio.Queue[float] = asyncio.Queue()
        self._checked, self._allowed = -np.inf, False
        self._unsaved = False

    async def run(self) -> None:
        if not self._axes:
            return
        stop_listening = self._hub.listen(self._hear)
        try:
            trial = await self._recall()
            while True:
                if trial is None and (seconds := await self._asked.get()):
                    now = self._hub.now().timestamp()
                    trial = Trial(now, now + seconds, self._block, seed=int(now))
                    self._hub.emit("trial", "A trial begins: the mirrors work and are stowed by turns.")
                if trial is not None:
                    await self._carry_out(trial)
                    trial = None
        finally:
            stop_listening()
            self._hub.steer(Rest(frozenset()))

    def _hear(self, message: Message) -> None:
        if (details := accepted_command(message, "trial")) is not None:
            self._asked.put_nowait(details["seconds"])

    async def _recall(self) -> Trial | None:
        try:
            trial, over = await asyncio.to_thread(load_trial, self._state_dir)
        except InputError as error:
            self._hub.emit("warning", f"{error} No trial goes on.")
            return None
        return None if over else trial

    async def _carry_out(self, trial: Trial) -> None:
        saved = None
        while True:
            snapshot, time = self._hub.snapshot, self._hub.now().timestamp()
            while not self._asked.empty():
                trial.end, saved = time + self._asked.get_nowait(), None
            timed = snapshot is not None and snapshot.clock_trusted
            if timed and time >= trial.end:
                break
            if saved != (saved := trial.number(time)):
                await self._save(trial, over=False)
            if snapshot is not None and timed:
                await self._step(trial, snapshot, time)
            await asyncio.sleep(
                SAMPLE_EVERY - (self._hub.now().timestamp() - trial.start) % SAMPLE_EVERY + 0.01
            )
        self._hub.steer(Rest(frozenset()))
        await self._save(trial, over=True)
        for name in self._axes:
            result = await asyncio.to_thread(trial.result, name)
            self._hub.emit(
                "trial", f"The trial of {name} is over. {result.sentence}", array=name, **result.as_json()
            )

    async def _step(self, trial: Trial, snapshot: Snapshot, time: float) -> None:
        daylight, stowed = snapshot.sun_altitude > 0, trial.wants_stow(time)
        rests = daylight and stowed and await self._may_rest(snapshot, time)
        if rests != bool(self._hub.resting):
            self._hub.steer(Rest(self._resting if rests else frozenset()))
        elif daylight:
            for name in self._axes:
                in_place = rests == stowed and self._stands(snapshot, name, stowed=stowed)
                trial.note(name, time, await self._watts(name), in_place=in_place)

    def _stands(self, snapshot: Snapshot, array: str, *, stowed: bool) -> bool:
        if snapshot.mode not in ("tracking", "night") or self._hub.nudges:
            return False
        views = {axis: snapshot.axes[axis] for axis in self._axes[array]}
        return all(
            view.to_go == 0 and (not stowed or view.target == self._site.axes[axis].stow)
            for axis, view in views.items()
        )

    async def _watts(self, array: str) -> float | None:
        off_load = self._is_off_load(array)
        with suppress(DeviceError), priority(Priority.MEASURE):
            try:
                watts = (await self._power[array].read()).value
            except Throttled as throttled:
                # What a full battery does not take is no gain to its owner.
                watts = throttled.reading.value
            return None if off_load or self._is_off_load(array) else max(watts, 0.0)
        return None

    async def _may_rest(self, snapshot: Snapshot, time: float) -> bool:
        if abs(time - self._checked) >= _LOOK_AGAIN:
            pose = {name: axis.stow for name, axis in self._site.axes.items()}
            pose |= {
                n: v.target
                for n, v in snapshot.axes.items()
                if v.target is not None and n not in self._resting
            }
            self._checked, self._allowed = time, await asyncio.to_thread(self._keeps_the_limits, pose, time)
        return self._allowed

    def _keeps_the_limits(self, pose: Mapping[str, float], time: float) -> bool:
        """A gale may stow into glare or past a cell's cap. A trial may not."""
        site, poses = self._site, np.array([list(pose.values())])
        if self._brightness.too_bright(time, pose, self._resting):
            return False
        if len(pose) > len(self._resting) and colliding(site, tuple(pose), poses, site.planning.clearance)[0]:
            return False
        for name, array in site.arrays.items():
            if site.planning.glare and self._resting & set(array.axes):
                scene = self._scenes[name] = self._scenes.get(name) or Scene(site, name, checked=False)
                beams = reflected_directions(scene, clear_sky(site.place, time + _AHEAD), pose)
                if any(
                    glare_depth(zone, *beams, GLARE_PADDING).any() for zone in site.planning.glare.values()
                ):
                    return False
        return True

    async def _save(self, trial: Trial, *, over: bool) -> None:
        path = self._state_dir / FILE_NAME
        data = {"format": _FORMAT, "over": over, "trial": TypeAdapter(Trial).dump_python(trial, mode="json")}
        try:
            await asyncio.to_thread(write_json, path, data)
        except OSError as error:
            if not self._unsaved:
                self._hub.emit("warning", f"{path} cannot be written: {error.strerror}. The trial goes on.")
            self._unsaved = True
        else:
            self._unsaved = False
