"""The history's page in Chromium."""

import pytest

from tests.axe import axe_findings
from tests.controller.telemetry.history.records import write_days
from tests.controller.telemetry.web.browser import (
    button,
    expect,
    forgive_failed_requests,
    overflowing,
    tab_to,
)
from tests.controller.telemetry.web.served import TOKEN
from tests.support import example_data


def shows(page, title, *totals):
    expect(page.locator("#period")).to_have_text(title)
    expect(page.locator("#past-energy dd")).to_have_text(list(totals))


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_keyboard_alone_commands_and_reaches_every_period_and_the_csv(served, visit, tmp_path, theme):
    write_days(tmp_path)
    server = served(token_file="web-token")
    page = visit(server.url, theme=theme)

    def press(part):
        tab_to(page, part)
        page.keyboard.press("Enter")

    expect(page.get_by_label("Token", exact=True)).to_be_focused()
    page.keyboard.type(f"{TOKEN}\n")
    expect(page.locator("#lines")).to_contain_text("Old reading. Measured at 20 Jun 11:40")
    expect(page.locator("#events")).to_contain_text("Stowed because a stow was commanded.")
    press(button(page, "Stow"))
    expect(page.locator("#answer")).to_have_text("Done.")
    press(page.get_by_role("link", name="History"))
    shows(page, "15 Jun to 21 Jun 2026", "350 Wh", "240 Wh", "+46%")
    press(button(page, "Yesterday"))
    shows(page, "Sat 20 Jun 2026", "300 Wh", "200 Wh", "+50%")
    expect(page.locator("#past-energy")).to_contain_text("67% measured, with a gain of +100% ± 20% in that")
    expect(page.locator("#past-stows li")).to_have_text("20 Jun 14:00 to 15:30cost 25 WhThe wind was high")
    press(button(page, "Year"))
    shows(page, "2026", "1.35 kWh", "1.04 kWh", "+30%")
    with page.expect_download() as download:
        press(button(page, "Download CSV"))
    assert download.value.path().read_text().splitlines()[1].startswith("2026-05-01T00:00:00-04:00,main,1000")
    press(button(page, "Voltage, Voc"))
    expect(page.locator("#past-lines li").last).to_have_text("Line 8 28.1 V")
    press(page.get_by_text("The figures"))
    assert overflowing(page) == [] and axe_findings(page) == []
    press(page.get_by_role("link", name="May"))
    shows(page, "May 2026", "1.00 kWh", "800 Wh", "+25%")
    tab_to(page, page.get_by_label("Any day"))
    page.keyboard.type("0512")
    shows(page, "Tue 12 May 2026", "1.00 kWh", "800 Wh", "+25%")
    forgive_failed_requests(page)


def test_the_address_keeps_the_period_and_an_empty_one_says_where_the_history_is(served, visit, tmp_path):
    write_days(tmp_path)
    page = visit(served().url + "#history/day/2026-06-20")
    button(page, "Earlier").click()
    expect(page.locator("#past-energy")).to_contain_text("runs from 12 May 2026 to 21 Jun 2026")
    page.reload()
    shows(page, "Fri 19 Jun 2026")
    page.go_back()
    shows(page, "Sat 20 Jun 2026", "300 Wh", "200 Wh", "+50%")
    page.goto(page.url.replace("day/2026-06-20", "<b>/2026-02-31"))
    shows(page, "15 Jun to 21 Jun 2026", "350 Wh", "240 Wh", "+46%")
    expect(button(page, "Later")).to_be_disabled()


def test_a_site_that_keeps_no_history_says_so(served, visit):
    page = visit(served(example_data("rig", history__enabled=False)).url + "#history")
    expect(page.locator("#past-energy")).to_contain_text("This site keeps no history")
    forgive_failed_requests(page)
