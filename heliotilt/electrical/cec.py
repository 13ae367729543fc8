"""Modules of the CEC table that pvlib ships, read row by row: neither pvlib nor the table stays in memory."""

import csv
import difflib
import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from heliotilt.electrical.diode import Diode
from heliotilt.errors import InputError
from heliotilt.pvlib_files import pvlib_file

# pvlib's `retrieve_sam` turns each of these characters into an underscore.
AS_IN_PVLIB = str.maketrans(dict.fromkeys(' -.()[]:+/",', "_"))
_LONGEST_NAME = 120


@dataclass(frozen=True)
class CecModule:
    """A row of the table. `cells` is sometimes the number of half cells, and sometimes of pairs of them."""

    diode: Diode
    cells: int
    voc: float


@lru_cache(maxsize=16)
def find_module(name: str) -> CecModule:
    """Return the module of this name, as pvlib or the table spells it, or name the nearest."""
    wanted = name.strip().translate(AS_IN_PVLIB).lower()
    rows = table_rows()
    header = next(rows)
    for row in rows:
        if len(row[0]) == len(wanted) and row[0].translate(AS_IN_PVLIB).lower() == wanted:
            return _module(dict(zip(header, row, strict=True)))
    nearest = ", ".join(nearest_modules(name))
    raise InputError(
        f'"{name[:_LONGEST_NAME]}" is not in pvlib\'s CEC table. The nearest names are {nearest}. '
        "For a module that is not listed, give `datasheet` in its place"
    )


def nearest_modules(name: str, count: int = 3) -> list[str]:
    """Return the names most like this one, which may be a part of a name, such as the model alone."""
    plain = plain_name(name[:_LONGEST_NAME])
    triples = {plain[start : start + 3] for start in range(len(plain) - 2)}

    def shared_triples(other: str) -> int:
        letters = plain_name(other)
        return sum(triple in letters for triple in triples)

    def likeness(other: str) -> tuple[bool, float]:
        letters = plain_name(other)
        return plain in letters, difflib.SequenceMatcher(None, plain, letters).ratio()

    rows = table_rows()
    next(rows)
    # difflib alone takes seconds over 21,000 names.
    likely = heapq.nlargest(60, (row[0].translate(AS_IN_PVLIB) for row in rows), key=shared_triples)
    return heapq.nlargest(count, likely, key=likeness)


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def table_rows() -> Iterator[list[str]]:
    """Yield the column names, then each module."""
    tables = sorted(pvlib_file("data").glob("sam-library-cec-modules-*.csv"))
    if not tables:
        raise InputError("cannot be looked up: pvlib's CEC table is not installed. Give `datasheet` instead")
    with tables[-1].open(encoding="utf-8", newline="") as file:
        yield from (row for row in csv.reader(file) if row and row[0] not in ("Units", "[0]"))


def _module(row: dict[str, str]) -> CecModule:
    diode = Diode(
        alpha_sc=float(row["alpha_sc"]) * (1 - float(row["Adjust"]) / 100),
        **{key: float(row[key]) for key in ("a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")},
    )
    return CecModule(diode, int(row["N_s"]), float(row["V_oc_ref"]))
