"""The waves that a target is solved for, and the checks on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c

from mwbench.core.arrays import FloatArray, IntArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.units import format_quantity, parse_frequencies

MAX_CASES = 200_000
MAX_THETA = math.radians(89.9)
FREQUENCY_RANGE = (1.0, 1e15)


@dataclass(frozen=True)
class Incidence:
    """A wave at `theta` from the normal, in the plane at azimuth `phi` from the x axis (radians).

    H has E normal to that plane, and V has E in it.
    """

    frequency: float
    theta: float
    phi: float
    polarization: str

    @property
    def wavelength(self) -> float:
        return float(c / self.frequency)

    def plane(self) -> FloatArray:
        """The horizontal unit vector (x, y) of the plane of incidence, exact along the axes."""
        plane = np.array([math.cos(self.phi), math.sin(self.phi)])
        return np.where(np.abs(plane) < 1e-12, 0.0, plane)

    def order_sines(self, period: float, m: IntArray, n: IntArray) -> FloatArray:
        """(kx, ky) / k of Floquet orders (Jin, Bai and Miao, eq. 4)."""
        spacing = self.wavelength / period
        return math.sin(self.theta) * self.plane()[:, None] + spacing * np.array([m, n])

    def describe(self) -> str:
        angle = f"{math.degrees(self.theta):.6g} deg"
        return f"{format_quantity(self.frequency, 'frequency')}, {angle}, {self.polarization}"

    def columns(self) -> dict[str, float | str]:
        # Rounding undoes the trip through radians, so that 15 degrees is 15.0 in a table.
        return {
            "frequency_hz": self.frequency,
            "theta_deg": round(math.degrees(self.theta), 10),
            "phi_deg": round(math.degrees(self.phi), 10),
            "polarization": self.polarization,
        }


def incidences(
    frequencies: ArrayLike | str, thetas: ArrayLike, phi: float, polarizations: Sequence[str]
) -> list[Incidence]:
    """Every combination, by frequency, then angle, then polarisation. Repeats are dropped."""
    hertz = _numbers(
        parse_frequencies(frequencies) if isinstance(frequencies, str) else frequencies, "frequencies"
    )
    angles, (azimuth, *more) = _numbers(thetas, "theta"), _numbers(phi, "phi")
    kinds = list(dict.fromkeys(str(kind).strip().upper() for kind in polarizations))
    if more:
        raise InputError("phi must be one angle")
    if not FREQUENCY_RANGE[0] <= min(hertz) <= max(hertz) <= FREQUENCY_RANGE[1]:
        raise InputError(f"frequencies must lie between {FREQUENCY_RANGE[0]:g} and {FREQUENCY_RANGE[1]:g} Hz")
    if abs(steepest := max(angles, key=abs)) > MAX_THETA:
        raise InputError(
            f"theta is {math.degrees(steepest):.6g} degrees, but must be within "
            f"{math.degrees(MAX_THETA):g} degrees of the normal"
        )
    if not kinds or not set(kinds) <= {"H", "V"}:
        raise InputError(f"the polarizations are H and V, not {', '.join(map(repr, kinds)) or 'none'}")
    if (count := len(hertz) * len(angles) * len(kinds)) > MAX_CASES:
        raise LimitError(f"a sweep of {count:,} cases is past the limit of {MAX_CASES:,}")
    return [Incidence(each, theta, azimuth, kind) for each in hertz for theta in angles for kind in kinds]


def _numbers(values: ArrayLike, name: str) -> list[float]:
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or array.size == 0 or not np.isfinite(array).all():
        raise InputError(f"{name} must be one or more finite numbers")
    return list(dict.fromkeys((array + 0.0).tolist()))
