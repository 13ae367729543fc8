"""Where the sun's reflections go when they miss the array."""

import numpy as np

from heliotilt.conditions import Conditions
from heliotilt.optics.beamlight import select
from heliotilt.optics.layout import Angles
from heliotilt.optics.scene import Scene
from heliotilt.optics.tracing import escapes
from heliotilt.optics.vectors import Floats, bearing_of, positions_within, towards, turn


def reflected_directions(scene: Scene, conditions: Conditions, angles: Angles) -> tuple[Floats, Floats]:
    """The azimuth and altitude towards which mirrored sunlight leaves the array: each (suns, beams).

    Rows are filled up with NaN. A beam that lands wholly on a panel, or on another part's back, is not
    listed; an arc gives a fan of beams. Clouds do not count: only a sun under the skyline gives none.
    """
    cases, directions, count = [np.zeros(0, np.intp)], [np.zeros((3, 0))], 0
    for span, suns, pose in scene.batches(conditions, angles):
        count = span.stop
        lit = scene.horizon.clears(suns.azimuth, suns.altitude).nonzero()[0]
        if not lit.size:
            continue
        faces = scene.mesh.posed(select(pose, lit))
        placement = faces.placement
        sun = turn(placement.axes, towards(suns.azimuth[lit], suns.altitude[lit]))
        to_world = np.broadcast_to(placement.axes.transpose(1, 0, 2), (3, 3, lit.size))
        for case, direction in escapes(faces, sun):
            cases.append(span.start + lit[case])
            directions.append(turn(to_world[..., case], direction))
    case = np.concatenate(cases)
    order = case.argsort(kind="stable")
    beams = np.bincount(case, minlength=count)
    bearings = np.full((2, count, beams.max(initial=1)), np.nan)
    bearings[:, case[order], positions_within(beams)] = bearing_of(np.hstack(directions)[:, order])
    return bearings[0], bearings[1]
