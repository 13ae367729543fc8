"""A bench's trace: the wind, and each axis with its motor."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from heliotilt.charts.style import MIRROR, MUTED, PANEL, REFLECTED, SUN, new_figure, save
from heliotilt.site import Site


def draw_trace(
    trace: pd.DataFrame,
    site: Site,
    path: str | Path,
    *,
    title: str,
    events: Sequence[tuple[float, float, str]],
    violations: Sequence[tuple[float, str]],
) -> None:
    """`trace` is indexed by seconds, as are the beginnings and ends of `events`, and the `violations`."""
    with matplotlib.rc_context():
        ratios = [1.5, *[3, 1] * len(site.motorised)]
        figure = new_figure(height=1 + 0.85 * sum(ratios))
        panels: list[Axes] = list(figure.subplots(len(ratios), sharex=True, height_ratios=ratios))
        figure.suptitle(textwrap.fill("".join(filter(str.isprintable, title[:300])), 105), fontsize="medium")
        panels[0].step(trace.index, trace["wind"], where="post", color=MIRROR)
        _level(panels[0], site.safety.stow_wind, "stow_wind")
        panels[0].set(ylabel="Wind, m/s", ylim=(0, None))
        for (name, axis), angle, motor in zip(
            site.motorised.items(), panels[1::2], panels[2::2], strict=True
        ):
            angle.plot(trace.index, trace[name], color=PANEL)
            for level, label in ({axis.min: "min", axis.max: "max"} | {axis.stow: "stow"}).items():
                _level(angle, level, label)
            angle.set_ylabel(f"{name}, °")
            motor.step(trace.index, trace[f"{name}.motor"], where="post", color=PANEL, linewidth=1)
            motor.set(ylabel="Motor", yticks=[-1, 0, 1], ylim=(-1.3, 1.3))
        end = max(float(trace.index[-1]), 1.0)
        _mark(panels, [(begins, min(ends, end), kind) for begins, ends, kind in events], violations)
        panels[-1].set(xlabel="Simulated seconds", xlim=(0, end * 1.01))
        save(figure, path)


def _level(panel: Axes, level: float, label: str) -> None:
    panel.axhline(level, color=MUTED, linestyle=":", linewidth=1)
    panel.text(1.005, level, label, transform=panel.get_yaxis_transform(), va="center", color=MUTED)


def _mark(
    panels: Sequence[Axes],
    events: Sequence[tuple[float, float, str]],
    violations: Sequence[tuple[float, str]],
) -> None:
    faults = sorted({event for event in events if event[2] != "wind"})
    shown: dict[str, Artist] = {}
    for panel in panels:
        for begins, ends, kind in faults:
            shown[kind] = panel.axvspan(begins, ends, color=SUN, alpha=0.2, linewidth=0)
        for time, kind in violations:
            shown[kind] = panel.axvline(time, color=REFLECTED, linewidth=1.2)
    panels[0].figure.legend(shown.values(), shown.keys(), loc="outside lower center", ncols=5)
