"""Numbers as loggers and spreadsheets write them, in any country."""

import math
import re
from collections.abc import Collection, Sequence

import numpy as np

from heliotilt.weather.record import Origin
from heliotilt.weather.years import Floats

MISSING = re.compile(r"|-+|\?|\*+|nan|n/?a|null|none|unknown|unavailable|missing|[+-]?inf(inity)?|#.*", re.I)
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I)
SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")


def number(text: str) -> float | None:
    """Read one number from a header, where no thousands are marked."""
    text = text.strip().replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def numbers(cells: Sequence[str], heading: str, origin: Origin) -> Floats:
    """Read a column. A cell that stands for no value is NaN; one that is no number is refused."""
    distinct = set(cells)
    thousands = [mark for mark in ".," if _marks_thousands(mark, distinct)]
    values = {text: _value(text, thousands) for text in distinct}
    if None in values.values():
        row = next(row for row, text in enumerate(cells) if values[text] is None)
        raise origin.error(row, f"{heading} is {cells[row][:40]!r}, which is not a number.")
    return np.array([values[text] for text in cells], dtype=float)


def _value(text: str, thousands: list[str]) -> float | None:
    if MISSING.fullmatch(text):
        return math.nan
    text = SPACED_THOUSANDS.sub("", text)
    for mark in thousands:
        text = text.replace(mark, "")
    return number(text)


def _marks_thousands(mark: str, cells: Collection[str]) -> bool:
    """Tell 1,012 from 1.012 by the company that it keeps in its column."""
    other = "," if mark == "." else "."
    grouped = re.compile(rf"-?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?")
    marked = [text for text in cells if mark in text]
    if not marked or not all(grouped.fullmatch(text) for text in marked):
        return False
    if any(other in text or text.count(mark) > 1 for text in marked):
        return True
    # Where thousands are marked, the values below a thousand are the unmarked ones.
    unmarked = [number(text) or 0 for text in cells if mark not in text]
    return 100 <= max(unmarked, default=0) < 1000
