"""Set-ups compared at equal light and temperature: overall, by angle and by line."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from heliotilt.errors import InputError
from heliotilt.experiment import screening
from heliotilt.experiment.geometry import Geometry
from heliotilt.experiment.intervals import Estimate, Series, ratio, scatter_of, total, units_of
from heliotilt.experiment.logs import line_columns
from heliotilt.experiment.notes import notes_on
from heliotilt.experiment.readings import array_of, each_line, passes_of, prepared, stepped_column, steps_of
from heliotilt.experiment.translation import Cells, Translated, cell_temperatures, translate
from heliotilt.site import Site
from heliotilt.sun import Floats
from heliotilt.text import suggest

GAIN_ERROR = 0.015
MOST_LABELS = 24
_INTERVAL = ["ratio", "low", "high"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each table has `ratio`, the power over the reference's, and `low` and `high`, its 95% interval.

    `readings` are those given, with their `step` and `pass`, why each was `left_out` if it was, and the
    translated values. `stepped` names the column of the steps, and `conditions` are those translated to.
    """

    site: Site
    array: str
    reference: str
    stepped: str | None
    overall: pd.DataFrame
    by_angle: pd.DataFrame
    by_line: pd.DataFrame
    readings: pd.DataFrame
    conditions: dict[str, Any]
    notes: list[str]

    @property
    def left_out(self) -> pd.DataFrame:
        """How many readings of each label were left out, for each reason."""
        out = self.readings[self.readings["left_out"].notna()]
        counts = out.groupby([out["label"].fillna(""), out["left_out"].rename("reason")], sort=False).size()
        return counts.to_frame("readings")


class _Sieve:
    """The readings, and which of them are still in."""

    def __init__(self, table: pd.DataFrame, reference: str) -> None:
        self.all, self._reference = table.assign(left_out=None), reference
        self.kept = table

    def drop(self, reasons: "pd.Series[str]") -> np.ndarray:
        """Return which of those that were in have stayed."""
        stays = reasons.isna().to_numpy()
        if not stays.all():
            self.all.loc[reasons.index[~stays], "left_out"] = reasons[~stays]
            self.kept = self.kept[stays]
        if not (self.kept["label"] == self._reference).any():
            counts = self.all["left_out"][self.all["label"] == self._reference].value_counts()
            why = "; ".join(f"{count}: {reason}" for reason, count in counts.items())
            raise InputError(f'Every reading of "{self._reference}" is left out ({why}).')
        return np.asarray(stays)


def compare_setups(
    site: Site,
    readings: pd.DataFrame,
    reference: str,
    array: str | None = None,
    *,
    reference_line: int | None = None,
    gain_error: float = GAIN_ERROR,
) -> Comparison:
    """Compare each label of `readings` with the `reference` one, on the steps that both have.

    `reference_line` is a line that no mirror lights, to be used in place of the irradiance. `gain_error` is
    the standard deviation of the gain of a line's volts times amperes, as a share.
    """
    array = array_of(site, array)
    cells, table = Cells(site, array), prepared(site, array, readings)
    if not 0 <= gain_error <= 0.5:
        raise InputError(f"The gain error is {gain_error:g}, but must lie between 0 and 0.5.")
    reference = _label_of(table, reference)
    sieve = _Sieve(table, reference)
    sieve.drop(screening.unusable(table))
    stepped = _arrange(sieve, cells, reference_line)
    sieve.drop(screening.unmatched(sieve.kept, reference))
    kept = sieve.kept
    geometry = Geometry.of(site, array, kept, stepped) if kept["irradiance_plane"].notna().all() else None
    done = translate(cells, kept, (kept["label"] == reference).to_numpy(), geometry)
    columns = [*line_columns("translated_voc", cells.lines), *line_columns("translated_isc", cells.lines)]
    translated = pd.DataFrame(np.hstack([done.voc, done.isc]), kept.index, columns)
    sieve.drop(screening.outlying(kept, done.power.sum(axis=1)))
    sieve.drop(screening.unmatched(sieve.kept, reference))

    tables = _Ratios(kept, done, kept.index.isin(sieve.kept.index), reference, gain_error).tables()
    used = ["step", "pass", "irradiance", "irradiance_plane"]
    given = sieve.all.drop(columns=used[:2], errors="ignore").join(kept[used[:2]])
    if reference_line:
        given[used[2:]] = kept[used[2:]].reindex(given.index)
    given = pd.concat([given, translated.assign(translated_power=done.power.sum(axis=1))], axis=1)
    conditions = {"irradiance": done.irradiance, "cell_temperature": done.cell_temperature}
    notes = notes_on(
        sieve.all, sieve.kept, done, geometry[kept.index.isin(sieve.kept.index)] if geometry else None
    )
    return Comparison(site, array, reference, stepped, *tables, given, conditions, notes)


def _label_of(table: pd.DataFrame, wanted: str) -> str:
    labels = {label.casefold(): label for label in table["label"].dropna().unique()}
    if len(labels) > MOST_LABELS:
        raise InputError(f"The readings have {len(labels)} labels, past the limit of {MOST_LABELS}.")
    if (found := labels.get(str(wanted).strip().casefold())) is None:
        known = f" They have: {', '.join(labels.values())}." if labels else " Their labels are empty."
        hint = suggest(str(wanted), labels.values()) or known
        raise InputError(f'No reading has the label "{wanted}".{hint}')
    return str(found)


