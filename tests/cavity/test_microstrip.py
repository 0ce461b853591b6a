import numpy as np
import pytest
import skrf
from skrf.media import MLine

from mwbench.models import Substrate
from mwbench.models.microstrip import microstrip_line


def test_wus_line_agrees_with_fdtd():
    line = microstrip_line(Substrate(eps_r=2.2, thickness=0.794e-3), 2.334e-3, [1e9, 7.6e9, 18.3e9])
    assert line.eps_eff == pytest.approx([1.876, 1.899, 1.943], rel=0.003)
    assert line.z0 == pytest.approx([51.6, 52.3, 55.6], rel=0.025)
    assert not line.gamma.real.any()


def test_loss_agrees_with_scikit_rf():
    band = skrf.Frequency(1, 10, 4, unit="GHz")
    peer = MLine(
        band,
        w=3e-3,
        h=1.6e-3,
        t=10e-6,
        ep_r=4.4,
        tand=0.002,
        rho=1e-7 / 5.8,
        rough=0,
        diel="frequencyinvariant",
    )
    substrate = Substrate(eps_r=4.4, thickness=1.6e-3, loss_tangent=0.002, conductivity=5.8e7)
    assert microstrip_line(substrate, 3e-3, band.f).gamma.real == pytest.approx(peer.gamma.real, rel=0.03)


def test_a_line_in_air_travels_at_the_speed_of_light():
    line = microstrip_line(Substrate(eps_r=1, thickness=1e-3, air_gap=1e-3), 2e-3, [1e9, 20e9])
    assert line.eps_eff == pytest.approx(1)
    assert line.z0 == pytest.approx(126.4, rel=0.002)  # by conformal mapping, for w = h


@pytest.mark.parametrize("width", [0.3e-3, 3e-3, 50e-3])
def test_a_vanishing_gap_is_no_gap(width):
    solid, gapped = (
        microstrip_line(Substrate(eps_r=9.8, thickness=1e-3, loss_tangent=0.01, air_gap=gap), width, [1e9])
        for gap in (0.0, 1e-10)
    )
    assert gapped.eps_eff == pytest.approx(solid.eps_eff, rel=0.003)
    assert gapped.gamma.real == pytest.approx(solid.gamma.real, rel=0.005)


def test_a_wide_suspended_strip_sees_the_layers_in_series():
    line = microstrip_line(Substrate(eps_r=4, thickness=1e-3, air_gap=1e-3), 0.2, np.array([1e6]))
    assert line.eps_eff == pytest.approx(2 / (1 / 4 + 1), rel=0.015)
