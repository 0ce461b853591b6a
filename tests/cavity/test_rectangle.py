import numpy as np
import pytest
from scipy import constants

from mwbench.core.errors import LimitError
from mwbench.core.files import read_network
from mwbench.models import Device, LineFeed, ProbeFeed, Rectangle, Substrate, solve, solve_fields

WU = Device(
    substrate=Substrate(eps_r=2.2, thickness=0.794e-3),
    patch=Rectangle(length=16e-3, width=12.448e-3),
    feed=LineFeed(width=2.334e-3, offset=-3.112e-3),
)
WU_DIPS = np.array([6.321, 7.592, 10.150, 12.260, 14.685, 18.290]) * 1e9  # openEMS, extrapolated
THICK = Device(
    substrate=Substrate(eps_r=2.484, thickness=3.175e-3, loss_tangent=6e-4),
    patch=Rectangle(length=27.9e-3, width=18e-3),
    feed=ProbeFeed(y=-4e-3),
)
THIN = Device(
    substrate=Substrate(eps_r=4.0, thickness=0.1e-3, loss_tangent=0.002),
    patch=Rectangle(length=60e-3, width=45e-3),
    feed=ProbeFeed(x=10e-3, y=9e-3),
)


def cavity(device, frequencies):
    return solve(device, frequencies, "cavity")


def test_wu_dips_agree_with_fdtd_within_the_stated_error():
    result = cavity(WU, "1GHz:20GHz:2")
    errors = np.abs(np.array(result.resonances)[:, None] / WU_DIPS - 1).min(axis=0)
    assert errors.max() < 0.015
    assert errors.max() < result.frequency_error


def test_thick_probe_agrees_with_fdtd_within_the_stated_error():
    result = cavity(THICK, "3GHz:8GHz:11")
    assert result.resonances == pytest.approx([4.454e9, 6.109e9, 7.943e9], rel=0.025)
    assert result.frequency_error > 0.022
    assert abs(cavity(THICK, result.resonances[:1]).impedance[0] - (62.3 + 54.2j)) < 15


@pytest.mark.parametrize(("device", "name"), [(WU, "wu"), (THICK, "thick_probe")])
def test_error_estimate_covers_the_difference_from_fdtd(reference_data, device, name):
    reference = read_network(reference_data / "fullwave" / f"{name}_fine.s1p")
    result = cavity(device, reference.f)
    assert np.mean(np.abs(result.s11 - reference.s[:, 0, 0]) < result.error) > 0.9


def test_a_very_thin_patch_resonates_as_an_ideal_box():
    ideal = sorted(constants.c / 4 * np.hypot(m / 60e-3, n / 45e-3) for m, n in ((1, 0), (0, 1), (1, 1)))
    assert cavity(THIN, "1GHz:2.2GHz:3").resonances == pytest.approx(ideal, rel=0.003)


def test_far_below_resonance_it_is_a_lossy_capacitor():
    admittance = 1 / cavity(THIN, "1MHz").impedance[0]
    plates = constants.epsilon_0 * 4 * 60e-3 * 45e-3 / 0.1e-3
    assert 1 < admittance.imag / (2e6 * np.pi * plates) < 1.02
    assert admittance.real / admittance.imag == pytest.approx(0.002, rel=0.02)


def test_a_thinner_probe_adds_the_inductance_of_a_coaxial_shell():
    thick, thin = (
        cavity(THICK.with_values({"feed.radius": r}), "2GHz").impedance[0] for r in (0.2e-3, 0.1e-3)
    )
    assert (thin - thick).imag == pytest.approx(2e9 * constants.mu_0 * 3.175e-3 * np.log(2), rel=0.1)


def test_turning_the_board_changes_nothing():
    turned = THICK.with_values({"patch.length": 18e-3, "patch.width": 27.9e-3, "feed.x": 4e-3, "feed.y": 0.0})
    assert cavity(turned, "3GHz:6GHz:31").s11 == pytest.approx(cavity(THICK, "3GHz:6GHz:31").s11, abs=0.03)


