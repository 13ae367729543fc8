"""The curved-reflector experiment on the model: each line's Voc and Isc with no mirror, flat and curved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heliotilt.conditions import Conditions
from heliotilt.diagnosis.rig import refitted, set_ups_of
from heliotilt.errors import InputError
from heliotilt.optics import Sky
from heliotilt.output import ArrayModel
from heliotilt.site import Site
from heliotilt.sun import Floats

__all__ = ["Trace", "lean_sweep", "modelled_sweep", "ratios", "sweep_table"]

SUN_HEIGHTS = np.arange(0.0, 91.0, 5.0)
_CONDITIONS = (
    "time",
    "sun_azimuth",
    "sun_altitude",
    "irradiance",
    "irradiance_plane",
    "cell_temperature",
    "air_temperature",
)


@dataclass(frozen=True, eq=False)
class Trace:
    """One mirror's sweep. `steps` and `power` are (n,), `voc` and `isc` (n, lines).

    `power` is fill factor × Σ(Voc × Isc). `cells` is the light at the best step, if it was modelled.
    `sun_heights` are given where the steps are hours. `conditions` has, for each step, what is
    known of the time, sun, angles, light and temperatures, by the names of `sweep_table`.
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
    conditions: Sequence[Mapping[str, Any]] = ()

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


def _variants(site: Site, array_name: str, sky: Sky) -> dict[str, ArrayModel]:
    labels = set_ups_of(site, array_name)
    return {label: ArrayModel(refitted(site, array_name, label), array_name, sky=sky) for label in labels}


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
        known = {"sun_azimuth": conditions.azimuth, "sun_altitude": conditions.altitude}
        known |= {f"{axis}.angle": np.asarray(angle, float) for axis, angle in angles.items()}
        known["cell_temperature"] = output.cell_temperature
        columns = [np.broadcast_to(values, steps.shape).tolist() for values in known.values()]
        under = [dict(zip(known, row, strict=True)) for row in zip(*columns, strict=True)]
        best = output.cells.front[each[power.argmax()]]
        traces.append(Trace(label, steps, voc, isc, power, cells=best, conditions=under))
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


def sweep_columns(
    step_name: str, lines: int, axes: Sequence[str] = (), *, followed: bool = False
) -> list[str]:
    each_line = [f"{quantity}_{line}" for quantity in ("voc", "isc") for line in range(1, lines + 1)]
    first = ["mirror", "source", step_name, "power", *each_line, "flags", *["sun_height"] * followed]
    return list(dict.fromkeys([*first, *_CONDITIONS, *(f"{axis}.angle" for axis in axes)]))


def sweep_table(traces: Sequence[Trace], step_name: str = "sun_height") -> pd.DataFrame:
    """A row for each trace and step, with the columns of `heliotilt sweep --csv`."""
    rows, lines = [], traces[0].voc.shape[1]
    for trace in traces:
        for number, step in enumerate(trace.steps):
            values = [
                trace.label,
                trace.source,
                step,
                trace.power[number],
                *trace.voc[number],
                *trace.isc[number],
            ]
            row = dict(trace.conditions[number]) if trace.conditions else {}
            row["flags"] = trace.flags[number] if trace.flags else ""
            row |= {} if trace.sun_heights is None else {"sun_height": round(trace.sun_heights[number], 2)}
            rows.append(row | dict(zip(sweep_columns(step_name, lines), values, strict=False)))
    table = pd.DataFrame(rows)
    columns = sweep_columns(step_name, lines, followed=traces[0].sun_heights is not None)
    more = [name for name in table if str(name).endswith(".angle") or name in ("pass", "asked")]
    return table.reindex(columns=list(dict.fromkeys([*columns, *more])))


def ratios(traces: Sequence[Trace], against: str = "none") -> dict[str, float]:
    """Each label's mean power over that of `against`, on the steps that all cover. Its traces count alike."""
    low, high = max(trace.steps.min() for trace in traces), min(trace.steps.max() for trace in traces)
    base = next(trace for trace in traces if trace.label == against)
    steps = base.steps[(base.steps >= low) & (base.steps <= high)]
    if not steps.size:
        return {}
    means = {
        label: np.mean([_sorted_power(trace, steps) for trace in traces if trace.label == label])
        for label in dict.fromkeys(trace.label for trace in traces)
    }
    return {label: float(mean / means[base.label]) for label, mean in means.items() if means[base.label] > 0}


def _sorted_power(trace: Trace, steps: Floats) -> Floats:
    known, each = np.unique(trace.steps, return_inverse=True)
    return np.asarray(np.interp(steps, known, np.bincount(each, trace.power) / np.bincount(each)))
