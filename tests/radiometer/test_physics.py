"""Planck's law, loads, budgets, drift and feeds, each against a published figure or another route."""

import numpy as np
import pytest
from scipy.constants import speed_of_light

from mwbench.bench.validation.radiometer import NITROGEN
from mwbench.calibration.radiometer import (
    Estimate,
    brightness_temperature,
    feed_from_networks,
    nitrogen_boiling_point,
    noise_temperature,
    propagate,
    retrieve_emissivity,
    target_brightness,
)
from mwbench.calibration.radiometer.drift import drift_std
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.networks import make_network

BAND = np.linspace(9e9, 11e9, 41)


@pytest.mark.parametrize(
    ("kelvin", "hertz", "expected"), [(295, 10e9, 294.760), (77.355, 90e9, 75.215), (2.725, 183.31e9, 0.363)]
)
def test_planck_noise_temperature_and_its_inverse(kelvin, hertz, expected):
    assert noise_temperature(kelvin, hertz) == pytest.approx(expected, abs=6e-4)
    assert brightness_temperature(noise_temperature(kelvin, hertz), hertz) == pytest.approx(kelvin, rel=1e-12)


def test_noise_below_zero_is_kept_so_that_means_stay_unbiased():
    assert brightness_temperature(np.array([-2.0, 0.0]), 10e9).tolist() == [-2.0, 0.0]


@pytest.mark.parametrize(("hectopascals", "kelvin"), NITROGEN.items())
def test_nitrogen_follows_its_equation_of_state(hectopascals, kelvin):
    assert nitrogen_boiling_point(100 * hectopascals) == pytest.approx(kelvin, abs=0.02)


def test_ten_centimetres_of_nitrogen_weigh_eight_hectopascals():
    assert nitrogen_boiling_point(1e5, depth=0.1) == pytest.approx(nitrogen_boiling_point(100_790), abs=1e-4)


def test_a_pressure_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match=r"10\.13 hPa is outside"):
        nitrogen_boiling_point(1013)


def test_a_target_mixes_its_own_and_the_background_brightness():
    assert target_brightness(350.0, 0.9, 290.0, 10e9).value == pytest.approx(344.0, abs=1e-4)


def test_a_shared_source_cancels_and_separate_ones_add_in_squares():
    first, second = Estimate(5.0, {"room": 1.0, "a": 0.3}), Estimate(2.0, {"room": 1.0, "b": 0.4})
    difference = propagate(np.subtract, first, second)
    assert difference.std == pytest.approx(0.5)
    assert difference.budget()["source"].tolist() == ["b", "a"]
    assert difference.budget()["share"].tolist() == pytest.approx([0.64, 0.36])


def test_emissivity_and_its_uncertainty_by_hand():
    found = retrieve_emissivity(Estimate(344.0, {"Tb": 0.12}), Estimate(350.0, {"T": 0.1}), 290.0, 10e9)
    assert found.emissivity.value == pytest.approx(0.9, abs=1e-5)
    assert found.emissivity.std == pytest.approx(np.hypot(0.12, 0.9 * 0.1) / 60, rel=1e-3)
    assert found.resolved
    assert "-10.0 dB" in found.statement


@pytest.mark.parametrize("brightness", [349.95, 350.1])
def test_a_good_target_is_said_to_be_unresolved(brightness):
    found = retrieve_emissivity(Estimate(brightness, {"Tb": 0.12}), 350.0, 290.0, 10e9)
    assert not found.resolved
    assert "cannot resolve 1 - e" in found.statement


def test_a_target_at_room_temperature_gives_no_emissivity():
    with pytest.raises(CalibrationError, match="heat it"):
        retrieve_emissivity(295.1, 295.2, Estimate(295.0, {"room": 0.5}), 10e9)


def test_a_target_temperature_in_celsius_is_named():
    found = retrieve_emissivity(Estimate(344.0, {"Tb": 0.1}), 77.0, 290.0, 10e9)
    assert not found.resolved
    assert "Celsius" in found.warnings[0]


@pytest.mark.parametrize("length", [0.01, 1.0, 500.0])
def test_adjacent_views_drift_by_the_allan_deviation(length):
    spans = [(1.7e9, 1.7e9 + length), (1.7e9 + length, 1.7e9 + 2 * length)]
    assert drift_std([1, -1], spans, 1e-4, 0) == pytest.approx(np.sqrt(2) * 1e-4, rel=1e-4)


