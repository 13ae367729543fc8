"""The beam on a lone panel with one mirror along its lower or upper edge, traced in their cross-section.

This is the commonest array, and here it needs no polygons clipped against faces. A ray's path in the
section does not depend on its place along the hinge, and every bounce in a circle turns it by the same angle.
So the mirror is cut into strips wherever its rays begin to fare differently, and each lands as a trapezium.

Points of the section are complex: metres into the panel from the hinged edge, plus i times metres above it.
A place on the mirror is its `turn`: the angle at the arc's centre, from its middle, away from the sun.
"""

import math
from typing import NamedTuple

import numpy as np

from heliotilt.optics.layout import Layout, Pose, ajar
from heliotilt.optics.polygons import Points, Polygons
from heliotilt.optics.tracing import Landings
from heliotilt.optics.vectors import Bools, Floats, Ints

# Rays that bounce more often graze the arc so closely that they carry next to nothing.
_MOST_BOUNCES = 12
_DEEPEST_HALF_ARC = math.radians(40)
# In radians. Places on a flat mirror are found as on an arc that bends by this much.
_FLAT = 1e-8
_PANEL = np.array([0, 1, 1 + 1j, 1j])


def has_plain_profile(layout: Layout) -> bool:
    """Whether `Profile` can trace this array."""
    if len(layout.parts) != 2 or len(layout.mirrors) != 1 or layout.sides != 1:
        return False
    (mirror,), (panel, part) = layout.mirrors.values(), layout.parts
    # Between two bounces, light can leave by the end of a narrow arc and still reach the panel.
    keeps_rays = part.outline.width >= panel.outline.width and part.outline.half_arc <= _DEEPEST_HALF_ARC
    return (
        mirror.edge in ("bottom", "top") and not part.slope_error and (keeps_rays or not part.outline.curved)
    )


class _Rays(NamedTuple):
    """Strips of light that leave the mirror. Arrays of shape (2, strips) hold the ray at each edge."""

    start: Points
    heading: Points
    left: Floats  # the strip's ends, in metres along the hinge
    right: Floats
    exists: Floats  # negative where it does not
    power: Floats  # (strips,): watts for each metre along the hinge, from 1 W/m² of sun; negative in a shadow
    case: Ints

    def pick(self, index: Ints) -> "_Rays":
        return _Rays._make(part.take(index, axis=-1) for part in self)

    @staticmethod
    def join(batches: list["_Rays"]) -> "_Rays":
        return _Rays(*(np.concatenate(parts, axis=-1) for parts in zip(*batches, strict=True)))


