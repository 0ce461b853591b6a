"""Instruments that speak their wire protocols on loopback, for the very drivers that hardware gets."""

from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import FAULTS, Faults
from mwbench.instruments.simulated.models import MODELS, start_simulator
from mwbench.instruments.simulated.server import Simulator

__all__ = ["FAULTS", "MODELS", "Faults", "SimulatedBench", "Simulator", "start_simulator"]
