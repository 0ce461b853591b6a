"""The singular part of the mixed-potential kernels, as point images under the source.

For k far above k0 the kernels of `Stack.potentials` become

    a = j w mu0 (1 - G exp(-2 k H)) / (2 k),     G = (1 - k l) / (1 + k l),  l = Zs / (j w mu0),
    p = 1 / (j w eps0 k (1 + y)),

where H is the height above the ground and y the layers' static admittance over that of air. Each is fitted
by a sum of c exp(-k d) / k, which in space is c / (2 pi sqrt(rho^2 + d^2)) and has closed-form integrals over
triangles. The fit need not be exact: what it leaves is part of the tabulated remainder.
"""

import math

import numpy as np
from scipy.constants import epsilon_0, mu_0

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.layered.stack import Stack


class Images:
    """Images for layers of one thickness, at any frequency. The first, at depth zero, is the source."""

    def __init__(self, stack: Stack) -> None:
        steps = math.ceil(math.log(stack.height / stack.thickness) / math.log(2.2))
        shallow = np.geomspace(stack.thickness, stack.height, steps + 1)
        self.depths: FloatArray = 2 * np.r_[0, shallow, stack.height * np.array([2, 3.3, 6])]
        self._k = k = np.geomspace(1e-3 / stack.height, 8 / stack.thickness, 120)
        # On a thin board the images nearly cancel the source, so the fit is weighted to keep what is left.
        weight = 1 / np.tanh(k * stack.height)
        self._fit = np.linalg.pinv(weight[:, None] * np.exp(-np.outer(k, self.depths[1:]))) * weight

    def strengths(self, stack: Stack) -> ComplexArray:
        """The c of each image in a and in p, indexed [image, kernel]."""
        k, series, shunt = self._k, 1j * stack.omega * mu_0, 1j * stack.omega * epsilon_0
        skin = k * stack.surface_impedance / series
        currents = self._fitted((1 - (1 - skin) / (1 + skin) * np.exp(-2 * k * stack.height)) / 2, 0.5)
        eps, in_gap, in_slab = stack.permittivity, np.tanh(k * stack.air_gap), np.tanh(k * stack.thickness)
        below = eps * (1 + eps * in_slab * in_gap) / (eps * in_gap + in_slab)
        return np.column_stack([series * currents, self._fitted(1 / (1 + below), 1 / (1 + eps)) / shunt])

    def in_space(self, radii: FloatArray) -> FloatArray:
        """Indexed [radius, image], for radii above zero."""
        return np.asarray(1 / (2 * math.pi * np.hypot(radii[:, None], self.depths)))

    def remainder(self, stack: Stack, k: ComplexArray) -> ComplexArray:
        """The spectra of a and p less those of the images, indexed [k, kernel]."""
        images = np.exp(-np.outer(k, self.depths)) / k[:, None] @ self.strengths(stack)
        return np.asarray(np.column_stack(stack.potentials(k**2)) - images)

    def _fitted(self, kernel: ComplexArray, source: complex) -> ComplexArray:
        return np.asarray(np.r_[source, self._fit @ (kernel - source)])
