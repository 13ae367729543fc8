"""The steps that the options ask for, and whether the site can take them."""

import numpy as np

from controller.cli.angles import within
from controller.cli.options import duration_option
from heliotilt.errors import InputError
from heliotilt.site import Site
from heliotilt.sun import Floats
from heliotilt.text import suggest

MOST_STEPS = 2000


def _steps(flag: str, first: float, last: float, step: float) -> Floats:
    if not 0 < step <= abs(last - first) or abs(last - first) / step >= MOST_STEPS:
        raise InputError(f"{flag}: must cut the sweep into 2 to {MOST_STEPS} steps.")
    count = int(abs(last - first) / step + 1e-9) + 1
    return np.asarray(first + np.copysign(step, last - first) * np.arange(count))


def time_steps(follow: str, every: str) -> Floats:
    return _steps("--every", 0, duration_option("--follow", follow), duration_option("--every", every))


def angle_steps(
    site: Site, array: str, axis: str | None, low: float | None, high: float | None, step: float
) -> Floats:
    axes = site.arrays[array].axes
    if axis is not None and axis not in axes:
        raise InputError(f'--axis: array "{array}" has no axis "{axis}".{suggest(axis, axes)}')
    least, most = (site.axes[axis].min, site.axes[axis].max) if axis else (0.0, 90.0)
    ends = {"--from": least if low is None else low, "--to": most if high is None else high}
    for flag, value in ends.items():
        within(flag, value, least, most)
    return _steps("--step", ends["--from"], ends["--to"], step)


def require_live_means(site: Site, name: str, *, leaning: bool) -> None:
    array = site.arrays[name]
    if array.meter is None or not array.meter.reads_lines:
        raise InputError(f"array.{name}.meter does not measure lines.")
    if leaning and site.motorised.keys() & set(array.axes):
        raise InputError("Leaning a motorised rig would mislead its angle sensors. Step a motor with --axis.")
