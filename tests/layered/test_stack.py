import numpy as np
import pytest
from scipy.constants import c, epsilon_0, mu_0
from scipy.integrate import quad

from mwbench.models import Substrate
from mwbench.models.layered import Stack, far_field, radiated_power, surface_wave_power, surface_waves

ETA = mu_0 * c
STACKS = [
    Stack(7.6e9, 2.2, 0.794e-3),
    Stack(2e9, 2.2, 0.127e-3),
    Stack(20e9, 10.2, 3e-3),
    Stack(10e9, 4.4, 1.6e-3, air_gap=4e-3),
    Stack(5e9, 1.0, 5e-3),
]


def dipole(kx, ky):
    return np.ones_like(kx, dtype=complex), np.zeros_like(kx, dtype=complex)


def test_impedances_match_the_closed_form_of_one_slab():
    stack = Stack(10e9, 4.4 - 0.08j, 1.6e-3)
    k = stack.k0 * np.array([0.3 + 0.1j, 1.5 + 0.2j, 40])
    air, slab = np.sqrt(k**2 - stack.k0**2), np.sqrt(k**2 - stack.permittivity * stack.k0**2)
    tanh = np.tanh(slab * stack.thickness)
    te, tm = stack.impedances(k)
    assert te == pytest.approx(1j * stack.omega * mu_0 / (air + slab / tanh))
    assert 1 / tm == pytest.approx(
        1j * stack.omega * epsilon_0 * (1 / air + stack.permittivity / slab / tanh)
    )


def test_an_air_gap_under_air_is_more_air():
    k = np.array([10, 150 + 20j, 4000])
    split, whole = Stack(5e9, 1.0, 1e-3, air_gap=2e-3), Stack(5e9, 1.0, 3e-3)
    assert np.array(split.impedances(k)) == pytest.approx(np.array(whole.impedances(k)))


def test_a_thin_stack_shows_the_surface_resistance_of_copper():
    stack = Stack.of(Substrate(eps_r=1, thickness="1 um", conductivity=5.8e7), 1e9)
    assert stack.impedances(0.0)[0].real == pytest.approx(8.25e-3, rel=1e-3)


@pytest.mark.parametrize(("quarter_waves", "kinds"), [(0.99, "TM"), (1.01, "TM TE"), (2.01, "TM TE TM")])
def test_surface_waves_start_at_their_cut_offs(quarter_waves, kinds):
    stack = Stack(quarter_waves * c / (4 * 2e-3 * 3), 10.0, 2e-3)
    waves = surface_waves(stack)
    assert [wave.polarization for wave in waves] == kinds.split()
    air, slab = (
        np.sqrt(waves[0].k_rho ** 2 - stack.k0**2),
        np.sqrt(stack.k_substrate**2 - waves[0].k_rho ** 2),
    )
    assert 10 * air == pytest.approx(slab * np.tan(slab * 2e-3))


@pytest.mark.parametrize("stack", STACKS)
def test_a_dipole_delivers_what_space_and_surface_waves_carry_away(stack):
    def reaction(angle):
        turn = np.exp(1j * angle)
        k = stack.k_substrate * (1 - 1 / turn)  # a half circle above every singularity
        return (sum(stack.impedances(k)) * k * 1j * stack.k_substrate / turn).real / (8 * np.pi)

    delivered = quad(reaction, 0, np.pi, epsabs=0, epsrel=1e-8)[0]
    carried = radiated_power(stack, dipole) + surface_wave_power(stack, dipole)
    assert carried == pytest.approx(delivered, rel=1e-4)


def test_far_field_in_air_is_a_dipole_and_its_image():
    stack = Stack(5e9, 1.0, 5e-3)
    theta, phi = np.linspace(-1.5, 1.5, 7), 0.4
    level = stack.k0 * np.sqrt(ETA / (8 * np.pi)) * 2 * np.sin(stack.k0 * 5e-3 * np.cos(theta))
    e_theta, e_phi = far_field(stack, dipole, theta, phi)
    assert abs(e_theta) == pytest.approx(level * np.cos(theta) * np.cos(phi))
    assert abs(e_phi) == pytest.approx(level * np.sin(phi))
    assert far_field(stack, dipole, 2.0, 0.0) == (0, 0)
