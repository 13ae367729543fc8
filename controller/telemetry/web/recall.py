"""The events and line readings from before a restart.

They are for the page alone. On the hub, an old reading would reach the safety gate and MQTT as a new one.
"""

import json
from contextlib import suppress

from controller.context import Context
from controller.messages import Event, LineReading
from controller.telemetry.history import HistoryReader
from heliotilt.errors import InputError

EVENTS_SHOWN = 50


class Recall:
    def __init__(self, context: Context) -> None:
        self._site, self._hub, self._state_dir = context.site, context.hub, context.state_dir
        self._events: list[Event] = []
        self._lines: dict[str, LineReading] = {}
        self.done = False

    def read(self) -> None:
        """Blocks. It stays to be done while the history is missing or being upgraded."""
        local = self._site.place.local
        with suppress(InputError), HistoryReader(self._state_dir) as history:
            self._events = [
                Event(local(row["time"]), row["kind"], row["message"], json.loads(row["details"] or "{}"))
                for row in history.last_events(EVENTS_SHOWN)
            ]
            metered = (
                name for name, array in self._site.arrays.items() if array.meter and array.meter.reads_lines
            )
            self._lines = {
                row["array"]: LineReading(
                    local(row["time"]),
                    row["array"],
                    tuple(json.loads(row["voc"])),
                    tuple(json.loads(row["isc"])),
                    row["power"] or 0.0,
                    tuple(row["flags"].split()),
                )
                for row in map(history.last_lines, metered)
                if row is not None
            }
            self.done = True

    @property
    def events(self) -> list[Event]:
        """The latest, oldest first."""
        present = self._hub.events
        if len(present) < EVENTS_SHOWN:
            known = {_identity(event) for event in present}
            present = (*(event for event in self._events if _identity(event) not in known), *present)
        return list(present[-EVENTS_SHOWN:])

    @property
    def lines(self) -> dict[str, LineReading]:
        return self._lines | self._hub.lines


def _identity(event: Event) -> tuple[float, str]:
    return event.time.timestamp(), event.message
