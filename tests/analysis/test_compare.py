import json

import numpy as np
import pytest

from mwbench.bench.compare import Limits, compare
from mwbench.core.errors import InputError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network, set_labels
from mwbench.models import solve

FREQUENCIES = np.linspace(2e9, 4e9, 801)
SWEEP = "5GHz:11GHz:301"


def circuit(centres=(2.5e9, 3.5e9), q=80, frequencies=FREQUENCIES, z0=50, **labels):
    """Parallel resonators of 40 ohm, in series."""
    impedance = sum(40 / (1 + 1j * q * (frequencies / f - f / frequencies)) for f in centres)
    return make_network(frequencies, (impedance - z0) / (impedance + z0), z0, **labels)


def said(comparison):
    return " ".join(comparison.notes + comparison.warnings)


def test_shift_depth_and_q_of_known_circuits():
    pairs = compare(circuit((2.49e9, 3.53e9), q=60), circuit()).resonances
    assert pairs["shift_hz"].to_numpy() == pytest.approx([-10e6, 30e6], abs=0.2e6)
    assert pairs["measured_depth"].to_numpy() == pytest.approx(1 / 9, abs=0.002)
    assert pairs["measured_q"].to_numpy() == pytest.approx(60 / 1.8, rel=0.01)
    assert pairs["model_bandwidth_hz"].to_numpy() == pytest.approx(
        np.array([2.5e9, 3.5e9]) * 1.8 / 80, rel=0.01
    )


def test_error_vector_against_uncertainty():
    measured = circuit()
    measured.s = measured.s + 0.03j
    measured.s[100] += 0.04
    comparison = compare(measured, circuit(), uncertainty=np.full(801, 0.02))
    assert comparison.rms_error == pytest.approx(0.03, rel=0.002)
    assert (comparison.worst_error, comparison.worst_frequency) == pytest.approx((0.05, FREQUENCIES[100]))
    assert comparison.normalized_error == pytest.approx(1.5, rel=0.002)
    assert comparison.within_uncertainty == pytest.approx(800 / 801)
    assert comparison.passed is None


def test_the_models_error_joins_the_measurements(wu):
    model = solve(wu, SWEEP, "cavity")
    comparison = compare(model.network, model, uncertainty=np.full(301, 0.1))
    assert comparison.uncertainty == pytest.approx(np.hypot(0.1, model.error))


def test_flagged_points_are_left_out_and_counted():
    measured = circuit(flagged=((3.4e9, 3.6e9),))
    measured.s[560:641] = 0.5
    comparison = compare(measured, circuit(), limits=Limits(max_worst_error=1e-9, max_excluded_percent=10))
    assert comparison.excluded_points == comparison.flagged_points == 81
    assert len(comparison.resonances) == 1
    assert {check.key: check.passed for check in comparison.checks} == {
        "max_worst_error": True,
        "max_excluded_percent": False,
    }


@pytest.mark.parametrize(
    ("key", "tight", "loose"),
    [
        ("max_shift", 9e6, 11e6),
        ("max_shift_percent", 0.35, 0.45),
        ("max_q_error_percent", 20, 30),
        ("max_rms_error", 0.05, 0.2),
        ("max_worst_error", 0.2, 0.5),
        ("max_normalized_error", 0.5, 2),
    ],
)
def test_each_limit_can_pass_and_fail(key, tight, loose):
    verdicts = [
        compare(
            circuit((2.49e9, 3.5e9), q=60), circuit(), uncertainty=0.1, limits=Limits(**{key: bound})
        ).passed
        for bound in (tight, loose)
    ]
    assert verdicts == [False, True]


@pytest.mark.parametrize("centres", [(2.5e9,), (9e9,)])
def test_a_missing_resonance_fails_a_limit_on_shift(centres):
    comparison = compare(circuit(centres), circuit(), limits=Limits(max_shift_percent=5))
    assert comparison.passed is False
    assert "no partner" in said(comparison)


