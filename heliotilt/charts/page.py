"""The parts of a report that is one HTML file and needs nothing else."""

import base64
import io
from collections.abc import Iterable
from html import escape

from matplotlib.figure import Figure

from heliotilt.planning.reports.tables import Section, TextTable

# Inches. At this width a chart's text is still legible when it fills a phone's screen.
CHART = (4.6, 3.7)
# A table with more than this many characters in a row is wider than a phone.
_NARROW = 42
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: white; overflow-wrap: break-word }
body { max-width: 62rem; margin: 1.5rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; line-height: 1.2 }
.pictures { display: grid; gap: 1rem }
.pictures { grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
img { width: 100% } .table { overflow-x: auto } .title { font-weight: 600; margin-bottom: 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .5rem 0 }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #dde1e5; vertical-align: bottom }
th:first-child, td:first-child { text-align: left; padding-left: 0 } tfoot { font-weight: bold }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .3rem 1.5rem }
dt { font-weight: 600 } dd { margin: 0 }
.warning, .unmet, .verdict { border-left: 4px solid #e9a820; background: #fdf6e5; padding: .5rem 1rem }
.unmet { border-color: #d1495b; background: #fbecee }
.verdict { border-color: #0f8b8d; background: #e9f5f5; font-size: 1.1rem }
@media (max-width: 40rem) {
  dl { display: block } dd { margin-bottom: .5rem }
  table { width: 100%; font-size: 14px }
  th, td { padding: .2rem } .table:not(.wide) .minor { display: none }
  .wide thead { display: none } .wide tr { display: block; margin-bottom: .8rem }
  .wide td { display: flex; justify-content: space-between; gap: 1rem; padding: .1rem 0 }
  .wide td:first-child { font-weight: bold }
  .wide td + td::before { content: attr(data-heading); text-align: left }
}
"""


def page(title: str, body: Iterable[str]) -> str:
    """`body` is HTML, to stand under the title."""
    viewport = '<meta name="viewport" content="width=device-width, initial-scale=1">'
    head = f'<meta charset="utf-8">{viewport}<title>{escape(title)}</title><style>{_STYLE}</style>'
    lines = [
        "<!doctype html>",
        f'<html lang="en"><head>{head}</head>',
        "<body><main>",
        f"<h1>{escape(title)}</h1>",
    ]
    return "\n".join([*lines, *body, "</main></body></html>\n"])


def section(content: Section) -> list[str]:
    items = (paragraph(item) if isinstance(item, str) else table(item) for item in content.items)
    return [f"<h2>{escape(content.title)}</h2>", *items]


def pictures(figures: list[Figure]) -> str:
    images = []
    for figure in figures:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=190)
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        images.append(f'<img alt="{escape(figure.axes[0].get_title())}" src="{source}">')
    return f'<div class="pictures">{"".join(images)}</div>'


def paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def facts(pairs: Iterable[tuple[str, str]]) -> str:
    return f"<dl>{''.join(f'<dt>{escape(name)}</dt><dd>{escape(text)}</dd>' for name, text in pairs)}</dl>"


def table(content: TextTable) -> str:
    headings = list(map(escape, content.headings))
    kinds = [' class="minor"' * (index in content.minor) for index in range(len(headings))]

    def row(cells: list[str]) -> str:
        parts = zip(kinds, headings, map(escape, cells), strict=True)
        return (
            "<tr>"
            + "".join(f'<td{kind} data-heading="{name}">{cell}</td>' for kind, name, cell in parts)
            + "</tr>"
        )

    columns = zip(content.headings, *content.rows, *filter(None, [content.footer]), strict=True)
    widths = [max(map(len, " ".join(column).split())) + 1 for column in columns]
    wide = sum(width for index, width in enumerate(widths) if index not in content.minor) > _NARROW
    head = "".join(f"<th{kind}>{name}</th>" for kind, name in zip(kinds, headings, strict=True))
    foot = f"<tfoot>{row(content.footer)}</tfoot>" if content.footer else ""
    parts = f"<thead><tr>{head}</tr></thead><tbody>{''.join(map(row, content.rows))}</tbody>{foot}"
    frame = f'<div class="table{" wide" * wide}"><table>{parts}</table></div>'
    return paragraph(content.title, "title") + frame
