"""A comparison as text, as JSON, and as a folder of figures and tables with what made them."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from rich.table import Table

from controller.cli.options import console
from controller.cli.records import frame_rows, write_csv
from heliotilt.errors import InputError
from heliotilt.experiment import Comparison, MirrorFit
from heliotilt.experiment.latex import latex_table

_TABLES, _FIGURES = (
    ("overall", "by-angle", "by-line", "left-out", "fit"),
    ("power", "ratio", "lines", "residuals"),
)
OUTPUTS = [
    *(f"{name}.{ending}" for name in _TABLES for ending in ("csv", "tex")),
    *(f"{name}.{ending}" for name in _FIGURES for ending in ("pdf", "svg")),
    *("readings.csv", "residuals.csv", "settings.json"),
]
_FITTED = {
    "reflectance": ("reflectance", ""),
    "slope_error": ("slope error", "°"),
    "offset": ("angle offset", "°"),
}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    names, *rows = frame_rows(table.reset_index(), 5)
    return [dict(zip(names, row, strict=True)) for row in rows]


def as_json(comparison: Comparison, fit: MirrorFit | None, notes: Sequence[str]) -> dict[str, Any]:
    labels: dict[str, dict[str, Any]] = {
        row.pop("label"): row | {"by_angle": [], "by_line": []} for row in _records(comparison.overall)
    }
    for name, table in (("by_angle", comparison.by_angle), ("by_line", comparison.by_line)):
        for row in _records(table):
            labels[row.pop("label")][name].append(row)
    for row in _records(fit.parameters) if fit else ():
        labels[row.pop("label")].setdefault("fit", {})[row.pop("quantity")] = row
    return {
        "reference": comparison.reference,
        "step": comparison.stepped,
        "translated_to": comparison.conditions,
        "labels": labels,
        "left_out": _records(comparison.left_out),
        "notes": list(notes),
    }


def print_summary(comparison: Comparison, fit: MirrorFit | None, notes: Sequence[str]) -> None:
    title = f"Power over that of {comparison.reference}"
    table = Table(box=None, title=title, title_justify="left", pad_edge=False)
    for heading in ("Set-up", "Ratio", "95% interval", "Mean W", "Readings", "Passes", "Steps"):
        table.add_column(heading, justify="left" if heading == "Set-up" else "right")
    for label, row in comparison.overall.iterrows():
        interval = "" if label == comparison.reference else f"{row['low']:.3f} to {row['high']:.3f}"
        counts = (f"{row[name]:.0f}" for name in ("readings", "passes", "steps"))
        table.add_row(str(label), f"{row['ratio']:.3f}", interval, f"{row['power']:.1f}", *counts)
    console().print(table)
    out = comparison.left_out.groupby("reason", sort=False)["readings"].sum()
    reasons = "; ".join(f"{count} {reason}" for reason, count in out.items())
    print(f"Left out {out.sum()} of {len(comparison.readings)} readings{': ' * bool(reasons)}{reasons}.")
    for found in _records(fit.parameters) if fit else ():
        name, unit = _FITTED[found["quantity"]]
        interval = f"{found['low']:z.2f} to {found['high']:z.2f}"
        print(f"Fitted {name} of {found['label']}: {found['value']:z.2f}{unit} ({interval})")
    print(*notes, sep="\n")


def print_details(comparison: Comparison) -> None:
    """The ratios by step and by line."""
    others = [label for label in comparison.overall.index if label != comparison.reference]
    for name, ratios in ((comparison.stepped, comparison.by_angle), ("line", comparison.by_line)):
        if name and others:
            table = Table(box=None, pad_edge=False)
            for heading in (name, *others):
                table.add_column(heading, justify="right")
            texts = ratios.apply(lambda r: f"{r['ratio']:.3f} ± {(r['high'] - r['low']) / 2:.3f}", axis=1)
            for step, row in texts.unstack("label")[others].fillna("").iterrows():
                table.add_row(f"{step:g}", *row)
            console().print(table, "")


def write_folder(
    folder: Path, comparison: Comparison, fit: MirrorFit | None, settings: Mapping[str, Any]
) -> None:
    """Replace an earlier run's files, so that none of them is left among these."""
    tables = [comparison.overall, comparison.by_angle, comparison.by_line, comparison.left_out]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in OUTPUTS:
            (folder / name).unlink(missing_ok=True)
        for name, table in zip(_TABLES, tables + ([fit.parameters] if fit else []), strict=False):
            write_csv(folder / f"{name}.csv", frame_rows(table.reset_index(), 5))
            (folder / f"{name}.tex").write_text(latex_table(table), encoding="utf-8")
        write_csv(folder / "readings.csv", frame_rows(comparison.readings, 5))
        if fit:
            write_csv(folder / "residuals.csv", frame_rows(fit.residuals, 5))
        text = json.dumps(settings, indent=2, ensure_ascii=False)
        (folder / "settings.json").write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"--out: {error.filename or folder} cannot be written: {error.strerror}.") from None
    _draw(folder, comparison, fit)


def _draw(folder: Path, comparison: Comparison, fit: MirrorFit | None) -> None:
    from heliotilt.charts import experiment as charts
    from heliotilt.charts.style import save

    figures = [
        charts.power_figure(comparison, fit),
        charts.ratio_figure(comparison),
        charts.ratio_figure(comparison, by_line=True),
        *([charts.residual_figure(comparison, fit)] if fit else []),
    ]
    for name, figure in zip(_FIGURES, figures, strict=False):
        for ending in ("pdf", "svg"):
            save(figure, folder / f"{name}.{ending}")


def provenance(
    comparison: Comparison, files: Sequence[Path], options: Mapping[str, Any], notes: Sequence[str]
) -> dict[str, Any]:
    """What it takes to make the same result again."""
    site = comparison.site
    return {
        "versions": {name: version(name) for name in ("heliotilt", "numpy", "scipy", "pandas", "pvlib")},
        "options": dict(options),
        "sha256": dict(_digests(files)),
        "site": site.place.model_dump(mode="json", by_alias=True),
        "array": site.arrays[comparison.array].model_dump(mode="json", by_alias=True, exclude_none=True),
        "translated_to": comparison.conditions,
        "notes": list(notes),
    }


def _digests(files: Sequence[Path]) -> Iterator[tuple[str, str]]:
    for path in (path for path in files if path.is_file()):
        yield str(path), hashlib.sha256(path.read_bytes()).hexdigest()