class Profile:
    """Traces an array that `has_plain_profile`. `fineness` multiplies the strips of an arc."""

    def __init__(self, layout: Layout, fineness: int) -> None:
        (self._mirror,), (panel, part) = layout.mirrors.values(), layout.parts
        self._layout, self._panel, self._outline = layout, panel.outline, part.outline
        self._reflectance, curved = part.reflectance, part.outline.curved
        self._half_arc = part.outline.half_arc if curved else _FLAT
        self._radius = part.outline.length / (2 * math.sin(self._half_arc))
        self._edges = np.linspace(-self._half_arc, self._half_arc, part.outline.strips(fineness) + 1)
        self._bounces = np.arange(1, _MOST_BOUNCES + 1 if curved else 0)

    def trace(self, pose: Pose, sun: Floats) -> Landings:
        """Find where the light lands. `sun` (3, n) points at it, in the panel's frame."""
        opening = np.radians(ajar(self._layout.opening(self._mirror, pose)))
        inwards = sun[1] if self._mirror.edge == "bottom" else -sun[1]
        in_section = np.maximum(np.hypot(inwards, sun[2]), 1e-12)
        # Metres along the hinge that a ray travels for each metre in the section.
        drift = -sun[0] / in_section
        rays = self._leaving(opening, (inwards + 1j * sun[2]) / in_section, drift)
        return self._landed(rays, sun[2], in_section, drift)

    def _leaving(self, opening: Floats, sun: Points, drift: Floats) -> _Rays:
        """The mirror's reflections, and its shadows as negative light."""
        radius, half_arc, half_width = self._radius, self._half_arc, self._outline.width / 2
        chord = np.broadcast_to(np.exp(1j * opening), sun.shape)
        off_normal = np.angle(sun * 1j * chord.conj())
        side, grazing = np.where(off_normal < 0, -1.0, 1.0), np.pi / 2 - np.abs(off_normal)
        centre = chord * (self._outline.length / 2 - 1j * radius * math.cos(half_arc)) - self._mirror.gap
        # Where the rays past the panel's two edges meet the arc, if the sun is behind the panel.
        offsets = ((centre - np.array([[0], [self._panel.length]])) * sun.conj()).imag
        in_shade = np.sort(np.arccos(np.clip(-side * offsets / radius, -1, 1)) - grazing, axis=0)
        in_shade = np.where(sun.imag < 0, in_shade, -np.pi)
        turns, case = self._strips(grazing, in_shade)

        chord, side, sun, drift = chord[case], side[case], sun[case], drift[case]
        middle = (turns[0] + turns[1]) / 2
        angle = grazing[case] + middle * self._outline.curved
        first, normal = self._on_arc(chord, side * turns)
        incidence = normal * sun.conj()
        hop = 2 * radius * drift * incidence.real
        # The far side of the arc shades these, but for one end.
        behind = (angle > 0) & (middle - 2 * angle > -half_arc)
        left = np.where(behind & (drift <= 0), np.maximum(half_width + hop, -half_width), -half_width)
        right = np.where(behind & (drift > 0), np.minimum(hop - half_width, half_width), half_width)
        power = radius * (turns[1] - turns[0]) * np.sin(angle)
        shadows = _Rays(first, np.array([-sun, -sun]), left, right, right - left, -np.abs(power), case)

        heading = normal * incidence
        beams = shadows._replace(heading=heading, power=power * self._reflectance)
        bounces = np.floor((half_arc - middle) / (2 * np.maximum(angle, 1e-12)))
        moved = np.zeros(hop.shape)
        if (again := ((bounces > 0) & (angle > 0)).nonzero()[0]).size:
            more, beams = np.minimum(bounces[again], _MOST_BOUNCES), beams._replace(start=first.copy())
            onward = 2 * more * (grazing[case[again]] + turns[:, again])
            beams.start[:, again] = self._on_arc(chord[again], side[again] * (turns[:, again] + onward))[0]
            beams.heading[:, again] *= np.exp(1j * side[again] * onward)
            beams.power[again] *= self._reflectance**more * (more < _MOST_BOUNCES)
            moved[:, again] = more * hop[:, again]
            ends = np.maximum(left + moved, -half_width), np.minimum(right + moved, half_width)
            beams = beams._replace(left=ends[0], right=ends[1])

        shaded = (middle > in_shade[0, case]) & (middle < in_shade[1, case])
        reflects = (beams.power > 0) & (np.minimum(*heading.imag) < 0)
        casts = (sun.imag > 0) & self._may_land(shadows)
        batches = [shadows.pick(casts.nonzero()[0]), beams.pick((reflects & ~shaded).nonzero()[0])]
        if (at := (reflects & shaded).nonzero()[0]).size:
            shadow = moved[:, at] - first[:, at].imag / sun[at].imag * drift[at]
            batches += self._beside_the_panel(beams.pick(at), shadow)
        return _Rays.join(batches)

    def _strips(self, grazing: Floats, in_shade: Floats) -> tuple[Floats, Ints]:
        """The turns of both edges of each strip (2, strips), and each strip's sun."""
        grazing, half_arc = grazing[:, None], self._half_arc
        # Where the face turns from the sun, where the arc's own shadow ends, and where each bounce begins.
        bounces = (half_arc - 2 * self._bounces * grazing) / (1 + 2 * self._bounces)
        breaks = np.hstack([-grazing, half_arc - 2 * grazing, bounces, in_shade.T]).clip(-half_arc, half_arc)
        edges = np.hstack([breaks, np.broadcast_to(self._edges, (len(grazing), self._edges.size))])
        edges.sort(axis=1)
        flat = edges.ravel()
        strip = (flat[1:] - flat[:-1] > 1e-7 * half_arc).nonzero()[0]
        return np.array([flat[strip], flat[strip + 1]]), strip // edges.shape[1]

    def _on_arc(self, chord: Points, lean: Floats) -> tuple[Points, Points]:
        """The point and the normal, where the normal leans by so many radians towards the tip."""
        half, radius, gap = self._outline.length / 2, self._radius, self._mirror.gap
        if not self._outline.curved:
            return chord * (half - radius * lean) - gap, np.array([chord, chord]) * -1j
        sin = np.sin(lean)
        normal = chord * _complex(sin, -np.sqrt(1 - sin * sin))
        return chord * (half - 1j * radius * math.cos(self._half_arc)) - gap - radius * normal, normal

    def _beside_the_panel(self, beams: _Rays, shadow: Floats) -> list[_Rays]:
        """What passes the ends of the panel's shadow, whose middle lies at `shadow` along the hinge."""
        begins, ends = shadow - self._panel.width / 2, shadow + self._panel.width / 2
        return [
            beams._replace(right=begins, exists=beams.right - begins),
            beams._replace(left=ends, exists=ends - beams.left),
            beams._replace(exists=begins - beams.right),
            beams._replace(exists=beams.left - ends),
        ]

    def _past_edges(self, rays: _Rays) -> tuple[Floats, Floats]:
        """How far inside the panel's near and far edge each ray passes, on its way down."""
        near = rays.start.imag * rays.heading.real - rays.start.real * rays.heading.imag
        return near, -self._panel.length * rays.heading.imag - near

    def _may_land(self, rays: _Rays) -> Bools:
        near, far = self._past_edges(rays)
        return np.asarray((np.maximum(*near) > 0) & (np.maximum(*far) > 0))

    def _landed(self, rays: _Rays, facing: Floats, in_section: Floats, drift: Floats) -> Landings:
        # Each of these changes evenly across a strip, and must be positive.
        limits = np.array([*self._past_edges(rays), rays.start.imag, rays.right - rays.left, rays.exists])
        first, last = limits[:, 0], limits[:, 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = first / (first - last)
        low, high = np.where(first < 0, crossing, 0).max(axis=0), np.where(last < 0, crossing, 1).min(axis=0)
        kept = ((high - low > 1e-9) & (np.maximum(first, last) > 0).all(axis=0)).nonzero()[0]
        rays, shares = rays.pick(kept), np.array([low[kept], high[kept]])
        start, heading, left, right = (each[0] + (each[1] - each[0]) * shares for each in rays[:4])
        width, length, case = self._panel.width, self._panel.length, rays.case
        flight = start.imag / np.maximum(-heading.imag, 1e-12)
        into = (start.real + flight * heading.real).clip(0, length)
        # A strip may focus to a line; its power then lands in a very thin trapezium.
        shadow, focused = rays.power < 0, np.abs(into[1] - into[0]) < 1e-9
        into[1] += np.where(focused & ~shadow, np.where(into[0] > length / 2, -2e-9, 2e-9), 0)
        up = into / length if self._mirror.edge == "bottom" else 1 - into / length
        shift, rise = flight * drift[case] + width / 2, up[1] - up[0]
        left, right = _complex((left + shift) / width, up), _complex((right + shift) / width, up)

        beam = rays.power * in_section[case] * (shares[1] - shares[0]) / np.where(shadow, 1, rise * length)
        irradiance = np.where(shadow, -facing[case] * np.sign(rise), beam)
        cosine = np.abs(heading.imag[0] + heading.imag[1]) / 2 * in_section[case]
        lit = (facing > 1e-9).nonzero()[0]
        points = np.append(np.array([left[0], right[0], right[1], left[1]]).T, np.tile(_PANEL, lit.size))
        count = case.size + lit.size
        return Landings(
            Polygons(points, np.arange(4 * count) >> 2, count),
            np.append(irradiance, facing[lit]),
            np.append(cosine, facing[lit]),
            np.append(shadow, np.ones(lit.size, bool)),
            np.append(case, lit),
            np.zeros(count, np.intp),
        )


def _complex(real: Floats, imaginary: Floats) -> Points:
    points = np.empty(real.shape, complex)
    points.real, points.imag = real, imaginary
    return points
