"""What the emissivity solvers return."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.emissivity.target import Target

FLOOR_DB = -200.0


def decibels(power: float) -> float:
    return max(10 * math.log10(power), FLOOR_DB) if power > 0 else FLOOR_DB


@dataclass(frozen=True, eq=False, kw_only=True)
class EmissivityResult:
    """An infinite target at each frequency, angle and polarisation. Powers are over the incident power.

    Rows of both tables start with frequency_hz, theta_deg, phi_deg and polarization.
    `table` goes on: reflectivity (all that is scattered), specular_reflectivity, emissivity, reflectivity_db,
    specular_db, and the estimated absolute errors reflectivity_error and specular_error.
    `modes` has a row for each propagating Floquet order: m, n, scattered_theta_deg, scattered_phi_deg,
    reflectivity, and its two parts h_reflectivity and v_reflectivity.
    """

    target: Target
    method: str  # "closed-form" or "fdtd"
    table: pd.DataFrame
    modes: pd.DataFrame
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class NearField:
    """E [(x, y, z), i, j] at (x[i], y[j]) on a plane `height` above the coating's tips.

    Both fields are scaled so that the incident one peaks at 1 on this plane.
    """

    x: FloatArray
    y: FloatArray
    height: float
    incident: ComplexArray
    scattered: ComplexArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Scattering:
    """The differential scattering coefficient [i, j] towards (theta[i], phi[j]), in radians.

    It is 4 pi R^2 S over the incident power (Jin, Bai and Miao, eq. 3): its mean over the sphere is the
    reflectivity.
    """

    theta: FloatArray
    phi: FloatArray
    coefficient: FloatArray

    def mean(self, *, upper_half: bool = False) -> float:
        """Eq. 2 over the sphere, or what the upper half adds to it."""
        weights = polar_weights(self.theta.size) * (self.theta < math.pi / 2 if upper_half else 1)
        return float(weights @ self.coefficient.mean(axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayResult:
    """A finite array under one Gaussian beam. Powers are over the beam's."""

    target: Target
    size: tuple[int, int]
    frequency: float
    theta: float
    phi: float
    polarization: str
    waist: float
    reflectivity: float  # the far field's integral over the sphere
    reflectivity_error: float
    upward_reflectivity: float  # its part above the horizon
    near_field_reflectivity: float  # the power that leaves a box around the array: a check on the far field
    spillover: float  # of the beam, past the array's outline
    near_field: NearField
    scattering: Scattering
    warnings: tuple[str, ...] = ()

    @property
    def emissivity(self) -> float:
        return 1 - self.reflectivity


def polar_angles(count: int) -> FloatArray:
    """Evenly spaced, half a step clear of both poles."""
    return (np.arange(count) + 0.5) * math.pi / count


def polar_weights(count: int) -> FloatArray:
    """Fejer's first rule on `polar_angles`: a mean over the sphere, exact for a smooth pattern."""
    harmonics = np.arange(1, count // 2 + 1)[:, None]
    series = np.cos(2 * harmonics * polar_angles(count)) / (4 * harmonics**2 - 1)
    return np.asarray((1 - 2 * series.sum(axis=0)) / count)
