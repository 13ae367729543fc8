"""`compare`, `campaign`, and what `sweep` and `import` do for them."""

import csv
import json
import subprocess
from dataclasses import asdict
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pvlib import pvsystem

from controller.telemetry.history.frames import read_history
from heliotilt.charts.sweep import sweep_figure
from heliotilt.diagnosis.sweep import Trace, lean_sweep
from heliotilt.electrical import PanelCircuit
from heliotilt.errors import InputError
from heliotilt.experiment import compare_setups, read_readings
from heliotilt.frames import BoostedArray
from tests.experiment import on_the_bench as bench
from tests.experiment.campaigns import CURVED
from tests.experiment.test_comparison import lean
from tests.support import HELIOTILT, SITES, example_data, example_site, heliotilt, wait_until

SITE, STUDY = SITES / "curved.toml", SITES / "study.toml"
TWO_LINES = example_site("rig", array__main__panel__lines=2)
TAIL = "voc 1,voc 2,isc 1,isc 2\n2026-06-21 12:00,{},28.5,27.5,1.1,0.6\n"


def logged(path, *tables):
    table = pd.concat(tables).rename(columns={"sun_height": "angle"})
    table.rename(columns=lambda name: name.replace("_", " ")).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("headings", "values", "plane"),
    [
        ("label,angle,irradiance,cell temperature", "flat,30,880,45", None),
        ("Set-up,Flap (°),GHI [W/m²],T_module (°C)", "flat,30,880,45", "horizontal"),
        ("mirror,flap.angle,POA (kW/m2),Cell temp (°F)", "flat,30,0.88,113", "panel"),
        ("Reflector,Tilt,Illuminance (klux),Temperature (K)", "flat,30°,96.8,318.15", None),
        ("label,angle,Isc ref (mA),Tcell", "flat,30,552.64,45 °C", None),
    ],
)
def test_a_loggers_conditions_are_read_in_our_units(tmp_path, headings, values, plane):
    (tmp_path / "log.csv").write_text(f"time,{headings},{TAIL.format(values)}", encoding="utf-8")
    row = read_readings(TWO_LINES, tmp_path / "log.csv").iloc[0]
    assert row[["flap.angle", "irradiance", "cell_temperature"]].tolist() == pytest.approx([30, 880, 45])
    assert (row["label"], row["irradiance_plane"]) == ("flat", plane)


def test_a_temperature_in_an_unnamed_unit_is_refused_with_its_line(tmp_path):
    (tmp_path / "log.csv").write_text(f"time,cell temperature,{TAIL.format(318)}")
    with pytest.raises(InputError, match="line 2: cell temperature is 318"):
        read_readings(TWO_LINES, tmp_path / "log.csv")


def test_import_keeps_the_conditions_and_names_what_it_drops(tmp_path):
    table = logged(
        tmp_path / "log.csv", lean("none", of="none").assign(humidity=40), lean("flat", sky=0.8, after=8)
    )
    told = heliotilt("import", SITE, table, "--state-dir", tmp_path)
    assert "Columns dropped: humidity." in told.out
    history = read_history(CURVED, tmp_path)
    assert history.iloc[-1][["label", "sun_height", "irradiance", "cell_temperature"]].tolist() == [
        "flat",
        80,
        800,
        40,
    ]
    assert len(read_history(CURVED, tmp_path, start="2026-05-10 10:08")) == 8
    ratio = heliotilt("compare", SITE, table, "--json").json["labels"]["flat"]["ratio"]
    assert compare_setups(CURVED, history, "none").overall.loc["flat", "ratio"] == pytest.approx(
        ratio, abs=1e-3
    )


