"""Comparing frequency grids, and naming parts of them."""

import numpy as np

from mwbench.core.arrays import BoolArray, FloatArray, IntArray
from mwbench.core.networks import flagged_bands
from mwbench.core.units import format_quantity

_ROUNDING = 1e-6  # relative: what a file of seven digits, or single precision, does to a frequency
_BANDS_NAMED = 4


def positions_in(grid: FloatArray, frequencies: FloatArray) -> IntArray | None:
    """The index in `grid` of each frequency, or None unless all of them are on it."""
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, frequencies)
    tolerance = np.minimum(_ROUNDING * frequencies, np.diff(grid).min(initial=np.inf) / 100)
    return nearest if np.all(np.abs(grid[nearest] - frequencies) <= tolerance) else None


def describe_grid(frequencies: FloatArray) -> str:
    count = "1 point at" if len(frequencies) == 1 else f"{len(frequencies)} points from"
    return f"{count} {_span(frequencies[0], frequencies[-1], digits=8)}"


def describe_points(frequencies: FloatArray, chosen: BoolArray) -> str:
    """Such as "12 of 201 points (1 GHz to 1.5 GHz, 9 GHz)"."""
    bands = [_span(low, high, digits=4) for low, high in flagged_bands(frequencies, chosen)]
    if len(bands) > _BANDS_NAMED:
        bands = [
            f"in {len(bands)} bands from {_span(frequencies[chosen][0], frequencies[chosen][-1], digits=4)}"
        ]
    return f"{np.count_nonzero(chosen)} of {len(frequencies)} points ({', '.join(bands)})"


def _span(low: float, high: float, digits: int) -> str:
    first, last = (format_quantity(edge, "frequency", digits) for edge in (low, high))
    return first if first == last else f"{first} to {last}"
