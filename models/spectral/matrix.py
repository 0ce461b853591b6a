"""The Galerkin matrix of the subdomain currents and the feed's two waves.

    Z_mn = 1/(4 pi^2) double integral over kx, ky of  a B_m(-k).B_n(k) + p div B_m(-k) div B_n(k)

with the kernels a and p of `kernel`. Every function B is a product f(x) g(y), so on the product of two
contours each block of Z is X C Y^T: X and Y hold the one-dimensional reactions of `basis`, and C the kernel.
No translation symmetry is needed, so the grid may be graded.
"""

import numpy as np

from mwbench.core.arrays import ComplexArray, IntArray
from mwbench.models.spectral.basis import WAVES, Reactions
from mwbench.models.spectral.contour import Contour
from mwbench.models.spectral.kernel import Kernel
from mwbench.models.spectral.mesh import Mesh


class Assembly:
    """Numbers the functions of a mesh, and fills their matrix.

    A function is named by [direction, x function, y function]. The subdomain currents come first.
    Then follow the incident and the reflected wave, each as one function per place across the strip.
    """

    def __init__(self, mesh: Mesh) -> None:
        present = np.pad([mesh.carries_x, mesh.carries_y], ((0, 0), (WAVES, 0), (0, 0)))
        present[0, :WAVES, mesh.strip] = True
        present[1, :WAVES, mesh.strip.start : mesh.strip.stop - 1] = True
        self.shape = present.shape
        names = np.argwhere(present)
        order = np.argsort(np.where(names[:, 1] < WAVES, names[:, 1], -1), kind="stable")
        self.names = tuple(names[order].T)
        self.subdomains = mesh.unknowns - 1
        self._pairs = [np.triu_indices(count) for count in self.shape[1:]]
        extra = np.r_[np.zeros(WAVES), mesh.x_extra_loss], mesh.y_extra_loss
        self._extra_loss = [np.diag(each)[pairs] for each, pairs in zip(extra, self._pairs, strict=True)]
        self._places = self._find_places()

    def spread(self, amplitudes: ComplexArray) -> ComplexArray:
        """From the matrix's order to [direction, x function, y function]."""
        table = np.zeros(self.shape, dtype=complex)
        table[self.names] = amplitudes
        return table

    def fill(self, kernel: Kernel, contour: Contour, x: Reactions, y: Reactions) -> ComplexArray:
        vector, scalar = kernel.on_plane(contour)
        x_pairs, y_pairs = self._pairs
        nodes = len(contour.nodes)
        # One more column in each factor adds the loss of the current along the edges.
        vector = np.column_stack([vector, kernel.sheet(contour.nodes**2) * contour.weights])
        widened = np.pad(scalar, ((0, 0), (0, 1)))
        x_pulses = np.column_stack([x.pulses[x_pairs], self._extra_loss[0]])
        y_pulses = np.column_stack([y.pulses[y_pairs], self._extra_loss[1]])
        factors = (
            (x.sinusoids[x_pairs] @ vector + x.slopes[x_pairs] @ widened, y_pulses),
            (x_pulses, y.sinusoids[y_pairs] @ vector + y.slopes[y_pairs] @ widened),
            (x.slope_pulse.reshape(-1, nodes) @ scalar, y.slope_pulse.reshape(-1, nodes)),
        )
        ends = np.cumsum([len(left) * len(right) for left, right in factors])
        blocks = np.empty(ends[-1], dtype=complex)
        for (left, right), block in zip(factors, np.split(blocks, ends[:-1]), strict=True):
            np.matmul(left, right.T, out=block.reshape(len(left), len(right)))
        return blocks.take(self._places)

    def _find_places(self) -> IntArray:
        """Where each entry of the matrix lies among the blocks xx, yy and xy, laid end to end."""
        direction, i, j = self.names
        _, rows, columns = self.shape
        x_count, y_count = (len(pairs[0]) for pairs in self._pairs)
        x_numbers, y_numbers = _pair_numbers(rows) * y_count, _pair_numbers(columns)
        places = x_numbers[i][:, i]
        places += y_numbers[j][:, j]
        places += x_count * y_count * direction
        along_x, along_y = np.flatnonzero(direction == 0), np.flatnonzero(direction == 1)
        of_x = i[along_x] * rows * columns**2 + j[along_x]
        of_y = i[along_y] * columns**2 + j[along_y] * columns
        mixed = 2 * x_count * y_count + of_x[:, None] + of_y
        places[np.ix_(along_x, along_y)], places[np.ix_(along_y, along_x)] = mixed, mixed.T
        return np.ascontiguousarray(places)


def _pair_numbers(count: int) -> IntArray:
    numbers = np.zeros((count, count), dtype=np.int64)
    numbers[np.triu_indices(count)] = np.arange(count * (count + 1) // 2)
    return np.maximum(numbers, numbers.T)
