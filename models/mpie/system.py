"""The mixed-potential integral equation of a coax-fed patch (Michalski and Zheng, Electron. Lett. 26, 1990).

On the patch and the pin, the field of the currents cancels that of the magnetic frill:

    n x [ j w A(J) + grad phi(div J) + Zs J ] = n x E(frill).

Testing with the expansion functions gives a symmetric matrix Q over the patch's functions and the probe's
modes. With the frill at 1 V, every row of Q x is zero but the frill's own, which is minus the coax's current.
That current is the TEM part of the magnetic field on the aperture, so the admittance is stationary and
includes the aperture's capacitance.

Valid for thin metal over an infinite grounded substrate, and a pin thin enough for an even current round it.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import zgesv

from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import ModelError
from mwbench.core.memory import require_memory
from mwbench.core.progress import Monitor
from mwbench.models.device import Device
from mwbench.models.layered import Stack
from mwbench.models.layered.sommerfeld import Contour, table_radii
from mwbench.models.mpie.bore import DIPOLES, BoreBlock
from mwbench.models.mpie.patch import PatchBlock
from mwbench.models.mpie.probe import Probe, ProbeBlock
from mwbench.models.mpie.resolution import Resolution, mesh_patch, pin_heights
from mwbench.models.mpie.validity import probe_of

PORT_IMPEDANCE = 50.0
_BYTES_PER_UNKNOWN = 60_000  # beside the matrix: mostly the near pairs' moments
_ROWS_AT_ONCE = 256


class System:
    """One device, divided for the frequencies from `lowest` to `highest`."""

    def __init__(
        self, device: Device, lowest: float, highest: float, resolution: Resolution, monitor: Monitor
    ) -> None:
        substrate, feed = device.substrate, probe_of(device)
        self.substrate = substrate
        self.mesh = mesh = mesh_patch(device.metal(), substrate, feed, highest, resolution)
        heights = pin_heights(substrate, highest, resolution)
        self.probe = probe = Probe(feed, heights, mesh.fan_radius, resolution.corrections)
        self.unknowns = mesh.unknowns + DIPOLES + probe.count
        self.dipoles = slice(mesh.unknowns, mesh.unknowns + DIPOLES)
        self.modes = slice(self.dipoles.stop, self.unknowns)
        require_memory(
            self.unknowns * (16 * self.unknowns + _BYTES_PER_UNKNOWN),
            f"a matrix of {self.unknowns:,} unknowns",
            "lower the frequency or the accuracy",
        )
        top = Stack.of(substrate, highest)
        span = max(mesh.span, 2 * probe.extent)
        detail = min(feed.radius, mesh.fan_radius, 2 * substrate.thickness, probe.outer - probe.inner)
        limit = min(300 / detail, 3e4 / probe.extent)
        contour = Contour(Stack.of(substrate, lowest).k0, top.k_substrate, span, limit)
        radii = table_radii(detail, top.k_substrate, mesh.span)
        self._patch = PatchBlock(mesh, top, contour, radii, monitor)
        self._probe = ProbeBlock(probe, mesh, contour, radii)
        self.bore = BoreBlock(feed, substrate.height, mesh, contour, radii)
        triangle, side = np.nonzero(mesh.signs)
        self._outflow = sparse.csr_array(
            (mesh.signs[triangle, side], (mesh.functions[triangle, side], triangle))
        )

    def matrix(self, stack: Stack) -> ComplexArray:
        """Q: the patch's functions, the bore's dipoles, and the probe's modes."""
        matrix = np.zeros((self.unknowns, self.unknowns), dtype=complex)
        fan_potential = self._patch.fill(stack, matrix)
        _add_transpose(matrix)
        own, on_triangles = self._probe.reactions(stack)
        # The attachment ends in a divergence of -1 on the fan.
        fan, attachment, patch = slice(self.mesh.fan), self.probe.attachment, slice(self.mesh.unknowns)
        own[attachment] -= on_triangles[fan].mean(axis=0)
        on_triangles[:, attachment] -= fan_potential
        own[:, attachment] -= on_triangles[fan].mean(axis=0)
        matrix[self.modes, self.modes], matrix[patch, self.modes] = own, self._outflow @ on_triangles
        matrix[self.dipoles, self.dipoles], matrix[patch, self.dipoles] = self.bore.reactions(stack)
        matrix[patch.stop :, patch] = matrix[patch, patch.stop :].T
        return matrix

    def solve(self, frequency: float) -> tuple[complex, ComplexArray]:
        """S11, and every amplitude for an incident wave of 1 W."""
        matrix = self.matrix(Stack.of(self.substrate, frequency))
        # The line's own equation closes the last row: I = (2 V_incident - V) / Z0.
        matrix[-1, -1] -= 1 / PORT_IMPEDANCE
        incident = np.sqrt(2 * PORT_IMPEDANCE)
        drive = np.zeros(self.unknowns, dtype=complex)
        drive[-1] = -2 * incident / PORT_IMPEDANCE
        *_, amplitudes, status = zgesv(matrix.T, drive, overwrite_a=True)  # Transposed, it is not copied.
        if status != 0 or not np.isfinite(amplitudes).all():
            raise ModelError(f"the mixed-potential matrix is singular at {frequency:.6g} Hz")
        return complex(amplitudes[-1] / incident - 1), amplitudes

    def outflows(self, amplitudes: ComplexArray) -> ComplexArray:
        """The current that the patch's functions take out of each triangle."""
        return np.asarray(self._outflow.T @ amplitudes[: self.mesh.unknowns])


def _add_transpose(matrix: ComplexArray) -> None:
    """In strips, so that no second matrix is needed."""
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        stop = start + _ROWS_AT_ONCE
        strip = matrix[start:stop, :stop] + matrix[:stop, start:stop].T
        matrix[start:stop, :stop] = strip
        matrix[:stop, start:stop] = strip.T
