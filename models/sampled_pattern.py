"""A far field as a table of numbers, so that it can be stored without the solver that made it.

The samples lie at Chebyshev points in theta and at even steps in phi. The far field of a finite
source is analytic in both, so the interpolant converges geometrically.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.results import FarField

_ORDERS = (32, 64, 128, 256)
_TOLERANCE = 1e-7  # of the largest coefficient
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class SampledPattern:
    """A `FarField`. `coefficients` is indexed [component, Chebyshev degree, harmonic of phi]."""

    coefficients: ComplexArray

    @classmethod
    def of(cls, far_field: FarField) -> Self | None:
        """The expansion of `far_field`, or None if it has more detail than the largest table holds."""
        degrees = harmonics = 0
        while max(degrees, harmonics) < len(_ORDERS):
            coefficients = _expand(far_field, _ORDERS[degrees], _ORDERS[harmonics])
            large = np.abs(coefficients) > _TOLERANCE * np.abs(coefficients).max()
            middle = _ORDERS[harmonics] // 2
            more_theta, more_phi = large[:, -3:].any(), large[:, :, middle - 1 : middle + 2].any()
            if not (more_theta or more_phi):
                return cls(coefficients)
            degrees, harmonics = degrees + int(more_theta), harmonics + int(more_phi)
        return None

    def __call__(self, theta: FloatArray, phi: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        theta, phi = np.broadcast_arrays(np.asarray(theta, dtype=float), np.asarray(phi, dtype=float))
        # A negative theta is the direction phi + pi, where both unit vectors point the other way.
        sign = np.where(theta < 0, -1, 1) * (np.abs(theta) <= math.pi / 2 + 1e-9)
        azimuth = np.where(theta < 0, phi + math.pi, phi).ravel()
        abscissa = 2 * np.sqrt(np.maximum(1 - np.abs(theta.ravel()) / (math.pi / 2), 0)) - 1
        _, degrees, harmonics = self.coefficients.shape
        values = np.empty((2, theta.size), dtype=complex)
        for start in range(0, theta.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            turns = np.exp(1j * np.outer(azimuth[part], fft.fftfreq(harmonics, 1 / harmonics)))
            rings = chebyshev.chebvander(abscissa[part], degrees - 1) @ self.coefficients
            values[:, part] = np.sum(rings * turns, axis=2)
        e_theta, e_phi = values.reshape(2, *theta.shape) * sign
        return e_theta, e_phi


def _expand(far_field: FarField, degrees: int, harmonics: int) -> ComplexArray:
    abscissa = np.cos(math.pi * (np.arange(degrees) + 0.5) / degrees)
    # The square crowds the samples towards the horizon, where a thin slab's TM field falls steeply.
    theta = math.pi / 2 * (1 - ((abscissa + 1) / 2) ** 2)
    phi = 2 * math.pi * np.arange(harmonics) / harmonics
    samples = np.array(np.broadcast_arrays(*far_field(*np.meshgrid(theta, phi, indexing="ij"))))
    coefficients = np.asarray(fft.dct(fft.fft(samples, axis=2), axis=1), dtype=complex) / (
        degrees * harmonics
    )
    coefficients[:, 0] /= 2
    return np.asarray(coefficients)
