"""Fills a domain with copies of the quarter cell, each the mirror image of its neighbours."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mwbench.core.arrays import IntArray
from mwbench.models.emissivity.fdtd.averaging import AIR, METAL, MIXED, Averaged
from mwbench.models.emissivity.fdtd.domain import Domain


@dataclass(frozen=True)
class Tiling:
    """Along x and along y, whether each copy is mirrored (wall first); and the node of the base plane."""

    mirrored: tuple[Sequence[bool], Sequence[bool]] = ((False,), (False,))
    base: int = 0


def fill(
    domain: Domain, tiling: Tiling, averaged: Averaged
) -> tuple[NDArray[np.uint8], IntArray, sparse.csr_array]:
    """The kind of every component, the places of the MIXED ones, and their K0 + j K1."""
    padded = np.full((*domain.shape[:2], domain.area), METAL, dtype=np.uint8)
    kinds = domain.by_node(padded)
    for component in range(3):
        z, y, x = domain.inside(averaged.field, component)
        kinds[z, component, :, y, x] = AIR
        _copy_kinds(kinds[1 + tiling.base :, component, :, 1:, 1:], tiling, averaged, component)
    first_part = np.nonzero(kinds[:, :, 0] == MIXED)
    places = domain.place(first_part[1], first_part[3] - 1, first_part[2] - 1, first_part[0] - 1)
    del first_part

    diagonal = np.zeros(places.size, dtype=np.complex64)
    own_rows, own_columns = averaged.coupling.coords
    rows, columns, weights = [], [], []
    for copy in itertools.product(*map(enumerate, tiling.mirrored)):
        copied, signs = _copy_places(domain, tiling.base, averaged, copy)
        index = np.searchsorted(places, copied).astype(np.int32)
        diagonal[index] = averaged.diagonal
        rows.append(index[own_rows])
        columns.append(index[own_columns])
        weights.append((averaged.coupling.data * signs[own_rows] * signs[own_columns]).astype(np.complex64))
    entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
    del rows, columns, weights
    coupling = sparse.csr_array(entries, shape=(places.size, places.size))
    del entries
    return padded.ravel(), *domain.stack(averaged.field, places, diagonal, coupling)


def _copy_kinds(kinds: NDArray[np.uint8], tiling: Tiling, averaged: Averaged, component: int) -> None:
    layers, _, _, nodes = averaged.kinds.shape
    sources = []
    for axis, copies in enumerate(tiling.mirrored):
        own = np.arange(nodes - averaged.field.is_staggered(component, axis))
        source = np.empty((len(copies) - 1) * (nodes - 1) + own.size, dtype=int)
        for copy, mirrored in enumerate(copies):
            source[copy * (nodes - 1) + own] = own[::-1] if mirrored else own
        sources.append(source)
    x, y = sources
    kinds[:layers, :, : y.size, : x.size] = averaged.kinds[:, component][:, None, y[:, None], x]


def _copy_places(
    domain: Domain, base: int, averaged: Averaged, copy: Sequence[tuple[int, bool]]
) -> tuple[IntArray, IntArray]:
    """Where the quarter cell's MIXED components go in one copy, and the signs that mirroring gives them."""
    z, component, y, x = np.unravel_index(averaged.places, averaged.kinds.shape)
    across = averaged.kinds.shape[3] - 1
    nodes, signs = [x, y], np.ones(x.size, dtype=int)
    for axis, (count, mirrored) in enumerate(copy):
        if mirrored:
            staggered = np.array([averaged.field.is_staggered(each, axis) for each in range(3)])[component]
            nodes[axis] = across - staggered - nodes[axis]
            signs[staggered] *= -1
        nodes[axis] = nodes[axis] + count * across
    return domain.place(component, nodes[0], nodes[1], z + base), signs
