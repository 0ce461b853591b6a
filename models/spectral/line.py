"""The feed line's dominant mode, from the same kernels and cells as the patch.

A current (m(y), j n(y)) exp(-j beta x) leaves no tangential field on the strip when Z(beta) (m, n) = 0,
where Z is the Galerkin matrix of the form

    integral over ky of  a (m m + n n) + p (beta m - dn/dy)^2      at kx = beta.

With the total current scaled to 1 A, the power-current impedance is Z0 = (j/2) (m, n) dZ/dbeta (m, n).
"""

from dataclasses import dataclass

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import ModelError
from mwbench.core.units import format_quantity
from mwbench.models.spectral.basis import Reactions
from mwbench.models.spectral.contour import Contour
from mwbench.models.spectral.kernel import Kernel
from mwbench.models.spectral.mesh import Mesh

_STEPS = 40
_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class LineMode:
    """The wave towards +x that carries 1 A."""

    beta: complex  # rad/m; the imaginary part is minus the attenuation
    z0: complex
    along: ComplexArray  # Jx on each cell across the strip
    across: ComplexArray  # Jy on each grid line inside the strip
    field_x: ComplexArray  # -Ex tested with every pulse of the y axis: zero on the strip, but not beside it
    field_y: ComplexArray  # -Ey tested with every sinusoid


class CrossSection:
    """The feed line on a mesh, given the reactions along its y axis."""

    def __init__(self, kernel: Kernel, contour: Contour, reactions: Reactions, mesh: Mesh) -> None:
        self.kernel, self.contour, self.reactions = kernel, contour, reactions
        self.cells, self.inner = mesh.strip, slice(mesh.strip.start, mesh.strip.stop - 1)
        self.sizes, self.extra_loss = np.diff(mesh.y)[mesh.strip], np.diag(mesh.y_extra_loss)

    def mode(self) -> LineMode:
        """The dominant mode."""
        beta, current = self._root(np.r_[self.sizes, np.zeros(len(self.sizes) - 1)])
        step = 1e-5 * beta
        slope = (self._matrix(beta + step) - self._matrix(beta - step)) / (2 * step)
        along, across = np.split(current, [len(self.sizes)])
        field_x, field_y = np.split(self._matrix(beta, everywhere=True) @ current, 2)
        return LineMode(
            beta, complex(0.5j * current @ slope @ current), along, 1j * across, field_x, 1j * field_y
        )

    def _root(self, total: FloatArray) -> tuple[complex, ComplexArray]:
        """Secant steps on the even field along the strip that would drive 1 A.

        It is nearly linear in beta^2, and its first zero below the substrate's k is the dominant mode.
        """
        system = np.zeros((len(total) + 1,) * 2, dtype=complex)
        system[-1, :-1], system[:-1, -1] = total, -total
        one_ampere = np.r_[np.zeros(len(total)), 1.0]

        def driven(beta: complex) -> tuple[complex, ComplexArray]:
            system[:-1, :-1] = self._matrix(beta)
            solution = np.asarray(np.linalg.solve(system, one_ampere), dtype=complex)
            return solution[-1], solution[:-1]

        previous, beta = (factor * complex(self.kernel.stack.k_substrate) for factor in (1.02, 1.01))
        previous_field = driven(previous)[0]
        for _ in range(_STEPS):
            field, current = driven(beta)
            change = field * (beta**2 - previous**2) / (field - previous_field)
            if abs(change) < _TOLERANCE * abs(beta) ** 2:
                return beta, current
            previous, previous_field, beta = beta, field, complex(np.sqrt(beta**2 - change))
        frequency = format_quantity(self.kernel.stack.frequency, "frequency")
        raise ModelError(f"no microstrip mode was found on the feed line at {frequency}")

    def _matrix(self, beta: complex, *, everywhere: bool = False) -> ComplexArray:
        """Z(beta), tested on the strip or on the whole axis."""
        vector, scalar = (
            part * self.contour.weights for part in self.kernel(beta**2 + self.contour.nodes**2)
        )
        y, cells, inner = self.reactions, self.cells, self.inner
        on_cells, on_lines = (slice(None), slice(None)) if everywhere else (cells, inner)
        at_edges = self.extra_loss[on_cells, cells] * self.kernel.sheet(np.array(beta**2))
        along = (
            y.pulses[on_cells, cells] @ (vector + beta**2 * scalar) + at_edges,
            -beta * (y.slope_pulse[inner, on_cells] @ scalar).T,
        )
        across = (
            -beta * (y.slope_pulse[on_lines, cells] @ scalar),
            y.sinusoids[on_lines, inner] @ vector + y.slopes[on_lines, inner] @ scalar,
        )
        return np.concatenate([np.concatenate(along, axis=1), np.concatenate(across, axis=1)])
