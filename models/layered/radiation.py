"""Far field and power of a current sheet on top of the stack, from its spectrum J(kx, ky).

By stationary phase at k = k0 sin(theta) (cos(phi), sin(phi)), with u and v as in `stack`,

    E_theta = -j k0 Z_TM (u.J) exp(-j k0 r) / (2 pi r),
    E_phi   = -j k0 Z_TE (v.J) cos(theta) exp(-j k0 r) / (2 pi r),

and a pole at k_p with the residue R carries away

    P = Re(-j R) k_p / (8 pi) times the integral over phi of |u.J|^2 (TM) or |v.J|^2 (TE).

Currents are peak values. A source inside the stack enters as the sheet current that excites
the same voltage on top of the TM and TE lines.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.constants import c, mu_0
from scipy.special import roots_legendre

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.layered.stack import Stack
from mwbench.models.layered.surface_waves import SurfaceWave, surface_waves

Spectrum = Callable[[FloatArray, FloatArray], tuple[ComplexArray, ComplexArray]]
"""Flat arrays kx, ky to (Jx, Jy) in A m: the integral of the current times exp(+j (kx x + ky y))."""

_GRAZING = math.pi / 2 - 1e-6  # Z_TM of an all-air stack is 0/0 on the horizon itself
_POINTS_AT_ONCE = 4096
_POWER_TOLERANCE = 1e-4


def far_field(
    stack: Stack, spectrum: Spectrum, theta: FloatArray, phi: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """(E_theta, E_phi), scaled so that |E_theta|^2 + |E_phi|^2 is 4 pi times the watts per steradian.

    With the currents of 1 W incident, that is the realised gain. Below the ground it is zero.
    """
    theta, phi = np.broadcast_arrays(np.asarray(theta, dtype=float), np.asarray(phi, dtype=float))
    above = np.abs(theta) <= math.pi / 2 + 1e-9
    theta = np.clip(theta, -_GRAZING, _GRAZING)
    k_rho = stack.k0 * np.sin(theta)
    along, across = _components(spectrum, k_rho, phi)
    te, tm = stack.impedances(k_rho)
    scale = -1j * stack.k0 / math.sqrt(2 * math.pi * mu_0 * c) * above
    return scale * tm * along, scale * te * across * np.cos(theta)


def radiated_power(stack: Stack, spectrum: Spectrum) -> float:
    """Watts that reach the far field above the stack."""

    def integral(order: int) -> float:
        nodes, weights = roots_legendre(order)
        # The TM field falls to zero within about k0 h of the horizon, so the nodes crowd there.
        rise = (nodes + 1) / 2
        theta = math.pi / 2 * (1 - rise**2)
        e_theta, e_phi = far_field(stack, spectrum, theta[:, None], _circle(order))
        gain = np.mean(np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2, axis=1)
        return float(math.pi / 4 * np.sum(weights * rise * np.sin(theta) * gain))

    return _refined(integral, largest_order=384)


def surface_wave_power(stack: Stack, spectrum: Spectrum) -> float:
    """Watts launched into surface waves, before the stack's loss has absorbed any."""
    return sum((_launched(wave, spectrum) for wave in surface_waves(stack)), 0.0)


def _launched(wave: SurfaceWave, spectrum: Spectrum) -> float:
    def integral(order: int) -> float:
        along, across = _components(spectrum, np.full(order, wave.k_rho), _circle(order))
        coupled = along if wave.polarization == "TM" else across
        return float(wave.residue.imag * wave.k_rho / 4 * np.mean(np.abs(coupled) ** 2))

    return _refined(integral, largest_order=50_000)


def _components(spectrum: Spectrum, k_rho: FloatArray, phi: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """u.J and v.J."""
    cos, sin = np.cos(phi), np.sin(phi)
    kx, ky = np.ravel(k_rho * cos), np.ravel(k_rho * sin)
    current = np.empty((2, kx.size), dtype=complex)
    for start in range(0, kx.size, _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        current[:, part] = spectrum(kx[part], ky[part])
    jx, jy = current.reshape(2, *phi.shape)
    return jx * cos + jy * sin, jy * cos - jx * sin


def _circle(points: int) -> FloatArray:
    return 2 * math.pi * (np.arange(points) + 0.5) / points


def _refined(integral: Callable[[int], float], largest_order: int) -> float:
    """Double a quadrature's order until its value settles."""
    order = 24
    value = integral(order)
    while order < largest_order:
        order *= 2
        previous, value = value, integral(order)
        if abs(value - previous) <= _POWER_TOLERANCE * abs(value):
            break
    return value
