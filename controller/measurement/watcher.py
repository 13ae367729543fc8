"""One array's round: measure, tell, learn, probe, and add up the energy."""

import asyncio
from contextlib import suppress
from datetime import timedelta

import numpy as np

from controller.context import Context
from controller.measurement.ledger import Ledger
from controller.measurement.memory import Memory
from controller.measurement.meter import (
    LineMeter,
    Measurement,
    known_angles,
    may_measure,
    moment_of,
)
from controller.measurement.notices import Notices
from controller.measurement.power_log import PowerLog
from controller.measurement.probing import is_on_target, run_probe
from controller.measurement.quality import CLOUD, UNSTEADY
from controller.measurement.ratings import scales_of
from controller.measurement.set_up import SetUp
from controller.messages import LineReading, Message, accepted_command
from heliotilt.diagnosis.diagnostician import Diagnostician
from heliotilt.diagnosis.explain import Beliefs, explain
from heliotilt.diagnosis.findings import Estimates
from heliotilt.diagnosis.patterns import Patterns, Sample
from heliotilt.diagnosis.probes import Probe, Visit
from heliotilt.diagnosis.yields import Anchor

_SETTLE_EVERY = 300.0
_FIRST_LOOK = 5.0
_WHILE_UNKNOWN = 20.0
_LOWEST_SUN_TO_PROBE = 15.0


