"""The same site, run in another way: what a plan is set beside."""

from heliotilt.planning.pointing import equator_azimuth
from heliotilt.site import Axis, Site

_TILT = "fixed tilt"
_LEVEL = "held level"
_STEEPEST = 90.0


def bare_and_fixed(site: Site, name: str) -> tuple[Site, str]:
    """One array with no mirrors, limits or tracking; and the name of the axis that finds its best tilt."""
    array = site.arrays[name]
    axes = {_TILT: Axis.model_construct(min=0.0, max=_STEEPEST, adjust="yearly")}
    if array.rotation is not None:
        # Rows with a rotation stand side by side, and must go on doing so.
        axes[_LEVEL] = Axis.model_construct(min=0.0, max=0.0, adjust="yearly")
    changes = {
        "tilt": _TILT,
        "azimuth": equator_azimuth(site) if isinstance(array.azimuth, str) else array.azimuth,
        "rotation": array.rotation and _LEVEL,
        "mirrors": {},
        "panel": array.panel.model_copy(update={"max_irradiance": None}),
    }
    return site.model_copy(update={"arrays": {name: array.model_copy(update=changes)}, "axes": axes}), _TILT


def on_schedule(site: Site, schedule: str) -> Site:
    """The site with every axis adjusted on one schedule."""
    axes = {name: axis.model_copy(update={"adjust": schedule}) for name, axis in site.axes.items()}
    return site.model_copy(update={"axes": axes})


def favouring(site: Site, months: set[int]) -> Site:
    """The site with only some months (January is 0) counting."""
    weights = tuple(float(month in months) for month in range(12))
    return site.model_copy(update={"planning": site.planning.model_copy(update={"month_weights": weights})})
