"""The quarter x, y >= 0 of a structure, with the mirrors at its walls.

Any field on a mirror-symmetric structure is a sum of four parts, with Ez even or odd in x and in y. A Bloch
wave exp(-j kx x) is cos(kx x) - j sin(kx x): its even and odd parts are real, and meet only at the cell's
wall x = p / 2. There tangential E must lie along (cos(kx p / 2), sin(kx p / 2)) in (even, odd), and
tangential H across it. So one quarter cell serves every angle, with one, two or four real parts stacked.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mwbench.core.arrays import BoolArray, FloatArray, IntArray
from mwbench.models.emissivity.fdtd.grid import Field

Part = tuple[int, int]
"""1 where Ez is odd, in x and in y."""

LANES = 16  # floats in a vector

IMAGE = np.dtype(
    [("place", "u4"), ("own", "u4"), ("other", "u4"), ("own_weight", "f4"), ("other_weight", "f4")]
)


@dataclass(frozen=True)
class Domain:
    """Arrays have a node of padding before each axis (x, y, z), and another after z.

    `bloch` holds the phases kx p / 2 and ky p / 2. Without them there are no outer walls.
    """

    cells: tuple[int, int, int]
    parts: tuple[Part, ...]
    bloch: tuple[float, float] | None = None

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        """[z, component, part, y, x]."""
        return self.cells[2] + 3, 3, len(self.parts), self.cells[1] + 2, self.cells[0] + 2

    @property
    def area(self) -> int:
        """Entries of one component in one plane, filled up to a whole number of vectors."""
        return -(-math.prod(self.shape[2:]) // LANES) * LANES

    @property
    def size(self) -> int:
        return self.shape[0] * 3 * self.area

    @property
    def strides(self) -> IntArray:
        """Along x, y and z."""
        return np.array([1, self.shape[4], 3 * self.area])

    def place(self, component: Any, x: Any, y: Any, z: Any) -> IntArray:
        """Where the first part's components at these nodes are in a flat array. Arguments broadcast."""
        return np.asarray(((z + 1) * 3 + component) * self.area + (y + 1) * self.shape[4] + x + 1)

    def by_node(self, array: NDArray[Any]) -> NDArray[Any]:
        """A view [..., part, y, x] of an array [..., area]."""
        return array[..., : math.prod(self.shape[2:])].reshape(*array.shape[:-1], *self.shape[2:])

    def inside(self, field: Field, component: int) -> tuple[slice, ...]:
        """The entries [z, y, x] of a component that lie in the domain or on its boundary."""
        ends = [self.cells[axis] + 2 - field.is_staggered(component, axis) for axis in range(3)]
        return tuple(slice(1, end) for end in reversed(ends))

    def walls(self, axis: int) -> list[tuple[int, FloatArray]]:
        """The node of each wall, and the projector [part, part] onto what tangential E may be there."""
        odd = np.array([part[axis] for part in self.parts])
        across = np.array([part[1 - axis] for part in self.parts])
        phases = [(0, 0.0)] + ([(self.cells[axis], self.bloch[axis])] if self.bloch else [])
        allowed = [(node, np.where(odd, np.sin(phase), np.cos(phase))) for node, phase in phases]
        return [(node, np.outer(along, along) * (across[:, None] == across)) for node, along in allowed]

    def images(self) -> NDArray[Any]:
        """Records that set tangential H half a cell outside each wall from its image, within a plane."""
        records = []
        for axis in (0, 1):
            along = np.arange(self.cells[1 - axis] + 1)
            for node, projector in self.walls(axis):
                outside, inside = (node, node - 1) if node else (-1, 0)
                x, y = (inside, along) if axis == 0 else (along, inside)
                sources = self.place(np.array([1 - axis, 2])[:, None], x, y, -1).ravel()
                offset = (outside - inside) * self.strides[axis]
                records += self._images(sources, offset, np.eye(len(self.parts)) - 2 * projector)
        return np.concatenate(records)

    def stack(
        self, field: Field, places: IntArray, diagonal: NDArray[Any], coupling: sparse.csr_array
    ) -> tuple[IntArray, sparse.csr_array]:
        """K for all parts, from its rows for `places` in the first. The walls add the couplings' images."""
        component = places // self.area % 3
        nodes = places % self.area % self.shape[4] - 1, places % self.area // self.shape[4] - 1
        multiplicity = np.ones(places.size, dtype=np.float32)
        projection = sparse.eye_array(places.size * len(self.parts), dtype=np.float32, format="csr")
        for axis in (0, 1):
            at_node = np.array([not field.is_staggered(each, axis) for each in range(3)])[component]
            for node, projector in self.walls(axis):
                on_wall = at_node & (nodes[axis] == node)
                multiplicity[on_wall] *= 2
                projection = projection - _on_rows(np.eye(len(self.parts)) - projector, on_wall) @ projection
        single = sparse.diags_array(multiplicity) @ coupling + sparse.diags_array(diagonal)
        if len(self.parts) == 1:
            return places, sparse.csr_array(projection @ single)
        stacked = sparse.csr_array(projection @ sparse.block_diag([single] * len(self.parts), format="csr"))
        everywhere = (places + self._part_offsets()[:, None]).ravel()
        order = np.argsort(everywhere)
        return everywhere[order], stacked[order][:, order]

    def _part_offsets(self) -> IntArray:
        return np.arange(len(self.parts)) * self.shape[3] * self.shape[4]

    def _images(self, sources: IntArray, offset: int, weights: FloatArray) -> list[NDArray[Any]]:
        """One array for each part; a wall joins a part to one other at most."""
        records, part_offsets = [], self._part_offsets()
        for part, row in enumerate(weights - np.diag(weights.diagonal())):
            other = np.abs(row).argmax()
            record = np.empty(sources.size, IMAGE)
            record["own"], record["other"] = sources + part_offsets[part], sources + part_offsets[other]
            record["own_weight"], record["other_weight"] = weights[part, part], row[other]
            record["place"] = sources + part_offsets[part] + offset
            records.append(record)
        return records


def _on_rows(among_parts: FloatArray, rows: BoolArray) -> sparse.csr_array:
    chosen = sparse.csr_array(sparse.diags_array(rows.astype(np.float32)))
    chosen.eliminate_zeros()
    return sparse.csr_array(
        sparse.kron(sparse.csr_array(among_parts.astype(np.float32)), chosen, format="csr")
    )
