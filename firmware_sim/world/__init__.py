"""What is true, whatever the controller believes: the weather, the axes and the light on the cells."""

from firmware_sim.world.world import World

__all__ = ["World"]
