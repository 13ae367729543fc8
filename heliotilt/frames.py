"""An array with mirrors in pvlib's terms: its names and units, pandas in and out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heliotilt.arguments import expect, expect_angles, numbers, possible
from heliotilt.conditions import SOLAR_CONSTANT, Conditions, extraterrestrial, in_season, on_ground
from heliotilt.errors import InputError
from heliotilt.optics import Sky
from heliotilt.output import ArrayModel
from heliotilt.site import Site
from heliotilt.site.place import FROM_WEATHER

__all__ = ["BoostedArray"]

Table = pd.DataFrame | Mapping[str, ArrayLike]
Angles = Mapping[str, ArrayLike]
_CELLS_AT_ONCE = 500_000
_AIR = ("temp_air", "wind_speed")


class BoostedArray:
    """One array of a site: by default its first. `model` is the sky's, as in `pvlib.irradiance`.

    Every method takes `solar_position` with `apparent_zenith` and `azimuth`; `weather` with `dni` and `dhi`,
    and optionally `ghi`, `dni_extra`, `temp_air`, `wind_speed` and, for a site with `albedo = "weather"`,
    `albedo`; and the `angles` of the array's axes. Each is a DataFrame or a dict of series, arrays or
    numbers. The result has their index, and is NaN where an input is.
    """

    def __init__(self, site: Site, array: str | None = None, *, model: Sky = "haydavies") -> None:
        expect("site", site, Site)
        self._model = ArrayModel(site, array or next(iter(site.arrays)), sky=model)
        self._sky, self._place = model, site.place

    def get_irradiance(
        self, solar_position: Table, weather: Table, angles: Table | None = None, *, row: int = 1
    ) -> pd.DataFrame:
        """Return one row's mean W/m² by source, its extreme cells, and its `effective_irradiance`."""
        names = ["global", "direct", "reflected", "sky_diffuse", "ground_diffuse", "darkest", "brightest"]

        def columns(conditions: Conditions, pose: Angles, _: pd.DataFrame) -> ArrayLike:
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

        def columns(conditions: Conditions, pose: Angles, _: pd.DataFrame) -> ArrayLike:
            light = self._model.scene.light(conditions, pose, sky=self._sky, row=row)
            return light.effective.reshape(len(conditions), -1)

        counts = range(1, panel.lines + 1), range(1, panel.columns + 1)
        labels = pd.MultiIndex.from_product(counts, names=["line", "column"])
        return self._frame(solar_position, weather, angles, columns, labels)

    def get_power(self, solar_position: Table, weather: Table, angles: Table | None = None) -> pd.DataFrame:
        """Return `p_mp`, the watts of all rows with what uneven light costs, and row 1's `temp_cell`.

        A `temp_cell` in `weather` is taken as measured, in place of the modelled one. An array with an
        inverter also has `p_usable`, the watts after its limits and loss.
        """
        if self._model.circuit is None:
            raise InputError("The panel makes no electricity: give it `cell`, `module` or `datasheet`.")

        labels = ["p_mp", "temp_cell", *(["p_usable"] if self._model.array.inverter else [])]

        def columns(conditions: Conditions, pose: Angles, given: pd.DataFrame) -> ArrayLike:
            output = self._model.evaluate(conditions, pose, cell_temperature=given.get("temp_cell"))
            return np.array([output.electrical, output.cell_temperature, output.usable][: len(labels)]).T

        expect("weather", weather, pd.DataFrame, pd.Series, Mapping, wanted="a DataFrame or a dict")
        warmth = ("temp_cell",) if "temp_cell" in weather else _AIR
        return self._frame(solar_position, weather, angles, columns, labels, warmth)

    def get_iv_curves(
        self, solar_position: Table, weather: Table, angles: Table | None = None, *, points: int = 101
    ) -> pd.DataFrame:
        """Return the modelled `v` and `i` of row 1's lines, from short to open circuit.

        The index has three levels: that of the inputs, `line` from 1, and `point`.
        """
        circuit, lines = self._model.circuit, self._model.array.panel.lines
        if circuit is None or not circuit.has_lines:
            raise InputError('Only a panel with `cell` and wiring = "horizontal" has a curve for each line.')
        light = self.get_cell_irradiance(solar_position, weather, angles)
        warmth = self.get_power(solar_position, weather, angles)["temp_cell"].to_numpy()
        curves = np.full((len(light), 2, lines, max(points, 0)), np.nan)
        for row in np.flatnonzero(np.isfinite(warmth)):
            curves[row] = circuit.line_curves(light.to_numpy()[row].reshape(lines, -1), warmth[row], points)
        levels: list[Any] = [light.index, range(1, lines + 1), range(points)]
        index = pd.MultiIndex.from_product(levels, names=[light.index.name, "line", "point"])
        return pd.DataFrame({"v": curves[:, 0].ravel(), "i": curves[:, 1].ravel()}, index)

    def _frame(
        self,
        solar_position: Table,
        weather: Table,
        angles: Table | None,
        columns: Callable[[Conditions, Angles, pd.DataFrame], ArrayLike],
        labels: Any,
        warmth: tuple[str, ...] = _AIR,
    ) -> pd.DataFrame:
        axes, panel = self._model.axes, self._model.array.panel
        given = _picked("solar_position", solar_position, ("apparent_zenith", "azimuth"))
        ground = ("albedo",) if self._place.albedo == FROM_WEATHER else ()
        given |= _picked("weather", weather, ("dni", "dhi"), ("ghi", "dni_extra", *warmth, *ground))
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
        if "albedo" in table:
            conditions = on_ground(conditions, table["albedo"])
        elif isinstance(index, pd.DatetimeIndex):
            conditions = in_season(conditions, self._place, _unix_seconds(index))
        known = np.flatnonzero(np.isfinite(np.hstack([table, poses])).all(axis=1))
        values = np.full((len(index), len(labels)), np.nan)
        step = max(1, _CELLS_AT_ONCE // (panel.lines * panel.columns))
        for rows in (known[start : start + step] for start in range(0, len(known), step)):
            turned = {axis: poses[axis].to_numpy()[rows] for axis in axes}
            values[rows] = columns(conditions[rows], turned, table.iloc[rows])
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
        return extraterrestrial(_unix_seconds(index))
    return SOLAR_CONSTANT


def _unix_seconds(index: pd.DatetimeIndex) -> ArrayLike:
    return index.as_unit("s").astype("int64").to_numpy()
