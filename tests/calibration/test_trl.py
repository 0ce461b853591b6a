"""TRL, LRL and multiline against known devices, and against scikit-rf's solvers."""

import numpy as np
import pytest
from scipy.constants import speed_of_light
from skrf.calibration import EightTerm, NISTMultilineTRL, TUGMultilineTRL

from mwbench.calibration import BatchedMultilineTRL, SwitchTerms, calibrate
from mwbench.core.errors import CalibrationError
from mwbench.core.networks import labels_of, set_labels

WIDE = np.linspace(0.5e9, 40e9, 159)


@pytest.mark.parametrize("mismatch", [0, 1, 3])
@pytest.mark.parametrize("plane", ["thru-centre", "thru-ends"])
@pytest.mark.parametrize(("thru", "lines"), [(0, [5.5]), (20, [25.5]), (20, [14.5]), (3, [5.5, 13, 53])])
def test_two_ports_and_one_ports_come_back(rig, trl, mismatch, plane, thru, lines):
    rig = rig.but(mismatch=mismatch)
    kit = trl(*lines, thru=thru, plane=plane)
    calibration = rig.calibrate(kit)
    offsets = (thru / 2e3,) * 2 if plane == "thru-centre" else (0, 0)
    assert kit.device_offsets() == offsets
    assert rig.error(calibration, offsets).max() < 1e-12
    for port in (1, 2):
        corrected = calibration.apply(rig.measure(rig.antenna, offsets, port), port=port)
        assert np.abs(corrected.s - rig.antenna.s).max() < 1e-12
    assert calibration.diagnosis.verdict == "good"


def test_the_standards_models_are_the_physical_standards(rig, trl):
    thru, line, reflect = (each.model(rig.f, rig.gamma) for each in trl(9, thru=4, offset=1).standards())
    short = rig.line(3e-3) ** rig.network(-np.ones(len(rig.f)))
    assert thru == rig.line(4e-3) and line == rig.line(9e-3)
    assert reflect.s11 == short and reflect.s22 == short and not reflect.s[:, 1, 0].any()


def test_the_line_is_reported(rig, trl):
    line = rig.but(dispersion=0, loss=0.01).calibrate(trl()).line
    beta = 2 * np.pi * rig.f * np.sqrt(3.5) / speed_of_light
    assert np.allclose(line["eps_eff"], 3.5 * (1 - 0.01**2), rtol=1e-10)
    assert np.allclose(line["beta_rad_per_m"], beta, rtol=1e-10)
    assert np.allclose(line["loss_db_per_m"], -20 * np.log10(np.exp(-0.01 * beta)), rtol=1e-9)


@pytest.mark.parametrize("estimate", [1.0, 2.0, 6.0, 12.0])
@pytest.mark.parametrize("start", [0.5e9, 20e9])
def test_a_poor_estimate_changes_nothing(rig, trl, estimate, start):
    rig = rig.but(f=WIDE[start <= WIDE])
    calibration = rig.calibrate(trl(19, thru=4, eps_eff=estimate, plane="thru-ends"))
    assert rig.error(calibration)[~calibration.flagged].max() < 1e-11
    assert np.allclose(calibration.gamma, rig.gamma, rtol=1e-9)


@pytest.mark.parametrize("length", [9.5, 29, 70])
def test_waveguide_with_an_offset_open(rig, trl, length):
    rig = rig.but(f=np.linspace(8.2e9, 12.4e9, 85), eps_eff=1, cutoff=6.557e9, dispersion=0, loss=0)
    calibration = rig.calibrate(trl(length, kind="open", offset=12, eps_eff=0.5))
    assert rig.error(calibration)[~calibration.flagged].max() < 1e-11
    assert np.allclose(calibration.line["eps_eff"], 1 - (6.557e9 / rig.f) ** 2, rtol=1e-6)
    assert not any("delay" in warning for warning in calibration.warnings)


@pytest.mark.parametrize("frequencies", [[7e9], [3e9, 20e9], [3e9, 9e9, 21e9, 36e9]])
def test_sweeps_of_a_few_points(rig, trl, frequencies):
    rig = rig.but(f=np.array(frequencies))
    assert rig.error(rig.calibrate(trl(9.5, thru=4, plane="thru-ends"))).max() < 1e-11


def test_a_point_at_dc_is_flagged_and_spoils_nothing(rig, trl):
    rig, kit = rig.but(f=np.linspace(1e-3, 12e9, 61)), trl(9.5, thru=4, plane="thru-ends")
    sweeps = rig.sweeps(kit)
    rig.f[0] = 0
    switch = SwitchTerms(forward=rig.network(rig.switch.forward.s), reverse=rig.network(rig.switch.reverse.s))
    calibration = calibrate(kit, {name: rig.network(each.s) for name, each in sweeps.items()}, switch)
    assert calibration.flagged[0] and np.allclose(calibration.gamma[1:], rig.gamma[1:], rtol=1e-10)


