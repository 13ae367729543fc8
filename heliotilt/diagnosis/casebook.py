"""The findings that hold for one array, and what follows from them."""

from collections.abc import Collection, Iterable
from typing import Any

from heliotilt.diagnosis.costs import ClearDay
from heliotilt.diagnosis.explain import Beliefs
from heliotilt.diagnosis.findings import Diagnosis, Wording
from heliotilt.diagnosis.patterns import Patterns, Pose

# The key of each kind's details that names the part at fault.
PART = {"offset": "axis", "soil": "mirror", "open-line": "line", "shaded-line": "line", "hot-line": "line"}


class Casebook:
    """Findings that name a part which the site no longer has are left out."""

    def __init__(self, patterns: Patterns, earlier: Iterable[Diagnosis] = ()) -> None:
        self._patterns, array = patterns, patterns.array
        exists = {"axis": array.axes, "mirror": array.mirrors, "line": range(1, array.panel.lines + 1)}
        self.findings = tuple(
            found for found in earlier if found.kind in PART and _part(found) in exists[PART[found.kind]]
        )
        self._time = 0.0
        self._angles: Pose = {}
        self._day: ClearDay | None = None

    def parts(self, kind: str) -> dict[Any, Diagnosis]:
        return {_part(found): found for found in self.findings if found.kind == kind}

    @property
    def beliefs(self) -> Beliefs:
        return Beliefs(
            offsets={axis: found.details["degrees"] for axis, found in self.parts("offset").items()},
            soiling={mirror: found.details["factor"] for mirror, found in self.parts("soil").items()},
            open_lines=tuple(self.parts("open-line")),
        )

    @property
    def corrections(self) -> dict[str, float]:
        """The offsets of axes that have a sensor, within the bound that the user set."""
        bounded = {axis: self._correction(axis, degrees) for axis, degrees in self.beliefs.offsets.items()}
        return {axis: degrees for axis, degrees in bounded.items() if degrees}

    def at(self, time: float, angles: Pose) -> None:
        """Say which day and pose the next costs are for."""
        self._time, self._angles = time, angles

    def wording(self) -> Wording:
        if self._day is None or abs(self._day.time - self._time) > 86400:
            offsets = self.beliefs.offsets
            pose = {axis: angle - offsets.get(axis, 0) for axis, angle in self._angles.items()}
            self._day = ClearDay(self._patterns, self._time, pose)
        return Wording(self._patterns.name, self._day)

    def record(self, found: Diagnosis) -> None:
        self.drop(found.kind, _part(found))
        self.findings = (*self.findings, found)

    def record_offset(self, axis: str, degrees: float, uncertainty: float) -> None:
        self.record(self.wording().offset(axis, degrees, uncertainty, self._correction(axis, degrees)))

    def drop(self, kind: str, part: object) -> None:
        self.findings = tuple(found for found in self.findings if (found.kind, _part(found)) != (kind, part))

    def keep_only(self, kind: str, parts: Collection[object]) -> None:
        self.findings = tuple(found for found in self.findings if found.kind != kind or _part(found) in parts)

    def _correction(self, axis: str, degrees: float) -> float | None:
        meter = self._patterns.array.meter
        if meter is None or self._patterns.site.axes[axis].sensor is None:
            return None
        return min(max(degrees, -meter.max_correction), meter.max_correction)


def _part(found: Diagnosis) -> Any:
    return found.details.get(PART[found.kind])
