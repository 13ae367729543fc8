"""What the columns of a logged Voc and Isc table hold, from their headings."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from heliotilt.weather.formats.sheet import Row, Sheet, cell

_MOST_TITLE_ROWS = 50
_MOST_COLUMNS = 1000
_QUANTITIES = {
    "voc": re.compile(r"\b([vu] ?oc|open circuit)\b"),
    "isc": re.compile(r"\b(i ?sc|short circuit)\b"),
}
UNITS = {"v": 1.0, "a": 1.0, "mv": 1e-3, "ma": 1e-3, "ua": 1e-6, "μa": 1e-6}
_DEGREES = r"( deg(rees?)?| o)?"
_WARMTH, _ON_CELLS, _OF_AIR = (
    r"(temp(eratur[ea]?)?|t)",
    r"(cells?|mod(ule?)?|panel|pv|zell)",
    r"(air|amb(ient)?|luft)",
)
_SCALE = r"( in)?( deg(rees?)?| o)?( ?[cfk]| celsius| fahrenheit| kelvin)?"
_ROLES = {
    "date": re.compile(r"(date|day|datum|fecha|data)"),
    "time": re.compile(r"(date )?(time|timestamp|datetime|zeit|uhrzeit|hora|heure|ora)( .*)?"),
    "line": re.compile(
        r"(line|string|channel|ch|cell|row|linea|ligne|zeile|reihe)( (no|nr|num|number|id|index))?"
    ),
    "array": re.compile("array"),
    "flags": re.compile("flags?"),
    "label": re.compile(r"(label|mirror|reflector|set ?up|config(uration)?|treatment|variant)( type| name)?"),
    "source": re.compile("source"),
    "pass": re.compile(r"(pass|repeat|repetition|replicate)( (no|nr|num|number))?"),
    "asked": re.compile("asked"),
    "hour": re.compile("hour"),
    "angle": re.compile(rf"(mirror )?(angle|tilt|winkel){_DEGREES}"),
    "sun_height": re.compile(rf"sun height{_DEGREES}"),
    "sun_azimuth": re.compile(rf"(sun|solar) azimuth{_DEGREES}"),
    "sun_altitude": re.compile(rf"(sun|solar) (altitude|elevation){_DEGREES}"),
    "irradiance_plane": re.compile("irradiance plane"),
    "cell_temperature": re.compile(
        rf"({_ON_CELLS} ?{_WARMTH}|{_WARMTH} ?{_ON_CELLS}|temp(eratur[ea]?)?|tc){_SCALE}"
    ),
    "air_temperature": re.compile(rf"({_OF_AIR} ?{_WARMTH}|{_WARMTH} ?{_OF_AIR}){_SCALE}"),
    "irradiance": re.compile(
        r"(?!.*\b(temp|temperature|diffuse|voc)\b)((solar|global|horizontal|i ?sc) )*"
        r"(irr(ad(iance|iation)?)?|radiation|einstrahlung|illuminance|"
        r"g|ghi|gti|gni|dni|poa|pyranometer|ref(erence)?)( .*)?"
    ),
}
_REFERENCE = {"ref", "reference"}


@dataclass(frozen=True)
class Column:
    """`line` is None where a column of its own gives the line. `unit` turns values into volts or amperes."""

    index: int
    heading: str
    quantity: str
    line: int | None
    unit: float


@dataclass
class Layout:
    """`last_row` is the last row that is not data. `words` are each column's, with those of its unit."""

    last_row: int
    values: list[Column] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)
    in_utc: bool = False
    headings: Row = ()
    words: list[list[str]] = field(default_factory=list)

    @property
    def unused(self) -> list[str]:
        used = {*self.roles.values(), *(column.index for column in self.values)}
        return [heading for index, heading in enumerate(self.headings) if heading and index not in used]


def words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", heading.casefold()))


def find_layout(sheets: list[Sheet], axes: Collection[str]) -> tuple[Sheet, Layout]:
    """The first sheet that has headings for Voc and Isc. An axis's column gets the role `AXIS.angle`."""
    own = {f"{axis}.angle": re.compile(rf"{re.escape(words(axis))}( angle)?{_DEGREES}") for axis in axes}
    for sheet in sheets:
        if layout := _headed(sheet, own | _ROLES):
            return sheet, layout
    raise sheets[0].error(
        0,
        'no row of headings names Voc and Isc. Head the columns "time, voc 1, voc 2, …, isc 1, isc 2, …", '
        'or "time, line, voc, isc".',
    )


def _headed(sheet: Sheet, roles: dict[str, re.Pattern[str]]) -> Layout | None:
    """Find the row of headings below any titles, and a row of units below it."""
    for number, row in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        following = sheet.rows[number + 1] if number + 1 < len(sheet.rows) else ()
        has_units = any(words(text) in UNITS for text in following)
        layout = _layout(row, following if has_units else (), number + has_units, roles)
        if {column.quantity for column in layout.values} == set(_QUANTITIES):
            return layout
    return None


def _layout(headings: Row, units: Row, last_row: int, roles: dict[str, re.Pattern[str]]) -> Layout:
    layout = Layout(last_row, headings=headings)
    for index, heading in enumerate(headings[:_MOST_COLUMNS]):
        text = re.sub(r"\bm ([av])$", r"m\1", words(f"{heading} {cell(units, index)}"))
        named = [name for name, pattern in _QUANTITIES.items() if pattern.search(text)]
        layout.words.append(text.split())
        if len(named) == 1 and "model" not in text and not _REFERENCE & set(text.split()):
            line = next((int(word) for word in text.split() if word.isdecimal() and len(word) < 6), None)
            unit = next((UNITS[word] for word in reversed(text.split()) if word in UNITS), 1.0)
            layout.values.append(Column(index, heading, named[0], line, unit))
        if role := next((role for role, pattern in roles.items() if pattern.fullmatch(words(heading))), None):
            layout.roles.setdefault(role, index)
            layout.in_utc |= role == "time" and bool({"utc", "gmt"} & set(text.split()))
    # Where the headings number the lines, a column such as "Row" or "Cell" is something else.
    if len({column.line for column in layout.values}) > 1:
        layout.roles.pop("line", None)
    # Only a sweep's own file steps through hours.
    if "source" not in layout.roles:
        layout.roles.pop("hour", None)
    return layout
