"""The tabulated Green's functions against image theory and plain numerical integration."""

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.constants import epsilon_0, mu_0
from scipy.integrate import quad_vec
from scipy.special import jv

from mwbench.models.layered import Stack, aperture, vertical
from mwbench.models.layered.images import Images
from mwbench.models.layered.sommerfeld import Contour

RADII = np.array([0.3e-3, 2e-3, 11e-3, 60e-3])
AIR = Stack(6e9, 1 + 0j, 2e-3, 1e-3)
LAYERED = Stack(9e9, 10.2 - 0.02j, 2.5e-3, 0.7e-3, 0.03 + 0.03j)


def contour_for(stack):
    return Contour(stack.k0 / 3, 1.4 * stack.k_substrate, RADII[-1], 1e6)


def tabulated(stack):
    images, contour = Images(stack), contour_for(stack)
    remainder = contour.weights(RADII)[0] @ images.remainder(stack, contour.nodes)
    return remainder + images.in_space(RADII) @ images.strengths(stack)


def spherical_wave(stack, distance):
    return np.exp(-1j * stack.k0 * distance) / (4 * np.pi * distance)


@pytest.mark.parametrize("stack", [AIR, Stack(1e9, 1 + 0j, 0.1e-3)])
def test_horizontal_kernels_in_air_are_a_source_less_its_image(stack):
    green = spherical_wave(stack, RADII) - spherical_wave(stack, np.hypot(RADII, 2 * stack.height))
    expected = np.outer(green, [1j * stack.omega * mu_0, 1 / (1j * stack.omega * epsilon_0)])
    np.testing.assert_allclose(tabulated(stack), expected, rtol=1e-4)


@pytest.mark.parametrize("stack", [LAYERED, Stack(5e9, 2.484 + 0j, 3.175e-3)])
def test_horizontal_kernels_against_adaptive_integration(stack):
    # Another path, and only the source's own 1 / rho is taken out; what is left falls as 1 / k^2.
    source = np.array(
        [1j * stack.omega * mu_0 / 2, 1 / (1j * stack.omega * epsilon_0 * (1 + stack.permittivity))]
    )
    turn = 3 * stack.k_substrate

    def integrand(k):
        return jv(0, np.multiply.outer(k, RADII))[..., None] * (
            np.stack(stack.potentials(k**2), axis=-1) * np.asarray(k)[..., None] / source - 1
        )[..., None, :]  # fmt: skip

    def on_arch(t):
        return integrand(turn * t + 25j * np.sin(np.pi * t)) * (turn + 25j * np.pi * np.cos(np.pi * t))

    nodes, weights = leggauss(12)
    tail = turn + 100 * (np.arange(1500)[:, None] + (nodes + 1) / 2).ravel()
    total = quad_vec(on_arch, 0, 1, epsrel=1e-7)[0] + np.tensordot(
        np.tile(50 * weights, 1500), integrand(tail), 1
    )
    expected = source * (total + 1 / RADII[:, None]) / (2 * np.pi)
    np.testing.assert_allclose(tabulated(stack), expected, rtol=1e-4)


def test_vertical_currents_in_air_see_their_image():
    heights = np.array([0, 0.4e-3, 1e-3, 2.2e-3, 3e-3])
    nodes, weights = leggauss(24)
    z = (heights[:-1, None] + np.outer(np.diff(heights), nodes + 1) / 2).ravel()
    dz = np.outer(np.diff(heights), weights / 2).ravel()
    hats = np.eye(5)[:4]  # The top one flows on as a sheet, which a wire does not.
    currents = np.array([np.interp(z, heights, hat) for hat in hats]) * dz
    slopes = np.repeat(np.diff(hats) / np.diff(heights), 24, axis=1) * dz
    contour = contour_for(AIR)
    line = vertical.reactions(AIR, heights, contour.nodes)[:, :4, :4]
    for radius, found in zip(RADII, np.tensordot(contour.weights(RADII)[0], line, 1), strict=True):
        direct, image = (spherical_wave(AIR, np.hypot(radius, z[:, None] + side * z)) for side in (-1, 1))
        expected = 1j * AIR.omega * mu_0 * currents @ (direct + image) @ currents.T
        expected += slopes @ (direct - image) @ slopes.T / (1j * AIR.omega * epsilon_0)
        np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_three_derivations_of_the_layered_line_agree():
    heights, k = np.array([0, 0.1e-3, 0.7e-3, 1.5e-3, 3.2e-3]), LAYERED.k0 * np.array([0.2, 0.99, 1.7, 3.0])
    line = vertical.reactions(LAYERED, heights, k + 0j) * k[:, None, None] ** 2
    impedances = np.array(LAYERED.impedances(k))
    transfer, admittance = aperture.transfer_and_admittance(LAYERED, k + 0j)
    np.testing.assert_allclose(line[:, vertical.SHEET, vertical.SHEET], impedances[1], rtol=1e-9)
    np.testing.assert_allclose(line[:, vertical.SHEET, vertical.APERTURE], -transfer[1], rtol=1e-9)
    np.testing.assert_allclose(line[:, vertical.APERTURE, vertical.APERTURE], -admittance[1], rtol=1e-9)
    np.testing.assert_allclose(aperture.equivalent_sheet(LAYERED, k + 0j) * impedances, -transfer, rtol=1e-9)
    sheets = vertical.equivalent_sheets(LAYERED, heights, k) * (k * impedances[1])[:, None]
    np.testing.assert_allclose(sheets, line[:, vertical.SHEET], rtol=1e-8)
