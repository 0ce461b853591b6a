"""Monte Carlo against the moments of the complex Wishart distribution."""

import numpy as np
import pytest
from scipy import constants, stats

from mwbench.core.errors import InputError
from mwbench.models import Device, solve, solve_fields
from mwbench.models.signals import adaptive_weights, output_sinr, simulate_snapshots, steering_vector

FREQUENCY = 2.4e9
TRIALS = 1500


def towards(degrees, elements=4, frequency=FREQUENCY, **options):
    positions = np.arange(elements) * constants.c / frequency / 2
    return steering_vector(positions, frequency, np.radians(degrees), **options)


def covariance(emitters):
    return np.eye(len(emitters[0][0])) + sum(power * np.outer(s, s.conj()) for s, power in emitters)


def runs(emitters, snapshots):
    return simulate_snapshots(emitters, TRIALS * snapshots, seed=1).reshape(TRIALS, snapshots, -1)


def test_the_element_nearer_the_source_leads():
    np.testing.assert_allclose(towards(30), [1, 1j, -1, -1j], atol=1e-12)


@pytest.mark.parametrize("elements", [4, 8, 16])
def test_reed_mallett_brennan_law(elements):
    s, jammers = towards(0, elements), [(towards(25, elements), 1e4), (towards(-50, elements), 1e2)]
    best = np.vdot(s, np.linalg.solve(covariance(jammers), s)).real
    snapshots = 2 * elements - 3
    kept = [output_sinr(adaptive_weights(x, s), (s, 1), jammers) / best for x in runs(jammers, snapshots)]
    assert 10 * np.log10(np.mean(kept)) == pytest.approx(-3.01, abs=0.15)
    assert stats.kstest(kept, stats.beta(snapshots - elements + 2, elements - 1).cdf).pvalue > 0.01


def error_ratio(method, present, snr, snapshots):
    """Mean-square error of the output over its value with exact weights, at an optimum SINR of `snr`."""
    s, jammers = towards(0), [(towards(40), 1e3)]
    power = snr / np.vdot(s, np.linalg.solve(covariance(jammers), s)).real
    training = runs([(s, power * present), *jammers], snapshots)
    w = np.array([adaptive_weights(x, s, method=method, signal_power=power) for x in training])
    leaked = np.einsum("ti,ij,tj->t", w.conj(), covariance(jammers), w).real
    errors = power * np.abs(1 - w.conj() @ s) ** 2 + leaked
    return errors.mean() / (power / snr if method == "constrained" else power / (1 + snr))


@pytest.mark.parametrize("snr", [1, 10])
def test_the_signals_presence_raises_the_error_of_the_constrained_array_only(snr):
    n, k = 4, 40
    a, b, c = k / (k - n), k**3 / ((k - n) * ((k - n) ** 2 - 1)), k**2 / ((k - n) * (k - n - 1))
    theory = {
        ("constrained", False): k / (k - n + 1),
        ("constrained", True): 1 + (1 + snr) * (n - 1) / (k - n + 1),
        ("griffiths", False): (1 + snr) * (1 + (b - 2 * a) * snr + c * snr**2),
        ("griffiths", True): 1 + snr * (b - 2 * a + 1),
    }
    found = {case: error_ratio(*case, snr, k) for case in theory}
    assert found == pytest.approx(theory, rel=0.04)
    assert found["constrained", True] > found["constrained", False]
    assert found["griffiths", True] < found["griffiths", False]


def test_the_two_arrays_differ_only_in_gain_so_their_sinr_is_the_same():
    signal, jammers = (towards(0), 10), [(towards(40), 1e3)]
    x = simulate_snapshots([signal, *jammers], 20, seed=0)
    constrained = adaptive_weights(x, signal[0])
    griffiths = adaptive_weights(x, signal[0], method="griffiths", signal_power=10)
    assert np.vdot(constrained, signal[0]) == pytest.approx(1)
    assert output_sinr(griffiths, signal, jammers) == pytest.approx(output_sinr(constrained, signal, jammers))


def test_too_few_snapshots_need_loading():
    x = simulate_snapshots([(towards(40), 1e3)], 3, seed=0)
    with pytest.raises(InputError, match="3 snapshots are too few for 4 elements"):
        adaptive_weights(x, towards(0))
    expected = np.linalg.solve(x.T @ x.conj() / 3 + 2 * np.eye(4), towards(0))
    weights = adaptive_weights(x, towards(0), method="griffiths", signal_power=1, loading=2)
    np.testing.assert_allclose(weights, expected)
    with pytest.raises(InputError, match="needs the desired signal's power"):
        adaptive_weights(x, towards(0), method="griffiths", loading=2)


def test_patch_elements_bring_their_gain_and_polarization():
    device = Device(
        substrate={"eps_r": 2.2, "thickness": "1.6 mm"},
        patch={"shape": "rectangle", "length": "40 mm", "width": "48 mm"},
        feed={"type": "probe", "x": "7 mm"},
    )
    resonance = solve(device, "2.2GHz:2.7GHz:11", "cavity").resonances[0]
    patch = {"frequency": resonance, "element": solve_fields(device, resonance, "cavity")}
    s = towards(0, **patch)
    gain = output_sinr(s, (s, 1)) / 4
    assert 6 < 10 * np.log10(gain) < 8.5  # a matched patch on thin PTFE
    assert np.abs(towards(0, polarization="phi", **patch)).max() < 1e-3
    np.testing.assert_allclose(towards(-0.01, **patch), towards(0.01, **patch), rtol=0.01)
    assert abs(towards(60, **patch)[0]) < abs(s[0]) and not towards(120, **patch).any()
    with pytest.raises(InputError, match="was solved at"):
        towards(0, element=patch["element"])
