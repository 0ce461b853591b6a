"""Calibration and de-embedding: a `Kit` names a method and its standards, and `calibrate` solves it."""

from mwbench.calibration.batched import BatchedMultilineTRL
from mwbench.calibration.calibration import Calibration, calibrate
from mwbench.calibration.kit import Kit
from mwbench.calibration.solution import Diagnosis
from mwbench.calibration.standards import Standard
from mwbench.calibration.switch_terms import SwitchTerms
from mwbench.calibration.time_view import time_domain, time_gate
from mwbench.calibration.uncertainty import Uncertainty

__all__ = [
    "BatchedMultilineTRL",
    "Calibration",
    "Diagnosis",
    "Kit",
    "Standard",
    "SwitchTerms",
    "Uncertainty",
    "calibrate",
    "time_domain",
    "time_gate",
]
