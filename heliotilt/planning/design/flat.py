"""Rules for flat mirrors below and above a fixed panel: the length that lights all of it."""

import math

import numpy as np

from heliotilt.planning.design.layout import (
    ARRAY,
    OBLIQUITY,
    Claim,
    Design,
    Figure,
    Tables,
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
from heliotilt.planning.design.rows import shadeless_tilt


def bottom_mirror(
    latitude: float,
    *,
    tilt: float = 30,
    mirror_tilt: float | None = None,
    sun: float | None = None,
    width: float = 5,
    length: float = 1,
    reflectance: float = 0.85,
) -> Design:
    """Size a mirror at the panel's foot for a noon `sun` (default: the equinox's).

    By default it is as steep as it can be without shading the panel at winter noon.

    The formula is that of "Mirrors on a flat roof" in docs/validation.md; docs/design.md writes it out.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    tilt
        The panel's, from the horizontal. [degrees]
    mirror_tilt
        From the horizontal, on the sun's side. [degrees]
    sun
        The noon sun's altitude. [degrees]
    width, length
        The panel's, along its lower edge and up its slope. [m]
    reflectance
        From 0 to 1. [unitless]
    """
    lowest, _ = noon_suns(latitude)
    slope = (
        math.floor(shadeless_tilt(latitude, "mirror_tilt", "mirror's tilt"))
        if mirror_tilt is None
        else mirror_tilt
    )
    sun = 90 - abs(latitude) if sun is None else sun
    within("tilt", tilt, 0, 90)
    within("sun", sun, 1, 90)
    why = f" for a sun {sun:.1f}° high to be reflected onto a panel at {tilt:g}°"
    within("mirror_tilt", slope, (sun - tilt) / 2 + 0.1, sun - 0.5, why)
    strike = sin(tilt + 2 * slope - sun)
    panel = panel_table(width, length, 6, 10)
    mirror = mirror_table("bottom", length * strike / sin(sun - slope), reflectance, tilt=slope)
    array = {"tilt": tilt, "panel": panel, "mirror": {"front": mirror}}
    shadow = _shadow(latitude, array, "winter", lowest, promised=slope <= lowest)
    return _design("Bottom", latitude, array, sun, strike, shadow)


def top_mirror(
    latitude: float,
    *,
    tilt: float = 30,
    mirror_tilt: float | None = None,
    sun: float | None = None,
    width: float = 5,
    length: float = 1,
    reflectance: float = 0.85,
) -> Design:
    """Size a mirror on the panel's top edge for a noon `sun` (default: the equinox's).

    By default it stands so that it need be no longer than the panel.

    The formula is that of "Mirrors on a flat roof" in docs/validation.md; docs/design.md writes it out.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    tilt
        The panel's, from the horizontal. [degrees]
    mirror_tilt
        From the horizontal, on the sun's side. [degrees]
    sun
        The noon sun's altitude. [degrees]
    width, length
        The panel's, along its lower edge and up its slope. [m]
    reflectance
        From 0 to 1. [unitless]
    """
    _, highest = noon_suns(latitude)
    sun = 90 - abs(latitude) if sun is None else sun
    within("tilt", tilt, 0, 90)
    within("sun", sun, 1, 90)
    slope = 60 + (2 * sun - tilt) / 3 if mirror_tilt is None else mirror_tilt
    why = f" for a sun {sun:.1f}° high to be reflected onto a panel at {tilt:g}°"
    within("mirror_tilt", slope, sun + 0.5, (180 + sun - tilt) / 2 - 0.1, why)
    strike = sin(2 * slope + tilt - sun)
    panel = panel_table(width, length, 6, 10)
    mirror = mirror_table("top", length * strike / sin(slope - sun), reflectance, tilt=slope)
    array = {"tilt": tilt, "panel": panel, "mirror": {"back": mirror}}
    shadow = _shadow(latitude, array, "summer", highest, promised=slope >= highest)
    note = "It suits only the back row, keeps rain off the panel, and must fold away in a gale."
    return _design("Top", latitude, array, sun, strike, shadow, note)


def _shadow(latitude: float, array: Tables, season: str, sun: float, *, promised: bool) -> list[Claim]:
    if sun <= 0:
        return []
    direct = suns_on(trace(latitude, {"array": {ARRAY: array}}, noon_beam(latitude, sun)).direct)
    shaded = 100 * (1 - direct / sin(sun + array["tilt"])) if sun + array["tilt"] < 180 else 0.0
    return [Claim(f"Shaded share at {season} noon", 0.0 if promised else None, shaded, "%")]


def _design(
    edge: str, latitude: float, array: Tables, sun: float, strike: float, shadow: list[Claim], note: str = ""
) -> Design:
    tables = {"array": {ARRAY: array}}
    (mirror,) = array["mirror"].values()
    noon = trace(latitude, tables, noon_beam(latitude, sun)).reflected
    declination = np.clip(sun - 90 + abs(latitude), -OBLIQUITY, OBLIQUITY)
    later = trace(latitude, tables, beam_at(latitude, declination, 3)).reflected
    promised = mirror["reflectance"] * strike
    claims = (
        Claim("Mirrored light at noon, mean", promised, suns_on(noon), "× beam"),
        Claim("Mirrored light at noon, darkest cell", promised, suns_on(noon.min()), "× beam"),
        Claim("Mirrored light 3 h later, mean", None, suns_on(later), "× beam"),
        Claim("Mirrored light 3 h later, darkest cell", None, suns_on(later.min()), "× beam"),
        *shadow,
    )
    figures = Figure("Mirror's length", mirror["length"], "m"), Figure("Mirror's tilt", mirror["tilt"], "°")
    title = f"{edge} mirror for a panel at {array['tilt']:g}° and a noon sun {sun:.1f}° high"
    return Design(title, figures, claims, tables, note)
