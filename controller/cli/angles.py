"""Angles given on the command line."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from controller.cli.options import warn
from heliotilt.errors import InputError
from heliotilt.text import suggest

if TYPE_CHECKING:
    from heliotilt.site import Site


def within(flag: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{flag}: is {value:g}, but must lie between {low:g} and {high:g}.")


def degrees(text: str) -> float:
    number = float(text.strip().removesuffix("°"))
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def chosen_angles(site: "Site", path: Path, needed: tuple[str, ...], settings: list[str]) -> dict[str, float]:
    from heliotilt.optics import collisions

    angles = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        try:
            angle = degrees(text if name else "")
        except ValueError:
            raise InputError(f'--set: is "{setting[:80]}", but must be like flap=30.') from None
        if name not in site.axes:
            hint = suggest(name, site.axes) or f" It has: {', '.join(site.axes) or 'none'}."
            raise InputError(f'--set: {path} has no axis "{name}".{hint}')
        within(f"--set {name}", angle, -360, 720)
        axis, angles[name] = site.axes[name], angle
        if axis.clamp(angle) != angle:
            warn(f"--set {name}: {angle:g} is outside the axis's limits ({axis.min:g} to {axis.max:g}).")
    for name in needed:
        if name not in angles:
            angles[name] = site.axes[name].stow
            warn(f"{name} is at its stow angle, {angles[name]:g}; choose another with --set {name}=DEG.")
    if clashes := collisions(site, angles):
        pose = ", ".join(f"{name} = {angle:g}" for name, angle in angles.items())
        raise InputError("\n".join(f"{path}: at {pose}, {clash}" for clash in clashes))
    return angles
