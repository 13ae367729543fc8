"""What a comparison rests on, and what it cannot show, in sentences."""

import numpy as np
import pandas as pd

from heliotilt.diagnosis.rig import COVERED
from heliotilt.experiment.geometry import Geometry
from heliotilt.experiment.translation import Translated

DRIFT = "Not every set-up has a reference for the light, so the sky's drift is in these ratios."
_SENSORS = {
    "horizontal": "a level sensor",
    "panel": "a sensor in the panel's plane",
    "sun": "a sensor that faces the sun",
}
_FAR_APART, _LIT = 0.1, 0.05


def notes_on(
    given: pd.DataFrame, kept: pd.DataFrame, done: Translated, geometry: Geometry | None
) -> list[str]:
    if (kept["source"] == "model").all():
        return ["These readings are modelled, not measured, so their intervals mean nothing."]
    notes = _on_the_light(kept, done)
    if kept["cell_temperature"].isna().all():
        notes.append("With no thermometer on the cells, their temperature is taken from their Voc.")
    if geometry and (plane := str(kept["irradiance_plane"].iloc[0])).startswith("line "):
        notes += _on_the_line(kept, geometry, int(plane.split()[1]))
    passes = kept.groupby(["label", "step"], sort=False)["pass"].nunique().groupby("label", sort=False).max()
    if once := [str(label) for label, count in passes.items() if count < 2]:
        notes.append(
            f"There is only one pass of {', '.join(once)}. The interval cannot show what would change from "
            "one fitting of a mirror to the next: repeat it."
        )
    measured = given["label"][given["source"] != "model"].dropna()
    if gone := [label for label in measured.unique() if label not in passes.index]:
        notes.append(f"No reading of {', '.join(gone)} could be used.")
    return notes


def _on_the_light(kept: pd.DataFrame, done: Translated) -> list[str]:
    if done.irradiance is None:
        return [f"Translated to cells at {done.cell_temperature:g} °C.", DRIFT]
    translated = f"Translated to {done.irradiance:g} W/m² and cells at {done.cell_temperature:g} °C"
    if done.modelled:
        sensors = " and ".join(_SENSORS.get(plane, plane) for plane in kept["irradiance_plane"].unique())
        return [f"{translated}, by {sensors}. The sun's movement and the sky's diffuse share are modelled."]
    notes = [f"{translated}, with the current in proportion to the irradiance."]
    lights = kept.groupby("label")["irradiance"].median()
    if (apart := 1 - lights.min() / lights.max()) > _FAR_APART:
        notes.append(
            f"The set-ups' skies are {apart:.0%} apart. If they also differ in diffuse share or in the sun's "
            "place, that is in the ratios: to allow for it, give the sensor's plane, times and angles."
        )
    return notes


def _on_the_line(kept: pd.DataFrame, geometry: Geometry, line: int) -> list[str]:
    lit = 0
    for label in kept["label"].unique():
        part = geometry[np.flatnonzero(kept["label"] == label)]
        beam = part.clear.replace(dhi=0, ghi=0)
        whole, shaded = (part.currents(part.rig(each), beam)[:, line - 1] for each in (label, COVERED))
        lit += int((whole > shaded * (1 + _LIT) + 1e-3 * whole.max()).sum()) * bool(
            part.rig(label).model.array.mirrors
        )
    if not lit:
        return []
    return [f"By the model, a mirror lights line {line} in {lit} readings. It is no reference there."]
