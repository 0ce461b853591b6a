import json

import numpy as np
import pytest
from scipy.constants import Boltzmann, Stefan_Boltzmann, speed_of_light

from mwbench.bench.validation.radiometer import DISTRIBUTIONS, inversion_error
from mwbench.core.errors import InputError, LimitError
from mwbench.models.inverse_blackbody import blackbody_spectrum, invert_spectrum

FINE, GRID = np.linspace(100, 1000, 901), np.linspace(100, 1000, 46)
INFRARED, MICROWAVE = np.geomspace(1e12, 3e14, 200), np.linspace(1e9, 100e9, 100)


def areas(kelvins):
    return np.exp(-(((kelvins - 300) / 60) ** 2) / 2) + 0.8 * np.exp(-(((kelvins - 600) / 90) ** 2) / 2)


def spectrum(frequencies):
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(frequencies))
    return blackbody_spectrum(frequencies, FINE, areas(FINE)) * (1 + noise)


def test_the_spectrum_sums_to_the_stefan_boltzmann_law():
    frequencies = np.linspace(1e9, 6e14, 1500)
    total = np.trapezoid(blackbody_spectrum(frequencies, GRID, areas(GRID)), frequencies)
    assert total == pytest.approx(Stefan_Boltzmann * np.trapezoid(areas(GRID) * GRID**4, GRID), rel=1e-5)


@pytest.mark.parametrize("peaks", DISTRIBUTIONS)
def test_two_peaks_come_back_within_ten_percent(peaks):
    assert np.median([inversion_error(peaks, seed) for seed in range(3)]) < 0.10


@pytest.mark.validation
@pytest.mark.xfail(strict=True, reason="8 of 80 noise draws are over 10 %, the worst at 19 %")
def test_two_peaks_come_back_within_ten_percent_in_every_noise_draw():
    assert max(inversion_error(peaks, seed) for peaks in DISTRIBUTIONS for seed in range(20)) < 0.10


@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_every_operator_fits_to_the_noise_and_covers_the_truth(order, nonnegative):
    result = invert_spectrum(INFRARED, spectrum(INFRARED), GRID, order=order, nonnegative=nonnegative)
    found, std = result.table["area_m2_per_k"], result.table["std_m2_per_k"]
    assert result.resolved
    assert result.relative_noise == pytest.approx(1e-3, rel=0.15)
    assert result.misfit == pytest.approx(1, abs=0.1)
    # Left free to go negative, second differences swing past their band at the cold end, and must say so.
    if (order, nonnegative) == (2, False):
        assert any("below zero" in warning for warning in result.warnings)
    else:
        assert np.mean(abs(found - areas(GRID)) < 2 * std) > 0.9
    assert found.min() >= 0 or not nonnegative


def test_a_given_parameter_solves_the_normal_equations():
    power = spectrum(INFRARED[:150])
    result = invert_spectrum(
        INFRARED[:150], power, GRID, relative_noise=1e-3, order=0, nonnegative=False, regularization=30.0
    )
    kernel = blackbody_spectrum(INFRARED[:150], GRID, np.eye(len(GRID))) / (1e-3 * power[:, None])
    expected = np.linalg.solve(kernel.T @ kernel + 900 * np.eye(len(GRID)), kernel.T @ np.full(150, 1e3))
    assert result.table["area_m2_per_k"].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_the_stated_resolution_is_the_width_that_a_spike_comes_back_with():
    grid = np.linspace(100, 1000, 91)
    sigma = 1e-3 * spectrum(INFRARED)
    usual = invert_spectrum(INFRARED, spectrum(INFRARED), grid, power_std=sigma, nonnegative=False)
    spike = blackbody_spectrum(INFRARED, grid, grid == 500)
    blurred = invert_spectrum(
        INFRARED, spike, grid, power_std=sigma, nonnegative=False, regularization=usual.regularization
    ).table["area_m2_per_k"]
    half_height_width = 10 * np.sum(blurred > blurred.max() / 2)
    assert usual.table["resolution_k"][40] == pytest.approx(half_height_width, rel=0.25)


def test_a_microwave_spectrum_gives_one_moment_and_a_warning():
    power = spectrum(MICROWAVE)
    result = invert_spectrum(MICROWAVE, power, GRID, relative_noise=1e-3)
    rayleigh_jeans = power[0] * speed_of_light**2 / (2 * np.pi * Boltzmann * MICROWAVE[0] ** 2)
    assert not result.resolved
    assert "Rayleigh-Jeans" in result.warnings[0]
    assert result.table["std_m2_per_k"].isna().all()
    assert result.table["resolution_k"].median() > 450
    assert result.moment == pytest.approx(np.trapezoid(areas(FINE) * FINE, FINE), abs=3 * result.moment_std)
    assert result.moment == pytest.approx(rayleigh_jeans, rel=5e-3)


def test_a_grid_that_misses_the_source_is_reported():
    result = invert_spectrum(INFRARED, spectrum(INFRARED), GRID[:25], relative_noise=1e-3)
    assert any("misses the spectrum" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"order": 3}, InputError, "0, 1 or 2"),
        ({"relative_noise": 5.0}, InputError, "between 0 and 1"),
        ({"temperatures": np.linspace(0, 900, 10)}, InputError, "above 0 K"),
        ({"temperatures": np.linspace(1, 900, 5000)}, LimitError, "limit"),
        ({"power": np.log10(spectrum(INFRARED) * 1e9)}, InputError, "no dB"),
        ({"power": np.full(200, np.nan)}, InputError, "finite"),
        ({"frequencies": INFRARED * 1e9}, InputError, "check the units"),
    ],
)
def test_bad_input_is_refused(change, error, message):
    with pytest.raises(error, match=message):
        invert_spectrum(
            **{"frequencies": INFRARED, "power": spectrum(INFRARED), "temperatures": GRID} | change
        )


def test_the_command_reads_units_and_finds_both_peaks(cli, tmp_path):
    rows = np.column_stack([INFRARED / 1e12, spectrum(INFRARED) / np.pi])
    np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header="Frequency (THz),power", comments="")
    words = ["radiometer", "invert", tmp_path / "s.csv", "--temperatures", "100K:1000K:46", "--per-steradian"]
    assert cli(*words, "--plot", tmp_path / "a.svg").stdout.count("Peak of") == 2
    document = json.loads(cli(*words, "--json").stdout)
    assert document["resolved"] is True
    assert [row["area_m2_per_k"] for row in document["results"]] == pytest.approx(areas(GRID), abs=0.15)
    assert "has no unit" in cli(*words[:4], "100:900:20").stderr
