"""S11 as a continuous function of frequency, from a few solves on one mesh."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.blas import blas_threads_for
from mwbench.core.progress import Monitor
from mwbench.core.resonances import locate_peaks
from mwbench.core.units import format_quantity
from mwbench.models.device import Device
from mwbench.models.mpie.resolution import Resolution
from mwbench.models.mpie.system import PORT_IMPEDANCE, System
from mwbench.models.spectral.rational import Rational, interpolate

_LEAST_RESISTANCE = 0.5  # ohm: a smaller peak is no resonance
# One rational function cannot follow the branch point at DC and many resonances, so a wide band is divided.
_WIDEST_PIECE = 4.5
_MOST_PIECES = 5


@dataclass(frozen=True)
class Response:
    """Interpolants, each between two neighbouring `edges`."""

    edges: FloatArray
    pieces: list[Rational]
    tolerance: float
    unknowns: int

    @property
    def solves(self) -> int:
        return sum(len(piece.nodes) for piece in self.pieces)

    def s11(self, frequencies: FloatArray) -> ComplexArray:
        owners = np.searchsorted(self.edges[1:-1], frequencies)
        values = np.empty(len(frequencies), dtype=complex)
        for owner in np.unique(owners):
            values[owners == owner] = self.pieces[owner](frequencies[owners == owner])
        return values

    def change(self, frequencies: FloatArray, shift: float) -> FloatArray:
        """The most that S11 changes if the whole response moves by up to this share of its frequency."""
        s11, (low, high) = self.s11(frequencies), self.edges[[0, -1]]
        moved = (np.clip(frequencies * (1 + step * shift), low, high) for step in (-1, -0.5, 0.5, 1))
        return np.asarray(np.max([np.abs(self.s11(points) - s11) for points in moved], axis=0))

    def peaks(self) -> FloatArray:
        """The frequencies at which the input resistance is greatest."""
        grid = np.unique(np.concatenate([piece.search_grid(1000) for piece in self.pieces]))
        # A narrow sweep shows only the top of a peak.
        prominence = min(_LEAST_RESISTANCE, 0.02 * float(np.ptp(self._resistance(grid))))
        peaks = locate_peaks(self._resistance, grid, prominence)
        # Near an open circuit, the least ripple in S11 is a large resistance.
        absorbed = 1 - np.abs(self.s11(peaks)) ** 2
        return np.asarray(
            peaks[(self._resistance(peaks) > _LEAST_RESISTANCE) & (absorbed > 4 * self.tolerance)]
        )

    def _resistance(self, frequencies: FloatArray) -> FloatArray:
        s11 = self.s11(frequencies)
        return np.asarray(PORT_IMPEDANCE * (1 - np.abs(s11) ** 2) / np.abs(1 - s11) ** 2)


def respond(device: Device, low: float, high: float, resolution: Resolution, monitor: Monitor) -> Response:
    """Solve at as few frequencies as the patch's charges need to be interpolated between them."""
    monitor.report(0.0, "meshing")
    system = System(device, low, high, resolution, monitor)
    edges = _divided(low, high)
    expected, solves = 4 + 10 * math.log(min(high / low, 100)), 0

    def sample(frequency: float) -> ComplexArray:
        nonlocal solves
        solves += 1
        step = f"{system.unknowns} unknowns at {format_quantity(frequency, 'frequency', 4)}"
        monitor.report(1 - math.exp(-2 * solves / expected), step)
        s11, amplitudes = system.solve(frequency)
        # The charges show every resonance, and are free of the rounding noise that loops have near DC.
        return np.asarray(np.r_[s11, math.sqrt(PORT_IMPEDANCE) * system.outflows(amplitudes)])

    with blas_threads_for(system.unknowns):
        pieces = [interpolate(sample, start, stop, resolution.tolerance) for start, stop in pairwise(edges)]
    return Response(edges, pieces, resolution.tolerance, system.unknowns)


def _divided(low: float, high: float) -> FloatArray:
    """Edges of the pieces. The lowest takes the rest of a very wide band, where the patch is a capacitor."""
    count = math.ceil(math.log(high / low, _WIDEST_PIECE))
    return np.asarray(np.r_[low, np.geomspace(low, high, count + 1)[1:][-_MOST_PIECES:]])
