"""Traps that users of bare scikit-rf have fallen into, most of them silently."""

import numpy as np
import pytest

from mwbench.calibration import SwitchTerms, calibrate
from mwbench.core.errors import CalibrationError
from mwbench.core.networks import flagged_points, labels_of

WIDE = np.linspace(0.1e9, 20e9, 200)


def said(calibration):
    return " ".join(calibration.warnings)


@pytest.mark.parametrize(("kind", "offset"), [("short", 4), ("open", -4), ("short", 30)])
@pytest.mark.parametrize("start", [0.1e9, 8e9])
def test_01_the_reflects_sign_survives_a_wrong_offset(rig, trl, kind, offset, start):
    rig = rig.but(f=WIDE[start <= WIDE])
    calibration = rig.calibrate(trl(2.5, 10, kind=kind), trl(2.5, 10, kind=kind, offset=offset))
    assert rig.error(calibration).max() < 1e-10
    assert "offset" in said(calibration)


def test_01_a_short_called_an_open_is_noticed_in_corrected_data(rig, trl):
    rig = rig.but(switched=False, reciprocal=True)
    calibration = rig.calibrate(trl(kind="open", switch_terms="none"), trl())
    assert "wrong sign" in said(calibration) and calibration.diagnosis.verdict == "doubtful"
    assert rig.calibrate(trl(switch_terms="none")).warnings == ()


def test_01_a_jumping_reflect_is_named(rig, trl):
    reflection = -np.where(rig.f > 7e9, np.exp(1.1j), 1)
    calibration = rig.calibrate(trl(), reflect=rig.measure(rig.two_port(reflection, 0, 0, reflection)))
    assert "reflect jumps at 1 of 41 points (7.25 GHz)" in said(calibration)


def test_02_one_line_through_several_half_wavelengths(rig, trl):
    rig = rig.but(f=WIDE)
    calibration = rig.calibrate(trl(15))
    degrees = np.degrees(rig.gamma.imag * 15e-3)
    margin = np.abs((degrees + 90) % 180 - 90)
    assert degrees[-1] > 660 and rig.error(calibration).max() < 1e-10
    assert np.allclose(calibration.line["phase_margin_deg"], margin, atol=1e-5)
    assert np.array_equal(flagged_points(calibration.apply(rig.measure(rig.device))), margin < 20)


def test_03_several_lines_are_weighted_by_their_phase(rig, trl):
    rig = rig.but(f=WIDE[10:], noise=1e-3)
    together, alone = (rig.error(rig.calibrate(trl(*lines))) for lines in ([2.5, 10, 15, 50], [15]))
    assert together.max() < 0.02 and alone.max() > 3 * together.max()


def test_04_the_plane_is_a_choice_and_is_written_down(rig, trl):
    raw = rig.measure(rig.line(20e-3))
    for plane, length in {"thru-centre": 0, "thru-ends": 20e-3}.items():
        corrected = rig.calibrate(trl(25.5, thru=20, offset=-10, plane=plane)).apply(raw)
        assert np.abs(corrected.s - rig.line(length).s).max() < 1e-12
        assert labels_of(corrected).plane == plane


@pytest.mark.parametrize("shift", [(2e-3, 0), (5e-3, 5e-3), (-7e-3, 11e-3)])
def test_05_each_port_shifts_by_its_own_length(rig, trl, shift):
    calibration = rig.calibrate(trl(shift=shift))
    assert rig.error(calibration, shift).max() < 1e-12 and "port 1 moved" in calibration.plane


def test_06_switch_terms_swapped_missing_or_applied_twice(rig, trl):
    sweeps = rig.sweeps(trl())
    with pytest.raises(TypeError):
        SwitchTerms(rig.switch.forward, rig.switch.reverse)
    swapped = calibrate(trl(), sweeps, SwitchTerms(forward=rig.switch.reverse, reverse=rig.switch.forward))
    assert "switch terms swapped" in swapped.diagnosis.summary
    assert "no switch terms" in calibrate(trl(), sweeps).diagnosis.summary
    twice = calibrate(trl(), rig.but(switched=False).sweeps(trl()), rig.switch)
    assert "applied twice" in twice.diagnosis.summary


