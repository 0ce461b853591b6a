"""Numerical models: patch antennas here, blackbody targets in `emissivity`, and `signals`."""

from mwbench.models.device import Circle, Device, LineFeed, Polygon, ProbeFeed, Rectangle, Substrate, Triangle
from mwbench.models.patterns import AntennaFigures, antenna_figures, pattern_cut, read_pattern
from mwbench.models.results import CurrentMap, FieldResult, ModelResult, PowerSplit
from mwbench.models.solvers import solve, solve_fields, solvers_for

__all__ = [
    "AntennaFigures",
    "Circle",
    "CurrentMap",
    "Device",
    "FieldResult",
    "LineFeed",
    "ModelResult",
    "Polygon",
    "PowerSplit",
    "ProbeFeed",
    "Rectangle",
    "Substrate",
    "Triangle",
    "antenna_figures",
    "pattern_cut",
    "read_pattern",
    "solve",
    "solve_fields",
    "solvers_for",
]
