"""A concave mirror between rows, before a panel of eight horizontal lines."""

import numpy as np

from heliotilt.charts.style import MIRROR, MUTED, REFLECTED, new_figure
from heliotilt.conditions import Conditions
from heliotilt.diagnosis.sweep import lean_sweep
from heliotilt.electrical import PanelCircuit
from heliotilt.optics import Scene
from heliotilt.sun import Floats
from validation.page import Changes, Folders, example, row, table

HEIGHTS = np.arange(0, 91, 5.0)
SUNS = Conditions.of(180, HEIGHTS, dni=1000, ghi=0)
SAG = "mirror.front.sag"
KINDS: dict[str, Changes] = {"None": {"mirror": None}, "Flat": {SAG: 0}, "Curved": {}}
IN_ROWS: Changes = {"rows": 3, "pitch": 1.598}
PERFECT: Changes = {"mirror.front.reflectance": 1}


def table_one(kind: str) -> Floats:
    """The study's light caught, in panel lengths, for a panel at 60° and a mirror at 30°."""
    sun = np.radians(HEIGHTS)
    between_rows, direct = 2 * np.sin(sun), np.sin(sun + np.radians(60))
    all_caught = {"None": 30, "Flat": 60, "Curved": 90}[kind] >= HEIGHTS
    otherwise = direct if kind == "None" else 2 * np.cos(sun - np.radians(30))
    return np.asarray(np.where(all_caught, between_rows, otherwise))


def lines_lit(kind: str, *changes: Changes) -> Floats:
    """Each line's light in the last of three rows, (heights, lines), as a multiple of the beam."""
    scene = Scene(example("curved", IN_ROWS, *changes, KINDS[kind]), "main", fine=True)
    return np.asarray(scene.light(SUNS, {}, row=3).front.mean(axis=2) / 1000)


def watts(kind: str, *changes: Changes) -> Floats:
    """The maximum power of the last of three rows, at 25 °C."""
    site = example("curved", IN_ROWS, *changes, KINDS[kind])
    light = Scene(site, "main", fine=True).light(SUNS, {}, row=3)
    return PanelCircuit(site.arrays["main"].panel).max_power(light.effective)


def _ratios(name: str, sweeps: list[Floats]) -> list[str]:
    return row(name, [sweep.mean() / sweeps[0].mean() for sweep in sweeps], ".2f")


def _peaks(name: str, sweeps: list[Floats]) -> list[str]:
    return [name, *(f"{sweep.max():.1f} at {HEIGHTS[sweep.argmax()]:.0f}°" for sweep in sweeps)]


def section(folders: Folders) -> str:
    theory = [table_one(kind) for kind in KINDS]
    perfect = [lines_lit(kind, PERFECT).mean(axis=1) for kind in KINDS]
    real = [lines_lit(kind).mean(axis=1) for kind in KINDS]
    deep = lines_lit("Curved", PERFECT, {SAG: 0.125})
    swept = {trace.label: trace.power for trace in lean_sweep(example("curved"))}
    by_lines = [swept[kind.lower()] for kind in KINDS]
    peak = [watts(kind) for kind in KINDS]
    vertical = [watts(kind, {"panel.wiring": "vertical"}) for kind in KINDS]
    at_60 = {kind: lines_lit(kind, PERFECT)[12] for kind in ("Flat", "Curved")}

    figure = new_figure(9, 3.6)
    sweep, hot = figure.subplots(1, 2)
    for kind, colour, theirs, ours in zip(KINDS, (MUTED, MIRROR, REFLECTED), theory, perfect, strict=True):
        sweep.plot(HEIGHTS, ours, color=colour, label=kind)
        sweep.plot(HEIGHTS, theirs, "o", color=colour, markersize=4)
    sweep.set(
        title="Light caught: traced (lines), Table 1 (dots)", xlabel="sun's altitude, °", ylabel="× beam"
    )
    sweep.legend()
    for shift, colour, kind in ((-0.2, MIRROR, "Flat"), (0.2, REFLECTED, "Curved")):
        hot.barh(np.arange(1, 9) + shift, at_60[kind], 0.4, color=colour, label=kind)
    hot.set(title="Each line, sun 60° high, perfect mirror", xlabel="× beam", ylabel="line, from the lowest")
    hot.legend()

    means = [
        ["Study, theory", "1.00", "1.53", "1.80"],
        _ratios("Traced light in rows, perfect mirrors", perfect),
        _ratios("Traced light in rows, reflectance 0.85", real),
        ["Study, measured", "1.00", "1.45", "1.61"],
        _ratios("`heliotilt sweep`, over a covered mirror", [swept["covered"], *by_lines[1:]]),
        _ratios("The same over a panel that stands alone", by_lines),
        _ratios("True maximum power, in rows", peak),
        _ratios("True maximum power with vertical strings", vertical),
    ]
    peaks = [
        ["Study, theory", "107.0 at 30°", "185.3 at 60°", "214.0 at 90°"],
        _peaks("107 W × traced light, perfect mirrors", [107 * light for light in perfect]),
        ["Study, measured", "105.6 at 35°", "161.5 at 55°", "171.2 at 60°"],
        _peaks("`heliotilt sweep`", by_lines),
        _peaks("True maximum power", peak),
    ]
    miss = max(abs(ours - theirs).max() for ours, theirs in zip(perfect[:2], theory, strict=False))
    caught = [light[15] / theory[2][15] for light in (perfect[2], deep.mean(axis=1))]
    simulated = "1 : " + " : ".join(f"{each.mean() / swept['covered'].mean():.2f}" for each in by_lines[1:])
    return f"""## Curved mirror between rows

`curved.toml`: eight horizontal strings at 60° behind a mirror at 30°, swept by a 1000 W/m² beam from 0° to
90°. Watts are behind glass, at a reflectance of 0.85, with the cells at 25 °C. `heliotilt sweep` repeats the
study's experiment on the model, with its fill factor × sum(Voc × Isc).

{folders.picture(figure, "curved", "Light caught by sun height, and the hot line")}

{table(["Mean over the sweep", *KINDS], means)}

{table(["Peak watts", *KINDS], peaks)}

- Table 1 is exact for no mirror and a flat one: the trace differs by at most {miss:.3f} of the beam.
- Its 1.80 and 214 W need all light to be caught up to 90°. An arc made for 75° catches
  {perfect[2][-1] / 2:.0%} of it there.
- The study gives the arc both as 7.5° and as 125 mm deep, but 7.5° is 45.3 mm, which is used here.
  At 75° the two catch {caught[0]:.1%} and {caught[1]:.1%} of the light between the rows: the shallow one's
  outer part aims just over the panel.
- The arc makes a hot line: at 60° line {at_60["Curved"].argmax() + 1} gets {at_60["Curved"].max():.2f} times
  the beam, where a flat mirror gives each {at_60["Flat"].mean():.2f}. That line's fill factor falls, so the
  study's sum overstates the true power. Vertical strings do worse with the arc than with a flat mirror.
- The simulated sweep gives {simulated}, beside the measured 1 : 1.45 : 1.61. That is for a panel whose low
  sun is blocked with or without a mirror, as by the next row or a covered mirror, which the study's Table 1
  assumes too. One that stands alone gets that sun only without a mirror, so its ratios are lower.
- The measured peaks with mirrors are below our sums. The study gives no cell temperature, and warmer cells
  would explain that. Its measured 1.61 is more than an arc of reflectance 0.85 brings here.
"""
