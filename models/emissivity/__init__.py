"""Emissivity of blackbody calibration targets, after Jin, Bai and Miao, Acta Physica Sinica 61, 164211."""

from mwbench.models.emissivity.finite import solve_array
from mwbench.models.emissivity.results import ArrayResult, EmissivityResult
from mwbench.models.emissivity.sweep import solve_emissivity
from mwbench.models.emissivity.target import Coating, Target

__all__ = ["ArrayResult", "Coating", "EmissivityResult", "Target", "solve_array", "solve_emissivity"]
