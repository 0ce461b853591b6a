import json
import math

import numpy as np
import pytest
from scipy import constants, integrate, special

from mwbench.core.errors import ModelError
from mwbench.models import Circle, Device, LineFeed, ProbeFeed, Substrate, solve, solve_fields

# Abboud's Table I: radius in mm, then the measured and the paper's computed resonance in GHz.
TABLE_I = [
    (11.5, 4.425, 4.413),
    (10.7, 4.723, 4.723),
    (9.6, 5.224, 5.226),
    (8.2, 6.074, 6.047),
    (7.4, 6.634, 6.644),
]
ALPHA = special.jnp_zeros(1, 1)[0]


def large_disc(x=47.5e-3, y=0.0, **substrate):
    """The disc of the paper's Fig. 2."""
    return Device(
        substrate=Substrate(**{"eps_r": 2.32, "thickness": 1.59e-3, **substrate}),
        patch=Circle(radius=50e-3),
        feed=ProbeFeed(x=x, y=y),
    )


def details(device):
    return solve(device, "1GHz:1.4GHz:3", "cavity").details


@pytest.mark.parametrize(("radius", "measured", "published"), TABLE_I)
@pytest.mark.parametrize("sweep", ["4GHz:7GHz:2", "1GHz:20GHz:401"])
def test_table_one(cli, tmp_path, radius, measured, published, sweep):
    substrate = Substrate(eps_r=2.65, thickness=1.5875e-3)
    Device(substrate=substrate, patch=Circle(radius=radius * 1e-3), feed=ProbeFeed(x=3e-3)).save(
        tmp_path / "d.toml"
    )
    outcome = cli("model", tmp_path / "d.toml", "--freq", sweep, "--solver", "cavity", "--json")
    (resonance,) = json.loads(outcome.stdout)["resonances_hz"]
    assert resonance == pytest.approx(published * 1e9, rel=0.001)
    assert resonance == pytest.approx(measured * 1e9, rel=0.005)


@pytest.mark.parametrize("eps_r", [1.0, 2.32, 9.0])
def test_radiation_q_equals_stored_energy_over_the_radiation_integral(eps_r):
    size = ALPHA / math.sqrt(eps_r)  # k0 a

    def pattern(theta):
        even, twisted = special.jv([0, 2], size * math.sin(theta))
        return ((even - twisted) ** 2 + (math.cos(theta) * (even + twisted)) ** 2) * math.sin(theta)

    conductance = (
        math.pi * size**2 / (4 * constants.mu_0 * constants.c) * integrate.quad(pattern, 0, np.pi / 2)[0]
    )
    area = (
        math.pi
        * 50e-3**2
        * integrate.quad(lambda r: r * (special.j1(ALPHA * r) / special.j1(ALPHA)) ** 2, 0, 1)[0]
    )
    susceptance = size * constants.c / 50e-3 * constants.epsilon_0 * eps_r * area / 1.59e-3
    assert details(large_disc(eps_r=eps_r))["q_radiation"] == pytest.approx(
        susceptance / conductance, rel=1e-6
    )


def test_losses_efficiency_and_bandwidth():
    found = details(large_disc(loss_tangent=0.001, conductivity=5.8e7))
    skin_depth = 66.1e-3 / math.sqrt(found["frequency_hz"])  # of copper
    assert found["q_dielectric"] == pytest.approx(1000)
    assert found["q_conductor"] == pytest.approx(1.59e-3 / skin_depth, rel=1e-3)
    assert 1 / found["q_total"] == pytest.approx(1 / 113.55 + 1 / 1000 + skin_depth / 1.59e-3, rel=1e-3)
    assert found["efficiency"] == pytest.approx(found["q_total"] / found["q_radiation"])


def test_bandwidth_is_where_a_matched_disc_has_vswr_two():
    device = large_disc(loss_tangent=0.001)
    found = details(device)
    frequencies = found["frequency_hz"] + np.array([-0.5, 0, 0.5]) * found["bandwidth_hz"]
    impedance = solve(device, frequencies, "cavity").impedance
    tuned = (impedance - 1j * impedance[1].imag) / impedance[1].real
    assert np.abs((tuned - 1) / (tuned + 1))[[0, 2]] == pytest.approx(1 / 3, abs=0.002)


def test_impedance_at_resonance_follows_the_papers_equations():
    device = large_disc(x=0.0, y=-20e-3, air_gap=1e-3)
    found = details(device)
    frequency, height, eps = found["frequency_hz"], 2.59e-3, 2.32 * 2.59 / (1.59 + 2.32)
    conductance = 2.39 / (4 * constants.mu_0 * height * frequency * found["q_radiation"])
    resistance = (special.j1(ALPHA * 0.4) / special.j1(ALPHA)) ** 2 / conductance
    reactance = (
        377 * frequency * height / 3e8 * math.log(3e8 / (math.pi * frequency * 1.27e-3 * math.sqrt(eps)))
    )
    assert solve(device, [frequency], "cavity").impedance[0] == pytest.approx(
        resistance + 1j * reactance, rel=1e-3
    )


def test_an_air_gap_raises_the_resonance_and_dilutes_the_loss():
    found = [details(large_disc(air_gap=gap, loss_tangent=0.001)) for gap in (0.0, 0.5e-3, 1e-3)]
    assert found[0]["frequency_hz"] < found[1]["frequency_hz"] < found[2]["frequency_hz"]
    # The sheet holds t / (t + eps_r gap) of the electric energy.
    assert found[2]["q_dielectric"] == pytest.approx(1000 * (1.59 + 2.32) / 1.59, rel=1e-4)


def test_fields_carry_the_power_and_follow_the_probe():
    device = large_disc(x=0.0, y=16e-3, loss_tangent=0.001, conductivity=5.8e7)
    fields = solve_fields(device, details(device)["frequency_hz"], "cavity")
    assert fields.power.total == pytest.approx(1, abs=0.02)
    along_theta, along_phi = fields.far_field(np.array(0.0), np.array(np.pi / 2))
    assert abs(along_phi) < 1e-9 * abs(along_theta)
    # The textbook directivity of a disc on eps_r 2.3 is a little over 7 dBi.
    assert 10 * math.log10(abs(along_theta) ** 2 / fields.power.radiated) == pytest.approx(7.2, abs=0.3)
    currents = fields.currents
    assert np.isnan(currents.jy[0, 0])
    assert abs(currents.jx[40, 40]) < 1e-9 * abs(currents.jy[40, 40])


@pytest.mark.parametrize(
    ("changes", "sweep", "words"),
    [
        ({"substrate.thickness": 26e-3}, "1GHz", "height over radius"),
        ({"substrate.thickness": 15e-3}, "1GHz", "wavelengths high"),
        ({"substrate.eps_r": 12.0}, "0.5GHz", "valid below 10"),
        ({}, "1GHz:2GHz:3", "TM11 mode alone"),
        ({"feed.x": 0.0}, "1.1GHz", "does not excite"),
    ],
)
def test_warns_outside_its_range(changes, sweep, words):
    assert words in " ".join(solve(large_disc().with_values(changes), sweep, "cavity").warnings)


def test_is_silent_inside_its_range():
    assert solve(large_disc(), "1GHz:1.3GHz:11", "cavity").warnings == ()


def test_a_line_fed_disc_is_refused():
    device = large_disc().model_copy(update={"feed": LineFeed(width=2e-3)})
    with pytest.raises(ModelError, match="probe-fed circles"):
        solve(device, "1GHz", "cavity")
