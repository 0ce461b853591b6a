"""The matrix against closed forms and integration by brute force."""

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.constants import epsilon_0, mu_0

from mwbench.core.progress import Monitor
from mwbench.models import Device, ProbeFeed, Rectangle, Substrate
from mwbench.models.layered import Stack
from mwbench.models.layered.sommerfeld import Contour, table_radii
from mwbench.models.mpie import patch
from mwbench.models.mpie.bore import polarizability
from mwbench.models.mpie.mesh import Mesh
from mwbench.models.mpie.resolution import RESOLUTIONS
from mwbench.models.mpie.system import System


def system_of(device, frequency):
    return System(device, frequency, frequency, RESOLUTIONS["draft"], Monitor())


def test_matrix_is_symmetric_and_passive(patches):
    device, frequency = patches["gap"]
    system = system_of(device, frequency)
    matrix = system.matrix(Stack.of(device.substrate, frequency))
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scaled = matrix / np.outer(scale, scale)
    assert np.abs(scaled - scaled.T).max() < 1e-10
    resistances = np.linalg.eigvalsh(scaled[: system.mesh.unknowns, : system.mesh.unknowns].real)
    assert resistances.min() > -1e-6 * resistances.max()


@pytest.mark.parametrize(
    "corners", [[(0, 0), (3, 0), (1, 2)], [(0, 0), (3, 0), (2.9, 0.04)]], ids=["fat", "thin"]
)
def test_a_triangles_own_potential_has_its_closed_form(corners):
    mesh = Mesh(np.array(corners) * 1e-3, np.array([[0, 1, 2]]), fan=1)
    stack = Stack(1e3, 1 + 0j, 1e3)  # static, and far from the ground
    contour = Contour(stack.k0, stack.k0, mesh.span, 1.0)
    block = patch.PatchBlock(mesh, stack, contour, table_radii(1e-3, stack.k0, mesh.span), Monitor())
    found = block.fill(stack, np.zeros((1, 1), dtype=complex))[0] * 4j * np.pi * stack.omega * epsilon_0
    sides = np.hypot(*(mesh.nodes - np.roll(mesh.nodes, 1, axis=0)).T)
    mean_inverse_distance = 4 / 3 * np.sum(np.log(sides.sum() / (sides.sum() - 2 * sides)) / sides)
    assert found == pytest.approx(mean_inverse_distance, rel=2e-3)


def test_reactions_in_air_against_brute_force():
    board = Substrate(eps_r=1, thickness=1e-3)
    system = system_of(
        Device(substrate=board, patch=Rectangle(length=0.03, width=0.02), feed=ProbeFeed()), 4e9
    )
    mesh, stack = system.mesh, Stack.of(board, 4e9)
    nodes, weights = leggauss(12)
    u, v = (grid.ravel() for grid in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    rule = np.column_stack([1 - u, u * (1 - v), u * v]), u * np.outer(weights, weights).ravel() / 2

    def sampled(function):
        """Points, and there the current and divergence times the area that each stands for."""
        triangles, sides = np.nonzero(mesh.functions == function)
        points = rule[0] @ mesh.corners[triangles]
        divergence = np.outer(mesh.signs[triangles, sides], rule[1])
        current = divergence[..., None] * (points - mesh.corners[triangles, sides][:, None]) / 2
        return points.reshape(-1, 2), current.reshape(-1, 2), divergence.ravel()

    matrix, errors, test = system.matrix(stack), [], mesh.functions[0].max()
    points, current, divergence = sampled(test)
    touched = mesh.triangles[(mesh.functions == test).any(axis=1)]
    for source in range(0, mesh.unknowns, 5):
        if np.isin(mesh.triangles[(mesh.functions == source).any(axis=1)], touched).any():
            continue  # Brute force does not converge on triangles that touch.
        others, other_current, other_divergence = sampled(source)
        direct = np.linalg.norm(points[:, None] - others, axis=2)
        image = np.hypot(direct, 2 * stack.height)
        green = (np.exp(-1j * stack.k0 * direct) / direct - np.exp(-1j * stack.k0 * image) / image) / (
            4 * np.pi
        )
        expected = 1j * stack.omega * mu_0 * np.sum(current @ other_current.T * green)
        expected += divergence @ green @ other_divergence / (1j * stack.omega * epsilon_0)
        errors.append(abs(matrix[test, source] - expected) / abs(matrix[test, test]))
    assert len(errors) > 30
    assert max(errors) < 2e-4


def test_threads_do_not_change_the_matrix(patches, monkeypatch):
    device, frequency = patches["slot"]
    matrices = []
    for threads in (1, 4):
        monkeypatch.setattr(patch.numba.config, "NUMBA_NUM_THREADS", threads)
        matrices.append(system_of(device, frequency).matrix(Stack.of(device.substrate, frequency)))
    np.testing.assert_array_equal(*matrices)


def test_dipole_of_a_tall_pin_and_of_a_shallow_bore():
    feed = ProbeFeed()
    assert polarizability(feed, 10.0) == pytest.approx(-2 * np.pi * feed.radius**2 * 10.0, rel=2e-3)
    assert polarizability(feed, 1e-7) == pytest.approx(2 * np.pi * feed.aperture_radius**2 * 1e-7, rel=2e-3)
