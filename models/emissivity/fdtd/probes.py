"""Rectangles on which a field component is sampled, and their images in the two mirror planes."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.models.emissivity.fdtd.domain import Domain, Part
from mwbench.models.emissivity.fdtd.engine import Engine
from mwbench.models.emissivity.fdtd.grid import Field, Grid

Mirror = tuple[int, int]
"""The signs of x and y in a quadrant."""

MIRRORS: tuple[Mirror, ...] = ((1, 1), (1, -1), (-1, 1), (-1, -1))


@dataclass(frozen=True)
class Probe:
    """Between the nodes `start` and `stop` (x, y, z): at the nodes, or half way between where `staggered`."""

    field: Field
    component: int
    start: tuple[int, ...]
    stop: tuple[int, ...]
    staggered: tuple[bool, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._nodes(axis).size for axis in range(3))

    def positions(self, grid: Grid, axis: int) -> FloatArray:
        return np.asarray((self._nodes(axis) + self.staggered[axis] / 2) * grid.spacings[axis])

    def areas(self, grid: Grid) -> FloatArray:
        """[x, y, z]: the area that each sample stands for."""
        lengths = [np.ones(count) for count in self.shape]
        for axis, length in enumerate(lengths):
            if self.stop[axis] > self.start[axis]:
                length *= grid.spacings[axis]
                length[[0, -1]] /= 1 if self.staggered[axis] else 2
        return np.asarray(np.einsum("i,j,k->ijk", *lengths))

    def places(self, domain: Domain) -> IntArray:
        """[neighbour, sample]: the entries whose mean each sample is."""
        shifts = [
            sorted({0, self.staggered[axis] - self.field.is_staggered(self.component, axis)})
            for axis in range(3)
        ]
        x, y, z = np.ix_(*(self._nodes(axis) for axis in range(3)))
        own = domain.place(self.component, x, y, z).ravel()
        return np.array([own + domain.strides @ shift for shift in itertools.product(*shifts)])

    def _nodes(self, axis: int) -> IntArray:
        return np.arange(self.start[axis], self.stop[axis] + 1 - self.staggered[axis])


Readings = Mapping[Part, Mapping[Probe, ComplexArray]]


class ProbeSet:
    """Samples probes as one vector."""

    def __init__(self, probes: Sequence[Probe], domain: Domain) -> None:
        self._places = {probe: probe.places(domain) for probe in probes}

    def sample(self, engine: Engine) -> NDArray[np.float32]:
        return np.concatenate(
            [engine.values(probe.field)[places].mean(axis=0) for probe, places in self._places.items()]
        )

    def split(self, phasors: ComplexArray, phase: float) -> dict[Probe, ComplexArray]:
        """Each probe's phasors [x, y, z], with H moved on by half a step of `phase` to the time of E."""
        ends = np.cumsum([places.shape[1] for places in self._places.values()])
        return {
            probe: piece.reshape(probe.shape) * np.exp(0.5j * phase * (probe.field is Field.H))
            for probe, piece in zip(self._places, np.split(phasors, ends[:-1]), strict=True)
        }


def in_quadrant(readings: Readings, probe: Probe, mirror: Mirror) -> ComplexArray:
    """The whole field at the image of a probe."""
    total = np.zeros(probe.shape, dtype=complex)
    for part, values in readings.items():
        odd = [part[axis] != probe.field.is_staggered(probe.component, axis) for axis in (0, 1)]
        total += mirror[0] ** odd[0] * mirror[1] ** odd[1] * values[probe]
    return total
