from dataclasses import replace

import numpy as np
import pytest

from mwbench.bench.surrogate import Surrogate
from mwbench.models import Triangle, solve

SWEEP = "5GHz:16GHz:551"


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


@pytest.mark.parametrize(
    "changes",
    [
        {"substrate.eps_r": 2.35},
        {"patch.length": 15.6e-3},
        {"patch.width": 12.7e-3, "substrate.eps_r": 2.15},
        {"substrate.loss_tangent": 0.005},
        {"feed.reference": -3e-3, "substrate.thickness": 0.83e-3},
    ],
)
def test_follows_the_true_curve_and_is_marked(wu, changes):
    surrogate, device = Surrogate(solve(wu, SWEEP, "cavity")), wu.with_values(changes)
    predicted, true = surrogate.predict(device), solve(device, SWEEP, "cavity")
    assert rms(predicted.s11 - true.s11) < 0.1 * rms(surrogate.result.s11 - true.s11)
    assert predicted.resonances == pytest.approx(true.resonances, rel=0.005)
    assert (predicted.solver, predicted.device) == ("cavity (surrogate)", device)


def test_a_narrow_resonance_keeps_its_shape_over_many_bandwidths(disc):
    surrogate = Surrogate(solve(disc, "0.95GHz:1.3GHz:701", "cavity"))
    surrogate.refine(["patch.radius"])
    device = disc.with_values({"patch.radius": 54e-3})
    assert (
        np.abs(surrogate.predict(device).s11 - solve(device, "0.95GHz:1.3GHz:701", "cavity").s11).max() < 0.05
    )


def test_a_shape_with_no_cavity_model_moves_by_scaling(disc):
    triangle = disc.model_copy(update={"patch": Triangle(side=0.1)})
    result = replace(solve(disc, "1GHz:1.3GHz:301", "cavity"), device=triangle)
    predicted = Surrogate(result).predict(triangle.with_values({"patch.side": 0.102}))
    assert predicted.frequencies[np.argmin(np.abs(predicted.s11))] / result.resonances[0] == pytest.approx(
        1 / 1.02, abs=0.003
    )
    assert Surrogate(result).predict(triangle.with_values({"feed.x": 17e-3})) is None


def test_declines_what_it_cannot_know(wu, disc):
    surrogate = Surrogate(solve(wu, SWEEP, "cavity"))
    assert surrogate.predict(wu) is surrogate.result
    assert surrogate.predict(disc) is None
    assert surrogate.predict(wu.with_values({"substrate.eps_r": 9.8})) is None
    assert surrogate.predict(wu.with_values({"substrate.conductivity": 5.8e7})) is None
    assert Surrogate(solve(wu, "7GHz", "cavity")).predict(wu.with_values({"substrate.eps_r": 2.3})) is None


@pytest.mark.validation
@pytest.mark.parametrize(("key", "value"), [("substrate.eps_r", 2.3), ("patch.length", 16.3e-3)])
def test_follows_a_full_wave_solver(wu, key, value):
    surrogate, device = Surrogate(solve(wu, SWEEP, "spectral")), wu.with_values({key: value})
    true = solve(device, SWEEP, "spectral").s11
    moved = rms(surrogate.result.s11 - true)
    assert rms(surrogate.predict(device).s11 - true) < 0.2 * moved
    surrogate.refine([key])
    assert rms(surrogate.predict(device).s11 - true) < 0.1 * moved