class Watcher:
    """All work on the array's models is done from `run`, one job at a time, off the control loop."""

    def __init__(self, context: Context, patterns: Patterns, memory: Memory) -> None:
        site, hardware, name = context.site, context.hardware, patterns.name
        assert hardware is not None
        self._site, self._hub, self._patterns, self._memory = site, context.hub, patterns, memory
        self._name, self._axes, meter = name, patterns.array.axes, patterns.array.meter
        self._every = meter.every if meter and meter.reads_lines else _SETTLE_EVERY
        power = hardware.sensor(meter.power, "power") if meter and meter.power else None
        self._ledger = Ledger(patterns, self._hub, memory, power)
        self._lines: LineMeter | None = None
        if meter and meter.reads_lines:
            scales = scales_of(site, name)
            self._lines = LineMeter(site, name, hardware, scales, self._hub, memory.data.relay_cycles)
        self._doctor: Diagnostician | None = None
        if meter and meter.diagnose:
            self._doctor = Diagnostician(patterns, memory.data.findings.get(name, ()))
            self._notices = Notices(self._doctor.casebook, self._hub)
        self._set_up = SetUp(site, name, self._hub)
        self._power_log = PowerLog(context.state_dir, name)
        self._asked = asyncio.Event()
        self._told: Estimates | None = None

    async def run(self) -> None:
        stop_listening = self._hub.listen(self._hear)
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._ledger.keep_ticking())
                await self._go_round()
        finally:
            stop_listening()

    def _hear(self, message: Message) -> None:
        self._set_up.hear(message)
        if accepted_command(message, "measure") is not None:
            self._asked.set()

    @property
    def is_off_load(self) -> bool:
        return self._lines is not None and self._lines.busy

    @property
    def _beliefs(self) -> Beliefs:
        return self._doctor.casebook.beliefs if self._doctor else Beliefs({}, {})

    async def _go_round(self) -> None:
        now = asyncio.get_running_loop().time
        measure_at = settle_at = now() + _FIRST_LOOK
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min(measure_at, settle_at)):
                    await self._asked.wait()
            if (requested := self._asked.is_set()) or now() >= measure_at - 1:
                self._asked.clear()
                measure_at = now() + self._every
                if may_measure(self._hub.snapshot):
                    await (self._measure_lines(requested) if self._lines else self._probe_power())
                else:
                    measure_at = min(measure_at, now() + 60)
                    self._sum_up_the_day()
                    await self._power_log.save()
            if now() >= settle_at - 1:
                # In step with the measurements where it can be, so that energy uses the newest.
                settle_at = (
                    measure_at if abs(measure_at - now() - _SETTLE_EVERY) < 60 else now() + _SETTLE_EVERY
                )
                await self._ledger.settle(self._beliefs)
                settle_at = min(settle_at, now() + self._longest_until_settling())

    def _longest_until_settling(self) -> float:
        """Sooner while the power is unknown, and just after midnight, when today's total begins again."""
        energy = self._hub.energy.get(self._name)
        if energy is None or energy.power is None:
            return _WHILE_UNKNOWN
        midnight = energy.time.replace(hour=0, minute=0, second=0) + timedelta(days=1)
        return (midnight - energy.time).total_seconds() + _FIRST_LOOK

    async def close(self) -> None:
        """Count the energy up to this moment."""
        await self._ledger.settle(self._beliefs, last=True)
        await self._power_log.save()

    def _sum_up_the_day(self) -> None:
        estimates = self._doctor.estimates if self._doctor else None
        if estimates and estimates.message and estimates != self._told:
            self._hub.emit("calibration", estimates.message, array=self._name, **estimates.details)
        self._told = estimates

    async def _measure_lines(self, requested: bool) -> None:
        assert self._lines is not None
        measurement = await self._lines.measure()
        if measurement is None:
            return
        probe = await self._take_in(self._set_up.marked(measurement, requested=requested), probed=False)
        if probe and is_on_target(self._hub.snapshot, self._site):
            for probed in await run_probe(probe, self._site, self._hub, self._lines.measure):
                await self._take_in(probed, probed=True)

    async def _take_in(self, measured: Measurement, *, probed: bool) -> Probe | None:
        sample = Sample(measured.moment, measured.angles, np.array(measured.voc), np.array(measured.isc))
        circuit, model = self._patterns.clean.circuit, None
        assert circuit is not None
        if len(sample.angles) == len(self._axes) and not self._set_up.is_altered:
            model = await asyncio.to_thread(explain, self._patterns, sample, self._beliefs)
        # The model's sky is fitted to the currents. With none to read, its 0 V would be no prediction.
        voc, isc = (
            (tuple(model.voc.tolist()), tuple(model.isc.tolist())) if model and model.voc.any() else ((), ())
        )
        power = float(circuit.fill_factor_power(sample.voc, sample.isc))
        values = (measured.voc, measured.isc, power, measured.flags, voc, isc, measured.angles)
        self._hub.publish(
            LineReading(measured.time, self._name, *values, measured.relay_cycles, measured.circumstances)
        )
        if model is None or set(measured.flags) - {CLOUD, UNSTEADY}:
            return None
        self._ledger.anchor(Anchor(sample.moment.time, model.sky, model.scale))
        if self._doctor is None:
            return None
        probe = await asyncio.to_thread(
            self._doctor.observe, sample, model, probed=probed, steady=not measured.flags
        )
        await self._pass_on_findings(self._doctor)
        return probe

    async def _probe_power(self) -> None:
        if self._doctor is None or not is_on_target(self._hub.snapshot, self._site):
            return
        if (here := await self._visit()) and here.moment.altitude > _LOWEST_SUN_TO_PROBE:
            probe = await asyncio.to_thread(self._doctor.power_probe, here)
            if probe and (visits := await run_probe(probe, self._site, self._hub, self._visit)):
                await asyncio.to_thread(self._doctor.observe_power, probe.axis, visits)
                await self._pass_on_findings(self._doctor)

    async def _visit(self) -> Visit | None:
        watts, snapshot = await self._ledger.watts(), self._hub.snapshot
        if (
            watts is None
            or snapshot is None
            or len(angles := known_angles(snapshot, self._axes)) < len(self._axes)
        ):
            return None
        visit = Visit(moment_of(snapshot), angles, watts)
        if self._patterns.array.rotation and not any(snapshot.axes[axis].motor for axis in self._axes):
            self._power_log.unsaved.append(visit)
        return visit

    async def _pass_on_findings(self, doctor: Diagnostician) -> None:
        findings = list(doctor.casebook.findings)
        if findings != self._memory.data.findings.get(self._name, []):
            self._memory.data.findings[self._name] = findings
            self._notices.update()
            await self._memory.save()
