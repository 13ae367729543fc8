"""From an empty folder to a plan and a site file, in real browsers and from the wheel."""

import json
import re
import tomllib

import pytest
from playwright.sync_api import expect

from tests.axe import axe_findings
from tests.controller.telemetry.web.browser import DESKTOP, PHONE, button, overflowing
from tests.support import heliotilt, wait_until
from tests.weather.samples import TMY3

pytestmark = pytest.mark.usefixtures("pvgis")

_HIDDEN = """() => {
  const part = document.activeElement.closest("label") ?? document.activeElement;
  const { left, top, width, height } = part.getBoundingClientRect();
  return !part.contains(document.elementFromPoint(left + width / 2, top + Math.min(height / 2, 20)));
}"""
_DROP = """(text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "../my year.csv"));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector("[data-drop=weather]").dispatchEvent(event);
}"""
_ANSWER = """() => [...document.querySelectorAll("#recommendation, .totals.large dd")]
  .map((part) => part.textContent)"""


@pytest.fixture(autouse=True)
def patience():
    """A year's plan on a busy computer takes longer than the other pages' tests allow."""
    expect.set_options(timeout=300_000)
    yield
    expect.set_options(timeout=60_000)


def assert_same_as_the_command_line(shown, site, beside="bare"):
    assert heliotilt("check", site, "--json").json == {"ok": True, "errors": [], "warnings": []}
    plan = heliotilt("plan", site, "--json").json
    array = plan["arrays"]["main"]
    ours, other = array["usable_kwh"], array[beside]["usable_kwh"]
    figures = [f"{ours / other - 1:+.1%}", f"{ours:,.0f} kWh", f"{other:,.0f} kWh"]
    assert shown[:4] == [plan["recommendation"], *figures]


def reach(page, target):
    """Press Tab until the target has the focus. No bar may then cover it."""
    expect(target).to_be_visible()
    behind = "(part) => Boolean(part.compareDocumentPosition(document.activeElement) & 4)"
    key = "Shift+Tab" if target.evaluate(behind) else "Tab"
    for _ in range(60):
        if target.evaluate("(part) => part === document.activeElement"):
            assert not page.evaluate(_HIDDEN)
            return
        page.keyboard.press(key)
    pytest.fail("the keyboard does not reach it")


def press(page, name, role="button"):
    reach(page, page.get_by_role(role, name=name).first)
    page.keyboard.press("Enter")


def write(page, label, text):
    reach(page, page.get_by_label(label).first)
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(text)
    page.keyboard.press("Enter")


def look(page):
    for theme in ("dark", "light"):
        page.emulate_media(color_scheme=theme)
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        assert axe_findings(page) == []
    assert overflowing(page) == []


def go_on(page, step):
    look(page)
    press(page, f"Next: {step}", "link")
    expect(page.locator("h1")).to_be_focused()


def test_modules_in_the_north_on_a_phone_by_keyboard_alone(setup, visit, pvgis):
    server = setup()
    page = visit(server.url, PHONE)
    write(page, "Latitude and longitude", "36°06'00\"N 79°57'00\"W")
    write(page, "Time zone", "america/new york")
    press(page, "Fetch a typical year")
    expect(page.locator("#step")).to_contain_text("1,566 kWh/m²")
    profile = [{"A": azimuth, "H_hor": 9 * (azimuth < 0)} for azimuth in range(-180, 181, 45)]
    pvgis.body = json.dumps({"outputs": {"horizon_profile": profile}}).encode()
    press(page, "Fetch the horizon")
    expect(page.locator("#step")).to_contain_text("9 points, the highest at 9°")
    go_on(page, "Layout")
    press(page, "Mirror in front")

    go_on(page, "Panel")
    write(page, "Find yours", "lg335n1c")
    press(page, "LG335N1C-A5")
    expect(page.locator(".chosen")).to_contain_text("LG335N1C-A5")
    reach(page, page.get_by_label("Modules side by side"))
    page.keyboard.press("ArrowUp")
    expect(page.locator("#notice")).to_contain_text("to match")
    go_on(page, "Sizes")
    write(page, "Length (m)", "1,2")
    write(page, "Lowest angle", "−5")
    expect(page.locator("#view")).to_contain_text("1.2 m")
    noon = page.locator("#cells").inner_text()
    reach(page, page.get_by_role("slider", name="Hour"))
    page.keyboard.press("PageUp")
    expect(page.locator("#cells")).not_to_have_text(noon, use_inner_text=True)

    go_on(page, "Prices")
    for label, text in [("A kWh is worth", "0,30"), ("All mirrors cost", "1,200"), ("Efficiency", "96")]:
        write(page, label, text)
    expect(page.get_by_label("Efficiency").first).to_have_accessible_description(
        re.compile("Did you mean 0.96")
    )
    page.reload()
    expect(page.get_by_label("All mirrors cost")).to_have_value("1,200")
    look(page)
    for label, text in [("All mirrors cost", "100"), ("Efficiency", "0.96")]:
        write(page, label, text)
    press(page, "Next: Answer", "link")
    expect(page.locator("#recommendation")).to_contain_text("Buy the mirror")
    shown = page.evaluate(_ANSWER)
    with page.expect_download() as reminders:
        press(page, "Calendar reminders")
    assert "SUMMARY:home: set flap to" in reminders.value.path().read_text()
    go_on(page, "Hardware")
    press(page, "Arduino and")
    expect(page.locator("#step")).to_contain_text("IBT-2")
    wait_until(lambda: page.locator(".diagram").evaluate("(picture) => picture.naturalWidth"))
    look(page)
    press(page, "Undo")
    press(page, "Next: Finish", "link")
    assert list(server.site.parent.iterdir()) == []
    press(page, "Save site.toml")
    expect(page.locator("#notice")).to_have_text("Saved site.toml.")
    look(page)

    tables = tomllib.loads(server.site.read_text())
    assert (tables["array"]["main"]["mirror"]["front"]["length"], tables["axis"]["flap"]["min"]) == (1.2, -5)
    assert [90, 9] in tables["site"]["horizon"] and [270, 0] in tables["site"]["horizon"]
    assert_same_as_the_command_line(shown, server.site)


