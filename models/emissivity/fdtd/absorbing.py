"""Convolutional perfectly matched layers on the open sides of a finite array's domain.

A derivative across a layer is divided by s = 1 + sigma / (alpha + j k). In time that adds to it

    psi <- b psi + a (the derivative),    b = exp(-(sigma + alpha) dt),    a = sigma (b - 1) / (sigma + alpha)

sigma rises as the cube of the depth; alpha falls to zero, and keeps static fields from building up.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwbench.models.emissivity.fdtd.conformal import Cell
from mwbench.models.emissivity.fdtd.domain import Domain
from mwbench.models.emissivity.fdtd.engine import STRETCH, curl_factors, neighbours
from mwbench.models.emissivity.fdtd.grid import Field

LAYERS = 8

_GRADING = 3
_SIGMA = 0.6 * (_GRADING + 1)  # at the back, over the cell size
_ALPHA = 0.15  # at the front, over k


def stretches(cell: Cell, domain: Domain, which: Field) -> NDArray[Any]:
    """Records for the layers at the far ends of x and y, and at both ends of z."""
    return np.concatenate(
        [
            _across(cell, domain, which, component, axis)
            for component in range(3)
            for axis in range(3)
            if axis != component
        ]
    )


def _across(cell: Cell, domain: Domain, which: Field, component: int, axis: int) -> NDArray[Any]:
    nodes = [np.arange(domain.cells[each] + 1 - which.is_staggered(component, each)) for each in range(3)]
    positions = nodes[axis] + which.is_staggered(component, axis) / 2
    to_end = domain.cells[axis] - positions
    depths = 1 - (np.minimum(to_end, positions) if axis == 2 else to_end) / LAYERS
    nodes[axis] = nodes[axis][depths > 0]
    z, y, x = np.meshgrid(*reversed(nodes), indexing="ij", sparse=True)
    depth = depths[(x, y, z)[axis]]
    sigma = _SIGMA / cell.grid.spacings[axis] * depth**_GRADING
    rate = sigma + _ALPHA * cell.grid.wavenumber * (1 - depth)
    keep = np.exp(-rate * cell.clock.dt)
    in_curl = curl_factors(cell, which)[axis] * (1 if axis == (component + 1) % 3 else -1)

    source = domain.place(3 - component - axis, x, y, z)
    ahead, behind = neighbours(domain, which)
    records = np.zeros(source.shape, STRETCH)
    records["place"] = domain.place(component, x, y, z)
    records["ahead"], records["behind"] = source + ahead[axis], source + behind[axis]
    records["keep"], records["gain"] = keep, in_curl * sigma * (keep - 1) / rate
    return records.ravel()
