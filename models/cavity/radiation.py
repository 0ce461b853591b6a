"""Radiation from the magnetic current M = -V z x n on a patch's rim, above an infinite ground.

    r E_theta = -j k0/(2 pi) M_phi cos(theta) / (cos(theta) + j b),    r E_phi = j k0/(2 pi) M_rho cos(theta)
    P_surface = pi b (k0 / 2 pi)^2 / eta0  *  integral of |M_phi(k0, phi)|^2 over phi

M_rho and M_phi are components of M's Fourier transform, and phasors are rms. The substrate enters as a
reactive sheet, b = k0 t (1 - 1/eps_r), which binds the TM0 surface wave. That holds for b well under 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.microstrip import VACUUM_IMPEDANCE

Spectrum = Callable[[FloatArray, FloatArray], tuple[ComplexArray, ComplexArray]]
"""(kx, ky) to the transforms of (Mx, My), in V m."""


@dataclass(frozen=True)
class Radiator:
    """`wavenumber` and `binding` (b) are numbers, or of shape (n, 1, 1) for n radiators at once."""

    spectrum: Spectrum
    wavenumber: float | FloatArray
    binding: float | FloatArray

    def field(self, theta: FloatArray, phi: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """r E_theta and r E_phi in V."""
        radial, azimuthal = self._components(np.sin(theta), phi)
        cosine = np.maximum(np.cos(theta), 1e-300)  # Nothing passes the ground.
        above = np.cos(theta) > -1e-12
        return -1j * above * azimuthal * cosine / (cosine + 1j * self.binding), 1j * radial * cosine

    def powers(self, order: int, *, symmetric: bool = False) -> tuple[FloatArray, FloatArray]:
        """Watts in the space wave and the surface wave. A `symmetric` pattern needs one quadrant only."""
        nodes, weights = special.roots_legendre(order)
        theta = (nodes[:, None] + 1) * np.pi / 4
        count = order if symmetric else 4 * order
        phi = (np.arange(count)[None, :] + 0.5) * np.pi / (2 * order)
        intensity = sum(np.abs(component) ** 2 for component in self.field(theta, phi))
        space = np.sum(intensity * np.sin(theta) * weights[:, None] * np.pi / 4, axis=(-2, -1))
        grazing = self._components(np.ones((1, 1)), phi)[1]
        surface = np.sum(np.pi * self.binding * np.abs(grazing) ** 2, axis=(-2, -1))
        scale = 2 * np.pi / count / VACUUM_IMPEDANCE
        return scale * space, scale * surface

    def _components(self, sine: FloatArray, phi: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        cos_phi, sin_phi = np.cos(phi), np.sin(phi)
        along_x, along_y = self.spectrum(self.wavenumber * sine * cos_phi, self.wavenumber * sine * sin_phi)
        scale = self.wavenumber / (2 * np.pi)
        return scale * (along_x * cos_phi + along_y * sin_phi), scale * (
            along_y * cos_phi - along_x * sin_phi
        )
