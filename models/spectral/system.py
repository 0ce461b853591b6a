"""A line-fed patch at one frequency: the tangential electric field vanishes on the metal.

The current is a sum of subdomain functions, on the patch and on the end of the feed line, and of the
line's mode travelling each way from minus infinity. With Z from `matrix`, the incident wave i of 1 A
drives the unknowns u, which are the subdomain currents and the reflected wave:

    Z_uu u = -Z_ui,        S11 = (Z_ii + Z_iu u) / (2 Z0).

S11 is thus found by reciprocity, as the projection of the whole field on the line's mode, and not read
from the reflected wave's amplitude, which the patch's radiation disturbs. It is stationary: cutting
the subdomain currents off along the line changes it only in second order.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.constants import c, mu_0
from scipy.linalg import lu_factor, lu_solve

from mwbench.core.arrays import ComplexArray
from mwbench.core.blas import blas_threads_for
from mwbench.models.device import Device
from mwbench.models.layered import Stack
from mwbench.models.spectral.basis import Axis, Reactions
from mwbench.models.spectral.contour import make_contour
from mwbench.models.spectral.kernel import Kernel
from mwbench.models.spectral.line import CrossSection, LineMode
from mwbench.models.spectral.matrix import Assembly
from mwbench.models.spectral.mesh import Mesh, line_of, make_mesh

_FINEST_IN_CELL = 20


@dataclass(frozen=True, eq=False)
class Solution:
    """Everything refers to an incident current of 1 A at the grid's first line."""

    kernel: Kernel
    mode: LineMode
    x: Axis
    y: Axis
    amplitudes: ComplexArray  # A/m, in the order of the matrix
    reflection: complex  # of the voltage

    def arriving(self, plane: float) -> complex:
        """The incident current at x = `plane`."""
        return complex(np.exp(-1j * self.mode.beta * (plane - self.x.lines[0])))

    def s11(self, plane: float) -> complex:
        return self.reflection / self.arriving(plane) ** 2


class System:
    """One device on one mesh, for frequencies from `lowest` to `highest`."""

    def __init__(self, device: Device, mesh: Mesh, lowest: float, highest: float) -> None:
        self.device, self.mesh, self.assembly = device, mesh, Assembly(mesh)
        self.finest = mesh.cell_sizes.min() / _FINEST_IN_CELL
        # One contour for the whole band keeps the solution analytic in frequency, as interpolation needs.
        wavenumbers = 2 * math.pi * lowest / c, _slowest_wavenumber(device, highest)
        self.contour = make_contour(*wavenumbers, mesh.span, self.finest)

    @classmethod
    def meshed(
        cls, device: Device, lowest: float, highest: float, density: float, *, overlap: float | None = None
    ) -> Self:
        """By default the subdomains follow the line until the junction's near field has died away."""
        if overlap is None:
            overlap = 6 * device.substrate.height + line_of(device).width
        wavelength = c / (highest * math.sqrt(device.substrate.eps_r))
        return cls(device, make_mesh(device, wavelength, density, overlap), lowest, highest)

    def threads(self) -> AbstractContextManager[object]:
        return blas_threads_for(self.mesh.unknowns)

    def line_mode(self, frequency: float) -> LineMode:
        return self._across(frequency)[-1]

    def solve(self, frequency: float) -> Solution:
        kernel, y, y_reactions, mode = self._across(frequency)
        on_line = np.arange(len(self.mesh.x) - 1) < self.mesh.feed_cells
        x = Axis(self.mesh.x, np.where(on_line, mode.beta, plate_wavenumber(kernel.stack)), mode.beta)
        matrix = self.assembly.fill(kernel, self.contour, x.reactions(self.contour), y_reactions)
        # The contour passes above the incident wave's pole, so the matrix holds that wave less an endless
        # one. The endless wave has no field on the strip, but it has one on the patch beside it.
        endless = x.wave_overlaps(mode.beta)[:, :, None] * np.array([mode.field_x, mode.field_y])[:, None]
        amplitudes, reaction = self._respond(matrix, mode, endless[self.assembly.names])
        return Solution(kernel, mode, x, y, amplitudes, reaction / (2 * mode.z0))

    def _across(self, frequency: float) -> tuple[Kernel, Axis, Reactions, LineMode]:
        """All that depends on y alone."""
        kernel = Kernel(Stack.of(self.device.substrate, frequency), self.finest)
        y = Axis(self.mesh.y, np.full(len(self.mesh.y) - 1, plate_wavenumber(kernel.stack), dtype=complex))
        reactions = y.reactions(self.contour)
        mode = CrossSection(kernel, self.contour, reactions, self.mesh).mode()
        return kernel, y, reactions, mode

    def _respond(
        self, matrix: ComplexArray, mode: LineMode, endless: ComplexArray
    ) -> tuple[ComplexArray, complex]:
        """The amplitude of every function, and their reaction with the incident wave. Overwrites `matrix`."""
        count = self.assembly.subdomains
        forward, backward = np.r_[mode.along, mode.across], np.r_[mode.along, -mode.across]
        incident, reflected = slice(count, count + len(forward)), slice(count + len(forward), None)
        from_incident, from_reflected = forward @ matrix[incident] + endless, backward @ matrix[reflected]
        # The waves' rows become one equation for the reflected wave, and padding: no copy is needed.
        matrix[count:], matrix[:, count:] = 0, 0
        matrix[count, :count] = matrix[:count, count] = from_reflected[:count]
        np.fill_diagonal(matrix[count:, count:], backward @ from_reflected[reflected])
        source = np.zeros(len(matrix), dtype=complex)
        source[:count], source[count] = from_incident[:count], backward @ from_incident[reflected]
        factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        unknowns = lu_solve(factors, -source, check_finite=False)
        amplitudes = np.r_[unknowns[:count], forward, unknowns[count] * backward]
        return amplitudes, complex(from_incident @ amplitudes)


def plate_wavenumber(stack: Stack) -> float:
    """That of the wave between patch and ground. Sinusoids of this wavenumber follow it with few cells."""
    return stack.k0 * math.sqrt(stack.height / (stack.air_gap + stack.thickness / stack.permittivity.real))


def _slowest_wavenumber(device: Device, frequency: float) -> float:
    """A bound on the wavenumbers of the surface waves and of the line, which its metal slows."""
    stack = Stack.of(device.substrate, frequency)
    reactance = stack.omega * mu_0 * min(stack.height, line_of(device).width)
    return stack.k0 * math.sqrt(abs(stack.permittivity) * (1 + 4 * abs(stack.surface_impedance) / reactance))
