"""Four edge and four corner mirrors round a square panel that faces the sun."""

from heliotilt.charts.style import HEAT, new_figure
from heliotilt.conditions import Conditions
from heliotilt.optics import Scene
from heliotilt.planning.design import edge_and_corner_mirrors
from validation.page import Folders, example, row, table

# Raised by, edge length, the corner's two diagonals, and the light at a reflectance of 0.89.
PRINTED = {2: (50.97, 0.33, 0.47, 0.29, 1.8), 3: (55.7, 0.65, 0.92, 0.52, 2.8)}


def section(folders: Folders) -> str:
    rows = []
    for wanted, (*sizes, with_film) in PRINTED.items():
        perfect, film = (
            edge_and_corner_mirrors(50.8, concentration=wanted, reflectance=share) for share in (1, 0.89)
        )
        edges, eight, darkest, brightest = (claim.traced for claim in perfect.claims)
        rows.append([*row(f"k = {wanted}, study", sizes, "g"), "", f"{wanted}", f"{with_film}"])
        dimensions = row("ours", [each.value for each in perfect.figures], ".2f")
        rows.append([*dimensions, f"{edges:.3f}", f"{eight:.3f}", f"{film.claims[1].traced:.2f}"])

    scene = Scene(example("eight-mirrors", {"panel.lines": 60, "panel.columns": 60}), "main")
    light = scene.light(Conditions.of(180, 45, ghi=0), {"lift": 45, "swing": 180}).front[0] / 1000
    figure = new_figure(4.6, 3.6)
    axes = figure.subplots()
    figure.colorbar(
        axes.imshow(light, cmap=HEAT, vmin=0, origin="lower", extent=(0, 1, 0, 1)), label="× beam"
    )
    axes.set(title="k = 3, reflectance 0.89", xlabel="m", ylabel="m")
    header = ["Side 1", "Raised by, °", "Edge length", "Corner length", "Corner width"]
    return f"""## Four edge and four corner mirrors

Adams, Ennis, García and Gibbs, on the optimal arrangement of reflectors in tracker arrays, 2015.

`eight-mirrors.toml`, sized by `heliotilt design corners` for a concentration k. Light is a multiple of the
beam.

{table([*header, "Light: edges alone", "all eight", "all eight at 0.89"], rows)}

{folders.picture(figure, "corners", "Light on the panel")}

- The dimensions agree, but k is not reached: the edge mirrors block some of the corner mirrors' light.
- The edge mirrors light the panel evenly and the corner mirrors do not. With perfect mirrors for k = 3, a 6 ×
  6 grid gets from {darkest:.2f} to {brightest:.2f}, so cells in one string gain next to nothing from the
  corners.
- The study's 1.8 is its own 1 + 0.89, cut short.
"""
