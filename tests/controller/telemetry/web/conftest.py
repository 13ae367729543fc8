import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from playwright.sync_api import sync_playwright

from controller.cli.demo.buttons import demo_buttons
from controller.cli.simulation import simulate
from controller.telemetry.web import publisher
from firmware_sim.scenario import Scenario
from heliotilt.site import site_from_dict
from tests.controller.telemetry.web.browser import PHONE
from tests.controller.telemetry.web.served import TOKEN, Served, is_listening
from tests.support import example_data, free_port, wait_until


def with_web(tables, folder, **keys):
    return site_from_dict(
        tables | {"web": {"listen": f"127.0.0.1:{free_port()}", **keys}}, folder / "site.toml"
    )


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Serve a site's tables, by default the rig's. Planning its day is left to the tests that look at it."""
    monkeypatch.setattr(publisher, "plan_day", lambda *_: iter([{"date": None}]))
    (tmp_path / "web-token").write_text(f"{TOKEN}\n")
    started = []

    def start(tables=None, **web):
        started.append(Served(with_web(tables or example_data("rig"), tmp_path, **web), tmp_path))
        return started[-1].start()

    yield start
    for server in started:
        server.stop()


@pytest.fixture
def simulated(tmp_path):
    """Run the whole daemon on simulated hardware, and give its simulation with `url` and `true_angles`."""
    running = []

    async def follow(simulation):
        simulation.hub.demo_buttons = demo_buttons(simulation)
        running.append((simulation, asyncio.get_running_loop()))
        while True:
            simulation.true_angles = simulation.world.angles()
            await asyncio.sleep(1)

    with ThreadPoolExecutor() as pool:

        def start(tables, time="2026-06-21T11:05", speed=50):
            site = with_web(tables, tmp_path)
            scenario = Scenario(datetime.fromisoformat(time).replace(tzinfo=site.place.zone))
            options = {"state_dir": tmp_path / "state", "speed": speed, "beside": follow, "energy": False}
            run, port = pool.submit(simulate, site, scenario, **options), int(site.web.listen.split(":")[1])
            wait_until(lambda: (run.done() and run.result()) or is_listening(port))
            simulation = running[0][0]
            simulation.port, simulation.url = port, f"http://{site.web.listen}/"
            return simulation

        yield start
        for simulation, loop in running:
            loop.call_soon_threadsafe(simulation.end)


# Not for the session: while Playwright is up, its event loop keeps asynchronous tests from running.
@pytest.fixture(scope="module")
def chromium(program):
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(chromium):
    """Open a page. The test fails if it leaves anything in `page.console`, or loads from elsewhere."""
    pages, elsewhere = [], []

    def open_page(url, width=PHONE, theme="light", beside=None):
        """`beside` is a page of which this one is to be another tab."""
        size = {"width": width, "height": 740}
        # The browser's zone is not the site's, whose times the page must show.
        options = {"color_scheme": theme, "timezone_id": "Pacific/Auckland"}
        context = beside.context if beside else chromium.new_context(viewport=size, **options)
        page = context.new_page()
        pages.append(page)
        page.set_default_timeout(60_000)
        page.console = []
        page.on("console", lambda message: page.console.append(message.text))
        page.on("pageerror", lambda error: page.console.append(str(error)))
        page.on("dialog", lambda dialog: page.console.append("a dialog") or dialog.dismiss())
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or elsewhere.append(sent.url))
        page.goto(url)
        return page

    yield open_page
    said = [message for page in pages for message in page.console]
    for page in pages:
        page.context.close()
    assert said == [] and elsewhere == []
