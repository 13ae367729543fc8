"""What an experimenter says is fitted to an array, and how it is leaned."""

from dataclasses import replace

from controller.hub import Hub
from controller.measurement.meter import Measurement
from controller.measurement.quality import EXPERIMENT
from controller.messages import Message, accepted_command
from heliotilt.diagnosis.rig import mirror_kind
from heliotilt.site import Site

# An experiment that was never closed is over after this many seconds with no request.
_LAPSES_AFTER = 7200.0


class SetUp:
    def __init__(self, site: Site, array: str, hub: Hub) -> None:
        self._array, self._hub, self._own = array, hub, mirror_kind(site, array)
        self._label: str | None = None
        self._lean: float | None = None
        self._heard = 0.0

    def hear(self, message: Message) -> None:
        details, snapshot = accepted_command(message, "set-up"), self._hub.snapshot
        if details is not None and details["array"] == self._array and snapshot is not None:
            self._label, self._heard = details.get("label"), self._hub.monotonic()
            self._lean = details["angle"] - snapshot.sun_altitude if "angle" in details else None

    @property
    def is_altered(self) -> bool:
        """Whether the array may not be as the site file says, so that nothing may be learnt from it."""
        return self._is_open and (self._label != self._own or self._lean is not None)

    @property
    def _is_open(self) -> bool:
        return self._label is not None and self._hub.monotonic() - self._heard < _LAPSES_AFTER

    def marked(self, measured: Measurement, *, requested: bool) -> Measurement:
        """Only a requested reading is labelled: between those, someone may be changing the rig."""
        if not self._is_open:
            return measured
        if not requested:
            return replace(measured, flags=(*measured.flags, EXPERIMENT)) if self.is_altered else measured
        self._heard = self._hub.monotonic()
        height = None if self._lean is None else measured.moment.altitude + self._lean
        labelled = replace(measured.circumstances, label=self._label, sun_height=height)
        return replace(measured, circumstances=labelled)
