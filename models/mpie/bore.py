"""How the pin and its bore disturb the magnetic field that passes them, which modes of axial symmetry miss.

The pin pushes that field aside and the bore lets it into the ground. Together they are a magnetic dipole
alpha H. Beyond the bore the static potential is (rho + p / rho) cos(phi), and alpha = -2 pi p h. Matching it
at rho = b, with an even flux over the height h, to the slowest mode of the coax (chi = 2 / (a + b)) gives

    p = b^2 (w - b) / (w + b),    w = b (b^2 + a^2) / (b^2 - a^2) * [1 - (1 - exp(-2 chi h)) / (2 chi h)].

A tall pin has p = a^2, as a cylinder must, and a thin board p = -b^2, as a hole must. On a thin patch a few
bores across, the dipole lowers a resonance by several per cent.

It enters as two more unknowns: electric fields along x and y on the ground, of the shape exp(-rho^2 / b^2),
loaded so that between two plates their admittance is 1 / (j w mu0 alpha).
Valid for b well under a wavelength.
"""

import math

import numpy as np
from scipy.constants import mu_0
from scipy.interpolate import BSpline, make_interp_spline

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.device import ProbeFeed
from mwbench.models.layered import Stack, aperture
from mwbench.models.layered.sommerfeld import Contour, Wavenumbers, disc_spectrum
from mwbench.models.mpie.mesh import Mesh
from mwbench.models.mpie.patch import SPLINE_DEGREE
from mwbench.models.mpie.quadrature import QUINTIC

DIPOLES = 2


def polarizability(feed: ProbeFeed, height: float) -> float:
    """alpha, in m^3."""
    a, b = feed.radius, feed.aperture_radius
    decay = 4 * height / (a + b)
    wall = b * (b**2 + a**2) / (b**2 - a**2) * (1 + math.expm1(-decay) / decay)
    return -2 * math.pi * height * b**2 * (wall - b) / (wall + b)


class BoreBlock:
    """The dipoles' reactions with themselves and with one mesh, at every frequency of a band."""

    def __init__(
        self, feed: ProbeFeed, height: float, mesh: Mesh, contour: Contour, radii: FloatArray
    ) -> None:
        self._mesh, self._nodes, self._bore = mesh, contour.nodes, feed.aperture_radius
        extent, k = 3 * self._bore, contour.nodes
        self._own_weights = contour.weights(
            np.zeros(1), spectra=lambda k: self._shape(k) ** 2, extent=extent
        )[0, 0]
        between_plates = (self._own_weights @ (k / np.tanh(k * height))).real / 2
        self._load = (self._bore**2 / polarizability(feed, height) - between_plates) / mu_0  # 1/H

        at = contour.weights(radii, spectra=self._shape, extent=extent)[0]
        within = contour.weights(radii, bessel=disc_spectrum, spectra=self._shape, extent=extent)[0]
        spline = make_interp_spline(radii, np.stack([at, within], axis=1), k=SPLINE_DEGREE)
        points = QUINTIC[:, :3] @ mesh.corners
        self._outwards = points - [feed.x, feed.y]
        self._from_vertices = points[:, None] - mesh.corners[:, :, None]
        self._to_spline = spline.c
        distances = np.linalg.norm(self._outwards, axis=-1).ravel()
        self._to_points = BSpline.design_matrix(distances, spline.t, SPLINE_DEGREE)

    def reactions(self, stack: Stack) -> tuple[ComplexArray, ComplexArray]:
        """[dipole, dipole], which is minus an admittance, and [patch function, dipole]."""
        (te, tm), admittances = aperture.transfer_and_admittance(stack, self._nodes)
        own = self._own_weights @ admittances.mean(axis=0) + self._load / (1j * stack.omega)
        # On the patch, the field of the dipole along x is  plain(rho) x_hat + grad(x curved(rho)).
        splines = np.einsum("cnk,nk->cn", self._to_spline, np.array([te, (tm - te) / 2]))
        plain, curved = (self._to_points @ splines).T.reshape(2, -1, len(QUINTIC)) * QUINTIC[:, 3]
        tested = np.einsum("tp,tpa->ta", curved, self._outwards)[:, None]
        tested = tested - np.einsum("tp,tvpa->tva", plain, self._from_vertices) / 2
        coupling = np.zeros((self._mesh.unknowns, DIPOLES), dtype=complex)
        np.add.at(coupling, self._mesh.functions, self._mesh.signs[..., None] * tested)
        return -own * np.eye(DIPOLES), coupling

    def equivalent_sheet(
        self, stack: Stack, amplitudes: ComplexArray, wavevectors: FloatArray
    ) -> ComplexArray:
        """The spectrum [axis, k] of a sheet current on top that radiates as the dipoles, about the probe."""
        k = np.hypot(*wavevectors)
        te, tm = aperture.equivalent_sheet(stack, k.astype(complex)) * self._shape(k)
        return np.asarray(
            te * amplitudes[:, None] + (tm - te) * wavevectors * (amplitudes @ wavevectors) / k**2
        )

    def _shape(self, k: Wavenumbers) -> Wavenumbers:
        """The spectrum of a field of about 1 V across the bore."""
        return np.asarray(self._bore * np.exp(-((k[None] * self._bore) ** 2) / 4))
