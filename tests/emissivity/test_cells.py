"""The geometry on the grid, and the properties that make the scheme stable."""

import math

import numpy as np
import pytest

from mwbench.models.emissivity.fdtd.averaging import _PAIRS, _definite
from mwbench.models.emissivity.fdtd.conformal import make_cell
from mwbench.models.emissivity.fdtd.floquet import find_orders
from mwbench.models.emissivity.fdtd.periodic import cell_engine
from mwbench.models.emissivity.incidence import Incidence

HARSH = [
    {"thickness": 0},
    {"thickness": 0, "shape": "pyramid", "apex": 50},
    {"eps": (9, 0), "mu": (1, 0)},
    {"eps": (12, 0.3), "mu": (0.8, 2), "apex": 40},
    {"eps": (2, 12), "mu": (1, 0), "shape": "pyramid"},
    {"eps": (6, 0.1), "mu": (3, 1), "thickness": 0.15},
    {"eps": (0.5, 0.01), "mu": (0.7, 0), "apex": 150},
]


@pytest.mark.parametrize(("shape", "base_area"), [("cone", math.pi), ("pyramid", 4)])
@pytest.mark.parametrize(("height", "apex"), [(20, 17), (1, 150)])
def test_covered_cells_add_up_to_the_volume(make_target, grid_of, shape, base_area, height, apex):
    grid = grid_of(make_target(shape, 12, height, apex), 10)
    volume = (
        grid.metal.cover(*(grid.span(axis, True, True) for axis in range(3))).sum() * grid.dx**2 * grid.dz
    )
    radius = height * 1e-3 * math.tan(math.radians(apex / 2))
    assert 4 * volume == pytest.approx(base_area * radius**2 * height * 1e-3 / 3, rel=1e-4)


def test_the_coating_is_measured_normal_to_the_metal(make_target, grid_of):
    grid = grid_of(make_target("cone", 17.5, 85, 17.5, 1.5), 10)
    assert grid.coating.tip - grid.metal.tip == pytest.approx(9.86e-3, abs=5e-6)


def test_couplings_are_scaled_down_just_enough():
    random = np.random.default_rng(1)
    own, mutual = random.random((3, 500)), random.normal(0, 0.3, (3, 500))
    scaled = _definite(own, mutual)
    matrices = np.zeros((3, 3, 500))
    matrices[range(3), range(3)] = own
    matrices[*_PAIRS.T] = scaled
    lowest = np.linalg.eigvalsh(matrices.transpose(2, 0, 1), "U")[:, 0]
    changed = ~np.isclose(scaled, mutual).all(axis=0)
    assert 50 < changed.sum() < 450
    assert lowest.min() > -1e-12
    assert np.abs(lowest[changed]).max() < 1e-9


@pytest.mark.parametrize("keys", HARSH)
def test_noise_does_not_grow(make_target, grid_of, keys):
    """Noise holds every mode of the grid, so any that is unstable soon takes over."""
    cell, incidence = make_cell(grid_of(make_target(**keys), 6, 0.7)), Incidence(6e9, 0.6, 0.4, "V")
    engine = cell_engine(cell, incidence, find_orders(cell.grid, incidence))
    engine._port.records["source"] = 0
    voltages = engine._port.records["voltage"]
    voltages[:] = np.random.default_rng(0).normal(size=voltages.size)
    engine.advance(300)
    early = np.linalg.norm(engine.values(0))
    engine.advance(6000)
    assert 0 < np.linalg.norm(engine.values(0)) < 3 * early


def test_threads_change_nothing(make_target, grid_of, monkeypatch):
    monkeypatch.setattr("mwbench.models.emissivity.fdtd.engine._SMALLEST_TASK", 1)
    monkeypatch.setattr("mwbench.models.emissivity.fdtd.engine._DEPTHS", (2, 3))
    cell, incidence = make_cell(grid_of(make_target(height=40, apex=25), 15)), Incidence(15e9, 0.3, 0.2, "H")
    engines = [cell_engine(cell, incidence, find_orders(cell.grid, incidence), threads) for threads in (1, 3)]
    alone, shared = (engine.advance(301) for engine in engines)
    assert np.abs(alone).max() > 0.5
    assert np.array_equal(alone, shared)
    assert np.array_equal(engines[0].values(1), engines[1].values(1))
