"""The curved-reflector experiment on the model: each line's Voc and Isc with no mirror, flat and curved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliotilt.conditions import Conditions
from heliotilt.errors import InputError
from heliotilt.optics import Sky
from heliotilt.output import ArrayModel
from heliotilt.site import Site
from heliotilt.sun import Floats

__all__ = ["Trace", "lean_sweep", "modelled_sweep", "ratios"]

SUN_HEIGHTS = np.arange(0.0, 91.0, 5.0)


@dataclass(frozen=True, eq=False)
class Trace:
    """One mirror's sweep. `steps` and `power` are (n,), `voc` and `isc` (n, lines).

    `power` is fill factor × Σ(Voc × Isc). `cells` is the light at the best step, if it was modelled.
    `sun_heights` are given where the steps are hours.
    """

    label: str
    steps: Floats
    voc: Floats
    isc: Floats
    power: Floats
    measured: bool = False
    cells: Floats | None = None
    flags: Sequence[str] = ()
    sun_heights: Floats | None = None

    @property
    def source(self) -> str:
        return "measured" if self.measured else "model"

    @property
    def title(self) -> str:
        return f"{self.label} (measured)" if self.measured else self.label

    @property
    def peak(self) -> tuple[float, float]:
        """The step with the most power, and that power."""
        return float(self.steps[self.power.argmax()]), float(self.power.max())


def mirror_kind(site: Site, array_name: str) -> str:
    mirrors = site.arrays[array_name].mirrors.values()
    return "curved" if any(mirror.sag for mirror in mirrors) else "flat" if mirrors else "none"


def _variants(site: Site, array_name: str, sky: Sky) -> dict[str, ArrayModel]:
    array, kind = site.arrays[array_name], mirror_kind(site, array_name)
    models = {"none": ArrayModel(site, array_name, mirrors=False, sky=sky)}
    if array.mirrors:
        flat = {name: mirror.model_copy(update={"sag": 0.0}) for name, mirror in array.mirrors.items()}
        arrays = {**site.arrays, array_name: array.model_copy(update={"mirrors": flat})}
        flattened = site.model_copy(update={"arrays": arrays})
        models["covered"] = ArrayModel(flattened, array_name, soiling=dict.fromkeys(flat, 0.0), sky=sky)
        models["flat"] = ArrayModel(flattened, array_name, sky=sky)
    if kind == "curved":
        models[kind] = ArrayModel(site, array_name, sky=sky)
    return models


def modelled_sweep(
    site: Site,
    array_name: str,
    steps: ArrayLike,
    conditions: Conditions,
    angles: Mapping[str, ArrayLike],
    cell_temperature: float | None = None,
    sky: Sky = "haydavies",
) -> list[Trace]:
    """Model the same suns and poses with no mirror, and with the mirrors covered, flat and, if so, curved.

    A covered mirror reflects nothing but still casts its shadow, as the next row of panels would.
    """
    traces, steps = [], np.asarray(steps, float)
    for label, model in _variants(site, array_name, sky).items():
        if model.circuit is None or not model.circuit.has_lines:
            raise InputError(
                f'Array "{array_name}" has no lines to sweep: it needs `cell` and horizontal wiring.'
            )
        output = model.evaluate(conditions, angles, cell_temperature=cell_temperature)
        each = np.arange(len(steps)) % len(output.power)
        voc, isc = (
            part[each] for part in model.circuit.lines(output.cells.effective, output.cell_temperature)
        )
        power = model.circuit.fill_factor_power(voc, isc)
        traces.append(Trace(label, steps, voc, isc, power, cells=output.cells.front[each[power.argmax()]]))
    return traces


def lean_sweep(
    site: Site,
    array_name: str = "main",
    heights: ArrayLike = SUN_HEIGHTS,
    angles: Mapping[str, float] | None = None,
    *,
    dni: float = 1000.0,
    dhi: float = 0.0,
    cell_temperature: float = 25.0,
) -> list[Trace]:
    """Lean the whole rig, so that a sun of one strength stands straight before it at each of `heights`."""
    angles, facing = angles or {}, site.arrays[array_name].azimuth
    if facing is None:
        facing = 180.0 if site.place.latitude >= 0 else 0.0
    # Leaning takes the rig's own horizon away: a sun at 0° shines on it as well as any other.
    open_site = site.model_copy(update={"place": site.place.model_copy(update={"horizon": ()})})
    altitude = np.maximum(np.asarray(heights, float), 1e-3)
    suns = Conditions.of(angles[facing] if isinstance(facing, str) else facing, altitude, dni, dhi)
    return modelled_sweep(open_site, array_name, heights, suns, angles, cell_temperature, "isotropic")


def ratios(traces: Sequence[Trace], against: str = "none") -> dict[str, float]:
    """Each trace's mean power over that of the one labelled `against`, on the steps that all cover."""
    low, high = max(trace.steps.min() for trace in traces), min(trace.steps.max() for trace in traces)
    base = next(trace for trace in traces if trace.label == against)
    steps = base.steps[(base.steps >= low) & (base.steps <= high)]
    if not steps.size:
        return {}
    means = {trace.label: _sorted_power(trace, steps).mean() for trace in traces}
    return {label: float(mean / means[base.label]) for label, mean in means.items() if means[base.label] > 0}


def _sorted_power(trace: Trace, steps: Floats) -> Floats:
    order = trace.steps.argsort()
    return np.asarray(np.interp(steps, trace.steps[order], trace.power[order]))
