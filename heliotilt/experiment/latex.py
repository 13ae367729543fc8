"""A table as LaTeX that needs no package."""

import math
from typing import Any

import pandas as pd

_ESCAPES = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the end of a row, these would be taken for its options.
        "[": "{[}",
        "*": "{*}",
        "\n": " ",
    }
)
_DECIMALS = {"step": 1, "power": 1, "power_margin": 1}


def latex_table(table: pd.DataFrame) -> str:
    """A `tabular` of the index and the columns. Text stays text."""
    table = table.reset_index()
    kinds = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    rows = [
        [str(name).replace("_", " ").capitalize() for name in table.columns],
        *([_cell(str(name), value) for name, value in row.items()] for row in table.to_dict("records")),
    ]
    heading, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [
        rf"\begin{{tabular}}{{{kinds}}}",
        r"\hline",
        heading,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"${value:.{_DECIMALS.get(column, 3)}f}$" if math.isfinite(value) else "--"
    return str(value).translate(_ESCAPES)
