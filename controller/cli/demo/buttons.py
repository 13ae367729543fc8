"""What the dashboard's buttons do to the demo's simulated world."""

from collections.abc import Callable
from math import inf

from controller.cli.simulation import Simulation
from controller.messages import Message, Snapshot

_JAM = {"kind": "jam", "axis": "flap", "for": "30min"}
_RENEW_JAM_EVERY = 300.0
_CLOUD = {"kind": "cloud", "cover": 0.9, "for": "20min"}
_GALE = {"kind": "wind", "speed": 24, "for": "5min"}
_DIRT = {"kind": "soil", "mirror": "front", "factor": 0.7, "for": "72h"}


class _Jam:
    """It lasts until the controller has met it, which may be a night away, and half an hour more."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._renew_at = simulation, inf
        simulation.listen(self._watch)

    def press(self) -> str:
        self._simulation.inject(_JAM)
        self._renew_at = -inf
        if _is_night(self._simulation):
            return "The mirror is jammed. Its next move is in the morning: press +5° to find out now."
        return "The mirror is jammed. The controller finds out at its next move, or if you press Stow."

    def _watch(self, message: Message) -> None:
        if isinstance(message, Snapshot) and message.monotonic >= self._renew_at:
            self._simulation.inject(_JAM)
            self._renew_at = message.monotonic + _RENEW_JAM_EVERY
        if isinstance(message, Snapshot) and any(view.fault for view in message.axes.values()):
            self._renew_at = inf


def _is_night(simulation: Simulation) -> bool:
    return simulation.hub.snapshot is not None and simulation.hub.snapshot.sun_altitude <= 0


def demo_buttons(simulation: Simulation) -> dict[str, Callable[[], object]]:
    """By label. Each starts its event, and returns a sentence that tells of it."""

    def gale() -> str:
        simulation.inject(_GALE)
        return "A gale of 24 m/s blows for 5 minutes."

    def cloud() -> str:
        simulation.inject(_CLOUD)
        if _is_night(simulation):
            return "A cloud passes for 20 minutes, but at night there is no sun to hide."
        return "A cloud hides the sun for 20 minutes."

    def dirt() -> str:
        simulation.inject(_DIRT)
        return "The mirror reflects 30% less for three days. The controller needs about a day to be sure."

    return {"Gale": gale, "Cloud": cloud, "Jam": _Jam(simulation).press, "Dirty mirror": dirt}
