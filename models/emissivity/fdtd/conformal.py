"""Metal that cuts through cells, and the time step that keeps it stable.

Faraday's law is taken around the part of each face that is outside the metal (the Dey-Mittra scheme):

    A dB/dt = -sum over the face's edges of +-l E / spacing

with l and A the free shares of an edge and of the face. The grid stores l E, so the curl stays as it is and
the shares scale K of `averaging`: by l for E, by 1 / A for H. A sliver of a face would ring faster than the
time step allows. Its area is enlarged until its row of K_H curl K_E curl meets Gershgorin's bound 4 / dt^2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mwbench.core.arrays import FloatArray, IntArray
from mwbench.models.emissivity.fdtd.averaging import COATING, Averaged, average
from mwbench.models.emissivity.fdtd.grid import Clock, Field, Grid

# Faces may ring this much faster (squared) than whole ones: only slivers under a tenth of a cell grow.
_HEADROOM = 2.5


@dataclass(frozen=True, eq=False)
class Cell:
    """A quarter cell as the solver steps it."""

    grid: Grid
    clock: Clock
    fields: tuple[Averaged, Averaged]


def make_cell(grid: Grid) -> Cell:
    electric, magnetic = average(grid, Field.E), average(grid, Field.H)
    fast_e, fast_h = _instant_response(electric), _instant_response(magnetic)
    area = magnetic.free.flat[magnetic.places].astype(float)
    cut = area < 1
    faces = magnetic.places[cut]
    edges, weights = _edges_around(grid, faces, electric.free.shape)
    lengths = electric.free.flat[edges]
    responses = fast_e.flat[edges] * fast_h.flat[faces] * (lengths > 0)

    whole_row = 2 * _row_weights(grid).sum(axis=1).max()
    bound = whole_row * max(float(fast_e.max() * fast_h.max()), _HEADROOM * float(responses.max(initial=0)))
    area[cut] = np.maximum(area[cut], (weights * lengths * responses).sum(axis=0) / bound)
    fields = (
        replace(electric, diagonal=electric.diagonal * electric.free.flat[electric.places]),
        replace(magnetic, diagonal=magnetic.diagonal / area),
    )
    return Cell(grid, Clock(grid.wavenumber, 2 / math.sqrt(bound)), fields)


def longest_step(grid: Grid) -> float:
    """The time step of an empty grid; metal and coatings only shorten it."""
    return 2 / math.sqrt(2 * _row_weights(grid).sum(axis=1).max())


def _instant_response(averaged: Averaged) -> NDArray[np.float32]:
    """K at infinite frequency, which sets how fast the grid can ring."""
    response = np.where(averaged.kinds == COATING, np.float32(1 / averaged.value.real), np.float32(1))
    response.flat[averaged.places] = averaged.diagonal.real + averaged.diagonal.imag
    return response


def _row_weights(grid: Grid) -> FloatArray:
    """[face, edge]: what one whole edge in air adds to a face's row of |curl| |curl|, by their components."""
    factors = grid.differences
    weights = np.zeros((3, 3))
    for face in range(3):
        for edge in {0, 1, 2} - {face}:
            across = factors[3 - face - edge]
            weights[face, edge] = 2 * across * (across + factors[face])
    return weights


def _edges_around(grid: Grid, faces: IntArray, shape: tuple[int, ...]) -> tuple[IntArray, FloatArray]:
    """The places [4, face] of the edges of each face, and their `_row_weights`."""
    component_stride = shape[2] * shape[3]
    strides = np.array([1, shape[3], 3 * component_stride])
    normal = faces // component_stride % 3
    edges, weights = [], []
    for turn in (1, 2):
        edge, across = (normal + turn) % 3, (normal - turn) % 3
        near = faces + (edge - normal) * component_stride
        edges += [near, near + strides[across]]
        weights += [_row_weights(grid)[normal, edge]] * 2
    return np.array(edges), np.array(weights)
