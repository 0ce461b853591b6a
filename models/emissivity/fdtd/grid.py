"""The grid of a quarter cell, from the cone's axis to the cell's wall, and the clock that steps it."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.constants import c

from mwbench.core.arrays import FloatArray
from mwbench.models.emissivity.fdtd.relief import Relief, Span, reliefs
from mwbench.models.emissivity.materials import Medium
from mwbench.models.emissivity.target import Target

# Cells at density 1. A finer grid multiplies them all by its density.
_CELLS_PER_WAVELENGTH = 10  # in the coating
_CELLS_PER_AIR_WAVELENGTH = 14
_CELLS_PER_RADIUS = 8
_CELLS_PER_HEIGHT = 8
_CELLS_PER_COATING = 1.5
_THIN_COATING_REFINEMENT = 1.5  # at most; a thinner coating is left to the sub-cell averages
_PLATE_REFINEMENT = 4  # A plate is one column of cells, so these cost nothing.
_LARGEST_ASPECT = 2.0


class Field(IntEnum):
    E = 0
    H = 1

    def is_staggered(self, component: int, axis: int) -> bool:
        """Whether a component lies half way between the nodes of an axis (0, 1, 2 for x, y, z)."""
        return (component == axis) == (self is Field.E)


@dataclass(frozen=True)
class Grid:
    """`across` cells of width `dx` along x and y, and `layers` of height `dz` that hold the coating's tip."""

    metal: Relief
    coating: Relief
    medium: Medium
    wavenumber: float
    dx: float
    dz: float
    across: int
    layers: int

    @property
    def period(self) -> float:
        return 2 * self.across * self.dx

    @property
    def wavelength(self) -> float:
        return 2 * math.pi / self.wavenumber

    @property
    def spacings(self) -> FloatArray:
        return np.array([self.dx, self.dx, self.dz])

    @property
    def differences(self) -> FloatArray:
        """Factors that turn differences into derivatives, exact for a wave along each axis in air."""
        return np.asarray(self.wavenumber / (2 * np.sin(self.wavenumber * self.spacings / 2)))

    def symbol(self, axis: int, wavenumber: FloatArray) -> FloatArray:
        """What the grid's derivative makes of a wavenumber."""
        return np.asarray(2 * self.differences[axis] * np.sin(wavenumber * self.spacings[axis] / 2))

    def inverse_symbol(self, axis: int, seen: FloatArray) -> FloatArray:
        return np.asarray(2 * np.arcsin(seen / (2 * self.differences[axis])) / self.spacings[axis])

    def span(self, axis: int, staggered: bool, extended: bool) -> Span:
        """Elements at the nodes or half a cell past them, a cell long or of no length, cut at the walls."""
        count = self.layers if axis == 2 else self.across
        centres = np.arange(count + 1) + staggered / 2
        start, stop = centres - extended / 2, centres + extended / 2
        if axis < 2:  # The walls are mirrors, so the half of an element on this side stands for all of it.
            start, stop = start.clip(0), stop if staggered else stop.clip(max=count)
        return start * self.spacings[axis], stop * self.spacings[axis]

    def echo_time(self) -> float:
        """How long the slowest wave that is still alive takes to the deepest valley and back."""
        path, index = 2 * self.coating.tip, self.medium.index
        fade = math.log(1e4) / (self.wavenumber * -index.imag) if index.imag else math.inf
        return path + max(index.real - 1, 0) * min(path, fade)


@dataclass(frozen=True)
class Clock:
    """The drive is tuned so that the leapfrog's time derivative is exactly j k: time steps add no error."""

    wavenumber: float
    dt: float

    @property
    def phase(self) -> float:
        """Radians per step."""
        return 2 * math.asin(self.wavenumber * self.dt / 2)

    @property
    def period(self) -> float:
        """In steps."""
        return 2 * math.pi / self.phase

    @property
    def mean(self) -> float:
        """The mean of two successive samples of the drive, over its value between them."""
        return math.cos(self.phase / 2)

    def relaxation(self, loss_tangent: float) -> tuple[float, float]:
        """(keep, gain) of u <- keep u + gain dv, whose steady state is u = v / (1 - j loss_tangent)."""
        damping = loss_tangent * math.tan(self.phase / 2)
        return (1 - damping) / (1 + damping), 1 / (1 + damping)


def make_grid(target: Target, medium: Medium, frequency: float, density: float) -> Grid:
    metal, coating = reliefs(target)
    wavelength = c / frequency
    cell = wavelength / max(_CELLS_PER_WAVELENGTH * abs(medium.index), _CELLS_PER_AIR_WAVELENGTH)
    if target.period is None or target.shape == "plate":
        dx = dz = cell / (_PLATE_REFINEMENT * density)
        across = 1
    else:
        radius = min(target.period / 2, coating.tip * coating.slope)
        dx, dz = min(cell, radius / _CELLS_PER_RADIUS), min(cell, coating.tip / _CELLS_PER_HEIGHT)
        if target.thickness:
            upright = coating.tip - metal.tip
            dx = _resolving(dx, upright * coating.slope)
            dz = _resolving(dz, upright)
        across = math.ceil(target.period / 2 / dx * density)
        dx, dz = target.period / 2 / across, min(dz, _LARGEST_ASPECT * dx) / density
    layers = math.ceil(coating.tip / dz) + 2
    return Grid(metal, coating, medium, 2 * math.pi / wavelength, dx, dz, across, layers)


def _resolving(cell: float, thickness: float) -> float:
    return min(cell, max(thickness / _CELLS_PER_COATING, cell / _THIN_COATING_REFINEMENT))
