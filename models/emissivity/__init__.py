"""Emissivity of blackbody calibration targets, after Jin, Bai and Miao, Acta Physica Sinica 61, 164211."""

from mwbench.models.emissivity.results import EmissivityResult
from mwbench.models.emissivity.sweep import solve_emissivity
from mwbench.models.emissivity.target import Coating, Target

__all__ = ["Coating", "EmissivityResult", "Target", "solve_emissivity"]
