"""The page in Chromium, before a stand-in for the control loop."""

import re
import threading
from dataclasses import replace
from datetime import timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from controller.messages import Answer, AxisView, Finding, LineReading
from drivers.capabilities import DeviceHealth
from tests.axe import axe_findings
from tests.controller.telemetry.stand_in import NOON
from tests.controller.telemetry.web.browser import (
    DESKTOP,
    button,
    expect,
    forgive_failed_requests,
    least_contrast,
    overflowing,
)
from tests.controller.telemetry.web.served import MARKUP, TOKEN, hostile_rig
from tests.support import example_data, wait_until


def test_page_shows_the_readings_and_follows_them_without_losing_what_is_typed(served, visit):
    server = served()
    server.count_energy()
    server.hub.publish(
        LineReading(NOON, "main", (28.8,) * 8, (0.2,) + (0.61,) * 7, 99, (), (28.1,) * 8, (0.6,) * 8)
    )
    page = visit(server.url)
    expect(page.locator("#clock")).to_contain_text("21 Jun 12:0")
    expect(page.locator("#today dd")).to_have_text(["410 Wh", "350 Wh", "+17%"])
    expect(page.locator("#year dd")).to_have_text(["9.00 kWh", "7.00 kWh", "+29%"])
    expect(page.locator("#lines tbody tr").last.locator("th, b, span")).to_have_text(
        ["1", "28.8", "28.1", "0.20", "0.60"]
    )
    expect(page.locator("#lines .astray")).to_have_count(1)
    expect(page.locator("#lines")).to_contain_text("Red is more than a tenth away")
    page.get_by_label("Angle for flap").fill("33")
    drawn = page.locator("#section .mirror").get_attribute("d")
    server.show(mode="stow", reason="Stowed for a test.", wind=None, axes={"flap": AxisView(-3.0, 0.0, 1)})
    expect(page.locator("#mode p")).to_have_text(["stow", "Stowed for a test."])
    expect(page.locator("#facts")).to_contain_text("Windunknown")
    expect(page.locator("#axes")).to_contain_text("moving to 0.0°−3.0°")
    expect(page.locator("#section .mirror")).not_to_have_attribute("d", drawn)
    expect(page.get_by_label("Angle for flap")).to_be_focused()
    expect(page.get_by_label("Angle for flap")).to_have_value("33")


def test_each_button_sends_its_command_and_shows_the_answer(served, visit):
    server = served()
    server.show(axes={"flap": AxisView(57.0, 57.0, 0, "jam")}, clock_trusted=False)
    page = visit(server.url)
    page.get_by_label("Angle for flap").fill("-2.5")
    presses = {
        "Jog flap −1°": ("move", "flap", 56),
        "Stow": ("stow", None, None),
        "Jog flap +5°": ("move", "flap", 60),
        "Move flap": ("move", "flap", -2.5),
        "Resume": ("resume", None, None),
        "Reset fault of flap": ("reset", "flap", None),
        "The time is right": ("reset", "clock", None),
        "Stop": ("stop", None, None),
    }
    for name in presses:
        server.answer = Answer(name != "Resume", f"{name} was heard.")
        button(page, name).click()
        expect(page.locator("#answer .bad" if name == "Resume" else "#answer .good")).to_have_text(
            f"{name} was heard."
        )
    assert [(each.action, each.axis, each.angle) for each in server.commands] == list(presses.values())


def test_lost_connection_is_shown_and_recovers(served, visit):
    server = served()
    page = visit(server.url)
    expect(page.locator("#link")).to_have_text("Live")
    server.stop()
    expect(page.locator("#warning")).to_contain_text(
        re.compile(r"No connection.* from 12:0\d:\d\d on 21 Jun")
    )
    expect(page.locator("#section")).to_have_css("filter", "grayscale(1)")
    expect(button(page, "Jog flap +1°")).to_be_disabled()
    button(page, "Stop").click()
    expect(page.locator("#answer")).to_contain_text("may not have arrived")
    assert overflowing(page) == [] and axe_findings(page) == []
    server.show(mode="night")
    server.start()
    expect(page.locator(".mode")).to_have_text("night")
    expect(page.locator("#warning")).to_be_empty()
    expect(page.locator("#section")).to_have_css("filter", "none")
    forgive_failed_requests(page)