def test_a_point_does_not_depend_on_the_rest_of_the_sweep():
    whole = cavity(WU, "1GHz:20GHz:20")
    alone = [cavity(WU, [frequency]).s11[0] for frequency in whole.frequencies[::3]]
    assert alone == pytest.approx(whole.s11[::3], abs=0.005)


def test_an_inset_passes_through_a_match():
    edge = WU.with_values({"feed.offset": 0.0, "feed.gap": 0.5e-3, "patch.width": 20e-3})
    depths = [
        np.abs(cavity(edge.with_values({"feed.inset": inset}), "5.5GHz:6.6GHz:201").s11).min()
        for inset in (0.0, 5.3e-3, 7.5e-3)
    ]
    assert depths[1] < 0.1 < 0.5 < min(depths[0], depths[2])


def test_moving_the_plane_towards_the_source_adds_the_lines_delay():
    at_edge, back = cavity(WU, "1GHz"), cavity(WU.with_values({"feed.reference": -10e-3}), "1GHz")
    phase = 4 * np.pi * 1e9 * np.sqrt(1.876) * 10e-3 / constants.c  # eps_eff is from FDTD.
    assert back.s11 / at_edge.s11 == pytest.approx(np.exp(-1j * phase), abs=0.002)


@pytest.mark.parametrize("device", [WU, THICK, THIN])
@pytest.mark.parametrize("gap", [0.0, 0.5e-3])
def test_is_passive(device, gap):
    assert (
        np.abs(cavity(device.with_values({"substrate.air_gap": gap}), "10MHz:12GHz:801").s11).max()
        <= 1 + 1e-12
    )


def test_power_balances_and_the_surface_wave_is_the_papers():
    power = solve_fields(WU, 7.63e9, "cavity").power
    assert power.total == pytest.approx(1, abs=0.02)
    assert power.surface_wave / (power.radiated + power.surface_wave) == pytest.approx(7.6 / 98.3, abs=0.02)


def test_dissipation_balances_too():
    lossy = WU.with_values(
        {"substrate.loss_tangent": 0.02, "substrate.conductivity": 1e6, "feed.reference": -0.02}
    )
    power = solve_fields(lossy, 7.63e9, "cavity").power
    assert power.dissipated > 0.5
    assert power.total == pytest.approx(1, abs=0.02)


def test_currents_account_for_the_conductor_loss():
    device = THIN.with_values({"substrate.loss_tangent": 0.0, "substrate.conductivity": 5.8e7})
    frequency = cavity(device, "1GHz:1.4GHz:2").resonances[0]
    fields = solve_fields(device, frequency, "cavity")
    surface_resistance = np.sqrt(np.pi * frequency * constants.mu_0 / 5.8e7)
    squared = np.mean(np.abs(fields.currents.jx) ** 2 + np.abs(fields.currents.jy) ** 2) * 60e-3 * 45e-3
    assert surface_resistance * squared == pytest.approx(
        fields.power.dissipated, rel=0.03
    )  # patch and ground


def test_gain_integrates_to_the_radiated_power():
    fields = solve_fields(WU, 12.1e9, "cavity")
    theta, phi = np.meshgrid((np.arange(200) + 0.5) * np.pi / 200, np.arange(60) * np.pi / 30)
    gain = sum(np.abs(part) ** 2 for part in fields.far_field(theta, phi))
    assert np.mean(gain * np.sin(theta)) * np.pi / 2 == pytest.approx(fields.power.radiated, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"substrate.thickness": 7e-3}, "shorter side"),
        ({"substrate.thickness": 4e-3}, "wavelengths high"),
        ({"substrate.eps_r": 30.0}, "valid up to 20"),
        ({"feed.inset": 2e-3, "feed.gap": 0.3e-3}, "slots"),
        ({"feed.width": 8e-3, "feed.offset": 0.0}, "over half"),
    ],
)
def test_warns_outside_its_range(changes, words):
    assert cavity(WU, "5GHz").warnings == ()
    assert words in " ".join(cavity(WU.with_values(changes), "5GHz").warnings)


def test_an_electrically_huge_patch_is_refused():
    with pytest.raises(LimitError, match="half waves"):
        cavity(WU, "1THz")
