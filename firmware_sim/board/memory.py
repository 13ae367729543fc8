"""What an axis of the board keeps in EEPROM, with the same ration of writes. A write takes no time here."""

from typing import NamedTuple

UNKNOWN = 0x3FFF
SECONDS_PER_WRITE, WRITES_AT_START, MOST_WRITES = 132, 40, 2000


class Record(NamedTuple):
    position: int = 0
    doubt: int = UNKNOWN
    moving: bool = False
    lost: bool = True


class Memory:
    def __init__(self, record: Record) -> None:
        self.record = record
        self._writes = float(WRITES_AT_START)

    def second(self) -> None:
        self._writes = min(self._writes + 1 / SECONDS_PER_WRITE, MOST_WRITES)

    def cover(self, now: Record, goal: int, margin: int) -> None:
        """Say that the axis is somewhere between here and `goal`."""
        stored = self.record
        low = max(min(now.position, goal) - now.doubt, -margin)
        high = max(max(now.position, goal) + now.doubt, low)
        reaches = now.doubt != UNKNOWN and max(high - stored.position, stored.position - low) <= stored.doubt
        if stored.moving and (stored.doubt == UNKNOWN or reaches):
            return
        spare = margin // 2 if self._writes >= 3 else 4 * margin
        doubt = (high - low) // 2 + 1 + spare if self._writes >= 1 and now.doubt != UNKNOWN else UNKNOWN
        self._store(Record((low + high) // 2, min(doubt, UNKNOWN), True, now.lost))

    def rest(self, now: Record, margin: int) -> None:
        if now != self.record and self._writes >= 2:
            self._store(now)
        elif now != self.record:
            self.cover(now, now.position, margin)

    def _store(self, record: Record) -> None:
        self.record = record
        self._writes -= 1
