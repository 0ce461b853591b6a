"""Sub-cell media: what the grid sees where the coating's surface passes through a cell.

Across a surface with normal n, tangential E and normal D are continuous, so that on average

    E = K D,    K = (1 - n n^T) / <eps> + n n^T <1 / eps>

where <> is the mean over a cell-sized box about each component; H = K B likewise with mu. The three
components that meet at each of a cell's eight corners are coupled by this tensor, and a component's K is the
mean over its eight corners, which keeps K symmetric. In time it is stepped as

    E = K0 D + K1 U,    dU/dt + tau k U = dD/dt,    K0 + K1 / (1 - j tau) = K

With K0 and K1 positive semi-definite at every corner this is a passive medium at all frequencies, so it
cannot feed an instability. Couplings that would break that are scaled down.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from mwbench.models.emissivity.fdtd.grid import Field, Grid

# How a component is updated. MIXED ones go through K; the others have constant coefficients.
AIR, COATING, METAL, MIXED = range(4)

_NEGLIGIBLE = 1e-6  # share of an element
# Below this |(eps - 1)^2 / eps| the couplings move the surface by under 0.002 cells, and are left out.
_WEAK_CONTRAST = 0.1
_PAIRS = np.array([(1, 2), (0, 2), (0, 1)])


@dataclass(frozen=True, eq=False)
class Averaged:
    """One field in a quarter cell. Arrays are [z, component, y, x], or follow `places` in those, flattened.

    `diagonal` and `coupling` hold K0 + j K1. `coupling` counts only the corners inside this quarter cell.
    """

    field: Field
    value: complex  # eps or mu of the coating
    tau: float
    kinds: NDArray[np.uint8]
    free: NDArray[np.float32]  # share of each edge (E) or face (H) outside the metal
    places: IntArray  # of the MIXED components
    diagonal: ComplexArray
    coupling: sparse.coo_array


def average(grid: Grid, field: Field) -> Averaged:
    value = complex(grid.medium.eps if field is Field.E else grid.medium.mu)
    # Well above the loss tangent, so that K0 keeps a good share of K and its couplings survive.
    tau = max(0.5, -1.5 * value.imag / value.real)
    free, coated = np.stack([_shares(grid, field, component) for component in range(3)], axis=2)
    if value == 1:
        coated[:] = 0
    on_surface = (free > 0) & (coated > 0) & (coated < 1)
    corners, normals = _corners(grid, field, on_surface)

    in_corners = _corner_tensors(field, value, coated.flat[corners], free.flat[corners], normals)
    own, mutual = _realised(*in_corners, tau)
    rows, columns = (corners[_PAIRS[:, side]][mutual != 0] for side in (0, 1))

    kinds = np.where(coated > 0, np.uint8(COATING), np.uint8(AIR))
    kinds[on_surface | (free < 1)] = MIXED
    kinds.flat[rows] = kinds.flat[columns] = MIXED
    kinds[free == 0] = METAL
    places = np.flatnonzero(kinds == MIXED)

    diagonal = _split(1 / (1 + coated.flat[places].astype(float) * (value - 1)), tau)
    cut = on_surface.flat[corners]
    _set_means(diagonal, np.searchsorted(places, corners[cut]), own[cut])
    pairs = np.searchsorted(places, rows), np.searchsorted(places, columns)
    upper = sparse.coo_array((mutual[mutual != 0] / 8, pairs), shape=(places.size,) * 2).tocsr()
    return Averaged(field, value, tau, kinds, free, places, diagonal, (upper + upper.T).tocoo())


def _shares(grid: Grid, field: Field, component: int) -> NDArray[np.float32]:
    """The share of each edge or face that is outside the metal, and the coating's share around it."""
    staggered = [field.is_staggered(component, axis) for axis in range(3)]
    element = [grid.span(axis, staggered[axis], staggered[axis]) for axis in range(3)]
    box = [grid.span(axis, staggered[axis], True) for axis in range(3)]
    metal = grid.metal.cover(*element)
    free = 1 - metal
    # Beside the metal a box would miscount a thin coating; the free part of the element itself does not.
    beside_metal = (grid.coating.cover(*element) - metal) / free.clip(_NEGLIGIBLE)
    coated = np.where(grid.metal.cover(*box) > 0, beside_metal, grid.coating.cover(*box))
    if staggered[0]:
        free[:, :, -1] = 0  # past the wall
    if staggered[1]:
        free[:, -1, :] = 0
    shares = np.array([free, coated], dtype=np.float32)
    shares[shares < _NEGLIGIBLE] = 0
    shares[shares > 1 - _NEGLIGIBLE] = 1
    return shares


