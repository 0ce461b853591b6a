"""Numerical models: patch antennas here, blackbody targets in `emissivity`, and `signals`."""

from mwbench.models.device import Circle, Device, LineFeed, Polygon, ProbeFeed, Rectangle, Substrate, Triangle
from mwbench.models.results import CurrentMap, FieldResult, ModelResult, PowerSplit
from mwbench.models.solvers import solve, solve_fields, solvers_for

__all__ = [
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
    "solve",
    "solve_fields",
    "solvers_for",
]
