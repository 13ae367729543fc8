"""What the tests ask of a page in Chromium."""

from playwright.sync_api import expect

PHONE, DESKTOP = 360, 1360
expect.set_options(timeout=60_000)

_OVERFLOWING = """() => {
  const width = document.documentElement.clientWidth;
  const outside = (part) => {
    const box = part.getBoundingClientRect();
    const card = part.matches(".commands, .commands *") ? null : part.closest(".card");
    const { left, right } = card?.getBoundingClientRect() ?? { left: 0, right: width };
    return box.width > 0 && (box.left < left - 1 || box.right > right + 1);
  };
  const cut = (part) => part.matches("button, dd, td, th") && part.scrollWidth > part.clientWidth + 1;
  const parts = [...document.querySelectorAll("body *:not(svg *, h1 *), svg text")];
  const found = parts.filter((part) => outside(part) || cut(part)).map((part) => part.outerHTML);
  return document.documentElement.scrollWidth > width ? ["the page", ...found] : found;
}"""

_FAINTEST_TEXT = """() => {
  const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const linear = (value) => (value <= 10 ? value / 3294 : (value / 269 + 0.0521) ** 2.4);
  const luminance = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b);
  const behind = (part) => {
    const colour = channels(getComputedStyle(part).backgroundColor);
    return colour[3] === 0 ? behind(part.parentElement) : colour;
  };
  const contrast = (part) => {
    const pair = [channels(getComputedStyle(part).color), behind(part)].map((each) => luminance(each) + 0.05);
    return Math.max(...pair) / Math.min(...pair);
  };
  const written = (part) => [...part.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
  return Math.min(...[...document.querySelectorAll("body *:not(svg *)")].filter(written).map(contrast));
}"""


def overflowing(page):
    """The parts that stick out of their card or the screen, or whose text does not fit."""
    return page.evaluate(_OVERFLOWING)


def least_contrast(page):
    """WCAG's contrast ratio of the faintest text."""
    return page.evaluate(_FAINTEST_TEXT)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def wait_for_every_picture(page):
    for part in ("#section .picture", "#cells .picture", "#sun .picture", "#year .picture"):
        expect(page.locator(part)).to_be_visible()
    expect(page.locator("#today")).to_contain_text("a clear day")


def forgive_failed_requests(page):
    """Chromium itself reports each one."""
    page.console[:] = [line for line in page.console if not line.startswith("Failed to load resource")]


def tab_to(page, part):
    """Reach a part by the keyboard alone."""
    expect(part).to_be_visible()
    for _ in range(80):
        page.keyboard.press("Tab")
        if part.evaluate("(part) => part === document.activeElement"):
            return
    raise AssertionError(f"the Tab key never reaches {part}")
