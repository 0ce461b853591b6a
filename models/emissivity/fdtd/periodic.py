"""One plane wave on an infinite array, on one grid: the power in each propagating Floquet order."""

import math
from dataclasses import replace

import numpy as np

from mwbench.core.arrays import ComplexArray
from mwbench.core.progress import Monitor
from mwbench.models.emissivity.fdtd.conformal import Cell
from mwbench.models.emissivity.fdtd.cost import Cost, cost_of
from mwbench.models.emissivity.fdtd.domain import Domain
from mwbench.models.emissivity.fdtd.engine import Boundaries, Engine
from mwbench.models.emissivity.fdtd.floquet import (
    Orders,
    air_layers,
    find_orders,
    incident_parts,
    make_port,
    order_reach,
)
from mwbench.models.emissivity.fdtd.grid import Grid
from mwbench.models.emissivity.fdtd.steady import settle
from mwbench.models.emissivity.fdtd.tiling import Tiling
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.points import Scattered


def cell_cost(grid: Grid, incidence: Incidence) -> Cost:
    domain = _domain(grid, incidence)
    orders = min(math.pi * (order_reach(grid) * grid.period / (2 * math.pi) + 1) ** 2, 4 * grid.across**2)
    port_bytes = 40 * orders * domain.area
    return cost_of(grid, domain.size // 3, len(domain.parts), port_bytes)


def cell_engine(cell: Cell, incidence: Incidence, orders: Orders, threads: int | None = None) -> Engine:
    half = cell.grid.period / 2
    domain = replace(_domain(cell.grid, incidence), bloch=(orders.kx[0] * half, orders.ky[0] * half))
    boundaries = Boundaries(make_port(cell.grid, cell.clock, domain, orders))
    return Engine(cell, domain, Tiling(), boundaries, threads)


def scatter(cell: Cell, incidence: Incidence, monitor: Monitor) -> Scattered:
    orders = find_orders(cell.grid, incidence)
    engine = cell_engine(cell, incidence, orders)
    incident = np.zeros(orders.admittance.shape)
    incident[orders.incident, 0] = 1
    weights = np.sqrt(orders.admittance.real / orders.admittance.real[orders.incident, 0])

    def amplitudes(voltages: ComplexArray) -> ComplexArray:
        return np.asarray((voltages.reshape(2, -1) - incident) * weights)

    steady = settle(
        cell.clock,
        cell.grid.echo_time(),
        lambda count, stride: engine.advance(count * stride)[stride - 1 :: stride],
        amplitudes,
        monitor,
        f"{incidence.describe()}, {cell.grid.dx * 1e3:.2g} mm cells",
    )
    propagating = weights[0] > 0
    te, tm = np.abs(amplitudes(steady.phasors)[:, propagating]) ** 2
    m, n = orders.m[propagating], orders.n[propagating]
    return Scattered(m.tolist(), n.tolist(), te.tolist(), tm.tolist(), steady.error, steady.settled)


def _domain(grid: Grid, incidence: Incidence) -> Domain:
    return Domain((grid.across, grid.across, grid.layers + air_layers(grid)), incident_parts(incidence))
