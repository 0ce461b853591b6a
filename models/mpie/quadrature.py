"""Integration rules on a triangle: rows of three barycentric coordinates and a weight. Weights sum to 1."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from mwbench.core.arrays import FloatArray


def _orbit(coordinate: float, weight: float) -> FloatArray:
    return np.column_stack([coordinate + (1 - 3 * coordinate) * np.eye(3), np.full(3, weight)])


def _crowded_line(order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss points on (0, 1), drawn towards both ends by 3 u^2 - 2 u^3."""
    nodes, weights = leggauss(order)
    u = (nodes + 1) / 2
    return u**2 * (3 - 2 * u), 3 * u * (1 - u) * weights


def _crowded(along: int, across: int) -> FloatArray:
    """A square's product rule, collapsed onto the first vertex."""
    (u, u_weight), (v, v_weight) = _crowded_line(along), _crowded_line(across)
    columns = np.outer(1 - u, np.ones(across)), np.outer(u, 1 - v), np.outer(u, v)
    return np.column_stack([part.ravel() for part in (*columns, 2 * np.outer(u * u_weight, v_weight))])


_ROOT = np.sqrt(15)

QUADRATIC = _orbit(1 / 6, 1 / 3)
QUINTIC = np.vstack(
    [
        [1 / 3, 1 / 3, 1 / 3, 9 / 40],
        _orbit((6 - _ROOT) / 21, (155 - _ROOT) / 1200),
        _orbit((6 + _ROOT) / 21, (155 + _ROOT) / 1200),
    ]
)
# For a neighbour's potential, which goes as x ln x at the shared edges and vertices.
EDGE_CROWDED = _crowded(8, 6)


def points_of(corners: FloatArray, rule: FloatArray) -> FloatArray:
    """Indexed [triangle, point, (x, y, weight)], with x and y measured from the centroid."""
    offsets = (rule[:, :3] - 1 / 3) @ corners
    return np.dstack([offsets, np.broadcast_to(rule[:, 3], offsets.shape[:2])])
