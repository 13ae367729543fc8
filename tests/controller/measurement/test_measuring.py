"""The daemon's measurement on the bench, whose judge fails any short made under load."""

import asyncio
import json
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pytest

from controller.cli.simulation import run_bench
from controller.messages import Energy, Event, LineReading, Snapshot
from controller.telemetry.history import HistoryWriter
from tests.controller.control.episodes import at, command, gale
from tests.diagnosis.field import POWER_ONLY
from tests.firmware_sim.kit import scenario
from tests.support import example_site

FIXED = {"axis": None, "safety": None, "array__main__mirror__front__tilt": 44}
SCPI = {"bus__extra": {"port": "/dev/ttyUSB1"}, "device__extra": {"driver": "scpi-load", "bus": "extra"}}
LOAD = {"device": "extra"}
MULTIPLEXED = {"voltage": LOAD, "current": LOAD, "short": LOAD, "select": {"device": "shorts"}}
MULTIPLEXED["isolate"] = {"device": "relays", "channel": 3}
SITES = {
    "all at once": example_site("rig", **FIXED),
    "one by one": example_site("rig", array__main__meter=MULTIPLEXED, **SCPI, **FIXED),
}


@dataclass
class Run:
    messages: list
    truths: list
    panel: object
    findings: list

    def of(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]

    def told(self, kind):
        return [event.message for event in self.of(Event) if event.kind == kind]

    @property
    def is_reconnected(self):
        switches = (self.panel.isolator, *self.panel.shorts, *self.panel.selectors)
        return not any(switch.closed for switch in switches)


def measure(site, seconds, *events, state_dir=None, meddle=None, **keys):
    run = Run([], [], None, [])

    async def watch(simulation):
        def hear(message):
            run.messages.append(message)
            if isinstance(message, LineReading):
                run.truths.append(run.panel.present_lines())

        run.panel = simulation.world.panels["main"]
        simulation.listen(hear)
        if meddle:
            await meddle(simulation, run.panel)

    plan = scenario(site, *events, duration=f"{seconds}s", **keys)
    summary = run_bench(site, plan, state_dir=state_dir, beside=watch, energy=False)
    assert not summary.violations, summary.violations
    run.findings = summary.findings
    return run


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(0.02)


def is_shorted(panel):
    return panel.instrument_short.closed or any(switch.closed for switch in panel.shorts)


@pytest.mark.parametrize("wiring", SITES)
def test_each_line_reads_what_the_world_gives_and_goes_back_on_the_load(wiring):
    run = measure(SITES[wiring], 90)
    (reading,), ((voc, isc),) = run.of(LineReading), run.truths
    assert reading.voc == pytest.approx(voc, rel=0.005) and reading.isc == pytest.approx(isc, rel=0.005)
    assert reading.power == pytest.approx(0.74 * np.dot(voc, isc), rel=0.005)
    assert (reading.flags, reading.relay_cycles, run.is_reconnected) == ((), 1, True)


@pytest.mark.parametrize("wiring", SITES)
@pytest.mark.parametrize(
    "mishap",
    [
        {"kind": "kill"},
        {"kind": "kill", "for": "1s"},
        {"kind": "unplug", "bus": "yard"},
        {"kind": "silence", "device": "shorts"},
        {"kind": "late", "device": "shorts", "delay": "3s"},
    ],
    ids=lambda mishap: "-".join(mishap.values()),
)
def test_the_lines_go_back_on_the_load_whatever_happens_during_a_short(wiring, mishap):
    struck = []

    async def strike(simulation, panel):
        await until(lambda: is_shorted(panel))
        simulation.inject(mishap)
        struck.append(mishap)

    assert measure(SITES[wiring], 280, meddle=strike).is_reconnected and struck


def test_no_kill_and_quick_restart_at_any_step_shorts_a_line_under_load():
    delays = list(np.arange(0, 3, 0.4))

    async def strike(simulation, panel):
        while delays:
            await until(lambda: not panel.isolator.closed)
            await until(lambda: panel.isolator.closed)
            await asyncio.sleep(delays.pop())
            simulation.inject({"kind": "kill", "for": "0.2s"})

    run = measure(example_site("rig", array__main__meter__every="20s", **FIXED), 690, meddle=strike)
    assert not delays and run.of(LineReading) and run.is_reconnected


def test_a_gale_during_a_measurement_stows_in_time_and_the_stow_is_costed():
    async def blow(simulation, panel):
        await until(lambda: is_shorted(panel))
        simulation.inject(gale(0))

    run = measure(example_site("rig"), 400, meddle=blow)
    assert run.is_reconnected and run.of(Energy)[-1].total_stow_loss_wh > 0.3 * run.of(Energy)[-1].total_wh


def test_a_dead_input_is_reported_once_and_so_is_its_return():
    site = example_site("rig", array__main__meter__every="1min", **FIXED)
    run = measure(site, 330, at(0, "silence", 200, device="amps"))
    assert sum("cannot be measured" in message for message in run.told("warning")) == 1
    assert run.told("meter") == ["The lines of main are measured again."]


def test_a_welded_short_keeps_the_lines_off_the_load():
    async def weld(simulation, panel):
        await until(lambda: panel.shorts[4].closed)
        panel.shorts[4]._changed = lambda: panel.shorts[4].__dict__.update(closed=True)

    run = measure(SITES["all at once"], 200, meddle=weld)
    assert "line 5 does not open" in run.told("fault")[0] and run.panel.isolator.closed