def test_error_boxes_that_are_not_passive(rig, trl):
    rig = rig.but(f=np.linspace(2e9, 12e9, 201))
    for box in (rig.left, rig.right):
        box.s = rig.random.uniform(-1, 1, (201, 2, 2, 2)).view(complex)[..., 0]
    assert (np.abs(rig.left.s[:, 1, 1] * rig.right.s[:, 0, 0]) > 1).any()
    assert rig.error(rig.calibrate(trl())).max() < 1e-9


def test_points_with_no_solution_stay_finite_and_are_flagged(rig, trl):
    half_wave = speed_of_light / (2 * 0.01)
    rig = rig.but(f=half_wave * np.linspace(0.05, 2, 40), eps_eff=1, loss=0, dispersion=0, mismatch=0)
    sweeps = rig.sweeps(trl(10))
    sweeps["line1"].s[5] = 0
    calibration = calibrate(trl(10, eps_eff=1), sweeps, rig.switch)
    error = rig.error(calibration)
    assert np.isfinite(error).all() and calibration.flagged[[5, 19, 39]].all()
    assert error[~calibration.flagged].max() < 1e-12


@pytest.mark.parametrize(("peer", "tolerance"), [("tug", 2e-5), ("nist", 1e-3)])
def test_batched_solver_agrees_with_scikit_rf_on_noisy_data(rig, trl, peer, tolerance):
    rig = rig.but(noise=1e-3)
    lengths = [2e-3, 4.5e-3, 12e-3, 17e-3]
    *lines, reflect = rig.sweeps(trl(4.5, 12, 17, thru=2)).values()
    switch = {"switch_terms": (rig.switch.forward, rig.switch.reverse)}
    ours = BatchedMultilineTRL(lines, lengths, 3.5, reflect, -1, 1e-3, **switch)
    if peer == "tug":
        theirs = TUGMultilineTRL(lines, lengths, 3.5, reflect, -1, 1e-3, **switch)
    else:
        theirs = NISTMultilineTRL([lines[0], reflect, *lines[1:]], [-1], lengths, 3.5, 1e-3, **switch)
    raw = rig.measure(rig.device)
    assert isinstance(ours, EightTerm)
    difference = np.abs(ours.apply_cal(raw).s - theirs.apply_cal(raw).s)
    assert np.median(difference) < tolerance < np.median(np.abs(ours.apply_cal(raw).s - rig.device.s))
    assert np.allclose(ours.er_eff, theirs.er_eff, rtol=3e-3)


@pytest.mark.parametrize("solver", ["nist", "tug"])
def test_scikit_rf_solvers_are_selectable_and_get_our_planes_and_sign(rig, trl, solver):
    keys = {"thru": 2, "kind": "open", "plane": "thru-ends", "shift": (2e-3, 0)}
    calibration = rig.calibrate(trl(7, 15, solver=solver, **keys), trl(7, 15, offset=3, **keys))
    assert rig.error(calibration).max() < 1e-9


def test_the_fixture_is_recovered(rig, trl):
    rig = rig.but(reciprocal=True)
    calibration = rig.calibrate(trl(9.5, thru=4, plane="thru-ends"))
    assert np.abs(calibration.fixture(1).s - rig.left.s).max() < 1e-12
    assert np.abs(calibration.fixture(2).s - rig.right.flipped().s).max() < 1e-12


def test_switch_terms_are_found_from_reciprocal_standards(rig, trl):
    kit = trl(switch_terms="indirect")
    assert not kit.needs_switch_terms and sum(each.transmits for each in kit.standards()) == 4
    calibration = rig.calibrate(kit)
    assert rig.error(calibration).max() < 1e-11 and calibration.diagnosis.verdict == "good"


def test_matched_standards_cannot_give_switch_terms(rig, trl):
    matched = {"reciprocal1": rig.measure(rig.line(8e-3)), "reciprocal2": rig.measure(rig.line(3e-3))}
    calibration = rig.calibrate(trl(switch_terms="indirect"), **matched)
    assert calibration.diagnosis.verdict == "bad" and calibration.flagged.all()
    assert "switch terms cannot be found" in " ".join(calibration.warnings)


def test_simulated_input_marks_the_result(rig, trl):
    raw, marked = rig.measure(rig.device), set_labels(rig.measure(rig.line(0)), simulated=True)
    assert not labels_of(rig.calibrate(trl()).apply(raw)).simulated
    assert labels_of(rig.calibrate(trl()).apply(marked)).simulated
    assert labels_of(rig.calibrate(trl(), thru=marked).apply(raw)).simulated


def test_incomplete_sweeps_are_refused(rig, trl):
    with pytest.raises(CalibrationError, match="lacks S12 and S22"):
        rig.calibrate(trl()).apply(rig.forward(rig.device))
    with pytest.raises(CalibrationError, match="not been measured: line1, reflect"):
        calibrate(trl(), {"thru": rig.measure(rig.line(0))})
    with pytest.raises(CalibrationError, match="reflect must be a two-port"):
        rig.calibrate(trl(), reflect=rig.antenna)
