"""Solving on finer and finer grids until the answer has converged, and what error is left.

Each grid is sqrt(2) times as fine as the last and costs four times as much. The scheme is of second order
on smooth surfaces, but tips, edges and creases leave errors of first order, so the estimate assumes first
order. With answers a, b and c from the last three grids, the error of c is then |c - a|, or equally
|c - b| / (sqrt(2) - 1); the larger is taken. The answer is c itself, not an extrapolation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mwbench.core.errors import InputError
from mwbench.models.emissivity.results import decibels

_STEP = math.sqrt(2)
_LEAST_SHARE = 0.002  # of the smaller of reflectivity and emissivity: three grids may agree by chance
_DOUBTFUL_DB = 1.0


@dataclass(frozen=True)
class Effort:
    """Three grids up to `density`, then two more at most, while the error is large and a run affordable."""

    density: float
    relative: float  # error aimed for, over the reflectivity
    absolute: float
    affordable: float  # cell updates

    def densities(self) -> list[float]:
        return [round(self.density * _STEP**level, 6) for level in range(-2, 3)]

    def is_met(self, reflectivity: float, error: float, specular_error: float) -> bool:
        return error <= self.relative * reflectivity and max(error, specular_error) <= self.absolute


EFFORTS = {
    "draft": Effort(2.5 / _STEP, relative=math.inf, absolute=math.inf, affordable=0),
    "normal": Effort(2.5, relative=0.15, absolute=0.02, affordable=1e10),
    "fine": Effort(2.5 * _STEP, relative=0.06, absolute=0.005, affordable=1e11),
}


def effort_for(accuracy: str) -> Effort:
    if accuracy not in EFFORTS:
        raise InputError(f"accuracy {accuracy!r} is not one of {', '.join(EFFORTS)}")
    return EFFORTS[accuracy]


def estimate_error(powers: Sequence[float], amplitude_error: float) -> float:
    """Of the last of three or more powers, whose square root the ringing left uncertain by so much."""
    coarse, middle, fine = powers[-3:]
    grid = max(abs(fine - coarse), abs(fine - middle) / (_STEP - 1), _LEAST_SHARE * min(fine, 1 - fine))
    return grid + amplitude_error * (2 * math.sqrt(fine) + amplitude_error)


def convergence_warnings(label: str, reflectivity: float, error: float, settled: bool) -> list[str]:
    warnings = []
    spread = decibels(reflectivity + error) - decibels(reflectivity)
    if spread > _DOUBTFUL_DB:
        warnings.append(
            f"{label}: the reflectivity of {decibels(reflectivity):.1f} dB may be {spread:.1f} dB off; "
            "a higher accuracy setting uses finer grids"
        )
    if not settled:
        warnings.append(
            f"{label}: the fields were still ringing when the run ended, so a sharp resonance is near "
            "and the error may be larger than estimated"
        )
    return warnings
