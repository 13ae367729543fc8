"""What was found, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from heliotilt.diagnosis.costs import ClearDay


@dataclass(frozen=True)
class Diagnosis:
    """`details` has `array`, `wh_per_day`, and the keys of its kind."""

    kind: str
    subject: str
    message: str
    details: Mapping[str, Any]


@dataclass(frozen=True)
class Estimates:
    """Each axis's error in degrees and each mirror's share of its stated reflectance, with uncertainties."""

    offsets: Mapping[str, tuple[float, float]]
    mirrors: Mapping[str, tuple[float, float]]

    @property
    def message(self) -> str:
        parts = [
            f"{axis} is off by {off:+.1f}° ± {doubt:.1f}°" for axis, (off, doubt) in self.offsets.items()
        ]
        parts += [
            f"mirror {name} reflects {factor:.0%} ± {doubt:.0%} of what it should"
            for name, (factor, doubt) in self.mirrors.items()
        ]
        return f"By the latest readings, {'; '.join(parts)}." if parts else ""

    @property
    def details(self) -> dict[str, Any]:
        def rounded(key: str, each: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
            return {name: {key: round(v, 3), "uncertainty": round(u, 3)} for name, (v, u) in each.items()}

        return {"axes": rounded("degrees", self.offsets), "mirrors": rounded("factor", self.mirrors)}


@dataclass(frozen=True)
class Wording:
    array: str
    day: ClearDay

    def offset(self, axis: str, degrees: float, uncertainty: float, correction: float | None) -> Diagnosis:
        """`correction` is None for an axis with no sensor."""
        size = f"{abs(degrees):.1f}° ± {uncertainty:.1f}°"
        if correction is None:
            what = f"{axis} stands {size} {'below' if degrees > 0 else 'above'} its planned angle."
            remedy = "Set it again."
        else:
            what = (
                f"The sensor of {axis} has slipped: it reads {size} too {'high' if degrees > 0 else 'low'}."
            )
            part = (
                "it"
                if correction == degrees
                else f"{abs(correction):.1f}° of it"
                if correction
                else "none of it"
            )
            remedy = f"Tracking corrects {part}. Limits and stow are never corrected, so fix the sensor."
        cost = self.day.offset_cost(axis, degrees)
        details = {"axis": axis, "degrees": round(degrees, 2), "uncertainty": round(uncertainty, 2)}
        return self._say("offset", axis, f"{what} Left alone, that", cost, remedy, details)

    def soil(self, mirror: str, factor: float, uncertainty: float) -> Diagnosis:
        what = (
            f"Mirror {mirror} needs cleaning: it reflects {factor:.0%} ± {uncertainty:.0%} of what it should."
        )
        details = {"mirror": mirror, "factor": round(factor, 3), "uncertainty": round(uncertainty, 3)}
        return self._say("soil", mirror, f"{what} That", self.day.soiling_cost({mirror: factor}), "", details)

    def open_line(self, line: int) -> Diagnosis:
        what = f"Line {line} of {self.array} is an open circuit. That"
        return self._say(
            "open-line", line, what, self.day.line_cost(line), "Check its fuse and plugs.", {"line": line}
        )

    def shaded_line(self, line: int, factor: float) -> Diagnosis:
        what = f"Line {line} of {self.array} is shaded or dirty: it gives {factor:.0%} of its due. That"
        details = {"line": line, "factor": round(factor, 2)}
        return self._say("shaded-line", line, what, self.day.line_cost(line, factor), "", details)

    def hot_line(self, line: int, irradiance: float, usual: float) -> Diagnosis:
        what = (
            f"Line {line} of {self.array} gets hot in the sun: {irradiance:.0f} W/m² ages its cells. The heat"
        )
        cost, details = (
            self.day.heat_cost(line, irradiance - usual),
            {"line": line, "irradiance": round(irradiance)},
        )
        return self._say("hot-line", line, what, cost, "Set or lower `max_irradiance`.", details)

    def _say(
        self, kind: str, part: object, what: str, wh: float, remedy: str, details: dict[str, Any]
    ) -> Diagnosis:
        message = (
            f"{what} costs about {wh:.0f} Wh ({wh / max(self.day.wh, 1e-9):.0%}) on a clear day. {remedy}"
        )
        details = {**details, "array": self.array, "wh_per_day": round(wh, 1)}
        return Diagnosis(kind, f"{self.array}/{part}", message.strip(), details)
