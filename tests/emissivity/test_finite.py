import math

import numpy as np
import pytest

from mwbench.bench.validation.emissivity import paper_target
from mwbench.core.errors import InputError, LimitError
from mwbench.core.progress import Monitor
from mwbench.models.emissivity import solve_array
from mwbench.models.emissivity.fdtd.beam_run import BeamRun, Layout
from mwbench.models.emissivity.finite import plan_array
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.results import Scattering, polar_angles


def test_the_mean_over_the_sphere_is_exact_for_a_dipole():
    theta, phi = polar_angles(12), np.arange(24) * math.pi / 12
    pattern = 1.5 * (1 - np.outer(np.sin(theta), np.cos(phi)) ** 2)
    assert Scattering(theta=theta, phi=phi, coefficient=pattern).mean() == pytest.approx(1, abs=1e-12)


def test_bare_metal_sends_the_whole_beam_into_the_mirror_direction(make_target, grid_of):
    layout = Layout(grid_of(make_target(thickness=0), 15, 0.5), (7, 6))
    run = BeamRun(layout, Incidence(15e9, math.radians(20), math.radians(30), "V"), 16e-3, Monitor())
    far = run.scattering()
    i, j = np.unravel_index(far.coefficient.argmax(), far.coefficient.shape)
    assert (run.outgoing(), far.mean()) == pytest.approx((1, 1), abs=0.003)
    assert np.degrees([far.theta[i], far.phi[j]]) == pytest.approx([20, 30], abs=2.1)


@pytest.mark.parametrize("size", [(8, 8), (7, 9)])
def test_a_finite_array_agrees_with_the_infinite_one(make_target, grid_of, on_one_grid, size):
    target = make_target(height=12, apex=70, eps=(4, 1))
    run = BeamRun(Layout(grid_of(target, 15, 0.7), size), Incidence(15e9, 0, 0, "H"), 20e-3, Monitor())
    assert run.scattering().mean() == pytest.approx(run.outgoing(), rel=0.005)
    assert run.outgoing() == pytest.approx(on_one_grid(target, 15, density=0.7).total, rel=0.08)

    near = run.near_field()
    incident, scattered = ((np.abs(field) ** 2).sum(axis=0) for field in (near.incident, near.scattered))
    assert scattered.sum() / incident.sum() == pytest.approx(run.outgoing(), rel=0.1)
    assert math.sqrt(2 * incident.sum() / math.pi) * (near.x[1] - near.x[0]) == pytest.approx(20e-3, rel=0.05)


def test_the_papers_array_is_planned_within_four_gigabytes(monkeypatch):
    monkeypatch.setattr("mwbench.models.emissivity.fdtd.cost.require_memory", lambda *_: None)
    plan = plan_array(paper_target(), Incidence(10.65e9, 0, 0, "H"), (10, 10), None, "normal")
    assert plan.layouts[-1].cost().memory < 4e9


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"size": (900, 900)}, LimitError, r"needs [\d,.]+ GB"),
        ({"size": (0, 4)}, InputError, "empty"),
        ({"size": (2.5, 4)}, InputError, "whole numbers"),
        ({"size": (2, 2)}, InputError, "half a wavelength"),
        ({"waist": math.nan}, InputError, "waist"),
        ({"theta": 1.2}, InputError, "within 60 degrees"),
        ({"frequency": "10GHz,11GHz"}, InputError, "one frequency"),
    ],
)
def test_bad_arrays_are_refused(options, error, cause):
    with pytest.raises(error, match=cause):
        solve_array(paper_target(), **{"frequency": 10.65e9} | options)
