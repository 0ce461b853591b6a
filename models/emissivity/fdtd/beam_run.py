"""One Gaussian beam on a finite array, on one grid.

The array stands on a metal sheet of its own outline, in free space. From the bottom up the domain holds
absorbing layers, the box's floor, the array, the beam's sheet, the box's lid and absorbing layers.
Its even and odd parts do not meet, so they are run one after another in the same quarter of space.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mwbench.core.arrays import ComplexArray
from mwbench.core.progress import Monitor
from mwbench.models.emissivity.fdtd import absorbing
from mwbench.models.emissivity.fdtd.beam import Beam
from mwbench.models.emissivity.fdtd.conformal import Cell, make_cell
from mwbench.models.emissivity.fdtd.cost import Cost, cost_of
from mwbench.models.emissivity.fdtd.domain import Domain, Part
from mwbench.models.emissivity.fdtd.engine import Boundaries, Engine
from mwbench.models.emissivity.fdtd.floquet import incident_parts
from mwbench.models.emissivity.fdtd.grid import Field, Grid
from mwbench.models.emissivity.fdtd.huygens import box_strips, far_field, outward_flux
from mwbench.models.emissivity.fdtd.probes import Probe, ProbeSet, Readings, in_quadrant
from mwbench.models.emissivity.fdtd.steady import Steady, settle
from mwbench.models.emissivity.fdtd.tiling import Tiling
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.results import NearField, Scattering

_CLEARANCE = 0.25  # wavelengths from the array and the sheet to the box
_BORDER = absorbing.LAYERS + 2  # cells outside the box
_BYTES_PER_BOX_CELL = 5000  # absorbing layers, and the probes' history


@dataclass(frozen=True)
class Layout:
    """Node numbers in the quarter domain of an array of `size` cones."""

    grid: Grid
    size: tuple[int, int]

    @property
    def outline(self) -> tuple[int, int]:
        return self.size[0] * self.grid.across, self.size[1] * self.grid.across

    @property
    def base(self) -> int:
        return _BORDER + 2

    @property
    def sheet(self) -> int:
        return self.base + self.grid.layers

    @property
    def box(self) -> tuple[int, int, int]:
        """Its top outer corner."""
        x, y, z = (max(3, math.ceil(_CLEARANCE * self.grid.wavelength / cell)) for cell in self.grid.spacings)
        return self.outline[0] + x, self.outline[1] + y, self.sheet + z

    def domain(self, part: Part) -> Domain:
        x, y, z = (node + _BORDER for node in self.box)
        return Domain((x, y, z), (part,))

    def tiling(self) -> Tiling:
        # The last copy ends at a wall, so an even array has a wall at its centre and an odd one a cone.
        x, y = ([(count - copy) % 2 == 0 for copy in range(count)] for count in self.size)
        return Tiling((x, y), self.base)

    def cost(self) -> Cost:
        x, y, z = self.box
        surface = (2 * x * y + (x + y) * z) * _BYTES_PER_BOX_CELL
        return cost_of(self.grid, self.domain((0, 0)).size // 3, math.prod(self.size), surface)


class BeamRun:
    """Making one takes the time; its figures are then read off. Powers are over the beam's."""

    def __init__(self, layout: Layout, incidence: Incidence, waist: float, monitor: Monitor) -> None:
        self._layout, self._grid = layout, layout.grid
        x, y, lid = layout.box
        self._beam = Beam(self._grid, incidence, waist, (x - 1, y - 1))
        self._strips = box_strips((0, 0, _BORDER), layout.box)
        self._lid = [Probe(Field.E, each, (0, 0, lid), layout.box, (True, True, False)) for each in range(3)]
        parts = incident_parts(incidence)
        self._power = sum(self._beam.power(part) for part in parts)
        self.spillover = max(
            1 - sum(self._beam.power(part, layout.outline) for part in parts) / self._power, 0
        )

        label = f"{incidence.describe()}, {self._grid.dx * 1e3:.2g} mm cells"
        monitor.report(0, label)
        cell = make_cell(self._grid)
        runs = {
            part: self._run(cell, part, monitor.part(index / len(parts), (index + 1) / len(parts)), label)
            for index, part in enumerate(parts)
        }
        self._readings: Readings = {part: values for part, (values, _) in runs.items()}
        self.amplitude_error = math.hypot(*(steady.error for _, steady in runs.values()))
        self.settled = all(steady.settled for _, steady in runs.values())

    def outgoing(self) -> float:
        return max(outward_flux(self._grid, self._strips, self._readings) / self._power, 0.0)

    def scattering(self) -> Scattering:
        return far_field(self._grid, self._strips, self._readings, self._power)

    def near_field(self) -> NearField:
        x, y = (self._lid[0].positions(self._grid, axis) for axis in (0, 1))
        x, y = np.concatenate([-x[::-1], x]), np.concatenate([-y[::-1], y])
        above_sheet = (self._layout.box[2] - self._layout.sheet) * self._grid.dz
        incident = np.array([self._beam.field(Field.E, each, x, y, above_sheet).T for each in range(3)])
        scattered = np.array([self._unfolded(probe) for probe in self._lid])
        peak = np.linalg.norm(incident, axis=0).max()
        height = above_sheet + self._grid.layers * self._grid.dz - self._grid.coating.tip
        return NearField(x=x, y=y, height=height, incident=incident / peak, scattered=scattered / peak)

    def _unfolded(self, probe: Probe) -> ComplexArray:
        return np.block(
            [
                [in_quadrant(self._readings, probe, (sx, sy))[::sx, ::sy, 0] for sy in (-1, 1)]
                for sx in (-1, 1)
            ]
        )

    def _run(
        self, cell: Cell, part: Part, monitor: Monitor, label: str
    ) -> tuple[dict[Probe, ComplexArray], Steady]:
        domain = self._layout.domain(part)
        boundaries = Boundaries(
            stretches=tuple(absorbing.stretches(cell, domain, which) for which in Field),
            drives=self._beam.drives(cell, domain, self._layout.sheet),
        )
        engine = Engine(cell, domain, self._layout.tiling(), boundaries)
        del boundaries  # The engine has sorted copies.
        electric = [strip.electric for strip in self._strips]
        probes = ProbeSet([*electric, *(strip.magnetic for strip in self._strips), *self._lid], domain)
        weights = np.sqrt(
            np.concatenate([each.areas(self._grid).ravel() for each in electric]) * 4 / self._power
        )

        def sampler(count: int, stride: int) -> NDArray[np.float32]:
            samples = []
            for _ in range(count):
                monitor.check()
                engine.advance(stride)
                samples.append(probes.sample(engine))
            return np.array(samples)

        def amplitudes(phasors: ComplexArray) -> ComplexArray:
            return np.asarray(phasors[: weights.size] * weights)

        steady = settle(cell.clock, self._grid.echo_time(), sampler, amplitudes, monitor, label)
        return probes.split(steady.phasors, cell.clock.phase), steady
