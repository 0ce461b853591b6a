import json
from threading import Event

import numpy as np
import pytest

from mwbench.bench.fit import explain, fit
from mwbench.core.errors import CancelledError, InputError
from mwbench.core.files import read_network, write_touchstone
from mwbench.core.networks import make_network, set_labels
from mwbench.models import Device, solve

EPS = "substrate.eps_r"
WIDE = "5GHz:13GHz:201"
NARROW = "1.1GHz:1.16GHz:101"


def quick_fit(measured, device, keys, **options):
    return fit(measured, device, keys, solver="cavity", **options)


def test_exact_data_gives_exact_values(wu, board):
    truth = {
        "patch.length": 16.7e-3,
        "patch.width": 12e-3,
        "substrate.loss_tangent": 0.004,
        "feed.reference": -6e-3,
    }
    measured = set_labels(board(wu, truth, WIDE, noise=0), plane="thru-centre")
    result = quick_fit(measured, wu, list(truth))
    assert {key: value for key, (value, _) in result.parameters.items()} == pytest.approx(truth, rel=1e-4)
    assert result.converged
    assert result.model.s11 == pytest.approx(solve(result.device, WIDE, "cavity").s11, abs=1e-12)


@pytest.mark.parametrize("start", [1.8, 2.1, 2.5, 3.0])
@pytest.mark.parametrize("sweep", [NARROW, "0.9GHz:1.4GHz:201", "1.1GHz:1.16GHz:9"])
def test_converges_from_many_bandwidths_away_even_from_outside_the_band(disc, board, start, sweep):
    result = quick_fit(board(disc, {}, sweep), disc.with_values({EPS: start}), [EPS])
    assert result.parameters[EPS].value == pytest.approx(2.32, abs=5e-4)


@pytest.mark.parametrize("span", [1, 15])
@pytest.mark.validation
def test_scatter_error_matches_repeated_measurements(disc, span):
    """Also when the noise is smooth over `span` points, which a textbook error would miss fourfold."""
    clean, generator = solve(disc, NARROW, "cavity"), np.random.default_rng(1)
    values, errors = [], []
    for _ in range(30):
        white = generator.standard_normal((100 + span, 2)).view(complex)[:, 0]
        noise = 0.005 * np.convolve(white, np.ones(span) / np.sqrt(span), mode="valid")
        result = quick_fit(make_network(clean.frequencies, clean.s11 + noise), disc, [EPS])
        values.append(result.parameters[EPS].value)
        errors.append(result.budget.loc[EPS, "std_scatter"])
    assert 0.6 < np.mean(errors) / np.std(values) < 1.6


def test_error_includes_the_models_and_the_calibrations(disc, board):
    result = quick_fit(board(disc, {EPS: 2.33}, NARROW), disc, [EPS], uncertainty=np.full(101, 0.02))
    budget = result.budget.loc[EPS]
    assert budget["std_model"] == pytest.approx(
        2 * 2.33 * result.model.frequency_error, rel=0.15
    )  # f ~ eps^-1/2
    assert budget["std_calibration"] > 10 * budget["std_scatter"]
    assert result.parameters[EPS].std == pytest.approx(np.linalg.norm(budget.drop("start")))
    assert "as large as the fitted change" in result.warnings[0]
    assert quick_fit(board(disc, {EPS: 2.6}, "1.04GHz:1.1GHz:101"), disc, [EPS]).warnings == ()


def test_one_resonance_cannot_tell_eps_from_length_but_several_can(wu, board):
    keys = [EPS, "patch.length"]
    centred = wu.with_values({"feed.offset": 0.0})
    one = quick_fit(board(centred, {EPS: 2.23}, "5.9GHz:6.7GHz:101"), centred, keys)
    several = quick_fit(board(wu, {EPS: 2.23}, WIDE), wu, keys)
    assert one.correlations.loc[EPS, "patch.length"] < -0.95
    assert "cannot be told apart" in " ".join(one.warnings)
    assert "cannot be told apart" not in " ".join(several.warnings)


def test_flagged_points_do_not_pull_the_fit(wu, board):
    measured = set_labels(board(wu, {EPS: 2.25}, WIDE), flagged=((7e9, 9e9),))
    measured.s[50:101] = 0.3
    result = quick_fit(measured, wu, [EPS])
    assert result.excluded_points == 51
    assert result.parameters[EPS].value == pytest.approx(2.25, abs=5e-4)


def test_a_delay_and_another_impedance(disc, board):
    measured = board(disc, {EPS: 2.4}, "1.05GHz:1.2GHz:201", noise=0)
    measured.s = measured.s * np.exp(-2j * np.pi * measured.f * 1.7e-9)[:, None, None]
    measured.renormalize(75)
    result = quick_fit(measured, disc, [EPS, "plane.delay"])
    assert [value for value, _ in result.parameters.values()] == pytest.approx([2.4, 1.7e-9], rel=1e-5, abs=0)


