"""Surface waves: the poles of Z_TE and Z_TM on the real axis between k0 and the substrate's k.

They are the zeros of Y_up + Y_down for the stack without loss. The search runs over the decay rate
in air, g = sqrt(k_rho^2 - k0^2), which keeps its precision when a pole lies close to k0.
"""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.layered.stack import Polarization, Stack


@dataclass(frozen=True)
class SurfaceWave:
    """Near the pole, Z = residue / (k - k_rho)."""

    polarization: Polarization
    k_rho: float
    residue: complex


def surface_waves(stack: Stack) -> list[SurfaceWave]:
    """Every bound wave of the lossless stack, slowest first."""
    if stack.permittivity.real == 1:
        return []
    stack = stack.lossless()
    waves = [
        _wave(stack, polarization, decay)
        for polarization in get_args(Polarization)
        for decay in _decay_rates(stack, polarization)
    ]
    return sorted(waves, key=lambda wave: -wave.k_rho)


def _decay_rates(stack: Stack, polarization: Polarization) -> list[float]:
    def mismatch(decay: ArrayLike) -> FloatArray:
        return _fraction(stack, polarization, decay)[1].real

    # Poles are about pi apart in the phase across the substrate, so the scan is even in that phase.
    largest = math.sqrt(stack.k_substrate**2 - stack.k0**2)
    across = np.linspace(1, 0, 16 + math.ceil(8 * largest * stack.thickness))
    scan = largest * np.r_[np.sqrt(1 - across**2), 2.0]  # an inductive ground can bind a wave tighter
    scan[0] = 1e-12 * largest
    changes = np.flatnonzero(np.diff(mismatch(scan) > 0))
    return [brentq(lambda g: float(mismatch(g)), scan[i], scan[i + 1], xtol=1e-15 * largest) for i in changes]


def _wave(stack: Stack, polarization: Polarization, decay: float) -> SurfaceWave:
    k_rho, step = math.hypot(stack.k0, decay), 1e-5 * decay
    numerator, denominator = _fraction(stack, polarization, [decay - step, decay, decay + step])
    slope = (denominator[2] - denominator[0]) / (2 * step) * k_rho / decay
    return SurfaceWave(polarization, k_rho, complex(numerator[1] / slope))


def _fraction(
    stack: Stack, polarization: Polarization, decay: ArrayLike
) -> tuple[ComplexArray, ComplexArray]:
    """The impedance as a fraction whose denominator is real."""
    decay = np.asarray(decay, dtype=complex)
    numerator, denominator = stack.resonance(decay)[polarization]
    in_substrate = np.sqrt(decay**2 - (stack.permittivity - 1) * stack.k0**2)
    phase = np.exp(1j * in_substrate.imag * stack.thickness)
    return numerator * phase, denominator * phase