def test_07_another_grid_is_named_a_subset_accepted_and_interpolation_asked_for(rig, trl):
    rig = rig.but(f=np.linspace(2e9, 12e9, 401), dispersion=0)
    calibration = rig.calibrate(trl())
    doubled, between = rig.but(f=2 * rig.f), rig.but(f=rig.f[:-1] + 12.5e6)
    with pytest.raises(CalibrationError, match=r"4 GHz to 24 GHz.*2 GHz to 12 GHz.*never extrapolated"):
        calibration.apply(doubled.measure(doubled.device), interpolate=True)
    with pytest.raises(CalibrationError, match="ask for interpolation"):
        calibration.apply(between.measure(between.device))
    interpolated = calibration.apply(between.measure(between.device), interpolate=True)
    assert np.abs(interpolated.s - between.device.s).max() < 1e-4
    assert rig.but(f=rig.f[7::13] * (1 + 1e-14)).error(calibration).max() < 1e-11
    with pytest.raises(CalibrationError, match="different frequencies"):
        rig.calibrate(trl(), line1=doubled.measure(doubled.line(5.5e-3)))


def test_07_terms_that_turn_quickly_are_not_interpolated(rig, trl):
    between = rig.but(f=rig.f[:-1] + 1e8)
    with pytest.raises(CalibrationError, match="turn too fast"):
        rig.calibrate(trl()).apply(between.measure(between.device), interpolate=True)


def test_08_the_label_on_raw_data_is_ignored(rig, trl):
    sweeps = {name: rig.network(sweep.s, z0=1) for name, sweep in rig.sweeps(trl()).items()}
    corrected = calibrate(trl(), sweeps, rig.switch).apply(rig.network(rig.measure(rig.antenna).s, z0=75))
    assert np.abs(corrected.s - rig.antenna.s).max() < 1e-12
    assert labels_of(corrected).line_impedance and np.all(corrected.z0 == 50)


def test_09_a_one_port_on_either_port(rig, trl):
    calibration, raw = rig.calibrate(trl()), rig.measure(rig.antenna, port=2)
    assert np.abs(calibration.apply(raw, port=2).s - rig.antenna.s).max() < 1e-12
    assert np.abs(calibration.apply(raw).s - rig.antenna.s).max() > 0.1


def test_10_ideal_standards_solve(rig, trl):
    rig = rig.but(mismatch=0, switched=False, loss=0, f=WIDE[10:])
    assert rig.error(rig.calibrate(trl(2.5, 10, 15, switch_terms="none"))).max() < 1e-13


def test_10_a_duplicate_standard_is_named(rig, trl):
    with pytest.raises(CalibrationError, match="the thru and the line1 are the very same sweep"):
        rig.calibrate(trl(), line1=rig.measure(rig.line(0)))
    noisy = rig.but(noise=1e-4)
    again = noisy.calibrate(trl(), line1=noisy.measure(rig.line(0)))
    assert again.diagnosis.verdict == "bad" and "thru may have been measured as the line" in said(again)


@pytest.mark.parametrize(("factor", "units"), [(1000, "m and mm"), (1e-3, "m and mm"), (25.4, "inches")])
def test_10_a_wrong_unit_is_named(rig, trl, factor, units):
    calibration = rig.calibrate(trl(2.5 * factor, 10 * factor), trl(2.5, 10))
    assert calibration.diagnosis.verdict == "bad" and units in said(calibration)
    assert rig.error(calibration).max() < 1e-11


@pytest.mark.parametrize("lines", [[19], [6.5, 14, 54]])
@pytest.mark.parametrize("name", ["thru", "line1", "reflect"])
def test_11_bad_points_spoil_no_others(rig, trl, lines, name):
    rig, kit = rig.but(f=WIDE), trl(*lines, thru=4, offset=2, plane="thru-ends")
    bad, sweeps = [0, 9, 70, 71, 72, 73, 130], rig.sweeps(kit)
    sweeps[name].s[bad] = rig.scatter(0.5, (len(bad), 2, 2))
    calibration = calibrate(kit, sweeps, rig.switch)
    assert np.delete(rig.error(calibration), bad).max() < 1e-10
    assert calibration.flagged[bad].all()


@pytest.mark.parametrize("estimate", [{}, {"delay": "0.5 ns"}])
def test_12_a_long_lossy_unknown_thru_keeps_its_branch(rig, coaxial, estimate):
    rig = rig.but(f=np.linspace(0.01e9, 20e9, 2001))
    thru = rig.two_port(0.1, 0.56 * rig.turn(0.9), 0.56 * rig.turn(0.9), -0.2j)
    calibration = rig.calibrate(coaxial("unknown-thru", thru=estimate), thru=rig.measure(thru))
    assert rig.error(calibration).max() < 1e-11 and calibration.diagnosis.verdict == "good"
