"""Tell a weather file's format from its structure, and read it."""

import re
from collections.abc import Mapping

from heliotilt.errors import InputError
from heliotilt.weather.formats import changes, epw, networks, tmy
from heliotilt.weather.formats.documents import json_table
from heliotilt.weather.formats.downloads import read_download
from heliotilt.weather.formats.legend import with_legend
from heliotilt.weather.formats.monthly import MonthlyMeans, month_column, months_across, read_monthly
from heliotilt.weather.formats.naming import with_names
from heliotilt.weather.formats.services import read_table, with_usual_units
from heliotilt.weather.formats.sheet import read_sheet
from heliotilt.weather.formats.table import Table, find_table
from heliotilt.weather.record import Record


def read_any(text: str, name: str, named: Mapping[str, str]) -> Record | MonthlyMeans:
    """`named` has the columns that the user names."""
    found = _table_or_record(text, name, named)
    if isinstance(found, Record):
        if named:
            raise InputError(f"{name}: --column is for tables, and this {found.format} file needs none.")
        return found
    table = with_usual_units(with_legend(found.as_written()))
    if named:
        table = with_names(table, named)
    if station := tmy.station_of(table):
        return tmy.read_tmy3(table, station)
    key = month_column(table)
    return read_table(table) if key is None else read_monthly(table, key)


def _table_or_record(text: str, name: str, named: Mapping[str, str]) -> Table | Record:
    # A code fence, from a file that was copied off a page.
    text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE) if "```" in text[:100] else text
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise InputError(f"{name}, line 1: this is a web page, not the weather file that it may link to.")
    if header := tmy.TMY2_HEADER.match(text[:500]):
        return tmy.read_tmy2(text, name, header)
    if network := networks.network_of(text):
        return networks.read_network(text, name, network)
    if not named and (download := read_download(text, name)):
        return download
    if re.match(r"\s*(\{|\[\s*[\[{])", text[:200]):
        return json_table(text, name)
    sheet = read_sheet(text, name)
    if (top := epw.epw_start(sheet)) is not None:
        return epw.read_epw(sheet, top)
    table = months_across(sheet) or find_table(sheet, named)
    return changes.even_rows(table) if changes.is_history(table) else table
