import numpy as np
import pytest

from mwbench.calibration import time_domain, time_gate
from mwbench.core.errors import InputError
from mwbench.core.networks import flagged_points, labels_of, set_labels


@pytest.fixture
def rig(rig):
    return rig.but(f=np.linspace(8e9, 18e9, 401))


def test_echoes_appear_at_their_delay_and_size(rig):
    view = time_domain(rig.network(0.1 * rig.turn(2) + 0.5j * rig.turn(31)))
    for delay, size in {2e-9: 0.1, 31e-9: 0.5}.items():
        near = view[np.abs(view["time_s"] - delay) < 1e-9]
        peak = near.loc[near["s11"].idxmax()]
        assert peak["time_s"] == pytest.approx(delay, abs=15e-12) and peak["s11"] == pytest.approx(
            size, rel=0.01
        )


def test_low_pass_shows_a_section_of_75_ohm(rig):
    rig = rig.but(f=np.arange(1, 1001) * 20e6)
    echo = rig.turn(1)
    view = time_domain(rig.network(rig.turn(1) * 0.2 * (1 - echo) / (1 - 0.04 * echo)), low_pass=True)
    assert np.interp([0.5e-9, 1.5e-9, 6e-9], view["time_s"], view["s11_ohm"]) == pytest.approx(
        [50, 75, 50], abs=0.05
    )
    assert view["s11"].min() == pytest.approx(-0.192, abs=0.003)


@pytest.mark.parametrize(("delay", "start", "stop"), [(5, 3, 7), (5.6, 3, 7), (30, 28, 32), (0, -1, 1)])
def test_a_gate_keeps_or_removes_one_echo(rig, delay, start, stop):
    wanted, other = 0.05j * rig.turn(delay), 0.3 * rig.turn(12)
    network = set_labels(rig.network(wanted + other), simulated=True)
    kept, rest = (time_gate(network, start * 1e-9, stop * 1e-9, reject=reject) for reject in (False, True))
    inner = ~flagged_points(kept)
    assert 0.85 < inner.mean() < 1 and labels_of(kept).simulated
    assert np.abs(kept.s[:, 0, 0] - wanted).max() < 3e-5
    assert np.abs(rest.s[:, 0, 0] - other).max() < 3e-5


def test_one_parameter_can_be_gated_alone(rig):
    gated = time_gate(rig.device, 2e-9, 6e-9, parameter="s21")
    assert np.array_equal(gated.s[:, 0], rig.device.s[:, 0]) and np.median(np.abs(gated.s[:, 1, 0])) < 1e-2


def test_what_cannot_be_transformed_is_refused(rig):
    with pytest.raises(InputError, match="evenly spaced"):
        time_domain(rig.but(f=np.geomspace(1e9, 9e9, 50)).antenna)
    with pytest.raises(InputError, match="start equals its step"):
        time_domain(rig.antenna, low_pass=True)
    for start, stop in [(2e-9, 1e-9), (0, 1e-10), (0, 50e-9), (0, np.nan)]:
        with pytest.raises(InputError, match="this sweep allows"):
            time_gate(rig.antenna, start, stop)
