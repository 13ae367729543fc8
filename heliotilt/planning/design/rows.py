"""Rules for rows: the distance that keeps them out of each other's shade, and the arc that fills it."""

import math

from heliotilt.planning.design.layout import (
    ARRAY,
    OBLIQUITY,
    BadArgument,
    Claim,
    Design,
    Figure,
    beam_at,
    mirror_table,
    noon_beam,
    noon_suns,
    panel_table,
    sin,
    suns_on,
    trace,
    within,
)

# Below this, rows stand over thirty heights apart.
_LOWEST_SUN = 2.0


def shadeless_tilt(latitude: float, argument: str, asked_for: str) -> float:
    """Return the winter noon sun's altitude: the steepest line over which it still reaches a panel's foot."""
    lowest, _ = noon_suns(latitude)
    if lowest < _LOWEST_SUN:
        raise BadArgument(
            f"At latitude {latitude:g} the winter sun hardly rises, so nothing keeps out of its shade. "
            f"Give the {asked_for}.",
            argument,
        )
    return lowest


def row_pitch(
    latitude: float,
    *,
    tilt: float = 30,
    lowest_sun: float | None = None,
    width: float = 10,
    length: float = 1,
    rows: int = 3,
) -> Design:
    """Space rows so that none shades the next from `lowest_sun` (default: winter noon) upwards.

    By the law of sines, the pitch is length x sin(tilt + lowest_sun) / sin(lowest_sun).

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    tilt
        The panel's, from the horizontal. [degrees]
    lowest_sun
        Its altitude, straight ahead of the rows. [degrees]
    width, length
        The panel's, along its lower edge and up its slope. [m]
    rows
        How many there are.
    """
    sun = (
        shadeless_tilt(latitude, "lowest_sun", "lowest sun to be spared")
        if lowest_sun is None
        else lowest_sun
    )
    within("lowest_sun", sun, _LOWEST_SUN, 90)
    within("tilt", tilt, 1, 90)
    within("rows", rows, 2, 1000)
    panel, pitch = panel_table(width, length, lines=8), _pitch(length, tilt, sun)
    tables = {"array": {ARRAY: {"tilt": tilt, "rows": rows, "pitch": pitch, "panel": panel}}}
    alone = {"array": {ARRAY: {"tilt": tilt, "panel": panel}}}
    claims = []
    for name, promised, suns in (
        (f"Shaded share, sun {sun:.1f}° high at noon", 0.0, noon_beam(latitude, sun)),
        ("Shaded share, 2 h from winter noon", None, beam_at(latitude, -OBLIQUITY, 2)),
    ):
        if unshaded := suns_on(trace(latitude, alone, suns).front):
            shaded = 1 - suns_on(trace(latitude, tables, suns).front) / unshaded
            claims.append(Claim(name, promised, 100 * shaded, "%"))
    figures = Figure("Pitch", pitch, "m"), Figure("Ground cover ratio", length / pitch)
    return Design(f"Rows at {tilt:g}°, unshaded from a sun {sun:.1f}° high", figures, tuple(claims), tables)


def arc_mirror(
    latitude: float,
    *,
    tilt: float = 60,
    mirror_tilt: float | None = None,
    highest_sun: float | None = None,
    width: float = 10,
    length: float = 1,
    reflectance: float = 0.85,
    rows: int = 1,
) -> Design:
    """Bend a mirror that spans the gap between rows so that it loses no light up to the highest sun.

    The formula is that of "Curved mirror between rows" in docs/validation.md; docs/design.md writes it out.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    tilt
        The panel's, from the horizontal. [degrees]
    mirror_tilt
        Its chord's; by default, the winter noon sun's altitude. [degrees]
    highest_sun
        Its altitude; by default, the summer noon sun's. [degrees]
    width, length
        The panel's, along its lower edge and up its slope. [m]
    reflectance
        From 0 to 1. [unitless]
    rows
        How many there are.
    """
    highest = noon_suns(latitude)[1] if highest_sun is None else highest_sun
    slope = (
        math.floor(shadeless_tilt(latitude, "mirror_tilt", "mirror's tilt"))
        if mirror_tilt is None
        else mirror_tilt
    )
    within("tilt", tilt, 1, 90)
    within("mirror_tilt", slope, _LOWEST_SUN, 89)
    within("highest_sun", highest, slope, 90, ", above the mirror")
    within("rows", rows, 1, 1000)
    panel, pitch = panel_table(width, length, lines=8), _pitch(length, tilt, slope)
    chord, half_arc = length * sin(tilt) / sin(slope), max(highest / 2 - slope, 0)
    sag = chord / 2 * math.tan(math.radians(half_arc / 2))
    mirror = mirror_table("bottom", chord, reflectance, tilt=slope, sag=sag)
    array = {"tilt": tilt, "rows": rows, "pitch": pitch, "panel": panel, "mirror": {"front": mirror}}
    figures = [
        Figure("Mirror's chord", chord, "m"),
        Figure("Mirror's tilt", slope, "°"),
        Figure("Half arc", half_arc, "°"),
        Figure("Sag", sag, "m"),
        *([Figure("Radius", chord / (2 * sin(half_arc)), "m")] if half_arc else []),
        Figure("Pitch", pitch, "m"),
        Figure("Ground cover ratio", length / pitch),
    ]
    heights = [slope + (highest - slope) * step / 40 for step in range(41)]
    light = trace(latitude, {"array": {ARRAY: array}}, noon_beam(latitude, heights)).front
    claims = []
    for step in (20, 40):
        sun = heights[step]
        direct, between_rows = sin(sun + tilt), pitch / length * sin(sun)
        promised = direct + reflectance * (between_rows - direct)
        claims.append(Claim(f"Mean light, sun {sun:.1f}° high", promised, suns_on(light[step]), "× beam"))
    claims.append(Claim("Brightest of 8 lines, at any noon", None, suns_on(light.max()), "× beam"))
    note = (
        "The arc makes a hot line: wire the cells in horizontal strings, and set max_irradiance."
        if half_arc
        else "A flat mirror already loses no light up to this sun."
    )
    title = f"Mirror between rows at {tilt:g}°, for a sun up to {highest:.1f}° high"
    return Design(title, tuple(figures), tuple(claims), {"array": {ARRAY: array}}, note)


def _pitch(length: float, tilt: float, sun: float) -> float:
    """Round up to leave a millimetre or two, so that a mirror in the gap does not touch the next row."""
    return math.ceil(1000 * length * sin(tilt + sun) / sin(sun) + 0.5) / 1000
