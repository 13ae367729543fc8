"""The same site, run in another way: what a plan is set beside."""

from heliotilt.planning.mechanism import TRACKING
from heliotilt.planning.pointing import equator_azimuth
from heliotilt.site import Array, Axis, Mirror, Site

_TILT = "panel tilt"
_LEVEL = "held level"
_STEEPEST = 90.0


def bare_and_fixed(site: Site, name: str) -> tuple[Site, str]:
    """One array with no mirrors, limits or tracking; and the name of the axis that finds its best tilt."""
    array = site.arrays[name]
    axes = {_TILT: _any_tilt()}
    if array.rotation is not None:
        # Rows with a rotation stand side by side, and must go on doing so.
        axes[_LEVEL] = Axis.model_construct(min=0.0, max=0.0, adjust="yearly")
    changes: dict[str, object] = {
        "tilt": _TILT,
        "azimuth": equator_azimuth(site) if isinstance(array.azimuth, str) else array.azimuth,
        "rotation": array.rotation and _LEVEL,
        "mirrors": {},
        "panel": array.panel.model_copy(update={"max_irradiance": None}),
    }
    return site.model_copy(update={"arrays": {name: array.model_copy(update=changes)}, "axes": axes}), _TILT


def in_the_open(site: Site, name: str) -> Site:
    """One row of an array with nothing near it and no inverter, so that one cell stands for all."""
    changes: dict[str, object] = {"mirrors": {}, "obstacles": {}, "rows": 1, "height": None, "inverter": None}
    return site.model_copy(update={"arrays": {name: site.arrays[name].model_copy(update=changes)}})


def without_mirrors(site: Site) -> Site:
    """The owner's own mounts alone. A cap on the light is there for the mirrors, and goes with them."""

    def bare(array: Array) -> Array:
        panel = array.panel.model_copy(update={"max_irradiance": None})
        return array.model_copy(update={"mirrors": {}, "panel": panel}) if array.mirrors else array

    return site.model_copy(update={"arrays": {name: bare(array) for name, array in site.arrays.items()}})


def with_mirrors_changed(site: Site, reflectance: float, dirt: float) -> Site:
    """The site with this much added to each mirror's reflectance, and this share more lost to dirt."""

    def changed(mirror: Mirror) -> Mirror:
        loss = min(max(1 - (1 - mirror.soiling_loss) * (1 - dirt), 0), 1)
        shine = min(max(mirror.reflectance + reflectance, 0), 1)
        return mirror.model_copy(update={"reflectance": shine, "soiling_loss": loss})

    arrays = {
        name: array.model_copy(update={"mirrors": {label: changed(m) for label, m in array.mirrors.items()}})
        for name, array in site.arrays.items()
    }
    return site.model_copy(update={"arrays": arrays})


def on_schedule(site: Site, schedule: str) -> Site:
    """The site with every axis on one schedule. A slow one is kept by hand, so nothing parks at night."""
    changes = {"adjust": schedule} | ({} if schedule in TRACKING else {"motor": None})
    axes = {name: axis.model_copy(update=changes) for name, axis in site.axes.items()}
    return site.model_copy(update={"axes": axes})


def favouring(site: Site, months: set[int]) -> Site:
    """The site with only some months (January is 0) counting."""
    weights = tuple(float(month in months) for month in range(12))
    return site.model_copy(update={"planning": site.planning.model_copy(update={"month_weights": weights})})


def all_year(site: Site) -> Site:
    """The site with every month counting alike."""
    return favouring(site, set(range(12)))


def with_free_tilt(site: Site, name: str) -> Site:
    """The site with an array's fixed tilt made an axis, unless the array has two axes already."""
    array = site.arrays[name]
    if isinstance(array.tilt, str) or len(array.axes) > 1:
        return site
    arrays = site.arrays | {name: array.model_copy(update={"tilt": _TILT})}
    return site.model_copy(update={"arrays": arrays, "axes": site.axes | {_TILT: _any_tilt()}})


def _any_tilt() -> Axis:
    return Axis.model_construct(min=0.0, max=_STEEPEST, adjust="yearly")