def test_compare_writes_figures_tables_and_settings_in_which_a_label_stays_text(tmp_path):
    label = r"=a_1 & $\input{x}$ <b>"
    table = logged(tmp_path / "log.csv", lean("none", of="none")[3:6], lean(label, of="curved", after=8)[3:6])
    out = tmp_path / "paper"
    told = heliotilt("compare", SITE, table, "--reference", "None", "--out", out, "--json").json["labels"]
    assert told[label]["low"] < told[label]["ratio"] < told[label]["high"]
    assert told[label]["fit"]["reflectance"]["value"] == pytest.approx(0.85, abs=0.05)
    assert pd.read_csv(out / "overall.csv")["label"].tolist() == ["none", f"'{label}"]
    assert (
        r"=a\_1 \& \$\textbackslash{}input\{x\}\$ \textless{}b\textgreater{} &"
        in (out / "overall.tex").read_text()
    )
    for name in ("power", "ratio", "lines", "residuals"):
        drawn = {element.tag.partition("}")[2] for element in ElementTree.parse(out / f"{name}.svg").iter()}
        assert "path" in drawn and not drawn & {"image", "b"}
        assert b"/Type3" not in (out / f"{name}.pdf").read_bytes()
    settings = json.loads((out / "settings.json").read_text(encoding="utf-8"))
    assert (settings["options"]["reference"], len(settings["sha256"][str(table)])) == ("none", 64)
    assert f"heliotilt {settings['versions']['heliotilt']}" == heliotilt("--version").out.strip()
    assert heliotilt("compare", SITE, out / "readings.csv", "--out", out).code == 2


def test_sweep_sets_earlier_sweeps_against_each_other_at_equal_light_and_counts_every_pass(tmp_path):
    tables = [lean("none"), lean("flat", sky=0.65, factor=0.84, after=8), lean("flat", factor=0.7, after=16)]
    files = []
    for number, table in enumerate(tables):
        table.assign(source="measured").to_csv(tmp_path / f"{number}.csv", index=False)
        files += ["--compare", tmp_path / f"{number}.csv"]
    assert heliotilt("sweep", SITE, *files, "--json").json["ratios"]["measured"]["none"][
        "flat"
    ] == pytest.approx(0.76, abs=0.01)


def test_sweep_sets_an_earlier_sweep_against_the_model_under_the_first_ones_sun(tmp_path):
    site, files = bench.WITH_PYRANOMETER, []
    for label, start in (("a", "2026-06-21T13:00:00"), ("b", "2026-06-21T10:30:00")):
        swept = bench.sweep(site, label, [20, 30, 40], start=start)
        swept.assign(source="measured").to_csv(tmp_path / f"{label}.csv", index=False)
        files += ["--compare", tmp_path / f"{label}.csv"]
    steps = ("--axis", "flap", "--from", 20, "--to", 40, "--step", 10, "--at", "2026-06-21T13:00", "--json")
    alone, both = (
        heliotilt("sweep", SITES / "rig.toml", *steps, *given).json["ratios"]["measured over model"]["none"]
        for given in (files[:2], files)
    )
    assert (both["a"], both["b"]) == pytest.approx((alone["a"], alone["a"]), rel=0.015)


@pytest.mark.parametrize("kind", [(), ("--follow", "1h", "--at", "2026-03-20T12:00")])
def test_sweep_takes_the_light_and_the_cells_temperature(kind):
    def bare(*options):
        trace = heliotilt("sweep", SITE, *kind, *options, "--json").json["traces"][0]
        return np.array([trace["voc"][3][0], trace["isc"][3][0]])

    full, cold = bare("--dni", 800, "--dhi", 200, "--cell-temperature", 25), ("--cell-temperature", 5)
    assert bare("--dni", 400, "--dhi", 100, *cold) / full == pytest.approx([1.04, 0.495], abs=0.02)


def test_a_measured_series_has_the_colour_of_its_own_model():
    models = lean_sweep(CURVED, heights=[30, 60])
    measured = [
        Trace(k, models[0].steps, models[0].voc, models[0].isc, models[0].power, True)
        for k in ("Flat", "mine")
    ]
    colours = {
        line.get_label(): line.get_color()
        for line in sweep_figure([*measured, *models], "x", "°").axes[0].lines
    }
    assert (colours["Flat (measured)"], colours["mine (measured)"]) == (colours["flat"], colours["curved"])


def test_a_lines_whole_curve_is_pvlibs():
    array, sun = BoostedArray(CURVED), {"apparent_zenith": [28.0], "azimuth": [180.0]}
    sky = {"dni": 900.0, "dhi": 0.0, "ghi": 0.0, "temp_cell": 45.0}
    curve = array.get_iv_curves(sun, sky).loc[(0, 5)]
    light = array.get_cell_irradiance(sun, sky)[5].to_numpy().mean()
    cell = pvsystem.calcparams_desoto(light, 45, **asdict(PanelCircuit(CURVED.arrays["main"].panel).cell))
    assert curve["i"].to_numpy() == pytest.approx(
        pvsystem.i_from_v(curve["v"].to_numpy() / 48, *cell), abs=0.01
    )
    assert (light > 2000, curve["v"].iloc[0], curve["i"].iloc[-1]) == (True, 0, pytest.approx(0, abs=0.01))


