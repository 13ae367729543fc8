"""The first sheet of an Excel workbook (.xlsx), as rows of text."""

import re
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

from heliotilt.errors import InputError
from heliotilt.weather.formats.sheet import Sheet

_MOST_COLUMNS = 1000
_BROKEN = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    IndexError,
    zlib.error,
    zipfile.BadZipFile,
    SyntaxError,
)


def read_workbook(path: Path, limit: int) -> Sheet:
    """Dates stay the counts of days that the workbook stores."""
    sheet = Sheet(str(path), [], [], "row")
    try:
        with zipfile.ZipFile(path) as book:
            pages = sorted(n for n in book.namelist() if re.fullmatch(r"xl/worksheets/sheet\d+\.xml", n))
            if not pages:
                raise InputError(f"{path}: is not an .xlsx workbook. Save the sheet as CSV or .xlsx.")
            if re.search(rb'date1904="(1|true)"', _part(book, "xl/workbook.xml", limit)):
                raise InputError(f"{path}: counts its dates from 1904. Save the sheet as CSV.")
            texts = ElementTree.fromstring(_part(book, "xl/sharedStrings.xml", limit) or b"<none/>")
            page = ElementTree.fromstring(_part(book, pages[0], limit))
        strings = [_text(item) for item in texts]
        for number, row in enumerate(page.iterfind("{*}sheetData/{*}row"), 1):
            if any(cells := _cells(row, strings)):
                sheet.rows.append(cells)
                sheet.lines.append(int(row.get("r", number)))
    except InputError:
        raise
    except _BROKEN as error:
        raise InputError(f"{path}: the workbook is damaged or locked ({error}).") from None
    if not sheet.rows:
        raise InputError(f"{path}: the first sheet is empty.")
    return sheet


def _part(book: zipfile.ZipFile, name: str, limit: int) -> bytes:
    if name not in book.namelist():
        return b""
    if book.getinfo(name).file_size > limit:
        raise InputError(f"{book.filename}: unpacked, is larger than the limit of {limit / 1e6:g} MB.")
    return book.read(name)


def _text(element: ElementTree.Element) -> str:
    return "".join(piece.text or "" for piece in element.iterfind(".//{*}t")).strip()


def _cells(row: ElementTree.Element, strings: list[str]) -> tuple[str, ...]:
    cells: list[str] = []
    for cell in row:
        column = 0
        for letter in cell.get("r", "").rstrip("0123456789"):
            column = 26 * column + ord(letter) - ord("A") + 1
        if column <= _MOST_COLUMNS:
            value = cell.findtext("{*}v", "")
            cells += [""] * (column - 1 - len(cells))
            cells.append(strings[int(value)] if cell.get("t") == "s" else value or _text(cell))
    return tuple(cells)
