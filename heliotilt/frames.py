"""An array with mirrors in pvlib's terms: its names and units, pandas in and out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heliotilt.arguments import expect, expect_angles, numbers, possible
from heliotilt.conditions import SOLAR_CONSTANT, Conditions, extraterrestrial
from heliotilt.errors import InputError
from heliotilt.optics import Sky
from heliotilt.output import ArrayModel
from heliotilt.site import Site

__all__ = ["BoostedArray"]

Table = pd.DataFrame | Mapping[str, ArrayLike]
Angles = Mapping[str, ArrayLike]
_CELLS_AT_ONCE = 500_000


class BoostedArray:
    """One array of a site: by default its first. `model` is the sky's, as in `pvlib.irradiance`.

    Every method takes `solar_position` with `apparent_zenith` and `azimuth`; `weather` with `dni` and `dhi`,
    and optionally `ghi`, `dni_extra`, `temp_air` and `wind_speed`; and the `angles` of the array's axes.
    Each is a DataFrame or a dict of series, arrays or numbers. The result has their index, and is NaN
    where an input is.
    """

    def __init__(self, site: Site, array: str | None = None, *, model: Sky = "haydavies") -> None:
        expect("site", site, Site)
        self._model = ArrayModel(site, array or next(iter(site.arrays)), sky=model)
        self._sky = model

    def get_irradiance(
        self, solar_position: Table, weather: Table, angles: Table | None = None, *, row: int = 1
    ) -> pd.DataFrame:
        """Return one row's mean W/m² by source, its extreme cells, and its `effective_irradiance`."""
        names = ["global", "direct", "reflected", "sky_diffuse", "ground_diffuse", "darkest", "brightest"]

        def columns(conditions: Conditions, pose: Angles) -> ArrayLike:
            light = self._model.scene.light(conditions, pose, sky=self._sky, row=row)
            parts = light.front, light.direct, light.reflected, light.sky, light.ground, light.effective
            *means, effective = (part.mean(axis=(1, 2)) for part in parts)
            return np.column_stack(
                [*means, light.front.min(axis=(1, 2)), light.front.max(axis=(1, 2)), effective]
            )

        labels = [*(f"poa_{name}" for name in names), "effective_irradiance"]
        return self._frame(solar_position, weather, angles, columns, labels)

    def get_cell_irradiance(
        self, solar_position: Table, weather: Table, angles: Table | None = None, *, row: int = 1
    ) -> pd.DataFrame:
        """Return each cell's effective irradiance, in columns labelled (line, column), both from 1."""
        panel = self._model.array.panel

        def columns(conditions: Conditions, pose: Angles) -> ArrayLike:
            light = self._model.scene.light(conditions, pose, sky=self._sky, row=row)
            return light.effective.reshape(len(conditions), -1)

        counts = range(1, panel.lines + 1), range(1, panel.columns + 1)
        labels = pd.MultiIndex.from_product(counts, names=["line", "column"])
        return self._frame(solar_position, weather, angles, columns, labels)

    def get_power(self, solar_position: Table, weather: Table, angles: Table | None = None) -> pd.DataFrame:
        """Return `p_mp`, the watts of all rows with what uneven light costs, and row 1's `temp_cell`."""
        if self._model.circuit is None:
            raise InputError("The panel makes no electricity: give it `cell`, `module` or `datasheet`.")

        def columns(conditions: Conditions, pose: Angles) -> ArrayLike:
            output = self._model.evaluate(conditions, pose)
            return np.column_stack([np.asarray(output.electrical), output.cell_temperature])

        return self._frame(solar_position, weather, angles, columns, ["p_mp", "temp_cell"])

    def _frame(
        self,
        solar_position: Table,
        weather: Table,
        angles: Table | None,
        columns: Callable[[Conditions, Angles], ArrayLike],
        labels: Any,
    ) -> pd.DataFrame:
        axes, panel = self._model.axes, self._model.array.panel
        given = _picked("solar_position", solar_position, ("apparent_zenith", "azimuth"))
        given |= _picked("weather", weather, ("dni", "dhi"), ("ghi", "dni_extra", "temp_air", "wind_speed"))
        for name, values in given.items():
            _check_known(name, values)
        expect_angles({} if angles is None else angles)
        pose = _picked("angles", {} if angles is None else angles, axes)
        index = _shared_index([*given.values(), *pose.values()])
        table, poses = (
            pd.DataFrame(
                {name: np.broadcast_to(numbers(name, v), len(index)) for name, v in part.items()},
                range(len(index)),
            )
            for part in (given, pose)
        )
        table = table.where(np.isfinite(table))
        conditions = Conditions.of(
            table["azimuth"],
            90 - table["apparent_zenith"],
            table["dni"],
            table["dhi"],
            table.get("ghi"),
            table.get("dni_extra", _above_the_air(index)),
            table.get("temp_air", 20.0),
            table.get("wind_speed", 1.0),
        )
        known = np.flatnonzero(np.isfinite(np.hstack([table, poses])).all(axis=1))
        values = np.full((len(index), len(labels)), np.nan)
        step = max(1, _CELLS_AT_ONCE // (panel.lines * panel.columns))
        for rows in (known[start : start + step] for start in range(0, len(known), step)):
            values[rows] = columns(conditions[rows], {axis: poses[axis].to_numpy()[rows] for axis in axes})
        return pd.DataFrame(values, index, labels)


def _picked(
    name: str, table: Table, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, Any]:
    expect(name, table, pd.DataFrame, pd.Series, Mapping, wanted="a DataFrame or a dict")
    if missing := [key for key in needed if key not in table]:
        raise InputError(f"`{name}` lacks {' and '.join(missing)}.")
    return {key: table[key] for key in (*needed, *optional) if key in table}


def _check_known(name: str, values: ArrayLike) -> None:
    """Refuse under pvlib's name for the column. An endless value counts as missing."""
    found = numbers(name, values)
    possible(name, found[np.isfinite(found)])


def _shared_index(inputs: list[Any]) -> "pd.Index[Any]":
    indexes = [each.index for each in inputs if isinstance(each, pd.Series)]
    lengths = {np.size(each) for each in inputs if np.ndim(each)}
    if len(lengths) > 1 or not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("The sun's position, the weather and the angles must have one length and one index.")
    return indexes[0] if indexes else pd.RangeIndex(lengths.pop() if lengths else 1)


def _above_the_air(index: "pd.Index[Any]") -> ArrayLike:
    if isinstance(index, pd.DatetimeIndex):
        return extraterrestrial(index.as_unit("s").astype("int64").to_numpy())
    return SOLAR_CONSTANT
