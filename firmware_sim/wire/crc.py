"""The checksums, computed here so that a twin shares no encoding with its driver."""

from functools import lru_cache


def _shifted(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value


_TABLE = [_shifted(byte) for byte in range(256)]


@lru_cache(maxsize=1024)
def crc16(data: bytes) -> int:
    """Modbus RTU's checksum. Over a whole sound frame it is 0."""
    value = 0xFFFF
    for byte in data:
        value = (value >> 8) ^ _TABLE[(value ^ byte) & 0xFF]
    return value


def sealed(data: bytes) -> bytes:
    return data + crc16(data).to_bytes(2, "little")


def crc7(data: bytes) -> int:
    """Pololu's optional checksum."""
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value ^ 0x91) >> 1 if value & 1 else value >> 1
    return value
