"""The absorbing boundary over an infinite array: every Floquet order ends in its own wave admittance.

    kx = k sin(theta) cos(phi) + 2 pi m / p,    ky likewise with n,    kz = sqrt(k^2 - kx^2 - ky^2)
    Y = kz / k (TE),    Y = k / kz (TM)

(Jin, Bai and Miao, eqs. 4 to 6.) A propagating order ends in a conductance, an evanescent one in an inductor
(TE) or a capacitor (TM). That is passive at all frequencies and exact at the one that is driven, however
near grazing an order is, where an absorbing layer would reflect it. With V an order's voltage on the top
plane, I the current that reaches it from below and a the incident wave,

    (dz / 2) dV/dt = I - Y V + 2 Y a

An order carries the power |V - a|^2 Re(Y), which is eqs. 7 and 8 in TE and TM components.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.models.emissivity.fdtd import kernels
from mwbench.models.emissivity.fdtd.domain import Domain, Part
from mwbench.models.emissivity.fdtd.engine import MODE
from mwbench.models.emissivity.fdtd.grid import Clock, Grid
from mwbench.models.emissivity.incidence import Incidence

_ROUND_TRIP = 1e-3  # An order that fades by more than this from the tips to the port and back is left open.
_GRAZING = 1e-6  # kz / k is kept this far from zero
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Orders:
    """Floquet orders, the specular one first. Their modes are indexed [(TE, TM), order]."""

    m: IntArray
    n: IntArray
    kx: FloatArray  # of their patterns on the grid
    ky: FloatArray
    admittance: ComplexArray  # [2, order]
    direction: FloatArray  # [2, (x, y), order]: of tangential E
    incident: int  # 0 for TE, 1 for TM


def air_layers(grid: Grid) -> int:
    """Cells between the quarter cell's top and the port."""
    return max(2, math.ceil(min(grid.period / 4, grid.wavelength / 2) / grid.dz))


def order_reach(grid: Grid) -> float:
    """The largest transverse wavenumber that the port ends properly."""
    return math.hypot(grid.wavenumber, math.log(_ROUND_TRIP) / (2 * air_layers(grid) * grid.dz))


def incident_parts(incidence: Incidence) -> tuple[Part, ...]:
    """The parts that a wave has: Ex goes as the x derivative of Ez's pattern, and Ey as the y derivative."""
    in_plane = incidence.plane() != 0
    ex, ey = in_plane if incidence.polarization == "V" else in_plane[::-1]
    along_x, along_y = in_plane & (incidence.theta != 0)
    return tuple(
        (a, b)
        for a in (0, 1)
        for b in (0, 1)
        if (ex and (a or along_x) and (not b or along_y)) or (ey and (not a or along_x) and (b or along_y))
    )


def find_orders(grid: Grid, incidence: Incidence) -> Orders:
    k, reach = grid.wavenumber, order_reach(grid)
    most = min(math.ceil((reach + k) * grid.period / (2 * math.pi)), grid.across - 1)  # Higher ones alias.
    m, n = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1)
    transverse = k * np.hypot(*incidence.order_sines(grid.period, m, n))
    kept = np.flatnonzero(transverse < reach)
    kept = kept[np.argsort(m[kept] ** 2 + n[kept] ** 2, kind="stable")]
    m, n = m[kept], n[kept]
    # The specular wave is the one that the grid's derivatives see at exactly the angle asked for. The
    # admittances follow nature and not the grid, so that orders pass through grazing where they should.
    specular = grid.inverse_symbol(0, k * math.sin(incidence.theta) * incidence.plane())
    kx, ky = specular[:, None] + 2 * math.pi / grid.period * np.array([m, n])
    seen = np.array([grid.symbol(0, kx), grid.symbol(1, ky)])
    length = np.hypot(*seen)
    radial = np.where(length > _ROUNDING * k, seen / length.clip(_ROUNDING * k), incidence.plane()[:, None])
    direction = np.array([[-radial[1], radial[0]], radial])
    admittance = _admittances(grid, transverse[kept])
    return Orders(m, n, kx, ky, admittance, direction, "HV".index(incidence.polarization))


def make_port(grid: Grid, clock: Clock, domain: Domain, orders: Orders) -> kernels.Port:
    """The port on the top plane, lit by an incident wave of unit voltage."""
    admittance = orders.admittance.ravel()
    scale = 2 * clock.dt * grid.differences[2]
    conductive = scale * admittance.real / (2 * clock.mean)
    capacitive = scale * admittance.imag.clip(0) / (clock.wavenumber * clock.dt)
    records = np.zeros(admittance.size, MODE)
    records["keep"] = capacitive - conductive
    records["gain"] = 1 / (1 + capacitive + conductive)
    records["inductive"] = scale * (-admittance.imag).clip(0) * clock.wavenumber * clock.dt
    incident = orders.incident * orders.m.size
    records["source"][incident] = 2 * scale * admittance[incident].real
    areas = np.zeros((2, domain.area), dtype=np.float32)
    domain.by_node(areas)[:] = _areas(grid)[:, None]
    shapes = _shapes(grid, domain, orders).reshape(admittance.size, -1)
    return kernels.Port(domain.cells[2] + 1, shapes, areas.ravel(), np.zeros_like(areas.ravel()), records)


def _admittances(grid: Grid, transverse: FloatArray) -> ComplexArray:
    cosine = np.sqrt((1 - (transverse / grid.wavenumber) ** 2).astype(complex)).conj()
    cosine[np.abs(cosine) < _GRAZING] = -1j * _GRAZING
    # H is sampled half a cell from E, which costs the factor cos(kz dz / 2).
    half_cell = np.sqrt(1 - (cosine**2).real * (grid.wavenumber / (2 * grid.differences[2])) ** 2)
    return np.asarray(np.array([cosine, 1 / cosine]) * half_cell)


def _areas(grid: Grid) -> FloatArray:
    """The share of the quarter cell that each Ex and Ey stands for, [2, y, x]."""
    between = np.array([0, *[1.0] * grid.across, 0]) / grid.across
    at_nodes = np.array([0, 0.5, *[1.0] * (grid.across - 1), 0.5]) / grid.across
    return np.array([np.outer(at_nodes, between), np.outer(between, at_nodes)])


def _shapes(grid: Grid, domain: Domain, orders: Orders) -> kernels.Singles:
    """[(TE, TM), order, (Ex, Ey), area], orthonormal over all four parts."""
    nodes = np.arange(-1, grid.across + 1) * grid.dx
    padded = np.zeros((2, orders.m.size, 2, domain.area), dtype=np.float32)
    shapes = domain.by_node(padded)
    for component, inside in enumerate(_areas(grid) > 0):
        for index, part in enumerate(domain.parts):
            # cos for an even part and sin for an odd one; along the component itself, their derivative.
            x, y = (
                np.cos(
                    np.outer(wavenumbers, nodes + (axis == component) * grid.dx / 2)
                    + ((axis == component) - part[axis]) * math.pi / 2
                )
                for axis, wavenumbers in enumerate((orders.kx, orders.ky))
            )
            pattern = y[:, :, None] * x[:, None, :] * inside
            shapes[:, :, component, index] = orders.direction[:, component, :, None, None] * pattern
    return padded
