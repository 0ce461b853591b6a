import json

import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0, speed_of_light
from scipy.special import j0, jv

from mwbench.calibration import Microstrip, PlateSample, line_permittivity, plate_permittivity
from mwbench.calibration.permittivity.plate import radiation_loss
from mwbench.core.errors import InputError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network

A, B, EPS_R, TANGENT = 0.25, 0.17, 2.213, 0.002


def sample(**keys):
    return PlateSample(**{"length": A, "width": B, "thickness": 1e-4, "eps_r": 2.2} | keys)


def resonance(m, n, a=A, b=B):
    return speed_of_light / (2 * np.sqrt(EPS_R)) * np.hypot(m / a, n / b)


def probed_plates(thickness, conductivity, coupling, noise):
    """Probes at opposite corners, by the planar circuit's Green's function, behind 3 ns of cable each."""
    f = np.linspace(0.3e9, 1.3e9, 4001)
    w = 2 * np.pi * f
    series = 1j * w * mu_0 * thickness + 2 * (1 + 1j) * np.sqrt(w * mu_0 / (2 * conductivity))
    shunt = 1j * w * epsilon_0 * EPS_R * (1 - 1j * TANGENT) / thickness
    m, n = np.indices((10, 10)).reshape(2, -1, 1)
    modes = (
        (1 + (m > 0))
        * (1 + (n > 0))
        * series
        / (A * B * (np.pi**2 * ((m / A) ** 2 + (n / B) ** 2) + series * shunt))
    )
    own, mutual = modes.sum(axis=0) + 1 / (1j * w * coupling), (modes * (-1.0) ** (m + n)).sum(axis=0)
    z = np.array([[own, mutual], [mutual, own]]).transpose(2, 0, 1) / 50
    s = (z - np.eye(2)) @ np.linalg.inv(z + np.eye(2)) * np.exp(-6e-9j * w)[:, None, None]
    return make_network(
        f, s + noise * np.random.default_rng(2).normal(size=(len(f), 2, 2, 2)).view(complex)[..., 0]
    )


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize("estimate", [1.8, 2.2, 2.7])
def test_a_swept_sample(ports, estimate):
    """Thin plates, which hardly radiate, as the circuit has it."""
    sweep = probed_plates(2e-5, 5.8e10, 2e-12, 1e-5)
    plates = sample(thickness=2e-5, eps_r=estimate, conductivity=5.8e10)
    result = plate_permittivity(plates, sweep if ports == 2 else sweep.s11)
    assert result.modes[["m", "n"]].to_numpy().tolist()[:5] == [[1, 0], [0, 1], [1, 1], [2, 0], [2, 1]]
    assert result.eps_r == pytest.approx(EPS_R, rel=4e-4) and abs(result.eps_r - EPS_R) < result.eps_r_std
    assert result.loss_tangent == pytest.approx(TANGENT, rel=0.03)


def test_frequencies_alone_with_modes_missing_and_a_stray():
    result = plate_permittivity(sample(eps_r=2.5), [resonance(1, 0), resonance(1, 1), 0.9e9, resonance(2, 1)])
    assert result.eps_r == pytest.approx(EPS_R, rel=1e-12) and result.loss_tangent is None
    assert "1 of 4 resonances" in result.warnings[0]


def test_a_square_sample_and_a_doubtful_assignment():
    square = plate_permittivity(sample(width=A), [resonance(*mode, b=A) for mode in [(1, 0), (1, 1), (2, 0)]])
    assert square.eps_r == pytest.approx(EPS_R, rel=1e-12) and square.warnings == ()
    assert "modes are uncertain" in " ".join(plate_permittivity(sample(), [resonance(3, 2)]).warnings)
    with pytest.raises(InputError, match="no mode of the sample fits"):
        plate_permittivity(sample(), [1e8])


def test_the_size_enters_the_uncertainty():
    one, longer = (plate_permittivity(sample(length=a), [resonance(1, 0)]) for a in (A, A + 1e-4))
    assert one.budget["size"] == pytest.approx(one.eps_r - longer.eps_r, rel=1e-3)


def test_radiation_tends_to_that_of_two_infinite_slots():
    """Each has the conductance k / (4 eta) per length, and J0(k a) of that between them."""
    a, frequency = 0.02, resonance(1, 0, a=0.02)
    expected = 1e-4 / (EPS_R * a) * (1 + j0(2 * np.pi * frequency / speed_of_light * a))
    assert radiation_loss(sample(length=a, width=2.0), (1, 0), frequency, EPS_R) == pytest.approx(
        expected, rel=0.02
    )


def static_eps_eff(eps_r):
    """Of a strip twice as wide as its substrate is thick, by a variational spectral method."""
    x = np.linspace(1e-6, 400, 20_001)
    charges = np.array([jv(0, x), jv(2, x)])  # the transforms of two edge-singular distributions

    def capacitance(permittivity):
        tail = 1 / (np.pi * x[-1] * (1 + permittivity)) * np.array([[1, -1], [-1, 1]])
        energy = np.trapezoid(charges[:, None] * charges / (x * (1 + permittivity / np.tanh(x))), x)
        return np.linalg.inv(energy + tail)[0, 0]

    return capacitance(eps_r) / capacitance(1)


def test_permittivity_from_the_kits_lines(rig, trl):
    eps_eff = static_eps_eff(4.4)
    loss = 0.02 * 4.4 * (static_eps_eff(4.41) - eps_eff) / 0.01 / (2 * eps_eff)
    calibration = rig.but(eps_eff=eps_eff, loss=loss, dispersion=0).calibrate(trl(5.5, 30))
    result = line_permittivity(calibration, Microstrip(width="0.2 mm", thickness="0.1 mm", eps_r=9))
    assert result.eps_r == pytest.approx(4.4, rel=0.005) and 0.02 < result.eps_r_std < 0.06
    assert result.loss_tangent == pytest.approx(0.02, rel=0.01)


def test_the_commands(cli, kit_folder):
    write_touchstone(probed_plates(2e-5, 5.8e10, 2e-12, 0), "plate.s2p")
    sizes = ["--length", "250mm", "--width", "170mm", "--thickness", "20um", "--eps-r", 2.2]
    plate = json.loads(
        cli("permittivity", "plate", "plate.s2p", *sizes, "--conductivity", 5.8e10, "--json").stdout
    )
    assert plate["eps_r"]["value"] == pytest.approx(EPS_R, rel=1e-3) and plate["modes"][0]["m"] == 1
    assert (
        "eps_r = 2.213" in cli("permittivity", "plate", "--resonances", f"{resonance(1, 0)}Hz", *sizes).stdout
    )
    assert cli("permittivity", "plate", *sizes).status == 2
    line = cli("permittivity", "line", "kit.toml", "--width", "0.2mm", "--thickness", "0.1mm")
    assert line.status == 0 and static_eps_eff(float(line.stdout.split()[2].strip(","))) == pytest.approx(
        3.52, rel=0.01
    )
