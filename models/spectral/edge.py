"""Corrections for what a row of pulses misses at a metal edge.

Pulses cannot follow the 1/sqrt(distance) rise of charge and current at an edge, so the metal acts as if
it ended a fraction of a cell early. The shortfall is found from statics in two dimensions: it is
the widening that gives a strip over ground, on the given cells, the capacitance it has on very fine ones.

The loss of that rise, the integral of 1/distance, ends only at a stopping distance set by the foil's
thickness. A pulse of the same current has the integral 4, so the edge cell is given the difference.
"""

import numpy as np

from mwbench.core.arrays import FloatArray

_FINE_CELLS = 48
_STOPPING_DISTANCE = 18e-6 / 290  # m: that of a square edge on half-ounce foil


def extra_loss(cells: FloatArray) -> FloatArray:
    """The width of sheet that has the loss missed by a pulse on an edge cell of each size."""
    return np.asarray(cells * np.maximum(np.log(cells / _STOPPING_DISTANCE) / 4 - 1, 0))


def shortfall(distances: FloatArray, half_width: float, height: float) -> float:
    """For grid lines at these rising `distances` from the edge of a strip at `height` above the ground."""
    inner = distances[(distances > 0) & (distances < 0.99 * half_width)]
    lines = np.r_[0, inner, half_width] / half_width
    height /= half_width
    fine = np.r_[0, np.geomspace(2e-3 * min(lines[1], height), 1, _FINE_CELLS)]
    trial = 0.1 * min(lines[1], height)
    exact, meshed, widened = (
        _capacitance(1 - each, height) for each in (fine, lines, np.r_[-trial, lines[1:]])
    )
    return half_width * trial * (exact - meshed) / (widened - meshed)


def _capacitance(lines: FloatArray, height: float) -> float:
    """By Galerkin's method, up to a constant factor, of a strip with cells between `lines` and `-lines`."""

    def primitive(u: FloatArray) -> FloatArray:
        """Twice integrated: the logarithm of the distance to the image over that to the charge."""
        ratio = (u / (2 * height)) ** 2
        logs = ratio * np.log1p(1 / np.maximum(ratio, 1e-200)) - np.log1p(ratio)
        return np.asarray(logs + 4 * np.sqrt(ratio) * np.arctan(np.sqrt(ratio)))

    corners = primitive(lines[:, None] + lines) - primitive(lines[:, None] - lines)
    sizes = np.diff(lines)
    return float(sizes @ np.linalg.solve(np.diff(np.diff(corners, axis=0), axis=1), sizes))