def _corners(grid: Grid, field: Field, on_surface: BoolArray) -> tuple[IntArray, FloatArray]:
    """The places [component, corner] that meet at each corner that the surface touches, and its normals."""
    places, normals = [], []
    for corner in itertools.product((0, 1), repeat=3):
        shifts = [
            [0 if field.is_staggered(component, axis) else corner[axis] for axis in range(3)]
            for component in range(3)
        ]
        touched = np.zeros((grid.layers, grid.across, grid.across), dtype=bool)
        for component, (x, y, z) in enumerate(shifts):
            touched |= on_surface[z:, component, y:, x:][: grid.layers, : grid.across, : grid.across]
        k, j, i = np.nonzero(touched)
        places.append(
            [
                np.ravel_multi_index((k + z, component, j + y, i + x), on_surface.shape)
                for component, (x, y, z) in enumerate(shifts)
            ]
        )
        centre = (i + 0.25 + corner[0] / 2) * grid.dx, (j + 0.25 + corner[1] / 2) * grid.dx
        normals.append(grid.coating.normal(*centre))
    return np.concatenate(places, axis=1), np.concatenate(normals, axis=1)


def _corner_tensors(
    field: Field, value: complex, coated: NDArray[np.float32], free: NDArray[np.float32], normals: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """K at each corner: its diagonal, and its entries for the three `_PAIRS`."""
    share = coated.astype(float)
    tangential = 1 / (1 + share * (value - 1))
    excess = 1 + share * (1 / value - 1) - tangential
    # On the metal E is normal and H is tangential whatever their direction on the grid.
    clear = (free == 1).all(axis=0)
    own = tangential + excess * np.where(clear, normals**2, field is Field.E)
    coupled = clear & (abs((value - 1) ** 2 / value) > _WEAK_CONTRAST)
    return own, coupled * normals[_PAIRS].prod(axis=1) * excess[_PAIRS].mean(axis=1)


def _split(tensor: ComplexArray, tau: float) -> ComplexArray:
    """K0 + j K1."""
    return np.asarray(tensor.real - tensor.imag / tau + 1j * tensor.imag * (tau + 1 / tau))


def _realised(own: ComplexArray, mutual: ComplexArray, tau: float) -> tuple[ComplexArray, ComplexArray]:
    """Both parts as K0 + j K1, each of which is positive semi-definite."""
    own = _split(own, tau)
    mutual = _split(mutual.real + 1j * _definite(own.imag / (tau + 1 / tau), mutual.imag), tau)
    return own, _definite(own.real, mutual.real) + 1j * mutual.imag


def _definite(own: FloatArray, mutual: FloatArray) -> FloatArray:
    """`mutual`, scaled down as far as it takes to leave no 3 x 3 matrix a negative eigenvalue."""
    bound = np.sqrt(own.clip(0)[_PAIRS].prod(axis=1))
    correlation = np.divide(mutual, bound, out=np.zeros_like(mutual), where=bound > 0).clip(-1, 1)
    # The correlations' hollow matrix has eigenvalues that solve x^3 - 3 size^2 x - 2 product = 0.
    size = np.sqrt((correlation**2).mean(axis=0)).clip(_NEGLIGIBLE)
    lowest = -2 * size * np.cos(np.arccos((-correlation.prod(axis=0) / size**3).clip(-1, 1)) / 3)
    return np.asarray(correlation * bound / np.maximum(-lowest, 1))


def _set_means(target: ComplexArray, where: IntArray, values: ComplexArray) -> None:
    counts = np.bincount(where, minlength=target.size)
    sums = np.zeros_like(target)
    np.add.at(sums, where, values)
    np.divide(sums, counts, out=target, where=counts > 0)
