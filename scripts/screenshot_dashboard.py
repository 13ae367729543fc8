"""Renew the pictures of the dashboard in docs/images, from `heliotilt demo` in the system's Chromium."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).parent.parent / "docs/images"
PHONE, DESKTOP = {"width": 360, "height": 780}, {"width": 1360, "height": 900}
GAP = 48
# So that the day has something to show.
PRESSES = {"09:20": "Gale", "11:30": "Cloud"}
TAKEN_AT = "14:30"


def wait_for_clock(page, time):
    page.wait_for_function("time => document.querySelector('#clock').textContent.slice(-8) >= time", arg=time)


def snap(page, **options):
    return Image.open(io.BytesIO(page.screenshot(**options))).convert("RGB")


def photograph(browser, address):
    def visit(viewport, theme, sharpness):
        options = {"color_scheme": theme, "device_scale_factor": sharpness, "bypass_csp": True}
        page = browser.new_page(viewport=viewport, **options)
        page.set_default_timeout(300_000)
        page.goto(address)
        page.wait_for_selector("#section .picture")
        return page

    page = visit(DESKTOP, "light", 1.5)
    for time, label in PRESSES.items():
        wait_for_clock(page, time)
        page.get_by_role("button", name=label).click()
    page.mouse.click(5, 5)
    wait_for_clock(page, TAKEN_AT)
    cut = page.locator(".row").nth(2).bounding_box()["y"] - 2 + page.locator("#bar").bounding_box()["height"]
    page.set_viewport_size(DESKTOP | {"height": int(cut)})
    page.evaluate("scrollTo(0, 0)")
    snap(page).save(IMAGES / "dashboard.png", optimize=True)
    page.close()

    phone = visit(PHONE, "light", 2)
    shots = [snap(phone)]
    phone.emulate_media(color_scheme="dark")
    phone.locator(".card:has(#axes)").evaluate("card => scrollBy(0, card.getBoundingClientRect().top - 10)")
    phone.wait_for_selector("html[data-theme=dark]")
    shots.append(snap(phone))
    phone.emulate_media(color_scheme="light")
    phone.goto(f"{address}#history/day")
    phone.wait_for_selector("#past-energy .picture")
    phone.locator("nav").evaluate("nav => scrollBy(0, nav.getBoundingClientRect().top - 10)")
    shots.append(snap(phone))
    strip = Image.new("RGBA", (3 * shots[0].width + 2 * GAP, shots[0].height))
    for index, shot in enumerate(shots):
        strip.paste(shot, (index * (shot.width + GAP), 0))
    strip.save(IMAGES / "dashboard-phone.png", optimize=True)


def main():
    IMAGES.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "controller.cli", "demo", "--speed", "400"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo,
        sync_playwright() as playwright,
    ):
        try:
            address = next(line.split()[-1] for line in demo.stdout if line.startswith("Dashboard"))
            next(line for line in demo.stdout if "tracking" in line)
            photograph(playwright.chromium.launch(executable_path=shutil.which("chromium")), address)
        finally:
            demo.terminate()


if __name__ == "__main__":
    main()
