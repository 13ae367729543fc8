"""The daemon on the bench: the one place where the controller and the simulator meet."""

from controller.cli.simulation.report import print_summary
from controller.cli.simulation.running import run_bench, simulate
from controller.cli.simulation.simulation import Simulation
from firmware_sim.bench import Summary

__all__ = ["Simulation", "Summary", "print_summary", "run_bench", "simulate"]
