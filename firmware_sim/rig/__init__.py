"""The bench for other people's controllers: the bare plant, and the twins at the wire."""

from firmware_sim.rig.base import ViolationError
from firmware_sim.rig.plant import Plant
from firmware_sim.rig.twins import Twins
from firmware_sim.twins.own import OwnModbusTwin, OwnTextTwin

__all__ = ["OwnModbusTwin", "OwnTextTwin", "Plant", "Twins", "ViolationError"]