def test_bounds_useless_keys_and_poor_fits_are_named(wu, disc, board):
    lossy = quick_fit(
        board(disc, {"substrate.loss_tangent": 0.0}, NARROW),
        disc.with_values({"substrate.conductivity": 5.8e7}),
        ["substrate.loss_tangent"],
    )
    assert "least possible value" in " ".join(lossy.warnings)
    assert lossy.device.substrate.loss_tangent == 0
    useless = quick_fit(board(wu, {}, WIDE), wu, ["feed.gap"])
    assert useless.parameters["feed.gap"] == (0, np.inf)
    assert "no effect" in " ".join(useless.warnings)
    measured = board(disc, {}, NARROW)
    measured.s = measured.s.conj()
    assert "still" in " ".join(quick_fit(measured, disc, [EPS]).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["substrate.epsr"], "did you mean 'eps_r'"),
        (["patch.shape"], "not a number"),
        (["substrate.conductivity"], "starting value"),
        ([], "at least one"),
        (["feed.reference", "plane.delay"], "vary one of them"),
        (["feed.inset"], "needs a gap"),
    ],
)
def test_bad_keys_are_refused_by_name(wu, board, keys, words):
    with pytest.raises(InputError, match=words):
        quick_fit(board(wu, {}, WIDE), wu, keys)


def test_can_be_cancelled(wu, board):
    cancel = Event()
    with pytest.raises(CancelledError):
        quick_fit(board(wu, {EPS: 2.3}, WIDE), wu, [EPS], progress=lambda *_: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(
    ("key", "value"),
    [(EPS, 2.213), ("patch.width", 12.6e-3), ("substrate.loss_tangent", 0.005), ("feed.reference", 0.3e-3)],
)
def test_explain_names_the_parameter_that_was_changed(wu, board, key, value):
    explanation = explain(set_labels(board(wu, {key: value}, WIDE), plane="thru-centre"), wu, solver="cavity")
    assert explanation.cause == explanation.ranking["parameter"][0] == key
    assert explanation.best.parameters[key].value == pytest.approx(value, rel=0.02)


def test_explain_admits_a_tie(disc, board):
    explanation = explain(board(disc, {EPS: 2.335}, NARROW), disc, solver="cavity")
    assert (explanation.cause, explanation.rivals[0]) == (EPS, "patch.radius")
    assert "cannot be told apart" in explanation.warnings[-1]


@pytest.mark.parametrize("noise", [0, 0.003])
def test_explain_invents_no_cause(disc, board, noise):
    explanation = explain(board(disc, {}, NARROW, noise), disc, solver="cavity")
    assert explanation.cause is None
    assert "nothing to explain" in explanation.conclusion


def test_explain_blames_no_parameter_for_a_short_circuit(disc):
    short = make_network(np.linspace(1.1e9, 1.16e9, 21), np.full(21, -1.0))
    assert explain(short, disc, candidates=[EPS, "substrate.thickness"], solver="cavity").cause is None


def test_the_command_writes_a_device_and_overwrites_none(cli, tmp_path, disc, board):
    write_touchstone(board(disc, {"patch.radius": 50.4e-3}, NARROW), tmp_path / "board.s1p")
    disc.save(tmp_path / "disc.toml")
    words = [
        "fit",
        tmp_path / "board.s1p",
        tmp_path / "disc.toml",
        "--solver",
        "cavity",
        "--vary",
        "patch.radius,feed.x",
    ]
    found = json.loads(cli(*words, "--json", "--out", tmp_path / "fitted.toml").stdout)["parameters"]
    assert found["patch.radius"]["value"] == pytest.approx(50.4e-3, rel=1e-4)
    assert found["patch.radius"]["std"] > 0
    assert Device.load(tmp_path / "fitted.toml").patch.radius == found["patch.radius"]["value"]
    assert cli(*words, "--out", tmp_path / "disc.toml").status == 2
    assert Device.load(tmp_path / "disc.toml") == disc
    assert json.loads(cli(*words, "--explain", "--json").stdout)["cause"] == "patch.radius"


@pytest.mark.parametrize("solver", ["cavity", pytest.param("spectral", marks=pytest.mark.validation)])
def test_another_solvers_data(reference_data, wu, solver):
    measured = read_network(reference_data / "fullwave" / "wu_fine.s1p")
    result = fit(measured, wu.with_values({EPS: 2.3, "substrate.loss_tangent": 0.0}), [EPS], solver=solver)
    value, std = result.parameters[EPS]
    assert value == pytest.approx(2.2, abs=0.025)
    assert abs(value - 2.2) < 2 * std
    assert result.budget.loc[EPS, "std_model"] > 0
