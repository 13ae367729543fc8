"""The page in Chromium, before the whole daemon on simulated hardware."""

import re
import subprocess

import pytest

from tests.controller.telemetry.web.browser import (
    DESKTOP,
    button,
    expect,
    overflowing,
    wait_for_every_picture,
)
from tests.controller.telemetry.web.served import ask, is_listening
from tests.support import HELIOTILT, example_data, free_port, wait_until

TROMSO = {"site__latitude": 69.65, "site__longitude": 18.96, "site__timezone": "Europe/Oslo"}
HOBART = {"site__latitude": -42.88, "site__longitude": 147.33, "site__timezone": "Australia/Hobart"}


def test_stow_jog_and_stop_move_and_hold_the_simulated_mirror(simulated, visit):
    rig = simulated(example_data("rig"))
    page = visit(rig.url)
    wait_for_every_picture(page)
    wait_until(lambda: rig.true_angles["flap"] > 20)
    button(page, "Stow").click()
    wait_until(lambda: abs(rig.true_angles["flap"]) < 0.5)
    expect(page.locator("#mode")).to_contain_text("Stowed because a stow was commanded.")
    expect(page.locator("#events")).to_contain_text("stow from web 127.0.0.1")
    expect(page.locator("#axes strong")).to_have_text(re.compile(r"^−?0\.\d°"))
    button(page, "Jog flap +5°").click()
    expect(page.locator("#answer .bad")).to_contain_text("flap cannot be moved now")
    button(page, "Resume").click()
    expect(page.locator(".mode")).to_have_text("tracking")
    page.get_by_label("Angle for flap").fill("10")
    button(page, "Move flap").click()
    expect(page.locator("#axes")).to_contain_text("target 10.0°")
    button(page, "Jog flap +5°").click()
    wait_until(lambda: rig.hub.snapshot.axes["flap"].target == 15 and abs(rig.true_angles["flap"] - 15) < 0.5)
    button(page, "Stop").click()
    expect(page.locator(".mode")).to_have_text("stopped")
    assert ask(rig.port, "/api/state").json["mode"] == "stopped"
    expect(page.locator("#lines tbody tr")).to_have_count(8)
    assert overflowing(page) == []


def test_jam_shows_as_a_fault_that_the_button_resets(simulated, visit):
    rig = simulated(example_data("rig"))
    page = visit(rig.url, DESKTOP, "dark")
    expect(page.locator(".mode")).to_have_text("tracking")
    button(page, "Jam").click()
    expect(page.locator("#answer")).to_contain_text("jammed")
    button(page, "Stow").click()
    expect(page.locator("#findings")).to_contain_text("Axis flap")
    button(page, "Reset flap").click()
    expect(page.locator("#events")).to_contain_text("reset from web 127.0.0.1")


@pytest.mark.parametrize(
    ("name", "changes", "time", "sun"),
    [
        ("roof", {}, "2026-03-29T10:00", "rises at 06:4"),
        ("booster", TROMSO, "2026-12-21T12:00", "does not rise"),
        ("curved", TROMSO, "2026-06-21T23:30", "does not set"),
        ("rows", {"site__horizon": [[90, 20], [200, 5], [360, 0]]}, "2026-09-23T02:00", "rises at 06:"),
        ("polar-trough", HOBART, "2026-12-21T09:00", "rises at 05:2"),
        ("eight-mirrors", {}, "2026-06-21T15:00", "rises at 04:4"),
    ],
)
def test_every_kind_of_site_is_drawn_whole_on_a_phone(simulated, visit, name, changes, time, sun):
    page = visit(simulated(example_data(name, **changes), time, speed=5).url)
    wait_for_every_picture(page)
    expect(page.locator("#sun")).to_contain_text(sun)
    assert not re.search("NaN|undefined|Infinity|null", page.locator("main").inner_html())
    assert overflowing(page) == []


def test_demo_prints_its_address_and_its_gale_stows_the_mirror(visit):
    command = [*HELIOTILT, "demo", "--port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(filter(None, (re.search(r"http://\S+:(\d+)/", line) for line in demo.stdout)))
            wait_until(lambda: is_listening(int(address[1])))
            page = visit(address[0])
            expect(page.locator(".mode")).to_have_text("tracking")
            for name, words in (
                ("Cloud", "cloud hides"),
                ("Dirty mirror", "reflects 30% less"),
                ("Gale", "24 m/s"),
            ):
                button(page, name).click()
                expect(page.locator("#answer .good")).to_contain_text(words)
            expect(page.locator("#events")).to_contain_text("Stowed because the wind was high.")
            page.context.close()
        finally:
            demo.kill()


def test_a_jam_pressed_at_night_waits_for_the_mornings_first_move(simulated):
    rig = simulated(example_data("rig"), "2026-06-21T04:30", speed=2000)
    wait_until(lambda: rig.hub.snapshot and rig.hub.demo_buttons)
    pressed, said = rig.hub.snapshot.time, rig.hub.demo_buttons["Jam"]()
    (jam,) = wait_until(lambda: [event for event in rig.hub.events if event.kind == "jam"][:1], 180)
    assert (jam.time - pressed).total_seconds() > 1800 and "in the morning" in said
