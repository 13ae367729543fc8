"""Separated text as rows of trimmed cells, each row with the line that it came from."""

import csv
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotilt.errors import InputError
from heliotilt.weather.record import MAX_ROWS, Origin

Row = tuple[str, ...]
# Commas come last: beside another separator they are decimal marks.
SEPARATORS = ("\t", ";", "|", ",")
QUOTED = re.compile(r'"[^"]*"')
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    lines: list[int]
    item: str = "line"

    def part(self, rows: Sequence[int]) -> "Sheet":
        return Sheet(self.name, [self.rows[i] for i in rows], [self.lines[i] for i in rows], self.item)

    def below(self, row: int) -> "Sheet":
        return self.part(range(row + 1, len(self.rows)))

    def column(self, index: int) -> list[str]:
        return [cell(row, index) for row in self.rows]

    def origin(self) -> Origin:
        return Origin(self.name, np.array(self.lines, dtype=np.int64), self.item)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.item} {self.lines[row]}: {cause}")

    def require_whole_last_row(self) -> None:
        if len(self.rows) > 1 and len(self.rows[-1]) < (width := min(map(len, self.rows[:-1]))):
            raise self.error(
                -1, f"the file is cut short: this row has {len(self.rows[-1])} of {width} fields."
            )


def cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def read_sheet(text: str, name: str) -> Sheet:
    """Split text at whichever separator it uses, and leave out the rows that hold nothing."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} lines. Average the rows to hours.")
    text = unicodedata.normalize("NFKC", COLOUR_CODE.sub("", text)).replace("\0", "").replace("−", "-")
    sheet = Sheet(name, [], [])
    for number, cells in _split(text.split("\n"), name):
        # Weather repeats its values: sharing them keeps a long file small in memory.
        row = tuple([sys.intern(value.strip()) for value in cells])
        if any(row) and not row[0].startswith("sep="):
            sheet.rows.append(row)
            sheet.lines.append(number)
    if not sheet.rows:
        raise InputError(f"{name}: the file is empty.")
    return sheet


def _split(lines: list[str], name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=_separator(lines), skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {number}: a quotation mark is never closed, or this is not a table of text."
        ) from None


def _separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    sample = [QUOTED.sub("", line[:5000]) for line in filled[:: len(filled) // 200 + 1]]
    having = Counter(mark for line in sample for mark in SEPARATORS if mark in line)
    most = max(having.values(), default=0)
    return next(mark for mark in SEPARATORS if having[mark] >= 0.8 * most) if most > len(sample) / 4 else " "
