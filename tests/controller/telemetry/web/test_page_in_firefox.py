"""The main paths through the page in Firefox."""

from tests.axe import axe_findings
from tests.controller.telemetry.history.records import write_days
from tests.controller.telemetry.web.browser import overflowing
from tests.controller.telemetry.web.served import TOKEN
from tests.support import wait_until


def test_signing_in_watching_commanding_and_looking_back(served, firefox, tmp_path):
    write_days(tmp_path)
    server = served(token_file="web-token")
    server.measure(), server.count_energy()
    firefox.goto(server.url)
    firefox.fill("input", TOKEN, "Token")
    firefox.press("Enter")
    firefox.wait_for("#section .picture")
    firefox.fill("input", "−2,5", "Angle for flap")
    firefox.press("Enter")
    firefox.wait_for("#answer", "Done.")
    firefox.click("button", "Stow")
    wait_until(lambda: len(server.commands) == 2)
    assert [(each.action, each.angle) for each in server.commands] == [("move", -2.5), ("stow", None)]
    assert overflowing(firefox) == [] and axe_findings(firefox) == []
    firefox.click("a", "History")
    firefox.click("button", "Yesterday")
    firefox.wait_for("#past-energy", "300 Wh")
    firefox.wait_for("#past-stows", "The wind was high")
    firefox.click("button", "Year")
    firefox.wait_for("#past-energy", "1.35 kWh")
    assert overflowing(firefox) == [] and axe_findings(firefox) == []
    firefox.evaluate("() => document.querySelector('img').removeAttribute('alt')")
    assert [finding["id"] for finding in axe_findings(firefox)] == ["image-alt"], "axe-core does look"
