"""Where the points of SunSpec models 1 and 601 lie, and how their values are written."""

import struct
from collections.abc import Mapping
from typing import Literal, NamedTuple

BASE = 40_000
MARKER = (0x5375, 0x6E53)
END = (0xFFFF, 0)
ANGLE_EXPONENT = -2

Value = str | float | None


class Point(NamedTuple):
    name: str
    kind: Literal["text", "word", "angle"]
    size: int = 1


def _angles(*names: str) -> list[Point]:
    return [Point(name, "angle", 2) for name in names]


def _words(*names: str) -> list[Point]:
    return [Point(name, "word") for name in names]


def _texts(**sizes: int) -> list[Point]:
    return [Point(name, "text", size) for name, size in sizes.items()]


COMMON = (*_words("ID", "L"), *_texts(Mn=16, Md=16, Opt=8, Vr=8, SN=16), *_words("DA", "Pad"))
CONTROLLER = (
    *_words("ID", "L"),
    *_texts(Nam=8),
    *_words("Typ"),
    *_texts(DtLoc=5, TmLoc=3),
    *_words("Day"),
    *_angles("GlblElCtl", "GlblAzCtl"),
    *_words("GlblCtl", "GlblAlm", "Dgr_SF", "N"),
)
TRACKER = (
    *_texts(Id=8),
    *_angles("ElTrgt", "AzTrgt", "ElPos", "AzPos", "ElCtl", "AzCtl"),
    *_words("Ctl", "Alm"),
)

_NO_WORD = 0xFFFF
_NO_ANGLE = -(2**31)


def size_of(points: tuple[Point, ...]) -> int:
    return sum(point.size for point in points)


def encode(points: tuple[Point, ...], values: Mapping[str, Value]) -> list[int]:
    """A point with no value reads as SunSpec's "not implemented", never as 0."""
    data = b"".join(_bytes_of(point, values.get(point.name)) for point in points)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def _bytes_of(point: Point, value: Value) -> bytes:
    if point.kind == "text":
        whole_characters = str(value or "").encode()[: 2 * point.size].decode(errors="ignore")
        return whole_characters.encode().ljust(2 * point.size, b"\0")
    if point.kind == "angle":
        return struct.pack(">i", _NO_ANGLE if value is None else round(float(value) * 10**-ANGLE_EXPONENT))
    return struct.pack(">H", _NO_WORD if value is None else int(value) & 0xFFFF)


def decode_angle(high: int, low: int) -> float | None:
    raw: int = struct.unpack(">i", struct.pack(">HH", high, low))[0]
    return None if raw == _NO_ANGLE else raw / 10.0**-ANGLE_EXPONENT
