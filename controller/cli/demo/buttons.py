"""What the dashboard's buttons do to the demo's simulated world."""

from collections.abc import Callable
from functools import partial

from controller.cli.simulation import Simulation

_BUTTONS: dict[str, tuple[dict[str, str | float], str]] = {
    "Gale": ({"kind": "wind", "speed": 24, "for": "5min"}, "A gale of 24 m/s blows for 5 minutes."),
    "Cloud": ({"kind": "cloud", "cover": 0.9, "for": "20min"}, "A cloud hides the sun for 20 minutes."),
    "Jam": (
        {"kind": "jam", "axis": "flap", "for": "70min"},
        "The mirror is jammed for 70 minutes. The controller finds out at its next move.",
    ),
    "Dirty mirror": (
        {"kind": "soil", "mirror": "front", "factor": 0.7, "for": "72h"},
        "The mirror reflects 30% less for three days. The controller needs about a day to be sure.",
    ),
}


def demo_buttons(simulation: Simulation) -> dict[str, Callable[[], object]]:
    """By label. Each starts its event, and returns a sentence that tells of it."""

    def press(event: dict[str, str | float], sentence: str) -> str:
        simulation.inject(event)
        return sentence

    return {label: partial(press, *button) for label, button in _BUTTONS.items()}
