import numpy as np
import pytest

from mwbench.core.resonances import estimate_noise, find_resonances, locate_peaks

FREQUENCIES = np.linspace(2e9, 3e9, 801)


def resonator(frequencies, centre=2.4567e9, unloaded_q=100, coupling=0.6):
    """A parallel circuit, of depth |1 - coupling| / (1 + coupling) and loaded Q = Q / (1 + coupling)."""
    admittance = (1 + 1j * unloaded_q * (frequencies / centre - centre / frequencies)) / coupling
    return (1 - admittance) / (1 + admittance)


def noise(size, seed=0):
    return size / np.sqrt(2) * np.random.default_rng(seed).standard_normal((801, 2)).view(complex)[:, 0]


@pytest.mark.parametrize("delay", [0, 1e-9, 20e-9])
@pytest.mark.parametrize("points", [61, 801])
def test_a_circuits_figures_are_found_between_the_points_and_behind_a_line(delay, points):
    frequencies = np.linspace(2e9, 3e9, points)
    (dip,) = find_resonances(frequencies, resonator(frequencies) * np.exp(-2j * np.pi * frequencies * delay))
    assert dip.frequency == pytest.approx(2.4567e9, rel=2e-5)
    assert dip.depth == pytest.approx(0.25, abs=0.002)
    assert dip.loaded_q == pytest.approx(62.5, rel=0.01)


def test_matched_bandwidth():
    (dip,) = find_resonances(FREQUENCIES, resonator(FREQUENCIES, coupling=1))
    assert dip.matched_bandwidth == pytest.approx(2.4567e9 / 100 * 2 / 3, rel=0.01)
    assert np.isnan(find_resonances(FREQUENCIES, resonator(FREQUENCIES, coupling=0.3))[0].matched_bandwidth)


@pytest.mark.parametrize("size", [0.001, 0.01, 0.05])
def test_noise_makes_no_resonance_and_hides_none(size):
    for seed in range(10):
        assert find_resonances(FREQUENCIES, 0.9 + noise(size, seed)) == []
        (dip,) = find_resonances(FREQUENCIES, resonator(FREQUENCIES) + noise(size, seed))
        assert abs(dip.frequency - 2.4567e9) < 2 * size / dip.slope


def test_noise_is_estimated_under_a_resonance():
    assert np.median(estimate_noise(resonator(FREQUENCIES) + noise(0.002))) == pytest.approx(0.002, rel=0.15)


@pytest.mark.parametrize("points", [1, 2, 3, 4, 6])
def test_a_short_sweep_does_no_harm(points):
    frequencies = np.linspace(2.42e9, 2.5e9, points)
    assert len(find_resonances(frequencies, resonator(frequencies))) == (points > 2)


def test_peaks_of_a_function_are_located_off_its_grid():
    peaks = locate_peaks(np.sin, np.linspace(0, 10, 21), 0.1)
    assert peaks == pytest.approx([np.pi / 2, 5 * np.pi / 2], abs=1e-7)
