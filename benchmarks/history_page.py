"""How long the dashboard takes to draw a year and a week: `python -m benchmarks.history_page`.

Each time runs from the press of a button until the frame with the new charts, in the system's Chromium.
"""

import shutil
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from controller.telemetry.history import HistoryWriter
from heliotilt.site import site_from_dict
from tests.controller.telemetry.history.records import ZONE, day, mode
from tests.controller.telemetry.web.served import Served
from tests.support import example_data, free_port

ROUNDS, MOST = 40, 2.0
# The records begin on 21 June 2026, and these are the days of 2025.
DAYS = range(-536, -171)
_PRESS = """async (span) => {
  const title = document.getElementById("period");
  const drawn = new Promise((done) => new MutationObserver(done).observe(title, { childList: true }));
  const began = performance.now();
  document.querySelector(`[data-span=${span}]`).click();
  await drawn;
  await new Promise((painted) => setTimeout(painted));
  return performance.now() - began;
}"""


def write_year(folder):
    """Eight lines read every five minutes of daylight, and a stow on every third day."""
    with closing(HistoryWriter(folder, ZONE, float("inf"))) as writer:
        for number in DAYS:
            modes = {360: "tracking", 1080: "night"} | (
                {700: "stow", 760: "tracking"} if number % 3 == 0 else {}
            )
            writer.write(
                [*day(number), *(mode(1440 * number + at, kind, "Windy.") for at, kind in modes.items())]
            )


def answer_milliseconds(server, first, step):
    began = time.perf_counter()
    assert server.ask(f"/api/history?from={first}&to=2025-12-31&step={step}&detail=true").status == 200
    return (time.perf_counter() - began) * 1000


def main(folder):
    write_year(folder)
    site = site_from_dict(example_data("rig") | {"web": {"listen": f"127.0.0.1:{free_port()}"}})
    server = Served(site, folder).start()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"{server.url}#history/day/2025-12-31")
        page.wait_for_selector("#past-energy .picture")
        drawing = [[page.evaluate(_PRESS, span) for span in ("week", "year")] for _ in range(ROUNDS)]
        assert page.locator("#past-energy rect.with").count() == 12
    asked = (("2025-12-25", "day"), ("2025-01-01", "month"))
    answering = [[answer_milliseconds(server, *each) for each in asked] for _ in range(ROUNDS)]
    server.stop()
    for name, times in (("The server's answer alone", answering), ("From the press to the frame", drawing)):
        week, year = map(statistics.median, zip(*times, strict=True))
        print(f"{name}: a week {week:.1f} ms, a year {year:.1f} ms, {year / week:.2f} times as long")
    return year / week <= MOST


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
