import numpy as np
import pytest
from scipy.constants import c

from mwbench.models.emissivity import Target, solve_emissivity
from mwbench.models.emissivity.materials import Medium
from mwbench.models.emissivity.plate import plate_reflection


def test_closed_form_matches_an_independent_calculation(plate_target):
    result = solve_emissivity(plate_target, 18.7e9, np.radians([0, 20, 40, 60]))
    expected = [0.1919, 0.1919, 0.1636, 0.1855, 0.0888, 0.1947, 0.0226, 0.2960]
    assert result.method == "closed-form"
    assert list(result.table.reflectivity) == pytest.approx(expected, abs=6e-5)
    assert list(result.table.theta_deg) == [0, 0, 20, 20, 40, 40, 60, 60]


def test_a_matched_layer_only_attenuates():
    reflection = plate_reflection(Medium(2 - 1j, 2 - 1j), 5e-3, 1e10, 0, "V")
    assert abs(reflection) == pytest.approx(np.exp(-2 * 2 * np.pi * 1e10 / c * 5e-3))


def test_a_deep_layer_is_a_half_space():
    assert abs(plate_reflection(Medium(4 - 1e-3j), 1e3, 1e11, np.arctan(2), "V")) < 1e-3  # Brewster's angle


@pytest.mark.parametrize("phi", [0, 0.6])
def test_fdtd_agrees_with_the_closed_form(plate_target, phi):
    thetas = np.radians([0, 20, 40, 60, 85])
    exact = solve_emissivity(plate_target, 18.7e9, thetas).table
    result = solve_emissivity(plate_target, 18.7e9, thetas, phi=phi, method="fdtd")
    miss = abs(result.table.reflectivity - exact.reflectivity)
    assert result.method == "fdtd"
    assert (miss <= result.table.reflectivity_error).all()
    assert result.table.reflectivity_error.max() < 0.005


@pytest.mark.parametrize(
    ("thickness", "eps", "mu"),
    [
        ("0.02 mm", (5, 1), (2, 3)),
        ("3 mm", (2, 8), (1, 0)),
        ("1 mm", (20, 1), (0.7, 1.5)),
        ("6 mm", (0.6, 0.1), (1, 0)),
    ],
)
@pytest.mark.validation
def test_fdtd_holds_for_thin_conductive_dense_and_fast_layers(thickness, eps, mu):
    target = Target(shape="plate", coating={"thickness": thickness, "eps": eps, "mu": mu})
    exact, solved = (
        solve_emissivity(target, 12e9, 0.7, method=name).table for name in ("closed-form", "fdtd")
    )
    assert list(solved.reflectivity) == pytest.approx(list(exact.reflectivity), abs=1e-3)
