"""An array as an experimenter changes it: another mirror fitted, and the whole of it leaned."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.optics import Sky
from heliotilt.output import ArrayModel
from heliotilt.site import Axis, Site
from heliotilt.site.array import POLAR
from heliotilt.sun import Floats

NONE, COVERED, FLAT, CURVED = SET_UPS = ("none", "covered", "flat", "curved")
_TILT, _FACING = "the rig's tilt", "the rig's azimuth"


def mirror_kind(site: Site, array_name: str) -> str:
    mirrors = site.arrays[array_name].mirrors.values()
    return CURVED if any(mirror.sag for mirror in mirrors) else FLAT if mirrors else NONE


def set_ups_of(site: Site, array_name: str) -> tuple[str, ...]:
    """Those that the site's own mirrors can be made into."""
    return SET_UPS[: SET_UPS.index(mirror_kind(site, array_name)) + 1]


def refitted(site: Site, array_name: str, label: str | None, **mirror_keys: Any) -> Site:
    """The site with the set-up that `label` names. Any other label leaves the site's own mirrors."""
    set_ups: dict[str, dict[str, float]] = {COVERED: {"sag": 0.0, "reflectance": 0.0}, FLAT: {"sag": 0.0}}
    name = (label or "").casefold()
    keys = set_ups.get(name, {}) | mirror_keys
    fitted = {} if name == NONE else site.arrays[array_name].mirrors
    return _with(site, array_name, mirrors={k: m.model_copy(update=keys) for k, m in fitted.items()})


def _with(site: Site, array_name: str, **keys: Any) -> Site:
    array = site.arrays[array_name].model_copy(update=keys)
    return site.model_copy(update={"arrays": {**site.arrays, array_name: array}})


class Rig:
    """A model in which every mirror can be turned, even a fixed one, and with `leaning`, the whole array.

    A leaned rig is one row with nothing near it. A free mirror stays where it is.
    """

    def __init__(
        self,
        site: Site,
        array_name: str,
        *,
        leaning: bool,
        sky: Sky = "isotropic",
        soiling: Mapping[str, float] | None = None,
    ) -> None:
        self._array, self._latitude, self._leaning = site.arrays[array_name], site.place.latitude, leaning
        keys: dict[str, Any] = {
            "mirrors": {
                name: mirror.model_copy(
                    update={"angle" if mirror.tilt is None else "tilt": f"{name}'s angle"}
                )
                for name, mirror in self._array.mirrors.items()
            }
        }
        if leaning:
            keys |= {"tilt": _TILT, "azimuth": _FACING, "rows": 1, "height": None, "obstacles": {}}
        site = _with(site, array_name, **keys)
        axes = dict.fromkeys(site.arrays[array_name].axes, Axis.model_construct(min=-360.0, max=720.0))
        site = site.model_copy(update={"axes": axes | dict(site.axes)})
        soiling = {name: factor for name, factor in (soiling or {}).items() if name in keys["mirrors"]}
        self.model = ArrayModel(site, array_name, sky=sky, soiling=soiling, checked=False)

    def pose(
        self,
        angles: Mapping[str, ArrayLike],
        lean: ArrayLike = 0.0,
        facing: ArrayLike = 0.0,
        turn: float = 0.0,
    ) -> dict[str, Floats]:
        """The model's angles, from those of the site's axes. `turn` is added to each mirror's own.

        A leaning rig faces the azimuth `facing`, and is tipped towards it by `lean`.
        """

        def value(setting: float | str) -> Floats:
            return np.asarray(angles[setting] if isinstance(setting, str) else setting, float)

        array, tipped = self._array, np.asarray(lean, float) * self._leaning
        pose = {axis: value(axis) for axis in self.model.axes if axis in angles}
        for name, mirror in array.mirrors.items():
            from_the_horizontal = mirror.tilt is not None and mirror.edge != "free"
            pose[f"{name}'s angle"] = value(mirror.setting) + turn - tipped * from_the_horizontal
        if self._leaning:
            pose[_TILT] = value(abs(self._latitude) if array.tilt == POLAR else array.tilt) + tipped
            pose[_FACING] = np.asarray(facing, float)
        return pose
