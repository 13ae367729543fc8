"""Finding a module in the CEC table, and working out its grid of cells."""

import math
from dataclasses import dataclass
from functools import cache

from heliotilt.electrical.cec import AS_IN_PVLIB, nearest_modules, plain_name, table_rows
from heliotilt.electrical.wiring import LEAST_CELL_VOC

_USUAL_SHAPE = 1.67  # a module's long side over its short one


@dataclass(frozen=True, slots=True)
class Listing:
    """`name` is what the site file takes. Where the table gives only an area, the sides are `guessed`."""

    name: str
    title: str
    watts: float
    cells: int
    long: float
    short: float
    guessed: bool
    voc: float
    isc: float
    vmp: float
    imp: float


def search_modules(words: str, most: int = 8) -> list[Listing]:
    """The modules whose names hold all the words; if none does, the nearest."""
    wanted = [plain_name(word) for word in words[:120].split()]
    if not any(wanted):
        return []
    found = [listing for letters, listing in _listings() if all(word in letters for word in wanted)]
    # "LG" is a maker before it is the middle of "L-G4".
    found.sort(
        key=lambda listing: -sum(word in listing.title.lower() for word in words[:120].lower().split())
    )
    return found[:most] or [each for name in nearest_modules(words) if (each := listed_module(name))]


def listed_module(name: str) -> Listing | None:
    wanted = plain_name(name)
    alike = [listing for letters, listing in _listings() if letters == wanted]
    spelt = name.strip().translate(AS_IN_PVLIB).lower()
    return next((listing for listing in alike if listing.name.lower() == spelt), None)


def cell_grid(cells: int, long: float, short: float, voc: float) -> tuple[int, int]:
    """The cells along a module's long side and across it: the grid whose cells are squares, or halves."""
    shape = 2 if voc / cells < LEAST_CELL_VOC else 1

    def misfit(across: int) -> float:
        return abs(math.log((short / across) / (long / (cells // across)) / shape))

    across = min((count for count in range(1, cells + 1) if cells % count == 0), key=misfit)
    return cells // across, across


@cache
def _listings() -> list[tuple[str, Listing]]:
    rows = table_rows()
    header = next(rows)
    return [(plain_name(row[0]), _listing(dict(zip(header, row, strict=True)))) for row in rows]


def _listing(row: dict[str, str]) -> Listing:
    cells, area = int(row["N_s"]), float(row["A_c"])
    short, long = sorted(float(row[side] or 0) for side in ("Width", "Length"))
    # Some rows have no sides, and some have them in the wrong unit.
    if guessed := not 0.7 < long * short / area < 1.4:
        shape = 2.0 if cells in (72, 144) else _USUAL_SHAPE
        long, short = round(math.sqrt(area * shape), 3), round(math.sqrt(area / shape), 3)
    ratings = (float(row[key]) for key in ("V_oc_ref", "I_sc_ref", "V_mp_ref", "I_mp_ref"))
    name = row["Name"].translate(AS_IN_PVLIB)
    return Listing(name, row["Name"], float(row["STC"]), cells, long, short, guessed, *ratings)
