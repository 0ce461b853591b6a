"""One wave on an infinite array by FDTD, on as many grids as it takes."""

import math
from dataclasses import asdict, replace

import numpy as np

from mwbench.core.errors import LimitError
from mwbench.core.progress import Monitor
from mwbench.models.emissivity.fdtd.conformal import make_cell
from mwbench.models.emissivity.fdtd.grid import Grid, make_grid
from mwbench.models.emissivity.fdtd.periodic import cell_cost, scatter
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.materials import Medium
from mwbench.models.emissivity.points import Point, Scattered
from mwbench.models.emissivity.refinement import Effort, convergence_warnings, estimate_error
from mwbench.models.emissivity.store import kept
from mwbench.models.emissivity.target import Target

_NEAR_GRAZING = math.sin(math.radians(5))  # |kz / k| of an order, either side of its cut-off


class ArraySolver:
    """Solves the points of one sweep. At normal incidence V is H turned, so the two share their runs."""

    def __init__(self, target: Target, effort: Effort, cache: bool) -> None:
        self._target, self._effort, self._cache = target, effort, cache
        self._runs: dict[str, Scattered] = {}
        self._counted: set[Incidence] = set()

    def plan(self, medium: Medium, incidence: Incidence) -> float:
        """The cell updates that a point adds to the sweep. Refuses one that is past a limit."""
        solved = _as_solved(incidence)
        if solved in self._counted:
            return 0.0
        self._counted.add(solved)
        cost = cell_cost(make_grid(self._target, medium, solved.frequency, self._effort.density), solved)
        cost.require(incidence.describe())
        return cost.updates

    def solve(self, medium: Medium, incidence: Incidence, monitor: Monitor) -> Point:
        solved = _as_solved(incidence)
        grids = [make_grid(self._target, medium, solved.frequency, each) for each in self._effort.densities()]
        # The three runs that are always made take this much of the time; any more are made near the end.
        marks = (0, 0.05, 0.24, 0.97, 0.98, 1)
        runs: list[Scattered] = []
        for level, grid in enumerate(grids):
            if level >= 3 and (
                self._effort.is_met(runs[-1].total, *_errors(runs)) or not self._affords(grid, solved)
            ):
                break
            runs.append(self._run(grid, solved, monitor.part(marks[level], marks[level + 1])))
        last, (error, specular_error) = runs[-1], _errors(runs)
        warnings = convergence_warnings(incidence.describe(), last.total, error, last.settled)
        if self._target.shape != "plate":
            warnings += _grazing_warnings(grids[0], incidence)
        return Point(
            incidence, last if solved == incidence else last.turned(), error, specular_error, warnings
        )

    def _affords(self, grid: Grid, incidence: Incidence) -> bool:
        cost = cell_cost(grid, incidence)
        try:
            cost.require(incidence.describe())
        except LimitError:
            return False
        return cost.updates <= self._effort.affordable

    def _run(self, grid: Grid, incidence: Incidence, monitor: Monitor) -> Scattered:
        def compute() -> dict[str, object]:
            monitor.report(0, incidence.describe())
            return asdict(scatter(make_cell(grid), incidence, monitor))

        request = repr((grid, incidence))
        if request not in self._runs:
            self._runs[request] = Scattered(**(kept(request, compute) if self._cache else compute()))
        return self._runs[request]


def _as_solved(incidence: Incidence) -> Incidence:
    return replace(incidence, polarization="H") if incidence.theta == 0 else incidence


def _errors(runs: list[Scattered]) -> tuple[float, float]:
    ringing = runs[-1].amplitude_error
    return (
        estimate_error([run.total for run in runs], ringing),
        estimate_error([run.specular for run in runs], ringing),
    )


def _grazing_warnings(grid: Grid, incidence: Incidence) -> list[str]:
    most = math.ceil(2 * grid.period / grid.wavelength) + 1
    m, n = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1)
    closeness = np.abs(1 - (incidence.order_sines(grid.period, m, n) ** 2).sum(axis=0))
    nearest = np.where((m == 0) & (n == 0), np.inf, closeness).argmin()
    if closeness[nearest] > _NEAR_GRAZING**2:
        return []
    return [
        f"{incidence.describe()}: the order ({m[nearest]}, {n[nearest]}) is near grazing, where the figures "
        "change sharply with frequency and angle, and a finite target differs from the infinite array"
    ]
