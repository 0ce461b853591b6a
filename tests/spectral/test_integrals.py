"""The building blocks against brute force and closed forms."""

import numpy as np
import pytest
from scipy.special import hankel2

from mwbench.core.errors import ModelError
from mwbench.models.spectral import rational
from mwbench.models.spectral.basis import Axis
from mwbench.models.spectral.contour import Contour, make_contour
from mwbench.models.spectral.edge import shortfall

LINES = np.array([0, 0.1, 0.5, 1.4, 1.6])
POINTS = (np.arange(1600) + 0.5) / 1000


@pytest.mark.parametrize("distance", [2e-3, 0.03, 1.0, 10.0])
def test_the_contour_gives_the_outgoing_cylindrical_wave(distance):
    contour = make_contour(2.0, 3.0, span=10.0, finest=1e-4)
    waves = contour.fold(np.exp(-1j * contour.unfolded * distance))
    value = np.sum(contour.weights * waves / (2 * np.sqrt(contour.nodes**2 - 4)))
    assert value == pytest.approx(hankel2(0, 2 * distance) / 4j, rel=1e-3)


def test_reactions_equal_a_brute_force_double_integral():
    axis, k = Axis(LINES, np.array([1.0, 1.2, 0.8, 1.0], dtype=complex)), 2.5 - 1.5j
    reactions = axis.reactions(Contour(np.array([k]), np.ones(1), 0))
    sinusoids, pulses = axis.values(POINTS)
    slopes = (axis.values(POINTS + 1e-6)[0] - axis.values(POINTS - 1e-6)[0]) / 2e-6
    kernel = np.exp(-1j * k * np.abs(POINTS[:, None] - POINTS)) * 1e-6
    for found, first, second in [
        (reactions.sinusoids, sinusoids, sinusoids),
        (reactions.slopes, slopes, slopes),
        (reactions.pulses, pulses, pulses),
        (reactions.slope_pulse, slopes, pulses),
    ]:
        assert found[:, :, 0] == pytest.approx(first @ kernel @ second.T, rel=1e-3)


def test_transforms_of_a_finite_feed_equal_a_brute_force_integral():
    axis, k = Axis(LINES, np.ones(4, dtype=complex), beta=1.3 - 0.05j), np.array([-1.3, 0.0, 0.7])
    points = (np.arange(-3000, 1600) + 0.5) / 1000
    for found, values in zip(axis.transforms(k, start=-3.0), axis.values(points), strict=True):
        assert found == pytest.approx(values @ np.exp(1j * np.outer(points, k)) / 1000, rel=1e-4)


def test_one_pulse_across_a_strip_falls_short_by_the_known_amount():
    # Even charge has the mean distance w exp(-3/2), and the true charge w / 4.
    exact = np.exp(1.5) / 4 - 1
    assert shortfall(np.array([0.0, 2.0]), half_width=1.0, height=100.0) == pytest.approx(exact, rel=0.02)


def test_a_narrow_resonance_between_the_samples_is_found():
    poles = np.array([1.3 + 0.05j, 1.70001 + 1e-5j, 1.9 + 0.02j, 3 + 1j])
    calls = []

    def sample(frequency):
        calls.append(frequency)
        modes = poles.imag / (frequency - poles)
        return np.r_[modes.sum(), modes]

    model = rational.interpolate(sample, 1.0, 2.0, 1e-4)
    assert len(calls) <= 8
    grid = model.search_grid(100)
    assert np.abs(grid - 1.70001).min() < 1e-6
    assert model(grid) == pytest.approx([sample(frequency)[0] for frequency in grid], abs=1e-4)


def test_samples_that_are_all_parallel_are_interpolated_too():
    def sample(frequency):
        return np.exp(-3j * frequency) / (frequency - 1.5 - 0.1j) * np.linspace(0.1, 1, 30)

    model, grid = rational.interpolate(sample, 1.0, 2.0, 1e-4), np.linspace(1, 2, 50)
    assert model.samples < 16
    assert model(grid) == pytest.approx([sample(frequency)[0] for frequency in grid], abs=1e-4)


def test_what_no_rational_function_follows_is_an_error(monkeypatch):
    monkeypatch.setattr(rational, "MAX_SAMPLES", 12)
    random = np.random.default_rng(0)
    with pytest.raises(ModelError, match="divide the band"):
        rational.interpolate(lambda _: random.standard_normal(80).view(complex), 1.0, 2.0, 1e-4)
