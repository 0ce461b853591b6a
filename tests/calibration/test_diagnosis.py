"""Each fault gets its likely cause, and a sound calibration gets none."""

import numpy as np
import pytest

from mwbench.calibration import calibrate


def swapped(rig, kit, first, second):
    sweeps = rig.sweeps(kit)
    sweeps[first], sweeps[second] = sweeps[second], sweeps[first]
    return calibrate(kit, sweeps, rig.switch).diagnosis


@pytest.fixture
def rig(rig):
    return rig.but(f=np.linspace(2e9, 12e9, 101), noise=3e-4)


def test_a_sound_calibration_is_good(rig, trl):
    diagnosis = rig.calibrate(trl(2.5, 10, 15)).diagnosis
    assert diagnosis.summary == "The multiline TRL calibration is good." and diagnosis.findings == ()
    assert 1e-4 < diagnosis.figures["residual"] < 3e-3


@pytest.mark.parametrize(
    ("lines", "first", "second"),
    [
        ([5.5], "thru", "line1"),
        ([5.5], "thru", "reflect"),
        ([5.5], "line1", "reflect"),
        ([2.5, 10], "line1", "line2"),
        ([2.5, 10, 15], "line2", "line3"),
        ([2.5, 10, 15], "thru", "line2"),
    ],
)
def test_swapped_trl_standards(rig, trl, lines, first, second):
    diagnosis = swapped(rig, trl(*lines), first, second)
    assert diagnosis.verdict == "bad" and "swapped" in diagnosis.summary


@pytest.mark.parametrize("method", ["solt", "unknown-thru", "sol", "one-path"])
def test_a_load_swapped_with_the_short(rig, coaxial, method):
    diagnosis = swapped(rig, coaxial(method), "load", "short")
    assert diagnosis.verdict != "good" and "swapped" in " ".join(diagnosis.findings)


def test_a_solt_thru_that_is_not_as_defined(rig, coaxial):
    calibration = rig.calibrate(coaxial("solt"), coaxial("solt", thru={"delay": "80 ps"}))
    assert "do not fit their definitions" in calibration.diagnosis.summary


def test_a_wrong_length_is_named_with_the_right_one(rig, trl):
    diagnosis = rig.but(noise=0).calibrate(trl(2.5, 10, 15), trl(2.5, 13, 15)).diagnosis
    assert diagnosis.verdict == "bad" and "13 mm (stated: 10 mm)" in " ".join(diagnosis.findings)


def test_a_second_mode_is_flagged_where_it_propagates(rig, trl):
    kit, sweeps = trl(2.5, 10, 15), rig.sweeps(trl(2.5, 10, 15))
    for name, length in {"line1": 2.5e-3, "line2": 10e-3, "line3": 15e-3}.items():
        both = np.exp(-rig.gamma * length) * 0.7 + 0.3 * np.exp(-0.3 * rig.gamma * length)
        sweeps[name].s[-25:] = rig.measure(rig.two_port(0, both, both, 0)).s[-25:]
    calibration = calibrate(kit, sweeps, rig.switch)
    assert "second mode" in " ".join(calibration.warnings)
    assert calibration.flagged[-25:].all() and not calibration.flagged[:-25].any()


def test_a_lossy_thru_connection_shows_as_gain(rig, trl):
    calibration = rig.calibrate(trl(), thru=rig.measure(rig.two_port(0, 0.85, 0.85, 0)))
    assert "not passive" in calibration.diagnosis.summary


def test_a_load_in_place_of_the_reflect(rig, trl):
    calibration = rig.calibrate(trl(), reflect=rig.measure(rig.two_port(0.03, 0, 0, 0.03)))
    assert calibration.diagnosis.verdict == "bad" and "weak reflect" in calibration.diagnosis.summary


def test_eps_eff_far_from_its_estimate(rig, trl):
    diagnosis = rig.calibrate(trl(eps_eff=6)).diagnosis
    assert diagnosis.verdict == "doubtful" and "far from the estimate of 6" in diagnosis.findings[0]


def test_whole_turns_that_a_narrow_band_leaves_open_are_named(rig, trl):
    calibration = rig.but(f=np.linspace(18e9, 20e9, 51), dispersion=0.1).calibrate(trl(25, eps_eff=6.6))
    assert "group delay" in " ".join(calibration.warnings)


def test_a_reflect_offset_that_a_narrow_band_leaves_open_is_named(rig, trl):
    calibration = rig.but(f=np.linspace(9e9, 10e9, 51)).calibrate(trl(), trl(offset=4))
    assert "sign of the reflect is uncertain" in calibration.diagnosis.summary
