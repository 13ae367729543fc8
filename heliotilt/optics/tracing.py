"""Follow the sun's beam through an array, as polygons: shadows, mirrors, and mirrors again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heliotilt.optics.beams import Beams, central, linear
from heliotilt.optics.faces import NO_GRID, Faces
from heliotilt.optics.hits import Hits, find_hits, nearest
from heliotilt.optics.polygons import Polygons, subtract
from heliotilt.optics.vectors import Bools, Floats, Ints, dot, reflect, turn

MAX_BOUNCES = 24
# A beam is dropped when it carries less than this share of what one cell gets facing the sun.
_FAINT = 1e-5


@dataclass(frozen=True)
class Landings:
    """Patches of light on the panels, in shares of the panel's width and length."""

    shapes: Polygons
    irradiance: Floats  # for 1 W/m² of sun; negative where the polygon runs clockwise
    cosine: Floats  # of the angle of incidence
    direct: Bools
    case: Ints
    grid: Ints


def trace(faces: Faces, sun: Floats, wobble: Floats | None = None) -> Landings:
    """Find where the light lands. `sun` (3, n) points at it; `wobble` (2, n) counts slope errors."""
    landed = []
    arriving = _sunlit(faces, sun)
    for _ in range(MAX_BOUNCES + 1):
        on_panel = faces.mesh.grid[arriving.face] != NO_GRID
        landed.append(arriving.where(on_panel))
        if landed[-1] is arriving:
            break
        leaving = _reflected(faces, arriving.where(~on_panel), wobble)
        leaving = leaving.where(_may_return(faces, leaving, wobble))
        if not leaving.case.size:
            break
        hits = find_hits(faces, leaving)
        if not hits.beam.size:
            break
        arriving = _fly(faces, leaving, hits)
    return _land(faces, Beams.join(landed), landed[0].case.size)


