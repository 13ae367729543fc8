"""Tell a weather file's format from its content, and read it."""

import re

from heliotilt.errors import InputError
from heliotilt.weather.formats import epw, tmy
from heliotilt.weather.formats.documents import json_table
from heliotilt.weather.formats.monthly import MonthlyMeans, month_column, months_across, read_monthly
from heliotilt.weather.formats.services import read_table
from heliotilt.weather.formats.sheet import read_sheet
from heliotilt.weather.formats.table import find_table
from heliotilt.weather.record import Record


def read_any(text: str, name: str) -> Record | MonthlyMeans:
    # A code fence, from a file that was copied off a page.
    text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE) if "```" in text[:100] else text
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise InputError(f"{name}, line 1: this is a web page, not the weather file that it may link to.")
    if header := tmy.TMY2_HEADER.match(text[:500]):
        return tmy.read_tmy2(text, name, header)
    if re.match(r"\s*(\{|\[\s*[\[{])", text[:200]):
        table = json_table(text, name)
    else:
        sheet = read_sheet(text, name)
        if (top := epw.epw_start(sheet)) is not None:
            return epw.read_epw(sheet, top)
        table = months_across(sheet) or find_table(sheet)
    if tmy.is_tmy3(table):
        return tmy.read_tmy3(table)
    key = month_column(table)
    return read_table(table) if key is None else read_monthly(table, key)
