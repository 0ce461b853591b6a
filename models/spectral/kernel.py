"""The kernels of the integral equation: the stack's, with the patch metal's own impedance added.

A strip's current divides between its two faces: evenly where it varies over less than the height h
above the ground, and wholly on the lower face where it is smooth. Taking the shares from the static
magnetic field above and below, the strip adds Zs (1 + exp(-4 k_rho h)) / 2 to the vector kernel.
Valid for metal that is several skin depths thick, and thin against the width of lines and gaps.
"""

from dataclasses import dataclass

import numpy as np

from mwbench.core.arrays import ComplexArray
from mwbench.models.layered import Stack
from mwbench.models.spectral.contour import Contour


@dataclass(frozen=True)
class Kernel:
    """Below the length `finest`, far less than a cell, the metal's term is let fall, so that it converges."""

    stack: Stack
    finest: float

    def __call__(self, k_rho_squared: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The factors of current times current and of divergence times divergence."""
        vector, scalar = self.stack.potentials(k_rho_squared)
        if self.stack.surface_impedance:
            vector += self.sheet(k_rho_squared) * (
                1 + np.exp(-4 * self.stack.height * np.sqrt(k_rho_squared))
            )
        return vector, scalar

    def sheet(self, k_squared: ComplexArray) -> ComplexArray:
        """The metal's impedance to a current that uses both faces alike."""
        return np.asarray(self.stack.surface_impedance / 2 / (1 + self.finest * np.sqrt(k_squared)))

    def on_plane(self, contour: Contour) -> ComplexArray:
        """Both kernels times the weights, indexed [kernel, kx node, ky node]."""
        rows, columns = np.triu_indices(len(contour.nodes))
        squares = contour.nodes**2
        values = (
            np.array(self(squares[rows] + squares[columns]))
            * contour.weights[rows]
            * contour.weights[columns]
        )
        table = np.empty((2, len(squares), len(squares)), dtype=complex)
        table[:, rows, columns] = table[:, columns, rows] = values
        return table
