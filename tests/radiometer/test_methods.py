"""The four calibrations on readings made by hand, and the mistakes that they must name."""

import json
from pathlib import Path

import numpy as np
import pytest

from mwbench.calibration.radiometer import (
    Estimate,
    Receiver,
    View,
    calibrate_four_point,
    calibrate_noise_diode,
    calibrate_tipping,
    calibrate_two_point,
    load_calibration,
    noise_temperature,
    save_calibration,
)
from mwbench.core.errors import CalibrationError, FileFormatError, InputError

SAMPLES = Path(__file__).parent / "samples"
LOW = Receiver(1e6, gain_stability=1e-6)  # At 1 MHz, Planck's correction is 24 microkelvin.


@pytest.fixture
def two_point(view):
    def calibrate(
        hot=295.0, cold=77.0, seen=(295.0, 77.0), receiver=LOW, detector=lambda t: 1e-3 * (400 + t)
    ):
        return calibrate_two_point(
            receiver,
            hot=view(detector(seen[0])),
            cold=view(detector(seen[1]), 2),
            hot_brightness=hot,
            cold_brightness=cold,
        )

    return calibrate


@pytest.fixture
def four_point(view):
    def calibrate(detector, diode=150.0):
        return calibrate_four_point(
            LOW,
            hot=view(detector(295)),
            hot_diode=view(detector(295 + diode), 1),
            cold=view(detector(77), 2),
            cold_diode=view(detector(77 + diode), 3),
            hot_brightness=295.0,
            cold_brightness=77.0,
        )

    return calibrate


def test_two_point_gives_y_factor_receiver_temperature_and_brightness(two_point):
    calibration = two_point()
    assert calibration.y_factor == pytest.approx(695 / 477)
    assert calibration.receiver_temperature.value == pytest.approx(400, abs=1e-3)
    assert calibration.brightness([0.42, 0.9], 5, 6).value == pytest.approx([20, 500], abs=1e-6)
    assert calibration.warnings == ()


def test_load_errors_are_weighted_by_where_the_scene_lies(two_point):
    calibration = two_point(Estimate(295.0, {"hot": 0.1}), Estimate(77.0, {"cold": 0.5}))
    parts = calibration.brightness(0.42, 5, 6).contributions
    assert parts["hot"] == pytest.approx(0.1 * (20 - 77) / 218, rel=1e-4)
    assert parts["cold"] == pytest.approx(0.5 * (295 - 20) / 218, rel=1e-4)


def test_a_negative_detector_with_an_offset(two_point):
    calibration = two_point(receiver=Receiver(1e6, offset=0.6), detector=lambda t: 0.6 - 1e-3 * (400 + t))
    assert calibration.receiver_temperature.value == pytest.approx(400, abs=1e-3)
    assert calibration.brightness(0.0, 5, 6).value == pytest.approx(200)


def test_the_cosmic_background_comes_back_at_183_gigahertz(two_point):
    def detector(kelvin):
        return 400 + noise_temperature(kelvin, 183e9)

    calibration = two_point(receiver=Receiver(183e9), detector=detector)
    assert calibration.brightness(detector(2.725), 5, 6).value == pytest.approx(2.725, abs=1e-6)


def test_a_reading_that_no_power_gives_is_not_a_number(two_point):
    assert np.isnan(two_point().brightness([-0.1, 9.9e37], 5, 6).value).all()


def test_four_point_finds_the_exponent_and_the_diode(four_point):
    calibration = four_point(lambda t: 3e-9 * (400 + t) ** 0.93)
    assert calibration.alpha.value == pytest.approx(0.93, abs=1e-9)
    assert calibration.diode_temperature.value == pytest.approx(150, abs=1e-6)
    assert calibration.brightness(3e-9 * 410**0.93, 5, 6).value == pytest.approx(10, abs=1e-5)


def test_four_point_also_removes_most_of_a_compression_that_is_no_power_law(two_point, four_point):
    def amplifier(kelvin):
        return (400 + kelvin) / (1 + (400 + kelvin) / 20_000)

    errors = [
        abs(calibration.brightness(amplifier(186), 5, 6).value - 186)
        for calibration in (two_point(detector=amplifier), four_point(amplifier))
    ]
    assert errors[0] > 0.5
    assert errors[1] < 0.15 * errors[0]


def test_the_diode_calibrates_and_then_follows_a_change_of_gain(view):
    calibration = calibrate_noise_diode(
        LOW, hot=view(0.695), hot_diode=view(0.845, 1), hot_brightness=295.0, diode_temperature=150.0
    )
    assert calibration.brightness(0.5, 5, 6).value == pytest.approx(100)
    assert calibration.brightness(1.05 * 0.5, 5, 6, diode_on=1.05 * 0.65).value == pytest.approx(100)