def escapes(faces: Faces, sun: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield the case and direction of the reflected beams that leave the array, bounce by bounce."""
    arriving = _sunlit(faces, sun)
    for _ in range(MAX_BOUNCES):
        on_mirror = faces.mesh.grid[arriving.face] == NO_GRID
        if not on_mirror.any():
            return
        leaving = _reflected(faces, arriving.where(on_mirror), None)
        hits = find_hits(faces, leaving)
        met, hit = nearest(hits, np.ones(hits.beam.size, bool))
        stopped = np.bincount(hits.beam[hit], met.areas, leaving.case.size)
        free = stopped < leaving.shapes.areas * (1 - 1e-5)
        yield leaving.case[free], central(leaving.directions)[:, free]
        arriving = _fly(faces, leaving, hits)


def _sunlit(faces: Faces, sun: Floats) -> Beams:
    """The pieces of each face that see the sun."""
    mesh = faces.mesh
    cosine = dot(faces.normal.reshape(3, -1, faces.poses), sun[:, None])
    face, case = ((cosine > 1e-9) & mesh.useful[:, None]).nonzero()
    column = faces.column(face, case)
    points = faces.corner.take(column, axis=1)[:, None].repeat(3, axis=1)
    points[:, 1:] += faces.edges.take(column, axis=2).transpose(1, 0, 2)
    flux = cosine[face, case] * mesh.area[face]
    sunward = Beams(Polygons.squares(face.size), points, sun.take(case, axis=1)[:, None], flux, case, face)
    shadows = find_hits(faces, sunward)
    whole = sunward._replace(directions=-sunward.directions)
    if not shadows.beam.size:
        return whole
    order = shadows.largest_first()
    lit, source = subtract(sunward.shapes, shadows.beam[order], shadows.planes.take(order, axis=2))
    return whole.pick(source, lit)


def _reflected(faces: Faces, beams: Beams, wobble: Floats | None) -> Beams:
    mesh, beams = faces.mesh, beams.tightened()
    column = faces.column(beams.face, beams.case)
    normal = faces.normal.take(column, axis=1)[:, None]
    if mesh.arcs:
        offset = beams.points - faces.corner.take(column, axis=1)[:, None]
        across = dot(faces.dual[1].take(column, axis=1)[:, None], offset)
        lean = (0.5 - across) * mesh.bend[beams.face]
        normal = normal + lean * faces.edges[1].take(column, axis=1)[:, None]
    if wobble is not None:
        along = faces.edges[0].take(column, axis=1)
        along /= np.sqrt(dot(along, along))
        square = np.cross(faces.normal.take(column, axis=1), along, axis=0)
        sway = wobble.take(beams.case, axis=1) * mesh.slope_error[beams.face]
        normal = normal + (sway[0] * along + sway[1] * square)[:, None]
    normal = normal / np.sqrt(dot(normal, normal))
    flux = beams.flux * mesh.reflectance[beams.face]
    leaving = beams._replace(directions=reflect(beams.directions, normal), flux=flux)
    return leaving.where(leaving.power > _FAINT * mesh.cell_area)


def _may_return(faces: Faces, beams: Beams, wobble: Floats | None) -> Bools:
    """A beam that heads away from the panels' plane is lost, unless some mirror looks down towards it."""
    if faces.mesh.bifacial:
        return np.ones(beams.case.size, bool)
    margin = 0.0 if wobble is None else 4 * faces.mesh.slope_error.max()
    margin += 0.1 if faces.mesh.arcs else 0.0
    looks_down = np.asarray((faces.normal[2].reshape(-1, faces.poses) < margin).any(axis=0))
    returning: Bools = beams.directions[2].min(axis=0) < 0
    returning |= looks_down if faces.poses == 1 else looks_down[beams.case]
    return returning


def _fly(faces: Faces, beams: Beams, hits: Hits) -> Beams:
    """Carry beams on to the next mirror or panel."""
    face = np.where(hits.front, hits.face, faces.mesh.back[hits.face])
    shapes, hit = nearest(hits, (face != NO_GRID) & faces.mesh.useful[face])
    pieces = beams.pick(hits.beam[hit], shapes)._replace(face=face[hit])
    if faces.mesh.arcs:
        pieces = pieces.tightened()
    column = faces.column(pieces.face, pieces.case)
    normal = faces.normal.take(column, axis=1)[:, None]
    height = dot(normal, pieces.points - faces.corner.take(column, axis=1)[:, None])
    closing = -dot(normal, pieces.directions)
    # In a fanning beam that grazes the face, a ray just outside the polygon may never reach it.
    closing = np.maximum(closing, np.maximum(0.2 * np.abs(central(closing)), 1e-12))
    pieces = pieces._replace(points=pieces.points + height / closing * pieces.directions)
    on_arc = faces.mesh.bend[pieces.face] > 0
    if on_arc.any():
        # Rays fan out across a strip only, so the three that describe a beam must line up with it.
        x, y = _on_face(faces, pieces)
        pieces = pieces.aligned(x, y, on_arc)
    return pieces


def _on_face(faces: Faces, beams: Beams) -> Floats:
    """Where the rays stand, in shares of the face's two edges, as two linear functions."""
    column = faces.column(beams.face, beams.case)
    offset = beams.points - faces.corner.take(column, axis=1)[:, None]
    return linear(turn(faces.dual[:2].take(column, axis=2)[:, :, None], offset))


def _land(faces: Faces, beams: Beams, unreflected: int) -> Landings:
    x, y = _on_face(faces, beams)
    points = beams.shapes.heights(x).clip(0, 1) + 1j * beams.shapes.heights(y).clip(0, 1)
    shapes = beams.shapes.moved_to(points)
    # A strip of an arc may focus to a line; its power then lands in a very thin polygon.
    area = np.copysign(np.maximum(np.abs(shapes.areas), 1e-13), shapes.areas)
    irradiance = beams.power / (area * faces.mesh.area[beams.face])
    cosine = np.abs(central(beams.directions[2]))
    direct = np.arange(beams.case.size) < unreflected
    return Landings(shapes, irradiance, cosine, direct, beams.case, faces.mesh.grid[beams.face])
