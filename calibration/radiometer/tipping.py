"""The tipping curve: a clear sky as the cold load.

Through a flat, layered atmosphere of mean radiating temperature Tmr, the opacity along a path is

    tau = ln[(J(Tmr) - J(Tc)) / (J(Tmr) - Jsky)] = tau_zenith / sin(elevation),

with Tc the cosmic background. A wrong gain moves the line of tau against the air mass 1/sin(elevation) off
the origin, so the gain is adjusted until it passes through. Valid for a pencil beam above about 15 degrees
in a sky that is uniform and thin (zenith opacity below about 0.5).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mwbench.calibration.radiometer.estimate import Values
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import CalibrationError

MIN_AIR_MASS_SPAN = 0.3
_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Tip:
    """`scale` is NaN where no gain puts the line through the origin."""

    scale: Values
    zenith_opacity: Values
    correlation: Values


def air_masses(elevations: Values) -> FloatArray:
    """For elevations in radians; those past 90 degrees look the other way."""
    sines = np.sin(np.asarray(elevations, dtype=float))
    if len(sines) < 3:
        raise CalibrationError("a tipping curve needs three or more elevations, to show that it is straight")
    if np.any(sines < np.sin(np.radians(5))):
        raise CalibrationError("a tipping curve needs elevations at least 5 degrees above the horizon")
    if np.ptp(1 / sines) < MIN_AIR_MASS_SPAN:
        raise CalibrationError("the elevations are too alike for a tipping curve: use 90 to 30 degrees, say")
    masses: FloatArray = 1 / sines
    return masses


def solve_tip(
    sky: Callable[[Values], FloatArray], guess: Values, masses: FloatArray, radiating: Values, cosmic: Values
) -> Tip:
    """Find the scale at which `sky(scale)`, with a row per air mass, gives a line through the origin."""
    centred = masses - masses.mean()
    slope_weights = centred / (centred @ centred)
    intercept_weights = 1 / len(masses) - masses.mean() * slope_weights

    def opacities(scale: Values) -> Values:
        return np.log((radiating - cosmic) / (radiating - sky(scale)))

    scale = guess
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            here, beside = (intercept_weights @ opacities(scale * factor) for factor in (1, 1 + 1e-6))
            scale = scale * (1 - 1e-6 * here / (beside - here))
        opacity = opacities(scale)
        slope = slope_weights @ opacity
        correlation = slope * masses.std() / opacity.std(axis=0)
        solved = np.abs(intercept_weights @ opacity) < 1e-9
    return Tip(np.where(solved, scale, np.nan)[()], slope, correlation)
