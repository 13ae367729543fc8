"""One array's light and lines of cells, with the switches through which they are measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from numpy.typing import ArrayLike

from firmware_sim.scenario import Truth
from firmware_sim.world.sky import Sky
from firmware_sim.world.timeline import Timeline
from heliotilt.conditions import Conditions
from heliotilt.diagnosis.rig import NONE, Rig, refitted
from heliotilt.output import ArrayModel, Output
from heliotilt.site import Site

# A switch's contacts and the transducer behind it need this long.
SETTLING = 0.05
# One evaluation serves the readings of these seconds, unless something happens or turns by these degrees.
STILL_FOR, STILL_WITHIN = 2.0, 0.05
# Under load a cell works at about this share of its Voc; a module at about this many volts.
WORKING_SHARE, MODULE_VOLTS = 0.8, 32.0


@dataclass(frozen=True)
class Refit:
    """What an experimenter has fitted. A rig with a `lean` is tipped by that towards the azimuth `facing`."""

    label: str
    lean: float | None = None
    facing: float = 0.0


@dataclass(frozen=True)
class Damage:
    soiling: tuple[tuple[str, float], ...] = ()
    open_lines: tuple[int, ...] = ()
    refit: Refit | None = None


class Switch:
    def __init__(self, timeline: Timeline, changed: Callable[[], None]) -> None:
        self.closed = False
        self._since = -SETTLING
        self._timeline, self._changed = timeline, changed

    def set(self, closed: bool) -> None:
        if closed != self.closed:
            self.closed, self._since = closed, self._timeline.now()
            self._changed()

    @property
    def seen_closed(self) -> bool:
        """What a reading taken now would show: the state before, if it has only just changed."""
        return self.closed == (self._timeline.now() - self._since >= SETTLING)


class Panel:
    def __init__(
        self,
        site: Site,
        name: str,
        truth: Truth,
        sky: Sky,
        timeline: Timeline,
        angles: Callable[[], Mapping[str, float]],
        changed: Callable[[], None],
    ) -> None:
        self.array = site.arrays[name]
        self.damage = Damage()
        lines = range(self.array.panel.lines)
        self.isolator, self.instrument_short = Switch(timeline, changed), Switch(timeline, changed)
        self.shorts = [Switch(timeline, changed) for _ in lines]
        self.selectors = [Switch(timeline, changed) for _ in lines]
        self.has_load = False
        self._site, self._name, self._truth = site, name, truth
        self._sky, self._timeline, self._angles = sky, timeline, angles
        self.model = lru_cache(maxsize=4)(self._model)
        self._rig = lru_cache(maxsize=8)(self._refitted)
        self._still: tuple[float, Mapping[str, float]] = (-STILL_FOR, {})
        self._output: Output | None = None
        self._lines: tuple[list[float], list[float]] | None = None
        timeline.listeners.append(self._note_damage)

    def _note_damage(self) -> None:
        soiling: dict[str, float] = {}
        for event in self._timeline.active("soil"):
            if event.array in (None, self._name) and event.mirror and event.mirror in self.array.mirrors:
                soiling[event.mirror] = soiling.get(event.mirror, 1.0) * event.factor
        opened = {e.line for e in self._timeline.active("open-line") if e.array in (None, self._name)}
        lines = tuple(line for line in range(1, self.array.panel.lines + 1) if line in opened)
        self.damage = Damage(tuple(soiling.items()), lines, self.damage.refit)
        self._output = self._lines = None

    def refit(self, label: str | None, sun_height: float | None = None) -> None:
        """Swap the mirror, and face the sun and lean until it stands that high. No label undoes both."""
        sun = self._sky.present()
        lean = None if sun_height is None else sun_height - float(sun.altitude[0])
        refit = None if label is None else Refit(label, lean, float(sun.azimuth[0]))
        self.damage = replace(self.damage, refit=refit)
        self._timeline.update()

    def _refitted(self, soiling: tuple[tuple[str, float], ...], label: str, leaning: bool) -> Rig:
        site = refitted(self._site, self._name, label)
        return Rig(site, self._name, leaning=leaning, sky=self._truth.sky, soiling=dict(soiling))

    def _posed(
        self, angles: Mapping[str, ArrayLike], damage: Damage, mirrors: bool
    ) -> tuple[ArrayModel, Mapping[str, ArrayLike]]:
        if (refit := damage.refit) is None:
            model = self.model(damage.soiling if mirrors else (), mirrors)
            return model, {axis: angles[axis] for axis in model.axes}
        rig = self._rig(damage.soiling, refit.label if mirrors else NONE, refit.lean is not None)
        return rig.model, rig.pose(angles, refit.lean or 0.0, refit.facing)

    def _model(self, soiling: tuple[tuple[str, float], ...], mirrors: bool) -> ArrayModel:
        return ArrayModel(
            self._site, self._name, soiling=dict(soiling), mirrors=mirrors, sky=self._truth.sky, checked=False
        )

    def _warmed(self, conditions: Conditions) -> Conditions:
        return conditions.replace(air_temperature=conditions.air_temperature + self._truth.warmer_cells)

    def evaluate(
        self, conditions: Conditions, angles: Mapping[str, ArrayLike], damage: Damage, *, mirrors: bool = True
    ) -> Output:
        model, own = self._posed(angles, damage, mirrors)
        return model.evaluate(self._warmed(conditions), own, open_lines=damage.open_lines)

    def _present_angles(self) -> Mapping[str, float]:
        now, angles = self._timeline.now(), self._angles()
        since, before = self._still
        if now - since >= STILL_FOR or any(
            abs(angles[axis] - before[axis]) > STILL_WITHIN for axis in before
        ):
            self._still = (now, {axis: round(angles[axis], 2) for axis in self.array.axes})
            self._output = self._lines = None
        return self._still[1]

    def present(self) -> Output:
        angles = self._present_angles()
        self._output = self._output or self.evaluate(self._sky.present(), angles, self.damage)
        return self._output

    def present_lines(self) -> tuple[list[float], list[float]]:
        """Each line's Voc and Isc."""
        angles = self._present_angles()
        if self._lines is None:
            model, own = self._posed(angles, self.damage, True)
            voc, isc = model.lines(self._warmed(self._sky.present()), own, open_lines=self.damage.open_lines)
            self._lines = voc[0].tolist(), isc[0].tolist()
        return self._lines

    def unmirrored_irradiance(self) -> float:
        """What a sensor in the panel's plane reads, out of the mirrors' reach."""
        model, own = self._posed(self._present_angles(), self.damage, False)
        return float(model.scene.light(self._sky.present(), own, sky=self._truth.sky).front.mean())

    def _shorted(self, line: int) -> bool:
        through_instrument = self.selectors[line].seen_closed and self.instrument_short.seen_closed
        return through_instrument or self.shorts[line].seen_closed

    def line_voltage(self, line: int) -> float:
        if self._shorted(line):
            return 0.0
        loaded = self.has_load and not self.isolator.seen_closed
        return self.present_lines()[0][line] * (WORKING_SHARE if loaded else 1)

    def line_current(self, line: int) -> float:
        """The current sensor lies in the short's path."""
        return self.present_lines()[1][line] if self._shorted(line) else 0.0

    def _selected(self) -> list[int]:
        return [line for line, selector in enumerate(self.selectors) if selector.seen_closed]

    def instrument_voltage(self) -> float:
        selected = self._selected()
        return sum(map(self.line_voltage, selected)) / (len(selected) or 1)

    def instrument_current(self) -> float:
        return sum(map(self.line_current, self._selected()))

    @property
    def shorted_under_load(self) -> bool:
        if not self.has_load or self.isolator.closed:
            return False
        selected = self.instrument_short.closed and any(switch.closed for switch in self.selectors)
        return selected or any(switch.closed for switch in self.shorts)

    def string_power(self) -> float:
        """What a meter between the array and its load sees."""
        watts = None if self.isolator.seen_closed else self.present().electrical
        return 0.0 if watts is None else float(watts[0])

    def string_voltage(self) -> float:
        panel = self.array.panel
        in_series = panel.columns if panel.wiring == "horizontal" else panel.lines
        volts = WORKING_SHARE * panel.cell.voc * in_series if panel.cell else MODULE_VOLTS * panel.modules
        return volts if self.string_power() > 0 else 0.0
