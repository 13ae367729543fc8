"""A plan as one HTML file that needs nothing else."""

import base64
import io
from html import escape

from heliotilt.charts.plans import plan_figure
from heliotilt.planning.comparison import Strategy
from heliotilt.planning.landscape import Landscape
from heliotilt.planning.reports.tables import (
    TextTable,
    comparison_notes,
    comparison_table,
    month_table,
    notes,
    percent,
    weather_line,
)
from heliotilt.planning.result import Plan

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: white }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
.table { overflow-x: auto } img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1rem 0; white-space: nowrap }
th, td { padding: .2rem .9rem; text-align: right; border-bottom: 1px solid #dde1e5 }
th:first-child, td:first-child { text-align: left } tfoot { font-weight: bold }
.warning, .unmet { border-left: 4px solid #e9a820; background: #fdf6e5; padding: .5rem 1rem }
.unmet { border-color: #d1495b; background: #fbecee }
"""


def plan_report(plan: Plan, comparison: dict[str, list[Strategy]], lands: dict[str, Landscape | None]) -> str:
    place = plan.site.place
    title = escape(f"Plan for {place.name}")
    body = [
        f"<h1>{title}</h1>",
        _paragraph(f"Latitude {place.latitude:g}°, longitude {place.longitude:g}°. {weather_line(plan)}"),
    ]
    body += [_paragraph(warning, "warning") for warning in plan.weather.warnings]
    for name, array in plan.arrays.items():
        body.append(f"<h2>{escape(name)}: {percent(array.gain)} against a bare, fixed panel</h2>")
        body += [_paragraph(breach.message, "unmet") for breach in array.unmet]
        body += [_table(month_table(plan, name)), _paragraph(" ".join(notes(plan, name)))]
        if name in comparison:
            body += ["<h3>Ways to run it</h3>", _table(comparison_table(plan, name, comparison[name]))]
            body += map(_paragraph, comparison_notes(comparison[name]))
        picture = io.BytesIO()
        plan_figure(plan, comparison, {name: lands[name]}).savefig(picture, format="png", dpi=140)
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        body.append(f'<img alt="Charts of angles and gain for {escape(name)}" src="{source}">')
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body>\n'
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _table(table: TextTable) -> str:
    def row(cells: list[str], tag: str = "td") -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    foot = f"<tfoot>{row(table.footer)}</tfoot>" if table.footer else ""
    head, rows = row(table.headings, "th"), "\n".join(map(row, table.rows))
    return f'<div class="table"><table><thead>{head}</thead><tbody>{rows}</tbody>{foot}</table></div>'
