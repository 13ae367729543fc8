"""Renew docs/images/setup.png, from `heliotilt setup` in the system's Chromium."""

import shutil
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

PICTURE = Path(__file__).parent.parent / "docs/images/setup.png"
WEATHER = files("pvlib") / "data/723170TYA.CSV"
PRICES = {"Currency": "USD", "A kWh is worth": "0.25", "All mirrors cost": "180"}


def photograph(page):
    page.get_by_label("Latitude and longitude").fill("36.1, -79.95")
    page.get_by_label("Time zone").fill("America/New_York")
    page.locator("[data-upload=weather]").set_input_files(WEATHER)
    page.get_by_role("link", name="Prices").click()
    for label, text in PRICES.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("link", name="Sizes").click()
    page.get_by_role("slider", name="Hour").fill("10.5")
    for words in ("paid back", WEATHER.name):
        expect(page.locator("#verdict")).to_contain_text(words, timeout=300_000)
    page.mouse.click(5, 5)
    page.screenshot(path=PICTURE)


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "controller.cli", "setup", f"{folder}/site.toml", "--no-browser"]
        with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as setup:
            try:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1360, "height": 1010}, device_scale_factor=1.5)
                page.goto(setup.stdout.readline().split()[-1])
                photograph(page)
                page.get_by_role("button", name="Save").click()
                expect(page.locator("#notice")).to_contain_text("Saved")
            finally:
                setup.terminate()


if __name__ == "__main__":
    main()
