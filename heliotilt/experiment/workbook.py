"""The sheets of an Excel (.xlsx) or OpenDocument (.ods) workbook, as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from heliotilt.errors import InputError
from heliotilt.weather.formats.sheet import MAX_CELLS, Sheet, collect
from heliotilt.weather.unpack import open_zip

_MOST_COLUMNS = 1000
# About 400,000 of Excel's cells, which take 250 MB to parse.
_MOST_ELEMENTS = 1_200_000
_BROKEN = (OSError, EOFError, RuntimeError, ValueError, IndexError, SyntaxError)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}%s"
_ODS_CLOCK = re.compile(r"PT(\d+)H(\d+)M(\d+)(\.\d+)?S")

NumberedRows = Iterator[tuple[int, tuple[str, ...]]]


def read_workbook(path: Path, limit: int) -> list[Sheet]:
    """The sheets that hold anything. Excel's dates stay the counts of days that it stores."""
    sheets = []
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
        if len(data) > limit:
            raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB.")
        with open_zip(data, path) as book:
            if sum(part.file_size for part in book.infolist() if part.filename.endswith(".xml")) > limit:
                raise InputError(f"{path}: unpacked, is larger than the limit of {limit / 1e6:g} MB.")
            parts, cells = _xml_parts(book, path), 0
            for page in _ods_pages(parts) if "content.xml" in parts else _excel_pages(parts, path):
                if (sheet := collect(page, str(path), "row", MAX_CELLS - cells)).rows:
                    sheets.append(sheet)
                    cells += sum(map(len, sheet.rows))
    except InputError:
        raise
    except (*_BROKEN, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the workbook is damaged or locked ({error}).") from None
    if not sheets:
        raise InputError(f"{path}: is empty, or is not an .xlsx or .ods workbook. Save the sheet as CSV.")
    return sheets


def _xml_parts(book: zipfile.ZipFile, path: Path) -> dict[str, bytes]:
    """Read no more than each part declares, and nothing that would swell when it is parsed."""
    parts = {}
    for part in book.infolist():
        if part.filename.endswith(".xml"):
            with book.open(part) as member:
                parts[part.filename] = member.read(part.file_size)
    if any(b"<!ENTITY" in xml or b"\0" in xml for xml in parts.values()):
        raise InputError(f"{path}: is not a workbook as spreadsheets write them. Save the sheet as CSV.")
    if (
        sum(xml.count(b"<") - xml.count(b"</") + xml.count(b"=") // 2 for xml in parts.values())
        > _MOST_ELEMENTS
    ):
        raise InputError(f"{path}: has more cells than the limit for a workbook. Save the sheet as CSV.")
    return parts


def _excel_pages(parts: dict[str, bytes], path: Path) -> Iterator[NumberedRows]:
    def part(name: str) -> bytes:
        return parts.get(name, b"<none/>")

    if re.search(rb'date1904="(1|true)"', part("xl/workbook.xml")):
        raise InputError(f"{path}: counts its dates from 1904. Save the sheet as CSV.")
    strings = [_excel_text(item) for item in fromstring(part("xl/sharedStrings.xml"))]
    pages = [name for name in parts if re.fullmatch(r"xl/worksheets/sheet\d+\.xml", name)]
    for name in sorted(pages, key=lambda name: (len(name), name)):
        rows = enumerate(fromstring(part(name)).iterfind("{*}sheetData/{*}row"), 1)
        yield ((int(row.get("r", number)), _excel_cells(row, strings)) for number, row in rows)


def _excel_text(element: Element) -> str:
    return "".join(piece.text or "" for piece in element.iterfind(".//{*}t")).strip()


def _excel_cells(row: Element, strings: list[str]) -> tuple[str, ...]:
    cells: list[str] = []
    for cell in row:
        column = 0
        for letter in cell.get("r", "").rstrip("0123456789"):
            column = 26 * column + ord(letter) - ord("A") + 1
        if column <= _MOST_COLUMNS:
            value = cell.findtext("{*}v", "")
            cells += [""] * (column - 1 - len(cells))
            cells.append(strings[int(value)] if cell.get("t") == "s" else value or _excel_text(cell))
    return tuple(cells)


def _ods_pages(parts: dict[str, bytes]) -> Iterator[NumberedRows]:
    return map(_ods_rows, fromstring(parts["content.xml"]).iter(_ODS % ("table", "table")))


def _ods_rows(table: Element) -> NumberedRows:
    """A run of equal rows is given once."""
    number = 1
    for row in table.iter(_ODS % ("table", "table-row")):
        cells: list[str] = []
        for cell in row:
            repeats = int(cell.get(_ODS % ("table", "number-columns-repeated"), 1))
            cells += [_ods_value(cell)] * min(repeats, _MOST_COLUMNS - len(cells))
        while cells and not cells[-1]:
            cells.pop()
        yield number, tuple(cells)
        number += int(row.get(_ODS % ("table", "number-rows-repeated"), 1))


def _ods_value(cell: Element) -> str:
    if clock := _ODS_CLOCK.fullmatch(cell.get(_ODS % ("office", "time-value"), "")):
        return ":".join(part.zfill(2) for part in clock.groups()[:3])
    stored = cell.get(_ODS % ("office", "value")) or cell.get(_ODS % ("office", "date-value"))
    return stored or " ".join("".join(text.itertext()) for text in cell.iterfind("{*}p")).strip()
