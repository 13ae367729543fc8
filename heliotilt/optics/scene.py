"""One array's optics: conditions and angles in, light on every cell out."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cache, partial
from itertools import chain

import numpy as np

from heliotilt.arguments import expect
from heliotilt.conditions import Conditions, SeasonalConditions
from heliotilt.errors import InputError
from heliotilt.optics.beamlight import BeamLight, OpenBeam, select, traces_for_a_sun
from heliotilt.optics.diffuse import ViewTable
from heliotilt.optics.faces import Mesh
from heliotilt.optics.facing import FacingTable, TabledBeam, faces_the_sun
from heliotilt.optics.horizon import Horizon
from heliotilt.optics.layout import Angles, Layout, Pose
from heliotilt.optics.light import Light, Tally
from heliotilt.optics.profile import Profile, has_plain_profile
from heliotilt.optics.snow import snow_cover
from heliotilt.optics.sources import Sky, Sources
from heliotilt.optics.vectors import Floats, dot
from heliotilt.site import Site

# Suns are traced in batches of about this many faces or cells: enough to hide numpy's overhead, and
# few enough to stay in the processor's cache.
_FACES_AT_ONCE, _CELLS_AT_ONCE = 8192, 200_000
_FINE_STRIPS = 5
_HEAP_BLOCK = 20_000_000


class Scene:
    """The mirrors, panel and rows of one array. Keep it: it remembers sky and ground views between calls.

    `soiling` multiplies the reflectance of the mirrors that it names, and `mirrors=False` takes all away.
    `fine=True` suits a few poses: it casts sky and ground views for each very pose, where otherwise they
    are interpolated from a table, and it cuts arcs into more strips. `rough=True` suits a first search:
    it casts a tenth of the rays for a quarter of the poses, and its diffuse light is some percent out.
    `checked=False` takes any finite angle, such as a faulty sensor's. `snowed` names a mirror that lies
    wholly under snow; otherwise the conditions say how much of each does.
    """

    def __init__(
        self,
        site: Site,
        array_name: str,
        *,
        soiling: Mapping[str, float] | None = None,
        mirrors: bool = True,
        fine: bool = False,
        rough: bool = False,
        checked: bool = True,
        snowed: str | None = None,
    ) -> None:
        self.layout = Layout(
            site, array_name, soiling=soiling, mirrors=mirrors, checked=checked, snowed=snowed
        )
        self._snowed = {
            label: Scene(
                site, array_name, soiling=soiling, fine=fine, rough=rough, checked=False, snowed=label
            )
            for label, mirror in self.layout.mirrors.items()
            if mirror.snow == "lies" and snowed is None
        }
        traces = traces_for_a_sun(self.layout)
        # Softened light has no sharp caustic for more strips to resolve.
        strips = _FINE_STRIPS if fine and traces == 1 else 1
        self.mesh = Mesh(self.layout, strips)
        self._profile = Profile(self.layout, strips) if has_plain_profile(self.layout) else None
        self._facing = (
            FacingTable(self.layout, self.mesh) if faces_the_sun(self.layout) and not fine else None
        )
        self.horizon = Horizon(site.place.horizon)
        self._albedo = site.place.usual_albedo
        self._views = ViewTable(self.layout, self.horizon, exact=fine, rough=rough)
        panel = self.layout.array.panel
        self._totals = [Tally(), Tally(covered=True, sides=(1 - panel.soiling_loss, panel.bifaciality))]
        # A face costs far less in a cross-section or a table.
        faces = -(-self.mesh.part.size * traces // (4 if self._profile or self._facing else 1))
        cells = panel.lines * panel.columns * self.layout.rows
        self._batch = max(1, min(_FACES_AT_ONCE // faces, _CELLS_AT_ONCE // cells))

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes whose angles it needs."""
        return self.layout.axes

    def light(self, conditions: Conditions, angles: Angles, *, sky: Sky = "haydavies", row: int = 1) -> Light:
        """The light on one row. n suns and n poses pair up; one sun or one pose serves all of the other."""
        rows, modelled = self.layout.array.rows, self.layout.rows
        if not 1 <= row <= rows:
            raise InputError(f"There is no row {row}: array.{self.layout.name} has {rows}.")
        # The two rows at each end are themselves, and the middle one stands for all between.
        stand_in = min(row - 1, max(modelled // 2, modelled - 1 - (rows - row)))
        return self._lights(conditions, angles, sky, [stand_in])[0]

    def behind_the_cover(self) -> "Scene":
        """This scene, with its tables, adding up `effective` alone. It gives that as `front` too."""
        scene = copy(self)
        scene._totals = self._totals[1:]
        return scene

    def light_rows(
        self, conditions: Conditions, angles: Angles, *, sky: Sky = "haydavies"
    ) -> list[tuple[int, Light]]:
        """The light on all rows, from row 1 on, as (how many rows get it, light): one for each traced row."""
        counts = [1] * self.layout.rows
        counts[len(counts) // 2] += self.layout.array.rows - len(counts)
        return list(zip(counts, self._lights(conditions, angles, sky, range(len(counts))), strict=True))

    def brightest(self, conditions: Conditions, angles: Angles, *, sky: Sky = "haydavies") -> Floats:
        """W/m² on the brightest cell of any row, in front of the cover: (n,)."""
        peaks = [np.zeros(0)]
        for _, suns, pose in self.batches(conditions, angles):
            rows = self._add_up(suns, pose, sky, range(self.layout.rows), [Tally()])
            peaks.append(np.max([front.max(axis=(1, 2)) for (front,) in rows], axis=0))
        return np.concatenate(peaks)

    def batches(self, conditions: Conditions, angles: Angles) -> Iterator[tuple[slice, Conditions, Pose]]:
        """Pair suns with poses, and cut them into runs of a size that traces well."""
        pose = self.layout.pose(angles)
        count = pair_count(conditions, pose)
        if 4 * count > self._batch:
            _keep_freed_memory()
        for first in range(0, count, self._batch):
            span = slice(first, min(first + self._batch, count))
            if len(conditions) < count:
                yield span, conditions[np.zeros(span.stop - first, int)], select(pose, span)
            else:
                yield span, conditions if count <= self._batch else conditions[span], select(pose, span)

    def _lights(self, conditions: Conditions, angles: Angles, sky: Sky, rows: Sequence[int]) -> list[Light]:
        # Copied, since the parts are traced later and the caller may reuse its arrays meanwhile.
        pose = {axis: values.copy() for axis, values in self.layout.pose(angles).items()}

        def count(row: int, tallies: list[Tally]) -> list[Floats]:
            return self._add_up(conditions, pose, sky, [row], tallies)[0]

        totals = self._add_up(conditions, pose, sky, rows, self._totals)
        return [Light(sums[0], sums[-1], partial(count, row)) for row, sums in zip(rows, totals, strict=True)]

    def _add_up(
        self, conditions: Conditions, pose: Pose, sky: Sky, rows: Sequence[int], tallies: list[Tally]
    ) -> list[list[Floats]]:
        sums = self._add_up_swept(conditions, pose, sky, rows, tallies)
        if not (self._snowed and isinstance(conditions, SeasonalConditions) and conditions.snow.any()):
            return sums
        placement, count = self.layout.place(pose), pair_count(conditions, pose)
        suns = conditions[np.arange(count) % len(conditions)]
        flat = [total for row_sums in sums for total in row_sums]
        # Mirrors seldom share a ray, so each one's snow changes the light by itself.
        changes = [np.zeros(total.shape) for total in flat]
        for label, scene in self._snowed.items():
            faces = [number for number, part in enumerate(self.layout.parts) if part.mirror == label]
            upward = [dot(placement.frames[number, 2], placement.axes[:, 2]) for number in faces]
            cover = suns.snow * np.mean([snow_cover(each, suns.thaw) for each in upward], axis=0)
            if (at := cover.nonzero()[0]).size:
                under = scene._add_up_swept(suns[at], select(pose, at), sky, rows, tallies)
                for change, swept, white in zip(changes, flat, chain(*under), strict=True):
                    change[at] += cover[at, None, None] * (white - swept[at])
        for total, change in zip(flat, changes, strict=True):
            np.maximum(total + change, 0, out=total)
        return sums

    def _add_up_swept(
        self, conditions: Conditions, pose: Pose, sky: Sky, rows: Sequence[int], tallies: list[Tally]
    ) -> list[list[Floats]]:
        panel = self.layout.array.panel
        size = (pair_count(conditions, pose), panel.lines, panel.columns)
        sums = [[np.empty(size) for _ in tallies] for _ in rows]
        for span, suns, poses in self.batches(conditions, pose):
            sources, count = Sources.of(suns, sky, self.horizon, self._albedo), len(suns)
            beam = self._beam(poses, sources)
            blend = self._views.blend(poses, count) if sources.dome.any() or sources.ground.any() else None
            shade = None if blend is None else self._views.shade(poses, sources)
            for number, tally in enumerate(tallies):
                cells = None if beam is None else beam.cells(tally, sources.dni, sources.circumsolar)
                shares = np.zeros((2, self.layout.sides))
                shares[int(tally.covered)] = tally.sides[: self.layout.sides]
                dome, ground = sources.dome * tally.sky, sources.ground * tally.ground
                for row, row_sums in zip(rows, sums, strict=True):
                    total = row_sums[number][span]
                    if blend is None:
                        total[:] = 0.0 if cells is None else cells[row]
                        continue
                    self._views.shine(blend, dome, ground, shares, row, total, shade)
                    if cells is not None:
                        total += cells[row]
        return sums

    def _beam(self, pose: Pose, sources: Sources) -> BeamLight | OpenBeam | TabledBeam | None:
        if not (lit := sources.shining.nonzero()[0]).size:
            return None
        if self.layout.alone and not self.layout.array.sun_width:
            return OpenBeam(self.layout, pose, sources.sun)
        if self._facing:
            return self._facing.beam(pose, sources.sun, lit)
        return BeamLight(
            self.layout, self._profile or self.mesh, pose, sources.sun[:, lit], lit, sources.dni.size
        )


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing a batch's memory back, only to fault it in again: that is half of the time.

    It keeps up to twice the largest block that was ever freed. This block's pages are never touched.
    """
    np.empty(_HEAP_BLOCK, np.uint8)


def pair_count(conditions: Conditions, pose: Pose) -> int:
    expect("conditions", conditions, Conditions)
    sizes = {len(conditions), *(angles.size for angles in pose.values())} - {1}
    if len(sizes) > 1:
        given = ", ".join(f"{angles.size} of {axis}" for axis, angles in pose.items())
        raise InputError(f"{len(conditions)} suns cannot be paired with these angles: {given}.")
    return sizes.pop() if sizes else 1
