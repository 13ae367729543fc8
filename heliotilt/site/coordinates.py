"""A latitude and longitude, as people copy them from a map."""

import re
from urllib.parse import unquote

from heliotilt.errors import InputError

_HOW = "Type latitude and longitude, such as 45.07, 7.69 or 33°55'S 18°25'E, or paste a map's address."
_DECIMAL = r"([-+]?\d+(?:\.\d+)?)"
# The pin comes before the middle of the view.
_IN_ADDRESSES = (
    rf"!3d{_DECIMAL}!4d{_DECIMAL}",
    rf"[?&]m?lat={_DECIMAL}&m?lon={_DECIMAL}",
    rf"(?:[?&](?:q|ll|cp|query|coordinate)=|^geo:|/(?:place|search)/){_DECIMAL}[,~][+ ]?{_DECIMAL}",
    rf"@{_DECIMAL},{_DECIMAL}",
    rf"map=[\d.]+/{_DECIMAL}/{_DECIMAL}",
)
_NUMBER = r"\d+(?:\.\d+)?"
_ANGLE = re.compile(
    rf"""([NSEW]?)\s*([-+]?)\s*({_NUMBER})\s*°?\s*(?:({_NUMBER})\s*'?\s*(?:({_NUMBER})\s*(?:"|'')?)?)?\s*([NSEW]?)"""
)
_SIGNS = str.maketrans("−–‐‑º˚′’´″”“", "----°°'''\"\"\"")


def parse_coordinates(text: str) -> tuple[float, float]:
    """Return degrees north and east. The ranges are left to the site file's own check."""
    text = text.strip()[:2000].translate(_SIGNS)
    if re.match(r"\w+://|geo:|www\.", text):
        for pattern in _IN_ADDRESSES:
            if found := re.search(pattern, unquote(text)):
                return round(float(found[1]), 6), round(float(found[2]), 6)
        raise InputError(
            "That address holds no coordinates. Right-click your place on the map, and copy them."
        )
    readings = {reading for halves in _halves(_tidied(text[:120])) if (reading := _reading(*halves))}
    if len(readings) != 1:
        raise InputError(
            f"That {'can be read in two ways' if readings else 'is not a pair of coordinates'}. {_HOW}"
        )
    return readings.pop()


def _tidied(text: str) -> str:
    text = text.upper().strip("()[] ")
    if swapped := re.fullmatch(r"((?:LON|LNG).*?)[\s,;]*(LAT.*)", text):
        text = f"{swapped[2]}; {swapped[1]}"
    text = re.sub(r"\b(LAT(ITUDE)?|LON(G(ITUDE)?)?|LNG)\b\s*[:=]?", " ", text)
    text = re.sub(r"\b(NORTH|SOUTH|EAST|WEST)\b", lambda word: word[0][0], text)
    if "." in text:
        return text.strip()
    # With no point anywhere, a comma between digits is a decimal mark: 45,07,7,69 has two.
    return re.sub(r"(\d+),(\d+)", r"\1.\2", text).strip()


def _halves(text: str) -> list[tuple[str, str]]:
    """Each way to cut it in two."""
    cuts = list(re.finditer(r"\s*[,;/]\s*", text)) or re.finditer(r"\s+|(?<=[NSEW])|(?=[NSEW])", text)
    return [(text[: cut.start()].strip(), text[cut.end() :].strip()) for cut in cuts]


def _reading(first: str, second: str) -> tuple[float, float] | None:
    one, other = _angle(first), _angle(second)
    if one is None or other is None or bool(one[1]) != bool(other[1]):
        return None
    if one[1] in ("E", "W"):
        one, other = other, one
    return None if one[1] in ("E", "W") or other[1] in ("N", "S") else (one[0], other[0])


def _angle(text: str) -> tuple[float, str] | None:
    """Signed degrees, and the letter of the compass that came with them."""
    found = _ANGLE.fullmatch(text)
    if found is None:
        return None
    before, sign, *parts, after = found.groups()
    given, letter = [part for part in parts if part], before + after
    whole = not any("." in part for part in given[:-1]) and all(float(part) < 60 for part in given[1:])
    if not whole or len(letter) > 1 or (sign == "-" and letter in ("N", "E")):
        return None
    size = round(sum(float(part) / 60**place for place, part in enumerate(given)), 6)
    return -size if sign == "-" or letter in ("S", "W") else size, letter