def test_connection_that_goes_silent_is_given_up_and_made_anew(served, visit):
    server = served()
    page = visit(server.url)
    page.clock.install()
    page.reload()
    expect(page.locator("#link")).to_have_text("Live")
    with page.expect_request("**/api/stream"):
        page.clock.fast_forward(8000)
    expect(page.locator("#link")).to_have_text("Live")


def test_hidden_tab_gives_up_its_connection_until_it_is_shown_again(served, visit):
    page = visit(served().url)
    hide = """(value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }"""
    expect(page).to_have_title("rig: tracking · heliotilt")
    with page.expect_event("requestfailed"):
        page.evaluate(hide, True)
    expect(page).to_have_title("rig: Paused · heliotilt")
    page.evaluate(hide, False)
    expect(page).to_have_title("rig: tracking · heliotilt")


def test_stalled_control_loop_and_old_readings_look_stale(served, visit):
    server = served()
    server.measure(), server.count_energy()
    page = visit(server.url)
    expect(page.locator("#facts")).to_contain_text("104 W")
    expect(page.locator("#lines table")).to_have_css("filter", "none")
    server.show(time=NOON + timedelta(hours=1))
    expect(page.locator("#lines table")).to_have_css("filter", "grayscale(1)")
    expect(page.locator("#lines")).to_contain_text("Old reading. Measured at 12:00")
    expect(page.locator("#facts")).not_to_contain_text("104 W")
    server.hub.monotonic = lambda: 60.0
    expect(page.locator("#warning")).to_contain_text("The control loop has stopped reporting")
    expect(page.locator("#mode")).to_have_css("filter", "grayscale(1)")


