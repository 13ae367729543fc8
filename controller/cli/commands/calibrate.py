"""Jog an axis to find its direction, zero, speed and coasting, or its pulses for a degree."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.frames_flag import FramesFlag
from controller.cli.options import (
    JsonFlag,
    StateDirOption,
    duration_option,
    open_site,
    print_json,
    state_dir_for,
    warn,
)
from controller.cli.remote import fail, split_site
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.site import Site

_USUAL_SITE_FILES = (Path("site.toml"), Path("/etc/heliotilt/site.toml"))


@dataclass
class _AtTheKeyboard:
    """Questions go to standard error. With `yes` there are none, and the sensor's word is taken."""

    yes: bool
    angle: float | None

    def allows(self, move: str) -> bool:
        return self.yes or typer.confirm(f"{move} Go ahead?", err=True)

    def measures(self, sensor_says: float | None) -> float:
        given, self.angle = self.angle, None
        if given is not None:
            return given
        if self.yes and sensor_says is None:
            raise InputError("--angle is needed: the sensor cannot tell the angle on this channel.")
        default = None if sensor_says is None else round(sensor_says, 2)
        return float(
            sensor_says or 0
            if self.yes
            else typer.prompt("Its true angle now", default, type=float, err=True)
        )

    def saw_it_rise(self, sensor_says: bool) -> bool:
        return sensor_says if self.yes else typer.confirm("Did it move towards max?", None, err=True)


async def _calibrate(
    site: "Site", name: str, state_dir: Path, person: _AtTheKeyboard, seconds: float, frames: bool
) -> tuple[dict[str, Any], float | None]:
    """The axis's keys, and for a drive that counts, its counts for a degree."""
    from controller.commissioning.attending import attended
    from controller.commissioning.calibration import Calibration
    from controller.commissioning.counts import CountCalibration
    from controller.hardware import Hardware

    async with Hardware(site, show_frames=frames) as hardware:
        parts, counted = (site, name, hardware, state_dir, person), hardware.counter(site.axes[name])
        if counted and person.angle is not None:
            raise InputError(f"--angle: {name} counts pulses, so its angles are asked for once it has homed.")
        async with attended(*parts):
            if not counted:
                return await Calibration(*parts).run(seconds), None
            counts = await CountCalibration(*parts).run(seconds)
    if person.yes:
        warn("with --yes no angle was measured, so the counts are the old ones.")
    for caution in counts.cautions:
        warn(caution)
    return counts.keys, counts.per_degree


def command(
    words: Annotated[list[str], typer.Argument(metavar="[SITE] AXIS", help="Default SITE: site.toml.")],
    angle: Annotated[float | None, typer.Option(help="The axis's true angle now, in degrees.")] = None,
    jog: Annotated[str, typer.Option(metavar="DURATION", help="How long to run each way.")] = "8s",
    yes: Annotated[bool, typer.Option("--yes", help="Ask nothing; trust the sensor's direction.")] = False,
    state_dir: StateDirOption = None,
    frames: FramesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Jog an axis, asking before each move, and print the keys that its table should have.

    Stop the controller first. Nothing moves where `heliotilt move` would be refused, or beyond the
    axis's limits, except that a drive which counts pulses first homes. The site file is not changed.

    Example: heliotilt calibrate site.toml flap
    """
    import asyncio

    from controller.commissioning.calibration import as_toml
    from controller.commissioning.jogging import NotAllowed
    from controller.input_table import topic_guards
    from drivers.capabilities import DeviceError

    path, (name,) = split_site(words, "AXIS")
    path = path or next((usual for usual in _USUAL_SITE_FILES if usual.exists()), _USUAL_SITE_FILES[0])
    site, seconds = open_site(path), duration_option("--jog", jog)
    if (axis := site.motorised.get(name)) is None:
        raise InputError(
            f'{path}: "{name}" is no axis with a motor. It has: {", ".join(site.motorised) or "none"}.'
        )
    if axis.sensor is None or axis.sensor.device is None:
        raise InputError(f"{path}: axis.{name}.sensor must be a device, to be read during the jogs.")
    if angle is not None and not (math.isfinite(angle) and axis.min - 1 <= angle <= axis.max + 1):
        raise InputError(f"--angle: {angle:g} is outside the axis's {axis.min:g}° to {axis.max:g}°.")

    if unheard := topic_guards(site):
        warn(
            f"these inputs come by MQTT and are not heard here, so watch them yourself: {', '.join(unheard)}."
        )

    person, folder = _AtTheKeyboard(yes, angle), state_dir_for(site, state_dir)
    try:
        keys, per_degree = asyncio.run(_calibrate(site, name, folder, person, seconds, frames))
    except NotAllowed as refusal:
        fail(str(refusal))
    except DeviceError as error:
        fail(f"{name}: {error}.")
    if as_json:
        print_json(keys | ({"counts_per_degree": round(per_degree, 3)} if per_degree else {}))
    else:
        print(f"# In [axis.{name}] of {path}:\n{as_toml(keys)}")
        if per_degree and axis.motor and not axis.motor.counted:
            print(f"# That is {per_degree / 2:.4g} pulses, or {per_degree:.4g} counts, for a degree.")
