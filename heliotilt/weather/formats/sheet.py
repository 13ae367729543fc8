"""Separated text as rows of trimmed cells, each row with the line that it came from."""

import csv
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from heliotilt.errors import InputError
from heliotilt.weather.record import MAX_ROWS, Origin

Row = tuple[str, ...]
# Commas come last: beside another separator they are decimal marks.
SEPARATORS = ("\t", ";", "|", ",")
MAX_CELLS = 12_000_000
MAX_MEMORY = 200_000_000
MOST_SHARED = 100_000
LONGEST_LINE = 100_000
LINE = re.compile(r"^.*", re.MULTILINE)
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
    separator = _separator(list(islice(lines_of(text, name), 0, None, text.count("\n") // 400 + 1)))
    if text.count(separator) > MAX_CELLS * (4 if separator == " " else 1):
        raise _too_large(name)
    rows = _split(map(_tidied, lines_of(text, name)), separator, name)
    sheet = collect(((n, cells) for n, cells in rows if cells and not cells[0].startswith("sep=")), name)
    if not sheet.rows:
        raise InputError(f"{name}: the file is empty.")
    return sheet


def lines_of(text: str, name: str) -> Iterator[str]:
    """One at a time, so that a file which is refused is never in memory twice."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} lines. Average the rows to hours.")
    for number, found in enumerate(LINE.finditer(text), 1):
        if found.end() - found.start() > LONGEST_LINE:
            raise InputError(f"{name}, line {number}: longer than the limit of {LONGEST_LINE:,} characters.")
        yield found[0]


def collect(
    rows: Iterable[tuple[int, Sequence[str]]], name: str, item: str = "line", most: int = MAX_CELLS
) -> Sheet:
    """Keep the rows that hold anything, and refuse a table that would fill a Raspberry Pi's memory."""
    sheet, shared, size = Sheet(name, [], [], item), dict[str, str](), 0
    for number, cells in rows:
        size, most = size + 100 + 8 * len(cells), most - len(cells)
        # Weather repeats its values: sharing them keeps a long file small in memory.
        row: list[Any] = list(map(shared.get, cells))
        for index in [index for index, same in enumerate(row) if same is None] if None in row else ():
            value = cells[index].strip()
            row[index] = shared.get(value, value)
            size += (value not in shared) * (sys.getsizeof(value) + 8)
            if len(shared) < MOST_SHARED:
                shared.setdefault(value, value)
        if size > MAX_MEMORY or most < 0:
            raise _too_large(name)
        if any(row):
            sheet.rows.append(tuple(row))
            sheet.lines.append(number)
    return sheet


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: the table is past the limit of {MAX_CELLS // 10**6} million cells, or of "
        f"{MAX_MEMORY // 10**6} MB in memory. Keep fewer rows or columns."
    )


def _tidied(line: str) -> str:
    if line.isascii() and line.isprintable():
        return line
    return unicodedata.normalize("NFKC", COLOUR_CODE.sub("", line)).replace("\0", "").replace("−", "-")


def _split(lines: Iterable[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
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
    """Judge by the rows of numbers: in a short file the prose above them has more lines."""
    filled = [_tidied(line[:5000]) for line in lines if line.strip()]
    sample = [QUOTED.sub("", line) for line in [line for line in filled if _is_numbers(line)] or filled]
    having = Counter(mark for line in sample for mark in SEPARATORS if mark in line)
    most = max(having.values(), default=0)
    return next(mark for mark in SEPARATORS if having[mark] >= 0.8 * most) if most > len(sample) / 4 else " "


def _is_numbers(line: str) -> bool:
    pieces = re.findall(r'[^\s,;|"]+', line)
    return len(pieces) > 1 and 2 * sum(piece.lstrip("+-.")[:1].isdigit() for piece in pieces) >= len(pieces)
