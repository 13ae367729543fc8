"""The least reflectance with which an array's mirrors collect what is wanted."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from threading import Event

from heliotilt.planning.design.layout import within
from heliotilt.planning.design.sizing import array_with_mirrors, check_mirrors
from heliotilt.planning.design.trial import Changes, Outcome, Trial
from heliotilt.planning.planner import check_inputs
from heliotilt.planning.progress import OnProgress, Progress, Work, quietly
from heliotilt.site import Site
from heliotilt.weather import Weather

# In hundredths of reflectance. What is collected is nearly linear in it, and the best angles hardly move.
_SKETCH_EVERY, _SAME_ANGLES_WITHIN = 20, 3


def least_reflectance(
    site: Site,
    weather: Weather,
    wanted: float,
    *,
    array: str | None = None,
    mirrors: Sequence[str] = (),
    as_given: Outcome | None = None,
    progress: Progress = quietly,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
) -> tuple[float | None, Outcome]:
    """Return the least reflectance, in whole hundredths, that collects `wanted`, and the outcome with it.

    If even perfect mirrors fall short, the reflectance is None and the outcome is theirs. See the outcome's
    `unmet`: a better mirror may break a cap that the site's own keeps.

    Parameters
    ----------
    site, weather
        The site, and weather that was read for its place.
    wanted
        Over all the weather. [kWh, or kWh/m² for light]
    array, mirrors
        Their names. The mirrors (by default, all) keep their size.
    as_given
        The outcome of `site` as it stands (`Sizing.best` for `Sizing.site`), which saves a plan.
    progress, on_progress, cancel
        As for `plan`.
    """
    check_inputs(site, weather)
    within("wanted", wanted, 0, math.inf)
    trial = Trial(site, array_with_mirrors(site, array), weather, Work(progress, on_progress, cancel))
    check_mirrors(trial.array, mirrors)

    def changes(percent: int) -> Changes:
        return {name: {"reflectance": percent / 100} for name in mirrors or trial.array.mirrors}

    @cache
    def sketched(percent: int) -> float:
        return trial.rough(changes(percent), f"Trying reflectance {percent / 100:.2f}")[0]

    def rough(percent: int) -> float:
        below, past = percent - percent % _SKETCH_EVERY, percent % _SKETCH_EVERY / _SKETCH_EVERY
        return sketched(below) * (1 - past) + (past and sketched(below + _SKETCH_EVERY) * past)

    checked: dict[int, Outcome] = {}
    # Each full plan narrows the range and sets the scale of the sketch, which then points to the next.
    too_dull, enough, percent, searched = -1, 101, 85, math.inf
    own = {trial.array.mirrors[name].reflectance for name in changes(0)}
    if as_given is not None and own == {round(min(own), 2)} and min(own) > 0:
        percent = round(100 * min(own))
        checked[percent] = as_given
    while enough - too_dull > 1:
        if percent not in checked:
            near = abs(percent - searched) <= _SAME_ANGLES_WITHIN
            checked[percent] = trial.full(
                changes(percent), f"reflectance {percent / 100:.2f}", like_the_last=near
            )
            searched = searched if near else percent
        collected = checked[percent].collected
        too_dull, enough = (too_dull, percent) if collected >= wanted else (percent, enough)
        target = rough(percent) * wanted / collected if collected else float("inf")
        percent = min(bisect_left(range(101), target, too_dull + 1, enough, key=rough), enough - 1)
    trial.work.finish()
    return (enough / 100, checked[enough]) if enough <= 100 else (None, checked[100])
