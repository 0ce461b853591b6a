"""The feed line against scikit-rf's closed forms, and against FDTD."""

import numpy as np
import pytest
import skrf
from scipy.constants import c
from skrf.media import MLine

from mwbench.bench.validation.spectral import WU
from mwbench.models.spectral.system import System


def mode_of(device, frequency):
    mode = System.meshed(device, frequency, frequency, 0.8).line_mode(frequency)
    return mode, (mode.beta.real * c / (2 * np.pi * frequency)) ** 2


def closed_form(frequency, width, thickness, eps_r, **keys):
    keys = {"t": None, "rho": 1e-20, "tand": 0, "rough": 0, "diel": "frequencyinvariant"} | keys
    band = skrf.Frequency.from_f([frequency], unit="Hz")
    return MLine(band, w=1e-3 * width, h=1e-3 * thickness, ep_r=eps_r, **keys)


@pytest.mark.parametrize(
    ("width", "thickness", "eps_r"), [(2.4, 0.8, 2.2), (0.3, 1.6, 2.33), (0.6, 0.635, 10.2), (3, 0.127, 3.0)]
)
@pytest.mark.parametrize("frequency", [1e9, 10e9])
def test_impedance_and_permittivity_match_kirschning_and_jansen(
    make_device, frequency, width, thickness, eps_r
):
    mode, eps_eff = mode_of(make_device(width=width, thickness=thickness, eps_r=eps_r), frequency)
    line = closed_form(frequency, width, thickness, eps_r)
    assert eps_eff == pytest.approx(line.ep_reff_f[0].real, rel=0.006)
    assert mode.z0 == pytest.approx(line.z0_characteristic[0].real, rel=0.015)


@pytest.mark.parametrize(("frequency", "eps_eff"), [(1e9, 1.876), (7.6e9, 1.899), (18.3e9, 1.943)])
def test_dispersion_matches_fdtd(frequency, eps_eff):
    assert mode_of(WU, frequency)[1] == pytest.approx(eps_eff, rel=2e-3)


def test_a_line_in_air_is_as_fast_as_light_however_the_air_is_divided(make_device):
    mode, eps_eff = mode_of(make_device(eps_r=1, thickness=0.5, air_gap=1.0), 5e9)
    assert eps_eff == pytest.approx(1, abs=1e-8)
    assert mode.z0 == pytest.approx(
        126.42, rel=1e-3
    )  # a strip as wide as it is high, by Hammerstad and Jensen


def test_dielectric_loss_follows_the_filling_factor(make_device):
    mode, _ = mode_of(make_device(loss_tangent=0.02), 2e9)
    line = closed_form(2e9, 1.5, 0.8, 3.5, tand=0.02)
    assert -mode.beta.imag == pytest.approx(line.alpha_dielectric[0], rel=0.02)


@pytest.mark.parametrize(("width", "thickness"), [(0.3, 0.8), (1.5, 0.8), (8, 0.2)])
def test_conductor_loss_is_near_that_of_ordinary_copper_foil(make_device, width, thickness):
    """Wheeler's rule: from the air line's impedance with each face receded by half a skin depth."""
    mode, eps_eff = mode_of(make_device(width=width, thickness=thickness, conductivity=5.8e7), 5e9)
    skin = 0.935e-3  # mm
    whole, receded = (
        closed_form(5e9, width - step, thickness + step, 1 + 1e-6, t=1e-3 * (0.018 - step), disp="none")
        for step in (0, skin)
    )
    change = (receded.z0_characteristic[0] / whole.z0_characteristic[0]).real - 1
    assert -mode.beta.imag == pytest.approx(np.pi * 5e9 * np.sqrt(eps_eff) / c * change, rel=0.05)
