"""A fundamental Gaussian beam as a sum of the grid's own plane waves, sent downwards from a sheet.

A wave with direction u, at the angle psi from the beam's axis a, has the amplitude

    exp(-(k w sin(psi) / 2)^2) cos(psi) / |u_z|,    E = e - (u . e) (u + a) / (1 + u . a),    H = u x E

for a waist w and polarisation e. Each solves the difference equations exactly, so the sheet (a total-field,
scattered-field boundary) sends nothing upwards. The waist is on the axis of the array, at the coating's tips.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.emissivity.fdtd.conformal import Cell
from mwbench.models.emissivity.fdtd.domain import Domain, Part
from mwbench.models.emissivity.fdtd.engine import DRIVE, curl_factors
from mwbench.models.emissivity.fdtd.grid import Field, Grid
from mwbench.models.emissivity.incidence import Incidence

_LEAST_COSINE = 0.1  # Flatter waves are left out.
_REPEAT = 8  # The sum repeats at this many half-widths of the sheet.


class Beam:
    """The sheet tops the quarter cell's grid, and reaches `extent` cells from the axis in x and y."""

    def __init__(self, grid: Grid, incidence: Incidence, waist: float, extent: tuple[int, int]) -> None:
        self._grid, self._extent = grid, extent
        k, step = grid.wavenumber, 2 * math.pi / (_REPEAT * max(extent) * grid.dx)
        self._transverse: FloatArray = step * np.arange(-math.ceil(k / step), math.ceil(k / step) + 1.0)
        sines = grid.symbol(0, self._transverse) / k
        ux, uy = np.meshgrid(sines, sines)
        cosine = np.sqrt((1 - ux**2 - uy**2).clip(_LEAST_COSINE**2))
        direction = np.array([ux, uy, -cosine])
        self._kz = grid.inverse_symbol(2, k * cosine)

        (px, py), sin, cos = incidence.plane(), math.sin(incidence.theta), math.cos(incidence.theta)
        axis = np.array([sin * px, sin * py, -cos])[:, None, None]
        along = np.array([-py, px, 0] if incidence.polarization == "H" else [cos * px, cos * py, sin])[
            :, None, None
        ]
        to_axis = (direction * axis).sum(axis=0).clip(0)
        amplitude = (
            np.exp(-((k * waist / 2) ** 2) * (1 - to_axis**2)) * to_axis / cosine * (cosine > _LEAST_COSINE)
        )
        electric = along - (direction * along).sum(axis=0) * (direction + axis) / (1 + to_axis)
        electric *= amplitude / amplitude.sum()
        self._spectra = electric, np.cross(direction, electric, axis=0)

    def field(
        self,
        which: Field,
        component: int,
        x: FloatArray,
        y: FloatArray,
        height: float,
        part: Part | None = None,
    ) -> ComplexArray:
        """A component [y, x] at a height above the sheet: all of it, or one of its even and odd parts."""
        waves = [np.exp(-1j * np.outer(positions, self._transverse)) for positions in (x, y)]
        if part is not None:
            for axis, wave in enumerate(waves):
                waves[axis] = (
                    1j * wave.imag if part[axis] != which.is_staggered(component, axis) else wave.real
                )
        above_waist = height + self._grid.layers * self._grid.dz - self._grid.coating.tip
        spectrum = self._spectra[which][component] * np.exp(1j * self._kz * above_waist)
        return np.asarray(waves[1] @ spectrum @ waves[0].T)

    def power(self, part: Part, within: tuple[int, int] | None = None) -> float:
        """Twice the power of a part through the whole sheet, or `within` so many cells of the axis."""
        total = 0.0
        for component in (0, 1):
            electric, magnetic = self._on_sheet(component, part, within or self._extent)
            flux = (electric * magnetic.conj()).real * (1 if component else -1)
            on_wall = flux[:, 0] if component else flux[0]
            total += 4 * (flux.sum() - on_wall.sum() / 2) * self._grid.dx**2
        return total

    def drives(self, cell: Cell, domain: Domain, sheet: int) -> tuple[NDArray[Any], ...]:
        """Records for E on the sheet and for H above it, each of which lacks the other's incident part."""
        records: tuple[list[NDArray[Any]], ...] = [], []
        for component in (0, 1):
            electric, magnetic = self._on_sheet(component, domain.parts[0], self._extent)
            y, x = np.indices(electric.shape)
            for which, target, incident in (
                (Field.E, component, magnetic),
                (Field.H, 1 - component, electric),
            ):
                drive = np.empty(x.shape, DRIVE)
                drive["place"] = domain.place(target, x, y, sheet)
                drive["amplitude"] = curl_factors(cell, which)[2] * (1 if target else -1) * incident
                records[which].append(drive.ravel())
        return tuple(np.concatenate(each) for each in records)

    def _on_sheet(
        self, component: int, part: Part, extent: tuple[int, int]
    ) -> tuple[ComplexArray, ComplexArray]:
        """A tangential E, and the H across it half a cell above."""
        x, y = ((np.arange(extent[axis]) + (axis == component) / 2) * self._grid.dx for axis in (0, 1))
        return (
            self.field(Field.E, component, x, y, 0.0, part),
            self.field(Field.H, 1 - component, x, y, self._grid.dz / 2, part),
        )
