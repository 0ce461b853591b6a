"""How the pin and its bore disturb the magnetic field that passes them, which even currents round it miss.

The pin pushes that field aside and the bore lets it into the ground. Together they are a magnetic dipole
alpha H, which adds j w mu0 alpha <f_m>.<f_n> to the reaction of two patch functions, <> being a mean round
the probe. Beyond the bore the static potential is (rho + p / rho) cos(phi), and alpha = -2 pi p h. Matching
it at rho = b, with an even flux over the height h, to the slowest mode of the coax (chi = 2 / (a + b)) gives

    p = b^2 (w - b) / (w + b),    w = b (b^2 + a^2) / (b^2 - a^2) * [1 - (1 - exp(-2 chi h)) / (2 chi h)].

A tall pin has p = a^2, as a cylinder must, and a thin board p = -b^2, as a hole must. On a patch of a few
bore diameters this moves a resonance by up to a per cent. Valid for b well under a wavelength.
"""

import math

import numpy as np
from scipy.constants import mu_0
from scipy.linalg import get_blas_funcs

from mwbench.core.arrays import ComplexArray
from mwbench.models.device import ProbeFeed
from mwbench.models.mpie.mesh import Mesh
from mwbench.models.mpie.quadrature import QUINTIC


def polarizability(feed: ProbeFeed, height: float) -> float:
    """alpha, in m^3."""
    a, b = feed.radius, feed.aperture_radius
    decay = 4 * height / (a + b)
    wall = b * (b**2 + a**2) / (b**2 - a**2) * (1 + math.expm1(-decay) / decay)
    return -2 * math.pi * height * b**2 * (wall - b) / (wall + b)


class Shadow:
    """The dipole's part of the matrix, for one mesh."""

    def __init__(self, feed: ProbeFeed, height: float, mesh: Mesh, unknowns: int) -> None:
        # The mean is weighted by (1 - rho^2 / reach^2)^2, wide enough for the mesh to resolve.
        reach = 2 * feed.aperture_radius + height
        points = QUINTIC[:, :3] @ mesh.corners
        closeness = np.maximum(1 - ((points - [feed.x, feed.y]) ** 2).sum(axis=2) / reach**2, 0)
        weights = 3 / (math.pi * reach**2) * closeness**2 * QUINTIC[:, 3]
        flows = np.einsum("tp,tvpa->tva", weights, points[:, None] - mesh.corners[:, :, None]) / 2
        self._means = np.zeros((unknowns, 2), dtype=complex)
        np.add.at(self._means, mesh.functions, mesh.signs[..., None] * flows)
        # alpha answers the undisturbed field, but the matrix lets the dipole feel its own as well.
        alpha, volume = polarizability(feed, height), 5 / 9 * math.pi * reach**2 * height
        self._inductance = mu_0 * alpha / (1 - alpha / (2 * volume))

    def add_to(self, matrix: ComplexArray, omega: float) -> None:
        (gemm,) = get_blas_funcs(("gemm",), (matrix,))
        gemm(1j * omega * self._inductance, self._means, self._means.T, 1.0, matrix.T, overwrite_c=True)
