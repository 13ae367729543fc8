"""A ready-made suite of gales and faults, for any controller."""

from firmware_sim.conformance.subjects import OnThePlant, OnTheWire, Subject
from firmware_sim.conformance.suite import Outcome, conform

__all__ = ["OnThePlant", "OnTheWire", "Outcome", "Subject", "conform"]
