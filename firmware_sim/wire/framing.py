"""Cutting a client's bytes into Modbus requests."""

from firmware_sim.wire.crc import crc16

LONGEST_FRAME = 260
# Bytes reach us in bursts, so the 3.5 characters of the standard cannot be timed.
FRAME_GAP = 0.02


class RtuFrames:
    """Yields each request with its checksum; whatever fails the checksum is dropped, as a device would."""

    def __init__(self) -> None:
        self._held = b""
        self._last = 0.0

    def feed(self, data: bytes, now: float) -> list[bytes]:
        held = self._held + data if now - self._last < FRAME_GAP else data
        self._last = now
        frames = []
        while len(held) >= 4:
            length = _request_length(held)
            if length > len(held):
                break
            frame, held = held[:length], held[length:]
            if crc16(frame):
                held = b""
            else:
                frames.append(frame)
        self._held = held
        return frames


def _request_length(head: bytes) -> int:
    function = head[1]
    if 1 <= function <= 6:
        return 8
    if function in (0x0F, 0x10):
        return 9 + head[6] if len(head) > 6 else LONGEST_FRAME
    return len(head)


class TcpFrames:
    """Yields each request with its seven-byte header."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        held = self._held + data
        frames = []
        while len(held) >= 8:
            length = 6 + int.from_bytes(held[4:6])
            if held[2:4] != b"\0\0" or not 8 <= length <= LONGEST_FRAME:
                held = b""
            elif length <= len(held):
                frames.append(held[:length])
                held = held[length:]
            else:
                break
        self._held = held
        return frames
