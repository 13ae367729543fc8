"""What the owner is told once an axis has homed: how far its count had drifted, and if that is a fault."""

from controller.hub import Hub
from controller.messages import Finding

# Degrees.
_DRIFT_WORTH_A_FINDING = 0.3


def tell_of_homing(hub: Hub, name: str, drift: float | None, resolution: float, *, proven: bool) -> None:
    """`drift` is None if it had no count before. `proven` says that its count has lately stayed true."""
    if drift is None:
        hub.emit("homed", f"Axis {name} has homed.", axis=name, degrees=None)
        return
    details = {"axis": name, "degrees": round(drift, 2)}
    hub.emit("homed", f"Axis {name} has homed. Its count had drifted by {drift:+z.2f}°.", **details)
    if abs(drift) > max(_DRIFT_WORTH_A_FINDING, 2 * resolution):
        message = (
            f"Axis {name} miscounts: it was {abs(drift):.1f}° out when it homed, so it homes every day. "
            "Look at the pulse sensor's gap, wires and shield."
        )
        known = any((found.kind, found.subject) == ("miscount", name) for found in hub.findings)
        hub.report(Finding("miscount", name, message, details), announce=not known)
    elif proven:
        hub.withdraw("miscount", name)