def _arrange(sieve: _Sieve, cells: Cells, reference_line: int | None) -> str | None:
    """Settle where light, temperature and step are taken from, and keep the readings that have them."""
    if not screening.is_recorded(sieve.kept, "cell_temperature"):
        sieve.kept = sieve.kept.assign(cell_temperature=np.nan)
    else:
        sieve.drop(screening.lacking(sieve.kept, ["cell_temperature"]))
    if reference_line is not None:
        if not 1 <= reference_line <= cells.lines:
            raise InputError(f"There is no line {reference_line}: the panel has lines 1 to {cells.lines}.")
        amps = each_line(sieve.kept, "isc", cells.lines) / cells.warmth(cell_temperatures(cells, sieve.kept))
        light = 1000 * amps[:, reference_line - 1] / cells.cell.isc
        sieve.kept = sieve.kept.assign(irradiance=light, irradiance_plane=f"line {reference_line}")
    if not (lit := screening.is_recorded(sieve.kept, "irradiance")):
        sieve.kept = sieve.kept.assign(irradiance=np.nan, irradiance_plane=None)
    stepped = stepped_column(sieve.kept)
    if stepped and not screening.is_recorded(sieve.kept, stepped):
        raise InputError(
            f"Some set-ups were stepped through {stepped} and some were not, so they cannot be compared."
        )
    sieve.drop(screening.lacking(sieve.kept, ["irradiance"] * lit + ([stepped] if stepped else [])))
    sieve.kept = sieve.kept.assign(step=steps_of(sieve.kept, stepped))
    sieve.kept = sieve.kept.assign(**{"pass": passes_of(sieve.kept) + 1})
    if lit:
        sieve.drop(screening.under_cloud(sieve.kept))
    return stepped


class _Ratios:
    def __init__(
        self, table: pd.DataFrame, done: Translated, used: np.ndarray, reference: str, gain_error: float
    ) -> None:
        self._labels, self._steps, self._passes = (
            table[n].to_numpy()[used] for n in ("label", "step", "pass")
        )
        # The best estimate, then each doubt: (1 + doubts, readings, lines).
        self._powers = np.array([done.power, *done.doubts])[:, used]
        self._reference, self._gain_error = reference, gain_error
        self._units = np.zeros(len(self._steps), int)
        for label in set(self._labels):
            rows = self._labels == label
            self._units[rows] = units_of(self._passes[rows], self._steps[rows])

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        overall, by_angle, by_line = [], [], []
        every_line = np.arange(self._powers.shape[2])
        for label in dict.fromkeys([self._reference, *self._labels]):
            ours = np.flatnonzero(self._labels == label)
            theirs = np.flatnonzero(
                (self._labels == self._reference) & np.isin(self._steps, self._steps[ours])
            )
            scatter = scatter_of(self._series(ours, every_line), self._series(theirs, every_line))
            steps = np.unique(self._steps[ours])
            *interval, power, margin = self._row(ours, theirs, every_line, scatter)
            counts = len(ours), len(set(self._passes[ours])), len(steps)
            overall.append((label, *interval, power / len(steps), margin / len(steps), *counts))
            for step in steps:
                here, there = ours[self._steps[ours] == step], theirs[self._steps[theirs] == step]
                by_angle.append((label, step, *self._row(here, there, every_line, scatter), len(here)))
            for line in every_line[:, None]:
                own = scatter_of(self._series(ours, line), self._series(theirs, line))
                *interval, power, margin = self._row(ours, theirs, line, own)
                by_line.append((label, int(line[0]) + 1, *interval, power / len(steps), margin / len(steps)))
        columns = [*_INTERVAL, "power", "power_margin"]
        return (
            pd.DataFrame(overall, columns=["label", *columns, "readings", "passes", "steps"]).set_index(
                "label"
            ),
            pd.DataFrame(by_angle, columns=["label", "step", *columns, "readings"]).set_index(
                ["label", "step"]
            ),
            pd.DataFrame(by_line, columns=["label", "line", *columns]).set_index(["label", "line"]),
        )

    def _series(self, rows: np.ndarray, lines: np.ndarray) -> Series:
        return Series(self._powers[0, rows][:, lines].sum(axis=1), self._steps[rows], self._units[rows])

    def _sums(self, rows: np.ndarray, lines: np.ndarray) -> Floats:
        """Over the steps' means: (1 + doubts, lines)."""
        cell = np.unique(self._steps[rows], return_inverse=True)[1]
        return np.asarray(
            np.einsum("drl,r->dl", self._powers[:, rows][..., lines], 1 / np.bincount(cell)[cell])
        )

    def _row(
        self, ours: np.ndarray, theirs: np.ndarray, lines: np.ndarray, scatter: Estimate
    ) -> tuple[float, float, float, float, float]:
        """The ratio, its interval, the power, and the margin that its repeats give the power."""
        power = total(self._series(ours, lines), scatter)
        if self._labels[ours[0]] == self._reference:
            return 1.0, 1.0, 1.0, power.value, power.margin
        above, below = (np.maximum(self._sums(rows, lines), 1e-12) for rows in (ours, theirs))
        ratios = np.log(above.sum(axis=1) / below.sum(axis=1))
        # A channel's gain cancels, except as far as the two set-ups share out their power differently.
        shares = above[0] / above[0].sum() - below[0] / below[0].sum()
        doubt = float(((ratios[1:] - ratios[0]) ** 2).sum() + self._gain_error**2 * (shares**2).sum())
        return *ratio(power, total(self._series(theirs, lines), scatter), doubt), power.value, power.margin