def test_a_tracker_in_the_south_in_firefox(setup, firefox, shared):
    server = setup()
    firefox.goto(server.url)
    firefox.fill("#field-place", "37,0 S 174,8 E")
    firefox.press("Enter")
    firefox.wait_for("#view", "37.000° south")
    firefox.choose_file("[data-upload=weather]", shared / "weather/auckland_niwa.epw.xz")
    firefox.wait_for("#step", "From auckland_niwa.epw.xz")
    firefox.click("a", "Next: Layout")
    firefox.click("b", "Tracker")
    firefox.wait_for("[aria-pressed=true]", "Tracker")
    firefox.click("a", "Next: Panel")
    firefox.click("label", "Modules from a datasheet")
    firefox.fill("input", "−0,35", "Temperature coefficient of power (%/K)")
    firefox.click("a", "Next: Sizes")
    firefox.wait_for("#section .picture")
    assert overflowing(firefox) == [] and axe_findings(firefox) == []
    firefox.click("a", "Next: Prices")
    firefox.fill("input", "0.3", "A kWh is worth")
    firefox.fill("input", "300", "One motor costs")
    firefox.click("a", "Next: Answer")
    firefox.wait_for("#recommendation", "for 300")
    shown = firefox.evaluate(_ANSWER)
    firefox.click("button", "Save")
    firefox.wait_for("#notice", "Saved")

    tables = tomllib.loads(server.site.read_text())
    assert tables["site"]["timezone"] == "Pacific/Auckland"
    assert tables["array"]["main"]["panel"]["datasheet"]["gamma_pmp"] == -0.35
    assert_same_as_the_command_line(shown, server.site, beside="baseline")


def test_the_eight_line_rig_to_its_dashboard(setup, visit):
    server = setup()
    page = visit(server.url, DESKTOP)
    page.get_by_label("Latitude and longitude").fill("https://www.openstreetmap.org/#map=17/36.1/-79.95")
    page.get_by_label("Time zone").fill("America/New_York")
    page.get_by_text("Name, altitude").click()
    page.get_by_label("Name of the site").fill(name := "<img src=x onerror=alert(1)>")
    page.evaluate(_DROP, "Sign in to the wifi")
    expect(page.locator("[data-drop=weather] .is-bad")).to_contain_text("my_year.csv")
    page.evaluate(_DROP, TMY3.read_text())
    expect(page.locator("#step")).to_contain_text("From my_year.csv")
    page.get_by_role("link", name="Next").click()
    page.get_by_role("button", name="Eight-line rig").click()
    page.get_by_role("link", name="Answer", exact=True).click()
    expect(page.locator("#step")).to_contain_text("1.1 m² of panel")
    shown = page.evaluate(_ANSWER)

    page.get_by_role("link", name="Next").click()
    with page.expect_popup() as opened:
        button(page, "Try it in simulation").click()
    expect(opened.value.locator("#name")).to_have_text(name)
    opened.value.close()
    button(page, "End the simulation").click()
    page.get_by_role("link", name="Next").click()
    expect(page.locator("#step")).to_contain_text("heliotilt calibrate site.toml flap")
    button(page, "Save site.toml").click()
    expect(page.locator("#notice")).to_have_text("Saved site.toml.")

    assert sorted(file.name for file in server.site.parent.iterdir()) == ["my_year.csv", "site.toml"]
    assert_same_as_the_command_line(shown, server.site)
