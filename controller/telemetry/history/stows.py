"""Each stow in the history: when, why, and what it cost."""

import re
from dataclasses import dataclass

from controller.telemetry.history.reader import HistoryReader
from heliotilt.site import Site

# Energy is counted every five minutes, so a stow's last loss is booked after its end.
_BOOKED_WITHIN = 900.0
_CAUSE = re.compile(r"because (.+?)(: |\.( |$))")


@dataclass(frozen=True)
class Stow:
    """`end` is None if it had not ended by the last record. `loss_wh` is modelled, for each array."""

    start: str
    end: str | None
    cause: str
    loss_wh: dict[str, float]


def find_stows(
    history: HistoryReader, site: Site, start: float, end: float, most: int
) -> tuple[int, list[Stow]]:
    """How many stows touch the range, and the latest of them first. Only losses within the range count."""

    def stamp(moment: float) -> str:
        return site.place.local(int(moment)).isoformat()

    spells, stows, following = history.spells("stow", start, end), list[Stow](), end
    if spells and spells[0][1] and _true_end(history, site, spells[0][0], spells[0][1]) < start:
        del spells[0]
    for began, told_end, message in reversed(spells[-most:]):
        ended = told_end and _true_end(history, site, began, told_end)
        losses = history.stow_losses(max(began, start), min(following, (ended or end) + _BOOKED_WITHIN))
        each = {name: round(losses.get(name, 0.0), 1) for name in site.arrays}
        cause = found[1] if (found := _CAUSE.search(message)) else message
        stows.append(Stow(stamp(began), stamp(ended) if ended else None, cause, each))
        following = began
    return len(spells), stows


def _true_end(history: HistoryReader, site: Site, began: float, told: float) -> float:
    """A controller that was switched off meanwhile tells of another mode only when it starts again."""
    seen = history.last_seen(told) or told
    return max(seen, began) if told - seen > 2 * site.history.every else told
