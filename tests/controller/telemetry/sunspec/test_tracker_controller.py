"""The register map, as the SunSpec Alliance's own client reads and writes it."""

import asyncio

import pytest
from sunspec2.modbus.modbus import ModbusClientException

from controller.messages import Answer, AxisView, Command

ORIGIN = "sunspec 127.0.0.1"
DUAL = {
    "array__main__tilt": "lift",
    "array__main__azimuth": "turn",
    "axis__lift": {"min": 0, "max": 80},
    "axis__turn": {"min": -120, "max": 120, "motor": {"device": "relays", "up": 5, "down": 6}},
    "axis__turn__sensor": {"device": "level", "channel": "z"},
}


async def model_of(controller):
    return (await controller.scan()).models[601][0]


async def write(point, value):
    point.cvalue = value
    await asyncio.to_thread(point.model.write)


async def test_scan_finds_the_controller_and_the_position(served):
    controller = await served("polar-trough")
    controller.show(axes={"roll": AxisView(-37.26, -37.0)})
    device = await controller.scan()
    common, model = device.common[0], device.models[601][0]
    assert (common.Mn.value, common.SN.value, common.DA.value) == ("heliotilt", "polar-trough", 1)
    assert (model.Typ.value, model.N.value, model.GlblCtl.value, model.GlblAlm.value) == (3, 1, 0, 0)
    assert (model.DtLoc.value, model.TmLoc.value, model.Day.value) == ("20260621", "213000", 172)
    (tracker,) = model.tracker
    assert (tracker.Id.value, tracker.ElPos.cvalue, tracker.ElTrgt.cvalue) == ("roll", -37.26, -37)
    assert tracker.AzPos.value is None


async def test_unknown_angle_reads_as_not_implemented_and_a_jam_as_an_alarm(served):
    controller = await served()
    controller.show(axes={"flap": AxisView(None, 5.0, fault="jam")})
    model = await model_of(controller)
    assert (model.tracker[0].ElPos.value, model.tracker[0].Alm.value, model.GlblAlm.value) == (None, 3, 3)


async def test_stalled_control_loop_serves_no_old_angle_as_true(served):
    controller = await served()
    controller.hub.monotonic = lambda: 120.0
    assert (await model_of(controller)).tracker[0].ElPos.value is None


async def test_tilt_and_azimuth_of_one_array_are_one_tracker_with_a_compass_bearing(served):
    controller = await served(**DUAL, sunspec__writable=True)
    views = {"flap": AxisView(1.0, 1.0), "lift": AxisView(40.0, 40.0), "turn": AxisView(-30.0, -30.0)}
    controller.show(axes=views, mode="manual")
    flap, panel = (await model_of(controller)).tracker
    assert (flap.Id.value, panel.Id.value, panel.ElPos.cvalue, panel.AzPos.cvalue) == (
        "flap",
        "main",
        40,
        330,
    )
    await write(panel.AzCtl, 300)
    assert controller.commands == [Command("move", ORIGIN, "turn", -60)]


async def test_site_too_big_for_one_read_and_long_names_still_scan(served):
    axes = {f"axis__spare{index}": {"min": 0, "max": 20} for index in range(9)}
    controller = await served(site__name="a" + "é" * 40, **axes)
    model = await model_of(controller)
    assert [tracker.ElPos.cvalue for tracker in model.tracker] == [12.34] * 10
    assert model.Nam.value == "a" + "é" * 7


async def test_it_is_read_only_unless_the_site_says_otherwise(served):
    controller = await served()
    model = await model_of(controller)
    for point, value in ((model.tracker[0].ElCtl, 30), (model.tracker[0].Ctl, 1), (model.GlblCtl, 0)):
        with pytest.raises(ModbusClientException):
            await write(point, value)
    assert controller.commands == []
    assert "sunspec.writable" in controller.warnings()[0]


async def test_set_point_moves_the_axis_only_in_manual_and_automatic_resumes(served):
    controller = await served(sunspec__writable=True)
    model = await model_of(controller)
    await write(model.tracker[0].ElCtl, -7.5)
    assert controller.commands == []
    await write(model.tracker[0].Ctl, 1)
    controller.show(mode="manual")
    await write(model.GlblElCtl, 20)
    await asyncio.to_thread(model.read)
    assert (model.tracker[0].ElCtl.cvalue, model.tracker[0].Ctl.value) == (20, 1)
    await write(model.GlblCtl, 0)
    moves = [Command("move", ORIGIN, "flap", angle) for angle in (-7.5, 20)]
    assert controller.commands == [*moves, Command("resume", ORIGIN)]


async def test_manual_with_no_set_point_holds_the_axis_where_it_is(served):
    controller = await served(sunspec__writable=True)
    await write((await model_of(controller)).tracker[0].Ctl, 1)
    assert controller.commands == [Command("move", ORIGIN, "flap", 12.34)]


@pytest.mark.parametrize(("point", "value"), [("ElCtl", 60.01), ("AzCtl", 10), ("Ctl", 2), ("ElPos", 5)])
async def test_impossible_write_is_refused_and_reaches_no_motor(served, point, value):
    controller = await served(sunspec__writable=True)
    controller.show(mode="manual")
    with pytest.raises(ModbusClientException):
        await write(getattr((await model_of(controller)).tracker[0], point), value)
    assert controller.commands == []


async def test_refusal_by_the_safety_gate_reaches_the_client(served):
    controller = await served(sunspec__writable=True)
    controller.answer = Answer(False, "Locked out.")
    with pytest.raises(ModbusClientException, match="4"):
        await write((await model_of(controller)).GlblCtl, 1)
