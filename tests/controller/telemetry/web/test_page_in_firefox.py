"""The main paths through the page in Firefox."""

from tests.axe import axe_findings
from tests.controller.telemetry.web.browser import overflowing
from tests.controller.telemetry.web.served import TOKEN
from tests.support import wait_until


def test_signing_in_watching_and_commanding(served, firefox):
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
    firefox.evaluate("() => document.querySelector('img').removeAttribute('alt')")
    assert [finding["id"] for finding in axe_findings(firefox)] == ["image-alt"], "axe-core does look"