def test_page_starts_afresh_when_the_controller_comes_back_with_another_site(served, visit):
    server = served()
    page = visit(server.url)
    expect(page.locator("#axes")).to_contain_text("flap")
    server.stop()
    served(example_data("roof"), listen=f"127.0.0.1:{server.port}")
    expect(page.locator("#axes")).to_contain_text("sail")
    forgive_failed_requests(page)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_hostile_names_stay_text_and_a_page_full_of_trouble_is_legible_on_a_phone(served, visit, theme):
    server, long = served(hostile_rig()), MARKUP + "x" * 90
    server.measure(array='ma"in} 1'), server.count_energy(array='ma"in} 1')
    server.hub.report(Finding("jam", "flap", long))
    devices = {"__proto__": DeviceHealth(False, long), "wind": DeviceHealth(True)}
    server.show(mode="fault", reason=long, devices=devices, readings={MARKUP: None, "constructor": 1.0})
    page = visit(server.url, theme=theme)
    expect(page.locator("#section")).to_contain_text("<svg/onload=alert")
    for part in ("#name", "#mode", "#findings", "#devices", "#events"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    button(page, "Jog </form><b>flap +1°").click()
    expect(page.locator("#answer")).to_have_text("Done.")
    assert server.commands[0].axis == "</form><b>flap"
    assert page.locator("img").count() == 1, "the logo alone"
    assert overflowing(page) == [] and least_contrast(page) >= 4.5 and axe_findings(page) == []
    expect(page.locator("html")).to_have_css("color-scheme", theme)
    button(page, "Switch between light and dark").click()
    page.reload()
    expect(page.locator("html")).not_to_have_css("color-scheme", theme)


def test_each_of_several_arrays_can_be_shown(served, visit):
    tables = example_data(
        "rig", array__shed={"tilt": 20, "objective": "light", "panel": {"width": 2, "length": 1}}
    )
    server = served(tables)
    server.count_energy(), server.hub.publish(replace(server.hub.energy["main"], array="shed", today_wh=77.0))
    page = visit(server.url, DESKTOP)
    expect(page.locator("#section .mirror")).to_have_count(1)
    button(page, "shed").click()
    expect(page.locator("#today dd")).to_have_text(["77.0 Wh"])
    expect(page.locator("#section .mirror")).to_have_count(0)
    expect(page.get_by_role("heading", name="Lines of cells")).to_be_hidden()


def test_page_asks_for_the_token_and_keeps_it_out_of_addresses_and_cookies(served, visit):
    server = served(token_file="web-token")
    page, addresses = visit(server.url), []
    expect(page.get_by_label("Token", exact=True)).to_be_focused()
    assert axe_findings(page) == []
    page.on("request", lambda request: addresses.append(request.url))
    for typed in ("not the right token", TOKEN):
        page.get_by_label("Token", exact=True).fill(typed)
        page.keyboard.press("Enter")
        expect(page.get_by_text("Live" if typed == TOKEN else "not this controller's token")).to_be_visible()
    page.reload()
    button(page, "Stow").click()
    expect(page.locator("#answer")).to_have_text("Done.")
    assert TOKEN not in "".join(addresses) and page.context.cookies() == []
    button(page, "Forget the token on this device").click()
    expect(page.get_by_label("Token", exact=True)).to_be_visible()
    forgive_failed_requests(page)


@pytest.fixture
def other_website(tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as website:
        threading.Thread(target=website.serve_forever, args=(0.05,)).start()
        yield f"http://127.0.0.1:{website.server_port}/"
        website.shutdown()


def test_another_website_in_the_same_browser_cannot_command(served, other_website, visit):
    server, page = served(), visit(other_website)
    page.evaluate(
        """async (url) => {
          const headers = { "Content-Type": "application/json" };
          const stop = { method: "POST", body: '{"action": "stop"}', headers };
          await Promise.allSettled([fetch(url, stop), fetch(url, { ...stop, mode: "no-cors" })]);
          document.body.innerHTML = `<form action="${url}" method="post" enctype="text/plain">
            <input name='{"action": "stop", "x": "' value='"}'></form>`;
          document.forms[0].submit();
        }""",
        f"{server.url}api/command",
    )
    wait_until(lambda: page.wait_for_timeout(50) or len(server.hub.events) == 2)
    assert server.commands == [] and "other websites" in server.hub.events[0].message
    page.context.close()
    page.console.clear()


def test_an_angle_is_read_as_people_type_it_or_refused(served, visit):
    server = served()
    page = visit(server.url)
    for typed in ("2,5", "−5", " +.5° ", "1,2.5", "2 5", "1e1", "<b>"):
        server.answer = Answer(True, f"Heard {len(server.commands)}.")
        expected = server.answer.message if len(server.commands) < 3 else f'"{typed}" is not a number'
        page.get_by_label("Angle for flap").fill("")
        page.get_by_label("Angle for flap").press_sequentially(typed)
        button(page, "Move flap").click()
        expect(page.locator("#answer")).to_contain_text(expected)
    assert [command.angle for command in server.commands] == [2.5, -5, 0.5]


def test_a_number_that_can_be_read_two_ways_is_refused_unless_the_field_settles_it(served, visit):
    page = visit(served().url)
    call = "async ([name, ...given]) => (await import('./static/numbers.js'))[name](...given)"
    read = {"1,250": None, "−1,250": None, "0,250": 0.25, "1.250": 1.25, "1,25": 1.25, "": None, "-": None}
    assert {typed: page.evaluate(call, ["parseNumber", typed]) for typed in read} == read
    assert page.evaluate(call, ["parseNumber", "−45,125", 90]) == -45.125
    assert page.evaluate(call, ["numberProblem", "1,250"]).endswith("Type 1250 or 1.250.")