def test_limits_apply_within_their_band():
    limits = Limits(stop="3 GHz", max_shift="1 MHz")
    assert compare(circuit((2.5e9, 3.6e9)), circuit(), limits=limits).passed


def test_another_grid_is_interpolated_and_never_extrapolated():
    comparison = compare(circuit(), circuit(frequencies=np.linspace(2.201e9, 5e9, 1000)))
    assert comparison.excluded_points == 81
    assert comparison.worst_error < 1e-3
    assert "too far apart" in said(compare(circuit(), circuit(frequencies=np.linspace(2e9, 4e9, 30))))
    with pytest.raises(InputError, match="no point in the model's band"):
        compare(circuit(), circuit(frequencies=FREQUENCIES + 5e9))


def test_reference_impedances_are_reconciled():
    comparison = compare(circuit(z0=75), circuit())
    assert comparison.worst_error < 1e-9
    assert "renormalised" in said(comparison)


def test_a_line_fed_model_is_renormalised_only_knowingly(wu):
    model = solve(wu.with_values({"feed.width": 1e-3}), SWEEP, "cavity")
    stated = make_network(model.frequencies, (model.impedance - 50) / (model.impedance + 50))
    assert compare(stated, model, impedance="stated").worst_error < 1e-9
    assert "--impedance" in compare(stated, model).warnings[0]
    assert compare(set_labels(stated, plane="thru-centre"), model).worst_error < 1e-9
    assert compare(make_network(model.frequencies, model.s11), model, impedance="line").worst_error == 0


def test_an_unknown_line_impedance_is_named():
    assert "not known here" in compare(circuit(line_impedance=True), circuit()).warnings[0]


def test_planes_along_a_line_are_reconciled(wu):
    measured = solve(wu.with_values({"feed.reference": -5e-3}), SWEEP, "cavity").network
    assert compare(measured, solve(wu, SWEEP, "cavity")).worst_error < 1e-9


def test_other_planes_are_named():
    warning = compare(circuit(plane="connector"), circuit(plane="aperture")).warnings[0]
    assert "connector" in warning and "aperture" in warning


def test_an_unlabelled_plane_offset_is_seen_in_the_data():
    measured = circuit()
    measured.s = measured.s * np.exp(-2j * np.pi * FREQUENCIES * 730e-12)[:, None, None]
    assert "730 ps" in compare(measured, circuit()).warnings[0]
    assert compare(circuit((2.49e9, 3.486e9)), circuit()).warnings == ()


def test_two_ports_are_compared_whole():
    s = circuit().s * np.ones((2, 2))
    measured, model = (
        make_network(FREQUENCIES, s + np.array([[0, 0], [0.2, 0]])),
        make_network(FREQUENCIES, s),
    )
    comparison = compare(measured, model)
    assert (comparison.worst_error, comparison.rms_error) == pytest.approx((0.2, 0.1))
    assert compare(measured, circuit(), port=2).worst_error == 0
    with pytest.raises(InputError, match="--port"):
        compare(measured, circuit())


def test_the_command_gives_the_verdict_as_its_status(cli, tmp_path, wu, board):
    write_touchstone(board(wu, {"substrate.eps_r": 2.213}, SWEEP), tmp_path / "board.s1p")
    wu.save(tmp_path / "wu.toml")
    words = ["compare", tmp_path / "board.s1p", tmp_path / "wu.toml", "--solver", "cavity"]
    assert cli(*words).status == 0
    for limit, status in (("10 MHz", 1), ("50 MHz", 0)):
        (tmp_path / "bench.toml").write_text(f'[limits]\nmax_shift = "{limit}"\n')
        outcome = cli(*words, "--limits", tmp_path / "bench.toml", "--json")
        assert (outcome.status, json.loads(outcome.stdout)["passed"]) == (status, not status)
    (tmp_path / "bench.toml").write_text("[limits]\nmax_shft = 1\n")
    outcome = cli(*words, "--limits", tmp_path / "bench.toml")
    assert outcome.status == 2 and "did you mean 'max_shift'" in outcome.stderr
