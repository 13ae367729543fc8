"""What the demo shows in the terminal."""

from collections.abc import Mapping
from dataclasses import dataclass

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from controller.messages import LineReading, Snapshot

_BAR = 30
_FULL_BAR_AMPERES = 1.3
_MODE_COLOURS = {"tracking": "green", "stow": "yellow", "fault": "red", "stopped": "red"}


@dataclass(frozen=True)
class Scene:
    snapshot: Snapshot
    lines: LineReading | None
    energy_wh: float
    bare_wh: float

    @property
    def energy(self) -> str:
        gain = f" ({self.energy_wh / self.bare_wh - 1:+.0%})" if self.bare_wh > 1 else ""
        return f"{self.energy_wh:.0f} Wh with the mirror, {self.bare_wh:.0f} Wh without{gain}"


def _degrees(angle: float | None) -> str:
    return "unknown" if angle is None else f"{angle:.1f}°"


def live_view(scene: Scene, addresses: Mapping[str, str]) -> RenderableType:
    now = scene.snapshot
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold")
    facts.add_row("Time", f"{now.time:%d %B, %H:%M}")
    facts.add_row("Mode", Text.assemble((now.mode, _MODE_COLOURS.get(now.mode, "blue")), f"  {now.reason}"))
    facts.add_row("Sun", f"azimuth {now.sun_azimuth:.1f}°, altitude {now.sun_altitude:.1f}°")
    facts.add_row("Wind", "unknown" if now.wind is None else f"{now.wind:.1f} m/s")
    for name, axis in now.axes.items():
        facts.add_row("Mirror", f"{name} at {_degrees(axis.angle)}, target {_degrees(axis.target)}")
    facts.add_row("Energy", scene.energy)
    for label, address in addresses.items():
        facts.add_row(label, address)
    return Panel(
        Group(facts, "", _lines(scene.lines)), title="heliotilt demo", subtitle="Ctrl-C ends it", expand=False
    )


def _lines(reading: LineReading | None) -> RenderableType:
    if reading is None:
        return "The lines have not been measured yet."
    table = Table("Line", "Voc", "Isc", f"measured at {reading.time:%H:%M}", box=None, pad_edge=False)
    for number, (voc, isc) in reversed(list(enumerate(zip(reading.voc, reading.isc, strict=True), 1))):
        bar = Text("█" * round(_BAR * min(isc / _FULL_BAR_AMPERES, 1)), style="yellow")
        table.add_row(str(number), f"{voc:.1f} V", f"{isc:.3f} A", bar)
    return table


def one_line(scene: Scene) -> str:
    """The same for a pipe or a log, which cannot be redrawn."""
    now = scene.snapshot
    angles = " ".join(f"{name} {_degrees(axis.angle)}" for name, axis in now.axes.items())
    currents = " ".join(f"{isc:.2f}" for isc in scene.lines.isc) if scene.lines else "-"
    sun = f"sun {now.sun_azimuth:.0f}°/{now.sun_altitude:.0f}°"
    return f"{now.time:%d %b %H:%M}  {now.mode}  {sun}  {angles}  Isc {currents}  {scene.energy}"