def test_an_array_with_no_mirror_serves_as_the_reference():
    data = example_data("study")
    main, beside = data["array"]["main"], {"driver": "waveshare-analog", "bus": "yard"}
    meter = {key: main["meter"][key] | {"device": f"{key}2"} for key in ("voltage", "current", "short")}
    site = example_site(
        "study",
        array__bare={"tilt": 30, "panel": main["panel"], "meter": meter | {"max_volts": 100}},
        array__main__meter__irradiance=None,
        array__main__meter__reference_array="bare",
        device__voltage2=beside | {"unit": 7},
        device__current2=beside | {"unit": 8},
        device__short2=beside | {"unit": 9, "driver": "waveshare-relay"},
    )
    one, other = (
        bench.sweep(site, "a", [None] * 2),
        bench.sweep(site, "b", [None] * 2, {"kind": "cloud", "cover": 0.2}),
    )
    assert other["irradiance"].mean() < 0.9 * one["irradiance"].mean()
    found = compare_setups(site, pd.concat([one, other]), "a")
    assert (
        found.overall.loc["b", "low"] < 1 < found.overall.loc["b", "high"],
        "array bare" in found.notes[0],
    ) == (True, True)


def test_a_campaign_waits_out_a_cloud_and_is_resumed_on_another_day(tmp_path):
    file, reach = tmp_path / "campaign.csv", ("--state-dir", tmp_path / "state")
    plan = ("--setups", "none,flat", "--repeats", 2, "--from", 30, "--to", 60, "--step", 30, "--steady", "5s")

    def on(day, cover, *options, answers=None):
        scenario = tmp_path / "scenario.toml"
        scenario.write_text(
            f'start = {day}T11:00:00\nduration = "6h"\n[[event]]\nkind = "cloud"\ncover = {cover}\n'
        )
        run = [*HELIOTILT, "run", STUDY, "--simulate", "--scenario", scenario, "--speed", "20", *reach]
        with subprocess.Popen(run, stderr=subprocess.DEVNULL) as daemon:
            try:
                wait_until(lambda: '"tracking"' in heliotilt("status", *reach, "--json").out, 180)
                arguments = ("campaign", STUDY, file, *plan, *reach, "--json", *options)
                if answers:
                    subprocess.run(
                        [*HELIOTILT, *map(str, arguments)], input=b"\n" * answers, capture_output=True
                    )
                    assert sum(row["flags"] == "" for row in rows()) == 6
                return heliotilt(*arguments, "--yes")
            finally:
                daemon.terminate()

    def rows():
        return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))

    cloudy = on("2026-05-10", 0.8, "--patience", "10s")
    assert (cloudy.code, cloudy.json["steps_left"], "not steady and clear" in cloudy.err) == (1, 8, True)
    first = rows()
    # The operator gives up at the sixth request, and then begins again.
    assert on("2026-05-12", 0, answers=5).json["steps_left"] == 0
    assert rows()[: len(first)] == first and {row["flags"] for row in first} == {"cloud"}
    taken = [row for row in rows() if not row["flags"]][::2]
    order = [f"{row['mirror']} {float(row['asked']):g}" for row in taken]
    forwards = ["none 30", "none 60", "flat 30", "flat 60"]
    assert order == forwards + forwards[::-1]

    # A sun 60° high is 30° off the panel, and this mirror then sends all its light there.
    found = heliotilt("compare", STUDY, file, "--json").json
    assert [step["ratio"] for step in found["labels"]["flat"]["by_angle"]] == pytest.approx(
        [1.0, 1.8], abs=0.05
    )
    assert found["left_out"] == [{"label": "none", "reason": "flagged cloud", "readings": len(first)}]
    history = read_history(example_site("study"), tmp_path / "state").dropna(subset="label")
    assert history["irradiance"].tolist() == [float(row["irradiance"]) for row in rows()]
