"""Rules for mirrors that ride on a tracker, and so always see the sun from the same side."""

import math

from heliotilt.planning.design.layout import (
    ARRAY,
    OBLIQUITY,
    Claim,
    Design,
    Figure,
    Tables,
    beam_at,
    cos,
    mirror_table,
    noon_beam,
    panel_table,
    suns_on,
    trace,
    within,
)

_LENGTH_TO_WIDTH = 10


def polar_trough(
    latitude: float,
    *,
    angle: float = 120,
    width: float = 0.5,
    length: float | None = None,
    reflectance: float = 0.85,
) -> Design:
    """Size the east and west mirrors of a polar tracker so that each lights the whole panel.

    The formula is that of "Polar tracker with two side mirrors" in docs/validation.md; docs/design.md writes
    it out.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    angle
        The opening between each mirror's face and the panel's. [degrees]
    width, length
        The panel's, across the polar axis and along it. [m]
    reflectance
        From 0 to 1. [unitless]
    """
    within("latitude", latitude, -89, 89)
    within("angle", angle, 95, 134, " for them to light the panel")
    length = _LENGTH_TO_WIDTH * width if length is None else length
    raised, panel = 180 - angle, panel_table(width, length, 10, 3)
    strike = -cos(2 * raised)
    wing = width * strike / cos(raised)
    mirrors = {edge: mirror_table(edge, wing, reflectance, angle=angle) for edge in ("left", "right")}
    tables = {
        "array": {ARRAY: {"tilt": "polar", "rotation": "roll", "panel": panel, "mirror": mirrors}},
        "axis": {"roll": _axis(-75, 75, stow=0)},
    }
    light = trace(latitude, tables, beam_at(latitude, [0, OBLIQUITY], 0), {"roll": 0}).front
    equinox = 1 + 2 * reflectance * strike
    claims = (
        Claim("Mean light at the equinox", equinox, suns_on(light[0]), "× beam"),
        Claim("Mean light at the solstice", equinox * cos(OBLIQUITY), suns_on(light[1]), "× beam"),
        Claim("Darkest cell at the solstice", equinox * cos(OBLIQUITY), suns_on(light[1].min()), "× beam"),
    )
    figures = (
        Figure("Axis's tilt", abs(latitude), "°"),
        Figure("Mirror's length", wing, "m"),
        Figure("Panel's length", length, "m"),
        Figure("Concentration with perfect mirrors", 1 + 2 * strike),
    )
    note = "Away from the equinox one end gets no mirrored light, which holds back a string along the axis."
    return Design(f"Polar trough with mirrors at {angle:g}°", figures, claims, tables, note)


def edge_and_corner_mirrors(
    latitude: float, *, concentration: float = 2, side: float = 1, reflectance: float = 0.85
) -> Design:
    """Size four edge and four corner mirrors round a square panel that faces the sun.

    The formula is that of "Four edge and four corner mirrors" in docs/validation.md; docs/design.md writes it
    out.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    concentration
        The aperture's area over the panel's. [unitless]
    side
        The panel's. [m]
    reflectance
        From 0 to 1. [unitless]
    """
    within("latitude", latitude, -90, 90)
    within("concentration", concentration, 1.05, 8)
    within("side", side, 0.01, 100, " m")
    panel = panel_table(side, side, 6, 6)
    raised = math.degrees(math.acos(math.sqrt((3 - math.sqrt(concentration)) / 4)))
    reach = (math.sqrt(concentration) - 1) / 2
    edge, across = side * reach / cos(raised), side * reach * math.sqrt(2)
    edges = {
        name: mirror_table(name, edge, reflectance, angle=180 - raised)
        for name in ("bottom", "top", "left", "right")
    }
    corners = mirror_table("corners", edge * math.sqrt(2), reflectance, width=across, angle=180 - raised)
    equator = 180 if latitude >= 0 else 0

    def tables(mirrors: Tables) -> Tables:
        return {
            "array": {ARRAY: {"tilt": "lift", "azimuth": "swing", "panel": panel, "mirror": mirrors}},
            "axis": {
                "lift": _axis(0, 90, stow=0),
                "swing": _axis(equator - 140, equator + 140, stow=equator),
            },
        }

    every = tables(edges | {"corners": corners})
    sun, pose = noon_beam(latitude, 45), {"lift": 45.0, "swing": float(equator)}
    four, eight = (trace(latitude, built, sun, pose).front for built in (tables(edges), every))
    claims = (
        Claim("Mean light, edge mirrors alone", 1 + 4 * reach * reflectance, suns_on(four), "× beam"),
        Claim("Mean light, all eight", 1 + (concentration - 1) * reflectance, suns_on(eight), "× beam"),
        Claim("Darkest cell, all eight", None, suns_on(eight.min()), "× beam"),
        Claim("Brightest cell, all eight", None, suns_on(eight.max()), "× beam"),
    )
    figures = (
        Figure("Mirrors raised by", raised, "°"),
        Figure("Edge mirror's length", edge, "m"),
        Figure("Corner mirror's length", edge * math.sqrt(2), "m"),
        Figure("Corner mirror's width", across, "m"),
    )
    note = "The corner mirrors light the panel unevenly, and the edge mirrors block some of their light."
    return Design(f"Edge and corner mirrors for {concentration:g} suns", figures, claims, every, note)


def _axis(low: float, high: float, stow: float) -> Tables:
    return {"min": low, "max": high, "adjust": "continuous", "stow": stow}
