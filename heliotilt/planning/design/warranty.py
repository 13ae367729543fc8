"""The rule that a panel may be given as much light as it would get at the equator."""

from heliotilt.optics import Scene
from heliotilt.planning.design.layout import (
    ARRAY,
    Claim,
    Design,
    Figure,
    Tables,
    noon_suns,
    panel_table,
    sin,
    site_of,
    within,
)
from heliotilt.weather.clear import meinel_sky
from heliotilt.weather.years import HOUR, typical_hours


def warranty_headroom(latitude: float, *, tilt: float = 30, width: float = 5, length: float = 1) -> Design:
    """Find how much light mirrors may add on the brightest day, and the `max_irradiance` that says so.

    The rule is that of "Mirrors on a flat roof" in docs/validation.md: 1 / sin(the highest sun) - 1.

    Parameters
    ----------
    latitude
        North is positive. [degrees]
    tilt
        The panel's, from the horizontal. [degrees]
    width, length
        The panel's, along its lower edge and up its slope. [m]
    """
    _, highest = noon_suns(latitude)
    within("tilt", tilt, 0, 90)
    panel = panel_table(width, length, 1)
    cap = round(_brightest(0, 0, panel))
    level, tilted = _brightest(latitude, 0, panel), _brightest(latitude, tilt, panel)
    promised = 100 * (1 / sin(highest) - 1)
    figures = Figure("Highest sun", highest, "°"), Figure("Clear-sky peak at the equator", cap, "W/m²")
    claims = (
        Claim("Headroom of a level panel", promised, 100 * (cap / level - 1), "%"),
        Claim(f"Headroom of a panel at {tilt:g}°", promised, 100 * (cap / tilted - 1), "%"),
    )
    tables = {"array": {ARRAY: {"tilt": tilt, "panel": panel | {"max_irradiance": cap}}}}
    note = (
        "The rule is for level ground: tilting a panel to the sun uses up most of the headroom. "
        "Only the maker can say what a warranty allows."
    )
    return Design(f"Warranty headroom at latitude {latitude:g}", figures, claims, tables, note)


def _brightest(latitude: float, tilt: float, panel: Tables) -> float:
    """Return the most W/m² that a bare panel gets at any clear noon, at sea level."""
    site = site_of(latitude, {"array": {ARRAY: {"tilt": tilt, "panel": panel}}})
    noons = typical_hours(site.place.zone)[12::24] - HOUR / 2
    return float(Scene(site, ARRAY).light(meinel_sky(site.place, noons), {}).front.max())
