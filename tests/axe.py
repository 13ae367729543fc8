"""Deque's axe-core, which comes with the package axe-playwright-python."""

from importlib.resources import files

_RUN = """async () => (await axe.run({ resultTypes: ["violations"] })).violations.map(
  ({ id, impact, nodes }) => ({ id, impact, parts: nodes.map((node) => node.html + node.failureSummary) }),
)"""


def axe_findings(page, impacts=("serious", "critical")):
    """What axe-core objects to on a page as it stands, in Chromium or Firefox."""
    if not page.evaluate("() => 'axe' in window"):
        source = (files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8")
        page.evaluate(f"() => {{ {source} }}")
    return [finding for finding in page.evaluate(_RUN) if finding["impact"] in impacts]