@pytest.mark.parametrize("gap", [3.0, 150.0, 1000.0])
def test_drift_across_a_gap_matches_the_integral_over_the_spectrum(gap):
    f = np.concatenate([np.geomspace(1e-9, 1e-4, 2000), np.arange(1.1e-4, 8, 2e-5)])
    response = np.sinc(2 * f) - np.sinc(0.5 * f) * np.exp(2j * np.pi * f * (gap + 0.25 - 1))
    expected = np.sqrt(np.trapezoid(abs(response) ** 2 / f, f) / (2 * np.log(2)))
    assert drift_std([1, -1], [(0, 2), (gap, gap + 0.5)], 1.0, 0) == pytest.approx(expected, rel=2e-3)


def test_steady_drift_grows_with_the_time_between_views():
    assert drift_std([1, -1], [(0, 2), (100, 102)], 0, 1e-6) == pytest.approx(1e-4)


def one_port(reflection):
    return make_network(BAND, np.full(len(BAND), reflection))


def test_a_matched_attenuator_adds_its_own_emission():
    s = np.tile([[0, 0.5], [0.5, 0]], (len(BAND), 1, 1))
    feed = feed_from_networks(10e9, 1e8, 300.0, line=make_network(BAND, s))
    assert feed.transmission.value == pytest.approx(0.25)
    assert feed.emission.value == pytest.approx(0.75 * noise_temperature(300.0, 10e9))
    assert feed.transmission.contributions["feed loss"] == pytest.approx(0.25 * (10**0.002 - 1), rel=0.01)


def test_a_mismatched_feed_agrees_with_a_noise_wave_calculation():
    s, antenna, receiver = np.array([[0.1 + 0.2j, 0.7j], [0.7j, -0.15]]), 0.3 - 0.1j, 0.1 + 0.15j
    scene, line, isolator = (noise_temperature(kelvin, 10e9) for kelvin in (50.0, 310.0, 280.0))

    def power_into_receiver(s, antenna, scene):
        # Bosma's theorem: a passive part at T sends out waves with the covariance T (I - S S^H).
        # The last wave is the isolator's, which also reflects off its own mismatch into the amplifier.
        ends, through = np.diag([antenna, receiver]), np.sqrt(1 - abs(receiver) ** 2)
        sources = np.zeros((4, 4), complex)
        sources[:2, :2] = line * (np.eye(2) - s @ s.conj().T)
        sources[2, 2], sources[3, 3] = scene * (1 - abs(antenna) ** 2), isolator
        arriving = np.linalg.solve(np.eye(2) - s @ ends, np.hstack([np.eye(2), s * [1, through]]))[1]
        weights = through * arriving - [0, 0, 0, np.conj(receiver)]
        return (weights @ sources @ weights.conj()).real

    feed = feed_from_networks(
        10e9,
        1e8,
        310.0,
        line=make_network(BAND, np.tile(s, (len(BAND), 1, 1))),
        antenna=one_port(antenna),
        receiver=one_port(receiver),
        isolator_temperature=280.0,
    )
    equivalent_load = feed.transmission.value * scene + feed.emission.value
    matched = power_into_receiver(np.array([[0, 1], [1, 0]]), 0, equivalent_load)
    assert matched == pytest.approx(power_into_receiver(s, antenna, scene), rel=1e-12)


def test_a_long_line_on_a_coarse_sweep_does_not_seem_lossy():
    delay = np.exp(-2j * np.pi * BAND * 2.0 / speed_of_light)
    line = make_network(BAND, delay[:, None, None] * np.array([[0, 1], [1, 0]]))
    assert feed_from_networks(10.025e9, 1e7, 300.0, line=line).transmission.value == pytest.approx(1)


def test_an_antenna_measured_against_another_impedance_is_renormalised():
    antenna = make_network(BAND, np.zeros(len(BAND)), z0=75)
    assert feed_from_networks(10e9, 1e8, 300.0, antenna=antenna).transmission.value == pytest.approx(0.96)


@pytest.mark.parametrize(
    ("frequency", "parts", "message"),
    [
        (11e9, {"antenna": one_port(0.1)}, "does not cover"),
        (10e9, {"line": one_port(0.1)}, "must be a 2-port"),
        (10e9, {"antenna": one_port(1.0)}, "under 1 %"),
        (10e9, {"line": make_network(BAND, np.tile([[0, 2], [2, 0]], (41, 1, 1)))}, "only a passive"),
    ],
)
def test_a_feed_that_cannot_be_right_is_refused(frequency, parts, message):
    with pytest.raises((InputError, CalibrationError), match=message):
        feed_from_networks(frequency, 1e8, 300.0, **parts)


def test_doubts_about_a_feeds_measurement_are_passed_on():
    antenna = make_network(BAND, np.zeros(len(BAND)), simulated=True, flagged=((9.9e9, 10e9),))
    assert len(feed_from_networks(10e9, 1e8, 300.0, antenna=antenna).warnings) == 2
    assert len(feed_from_networks(10.5e9, 1e8, 300.0, antenna=antenna).warnings) == 1