def test_a_cloud_that_comes_during_the_short_flags_the_reading():
    async def darken(simulation, panel):
        await until(lambda: panel.shorts[-1].closed)
        await asyncio.sleep(0.55)
        simulation.inject({"kind": "cloud", "cover": 0.5})

    assert measure(SITES["all at once"], 30, meddle=darken).of(LineReading)[0].flags == ("cloud",)


def test_no_relay_works_at_night_or_while_locked_out():
    assert not measure(SITES["all at once"], 70, start="2026-06-21T23:00").of(LineReading)
    assert not measure(example_site("rig"), 70, command(1, "stop")).of(LineReading)


def test_an_open_line_is_named_within_three_measurements_and_kept_across_a_restart(tmp_path):
    site = example_site("rig", array__main__meter__every="30s", **FIXED)
    run = measure(site, 80, at(0, "open-line", line=3), state_dir=tmp_path, world={})
    (found,) = run.findings
    assert (found["kind"], found["line"], len(run.of(LineReading))) == ("open-line", 3, 3)
    assert "Line 3 of main is an open circuit. That costs about" in run.told("open-line")[0]

    mended = measure(site, 80, state_dir=tmp_path)
    assert mended.told("cleared") == ["Line 3 of main carries current again."]
    assert mended.of(LineReading)[-1].relay_cycles > 3


def test_a_stored_correction_moves_the_target_but_never_the_stow(tmp_path):
    # The file as the first release writes it.
    details = {"axis": "flap", "degrees": 5.0, "uncertainty": 0.2, "array": "main", "wh_per_day": 20}
    found = {"kind": "offset", "subject": "main/flap", "message": "It has slipped.", "details": details}
    (tmp_path / "measurement.json").write_text(json.dumps({"format": 1, "findings": {"main": [found]}}))

    def targets(site, state_dir):
        run = measure(site, 30, gale(20), state_dir=state_dir)
        return {each.mode: each.axes["flap"].target for each in run.of(Snapshot)}

    site = example_site("rig", array__main__meter__max_correction=3)
    plain, corrected = targets(site, None), targets(site, tmp_path)
    assert (corrected["tracking"] - plain["tracking"], corrected["stow"]) == (pytest.approx(3, abs=0.3), 0)


def test_a_power_probe_steps_to_both_sides_and_comes_back():
    run = measure(example_site("rig", **POWER_ONLY), 480)
    tracking = [each for each in run.of(Snapshot) if each.mode == "tracking"]
    angles = [
        each.axes["flap"].angle - tracking[-1].axes["flap"].target
        for each in tracking
        if each.time.minute >= 3
    ]
    assert (min(angles), max(angles), angles[-1]) == pytest.approx((-6, 6, 0), abs=0.6)


def test_the_energy_count_agrees_with_the_worlds():
    site, told = SITES["all at once"], []

    async def listen(simulation):
        simulation.listen(lambda message: isinstance(message, Energy) and told.append(message))

    summary = run_bench(site, scenario(site, at(0, "cloud", cover=0.6), duration="610s"), beside=listen)
    assert told[-1].measured and told[-1].total_wh == pytest.approx(summary.energy_wh * 600 / 610, rel=0.03)


def test_no_line_is_shorted_after_a_reset_has_dropped_the_isolator():
    async def reset(simulation, panel):
        await until(lambda: panel.isolator.closed)
        await asyncio.sleep(0.12)
        simulation.bench.buses.twins["relays"].restart(0)

    run = measure(example_site("rig", **FIXED), 100, meddle=reset)
    assert run.of(LineReading) and run.is_reconnected


def test_a_reading_under_a_swaying_mirror_is_flagged_so_that_no_slip_is_read_from_it():
    sway = at(150, "sway", axis="flap", degrees=1.5)
    run = measure(example_site("rig", array__main__meter__every="1min"), 260, sway)
    assert ["unsteady" in reading.flags for reading in run.of(LineReading)][-3::2] == [False, True]


def test_the_days_total_knows_how_much_of_it_was_measured_even_after_an_upgrade(tmp_path):
    unmetered = example_site("rig", array__main__meter=None, **FIXED)
    guessed = measure(unmetered, 700, state_dir=tmp_path).of(Energy)[-1]
    assert guessed.today_wh > 5 and guessed.today_measured_wh == guessed.year_measured_wh == 0
    last = measure(SITES["all at once"], 400, state_dir=tmp_path).of(Energy)[-1]
    assert last.measured and last.today_measured_wh == pytest.approx(
        last.today_wh - guessed.today_wh, abs=0.5
    )

    # The first release kept it only in the history.
    stored = json.loads((tmp_path / "measurement.json").read_text())
    del stored["energy"]["main"]["measured"]
    (tmp_path / "measurement.json").write_text(json.dumps(stored))
    assert measure(unmetered, 20, state_dir=tmp_path).of(Energy)[-1].year_measured_wh is None
    with closing(HistoryWriter(tmp_path, last.time.tzinfo, 200)) as writer:
        writer.write([replace(guessed, total_wh=0), guessed, replace(last, total_wh=last.total_wh + 0.1)])
    recovered = measure(unmetered, 20, state_dir=tmp_path).of(Energy)[-1]
    assert recovered.year_measured_wh == pytest.approx(last.year_measured_wh, abs=0.7)


def test_lines_whose_currents_read_nothing_at_dusk_have_no_model_value():
    dusk = measure(SITES["all at once"], 60, start=datetime.fromisoformat("2026-06-26T20:31")).of(
        LineReading
    )[0]
    assert max(dusk.isc) == 0 < min(dusk.voc) and dusk.model_voc == ()