@pytest.fixture
def tipping(view):
    def calibrate(opacity, degrees=(90, 45, 30, 150), cloud=0.0):
        elevations = np.radians(degrees)
        sky = 275 - (275 - 2.725) * np.exp(-opacity / np.sin(elevations)) + cloud * (np.array(degrees) == 45)
        views = {angle: view(400 + kelvin, 1 + angle) for angle, kelvin in zip(elevations, sky, strict=True)}
        return calibrate_tipping(
            LOW, hot=view(695), sky=views, hot_brightness=295.0, radiating_temperature=275.0
        )

    return calibrate


@pytest.mark.parametrize("opacity", [0.01, 0.1, 0.45])
def test_tipping_finds_the_receiver_temperature(tipping, opacity):
    calibration = tipping(opacity)
    assert calibration.receiver_temperature.value == pytest.approx(400, abs=1e-3)
    assert calibration.warnings == ()


def test_tipping_warns_of_cloud_and_refuses_useless_elevations(tipping):
    assert "cloud" in tipping(0.05, cloud=4.0).warnings[0]
    with pytest.raises(CalibrationError, match="too alike"):
        tipping(0.05, degrees=(90, 80, 70))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"seen": (77.0, 295.0)}, "the loads were swapped"),
        ({"hot": 77.0, "cold": 295.0}, "are they swapped"),
        ({"seen": (295.0, 295.0)}, "equal readings"),
        ({"seen": (295.001, 295.0)}, "equal readings"),
        ({"cold": 295.0}, "equal to the cold load"),
        ({"hot": 22.0}, "typed in Celsius"),
        ({"cold": -196.0}, "typed in Celsius"),
        ({"hot": 100.0, "seen": (373.15, 77.0)}, "hot load's 100.0 K may be Celsius, which would give 400 K"),
        ({"detector": lambda t: t - 100}, "change sign"),
        ({"detector": lambda t: t - 50}, "detector's offset"),
    ],
)
def test_mistakes_are_named(two_point, mistake, message):
    with pytest.raises(CalibrationError, match=message):
        two_point(**mistake)


@pytest.mark.parametrize(("hot", "cold"), [(60.0, 22.0), (333.15, 22.0)])
def test_celsius_that_could_be_cryogenic_warns_until_the_receiver_is_known(two_point, hot, cold):
    seen = (333.15, 295.15)
    assert any("Celsius" in warning for warning in two_point(hot, cold, seen).warnings)
    with pytest.raises(CalibrationError, match="may be Celsius, which would give 400 K"):
        two_point(hot, cold, seen, Receiver(1e6, expected_temperature=450.0))


def test_a_true_cryogenic_load_passes_when_the_receiver_is_known(two_point):
    receiver = Receiver(1e6, gain_stability=1e-6, expected_temperature=450.0)
    assert two_point(295.0, 20.0, (295.0, 20.0), receiver).warnings == ()


@pytest.mark.parametrize(("diode", "message"), [(0.0, "is it on"), (-50.0, "on and off are swapped")])
def test_a_diode_that_is_dead_or_reversed_is_named(four_point, diode, message):
    with pytest.raises(CalibrationError, match=message):
        four_point(lambda t: 400 + t, diode)


def test_a_load_that_is_still_settling_widens_the_budget(view):
    cold = View.from_readings(np.linspace(478, 476, 32), 2, 3)
    calibration = calibrate_two_point(
        LOW, hot=view(695), cold=cold, hot_brightness=295.0, cold_brightness=77.0
    )
    assert "not steady" in calibration.warnings[0]
    assert calibration.brightness(477, 5, 6).budget()["source"][0] == "unsteady, cold"


def test_unstated_drift_is_admitted(two_point):
    assert "leaves out gain drift" in two_point(receiver=Receiver(1e6)).warnings[0]


@pytest.mark.parametrize("bad", [9.9e37, np.nan])
def test_an_overload_is_never_averaged(bad):
    with pytest.raises(InputError, match="overload"):
        View.from_readings([1.0] * 9 + [bad], 0, 1)


def test_a_saved_calibration_comes_back_whole(four_point, tmp_path):
    calibration = four_point(lambda t: (400 + t) ** 0.98)
    save_calibration(calibration, tmp_path / "c.json")
    assert load_calibration(tmp_path / "c.json") == calibration


def test_the_first_format_still_reads():
    calibration = load_calibration(SAMPLES / "calibration-1.json")
    hot = calibration.views["hot"]
    assert calibration.simulated
    assert calibration.brightness(hot.mean, hot.start, hot.stop).value == pytest.approx(330, abs=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer mwbench"),
        ({"format": "other"}, "is not an mwbench radiometer calibration"),
        ({"noise": "much"}, "damaged at noise"),
        ({"noise": np.nan}, "damaged at noise"),
        ({"views": {}}, "damaged"),
        ({"loads": {"hot": {"value": "warm"}}}, "damaged"),
    ],
)
def test_a_newer_or_damaged_calibration_is_refused(tmp_path, change, message):
    document = json.loads((SAMPLES / "calibration-1.json").read_text(encoding="utf-8")) | change
    (tmp_path / "c.json").write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(FileFormatError, match=message):
        load_calibration(tmp_path / "c.json")
