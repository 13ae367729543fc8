"""From the box to a moving axis: finding, addressing, testing and calibrating devices."""
