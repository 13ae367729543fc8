"""What `/api/history` answers. It blocks, so it is run off the server's loop."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import cast, get_args

from controller.context import Context
from controller.telemetry.history import HistoryReader
from controller.telemetry.history.periods import Periods, Step
from controller.telemetry.history.report import array_report
from controller.telemetry.history.schema import FILE_NAME
from controller.telemetry.history.stows import find_stows
from controller.telemetry.web.access import Refusal
from controller.telemetry.web.documents import Document
from heliotilt.errors import InputError
from heliotilt.text import spreadsheet_safe
from heliotilt.timing import parse_day

MOST_DAYS_BY_HOUR = 366
_STOWS_LISTED = 20
_CHOICES = {"step": get_args(Step), "format": ("json", "csv"), "detail": ("false", "true")}
_KEYS = ("from", "to", *_CHOICES)


@dataclass(frozen=True)
class Question:
    """A day that is None is the history's own first or last."""

    first: date | None
    last: date | None
    step: Step
    as_csv: bool
    detail: bool


def read_question(query: Mapping[str, str], today: date) -> Question:
    for key, value in query.items():
        if key not in _KEYS:
            raise Refusal(400, f'There is no "{key[:40]}". There are: {", ".join(_KEYS)}.')
        if key in _CHOICES and value not in _CHOICES[key]:
            raise Refusal(400, f'`{key}` is "{value[:40]}", but must be one of: {", ".join(_CHOICES[key])}.')

    def day(key: str) -> date | None:
        try:
            return parse_day(query[key], today) if key in query else None
        except InputError as error:
            raise Refusal(400, f"`{key}`: {error}") from None

    first, last = day("from"), day("to")
    if first and last and last < first:
        raise Refusal(400, f"`to` ({last}) is before `from` ({first}).")
    step = cast(Step, query.get("step", "day"))
    return Question(first, last, step, query.get("format") == "csv", query.get("detail") == "true")


def answer(context: Context, question: Question) -> bytes:
    """JSON or CSV, as asked. Raises `InputError` if the history cannot be read."""
    site = context.site
    if not site.history.enabled and not (context.state_dir / FILE_NAME).is_file():
        raise Refusal(404, "This site keeps no history: `history.enabled` is false in its site file.")
    with HistoryReader(context.state_dir) as history:
        kept = [site.place.local(start).date() for start in history.extent() or ()]
        periods = _periods(history, context, question, kept)
        if question.as_csv:
            return _as_csv(periods)
        document: Document = {"arrays": {name: periods.energy(name) for name in site.arrays}}
        if question.detail:
            document |= {"kept": kept, **_details(periods)}
        return json.dumps(document, separators=(",", ":"), default=str).encode()


def _periods(history: HistoryReader, context: Context, question: Question, kept: list[date]) -> Periods:
    """Cut down to the months that have a record, so that a range of centuries costs nothing."""
    oldest, newest = kept or [context.hub.now().date()] * 2
    first = max(question.first or date.min, oldest.replace(day=1) if question.step == "month" else oldest)
    last = min(question.last or date.max, newest)
    if question.step == "hour" and (last - first).days >= MOST_DAYS_BY_HOUR:
        raise Refusal(400, f"By the hour, ask for at most {MOST_DAYS_BY_HOUR} days at a time.")
    return Periods(history, context.site, first, last, question.step)


def _details(periods: Periods) -> Document:
    history, site, (start, end) = periods.history, periods.site, periods.range
    count, stows = find_stows(history, site, start, end, _STOWS_LISTED) if start < end else (0, [])
    hours = round(history.total("seconds/stow", start, end) / 3600, 2)
    return {
        "totals": {name: asdict(array_report(history, name, start, end)) for name in site.arrays},
        "lines": {name: periods.lines(name) for name in site.arrays},
        "stows": {"count": count, "hours": hours, "latest": [asdict(stow) for stow in stows]},
    }


def _as_csv(periods: Periods) -> bytes:
    text = io.StringIO()
    rows = ([spreadsheet_safe(v) if isinstance(v, str) else v for v in row] for row in periods.table())
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
