"""Captions, colours and drawings that a newcomer must be able to take at their word."""

import re

from controller.messages import Answer, AxisView, Finding, LineReading
from tests.axe import axe_findings
from tests.controller.telemetry.stand_in import NOON
from tests.controller.telemetry.web.browser import button, expect, forgive_failed_requests, overflowing
from tests.controller.telemetry.web.served import TOKEN
from tests.support import example_data


def test_each_total_says_how_much_of_it_was_measured(served, visit):
    server = served()
    parts = {"today_measured_wh": 8.2, "today_measured_bare_wh": 7.2}
    server.count_energy(**parts, year_measured_wh=0.0, year_measured_bare_wh=0.0)
    page = visit(server.url)
    expect(page.locator("#today")).to_contain_text(
        "2% measured, with a gain of +14% in that part. The rest is"
    )
    expect(page.locator("#today")).to_contain_text("Gain, modelled+17%")
    expect(page.locator("#year")).to_contain_text("0% measured. It is modelled for a clear sky.")
    server.count_energy()
    expect(page.locator("#year")).to_contain_text("How much of it was measured is not recorded.")


def test_dusk_night_and_good_news_raise_no_alarm(served, visit):
    server = served()
    server.hub.publish(LineReading(NOON, "main", (19.0,) * 8, (0.002,) * 8, 0, (), (0.0,) * 8, (0.0,) * 8))
    server.hub.report(Finding("hot-line", "main/1", "Line 1 gets hot."))
    server.hub.emit("cleared", "Mirror front is clean again.")
    server.hub.emit("device", "Device wind answers again.", ok=True)
    server.hub.emit("calibration", "All is well.")
    page = visit(server.url)
    expect(page.locator("#lines")).to_contain_text("too small to compare")
    expect(page.locator("#lines .astray")).to_have_count(0)
    expect(page.locator("#events .dot")).to_have_class(["dot calm", "dot good", "dot good", "dot wary"])
    expect(page.locator("#findings")).to_have_text("Line 1 gets hot.")
    server.show(sun_altitude=-30.0)
    expect(page.locator("#findings")).to_be_hidden()


def test_the_drawing_explains_its_sun_names_the_axis_and_marks_the_brightest_line(served, visit):
    server = served(example_data("rig", array__main__mirror__front__length=0.3))
    server.show(sun_azimuth=180.0, axes={"flap": AxisView(55.0, 55.0)})
    page = visit(server.url)
    expect(page.locator("#section text", has_text="front (flap)")).to_be_visible()
    expect(page.locator("#section")).to_contain_text("← south · north →")
    expect(page.locator("#section .sun")).to_have_count(1)
    expect(page.locator("#cells")).to_contain_text("Line 1, outlined, is the brightest.")
    server.show(time=NOON.replace(hour=20, minute=35), sun_azimuth=269.5, sun_altitude=0.6)
    expect(page.locator("#section")).to_contain_text("0.6° high in the west, 89° to the side of this cut")
    expect(page.locator("#section .sun")).to_have_count(0)


def test_a_long_panel_is_drawn_long_and_mirrors_outside_the_cut_are_named(served, visit):
    page = visit(served(example_data("polar-trough")).url)
    size = page.locator("#cells .backsheet").bounding_box()
    assert size["height"] > 8 * size["width"]
    page = visit(served(example_data("eight-mirrors")).url)
    expect(page.locator("#section")).to_contain_text("“left”, “right” and “corners” are not in the cut")


def test_stop_stands_apart_says_what_it_does_and_answers_cover_nothing(served, visit, tmp_path):
    server = served()
    page = visit(server.url)
    stop, stow = (button(page, name).bounding_box() for name in ("Stop", "Stow"))
    assert stop["x"] - stow["x"] - stow["width"] >= 44
    expect(button(page, "Stop")).to_have_accessible_description(re.compile("nothing stows in wind"))
    free = page.locator("#bar").bounding_box()["y"]
    server.answer = Answer(True, "Moving flap to 13.3°.")
    button(page, "Jog flap +1°").click()
    expect(page.locator("#answer")).to_have_text(server.answer.message)
    answer = page.locator("#answer").bounding_box()
    assert page.locator("#bar").bounding_box()["y"] == free <= answer["y"] <= stop["y"] - answer["height"]
    server.hub.report(Finding("jam", "flap", "Axis flap: it is jammed.", {"axis": "flap", "latched": True}))
    server.show(mode="stopped", locked_out=True)
    expect(page.locator("#findings")).to_contain_text("nothing will stow in wind")
    expect(page.locator("#findings code")).to_have_text(f"heliotilt unlock --state-dir {tmp_path}")
    server.answer = Answer(True, "Cleared.")
    page.locator("#findings").get_by_role("button", name="Reset flap").click()
    expect(page.locator("#answer")).to_have_text("Cleared.")
    assert (server.commands[-1].action, server.commands[-1].axis) == ("reset", "flap")
    assert overflowing(page) == [] and axe_findings(page) == []


def test_a_tab_whose_token_another_forgot_asks_for_it_and_says_that_stop_was_not_done(served, visit):
    server = served(token_file="web-token")
    first = visit(server.url)
    first.get_by_label("Remember it on this device").check()
    first.get_by_label("Token", exact=True).fill(TOKEN)
    first.keyboard.press("Enter")
    second = visit(server.url, beside=first)
    expect(second.locator("#link")).to_have_text("Live")
    button(first, "Forget the token on this device").click()
    expect(second.get_by_label("Token", exact=True)).to_be_visible()
    button(second, "Stop").click()
    expect(second.locator("#answer")).to_contain_text("Nothing was done")
    second.get_by_label("Token", exact=True).fill(TOKEN)
    second.keyboard.press("Enter")
    button(second, "Stop").click()
    expect(second.locator("#answer")).to_have_text("Done.")
    assert len(server.commands) == 1
    forgive_failed_requests(first), forgive_failed_requests(second)
