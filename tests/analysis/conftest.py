import numpy as np
import pytest

from mwbench.models import Circle, Device, LineFeed, ProbeFeed, Rectangle, Substrate, solve


@pytest.fixture(scope="session")
def wu():
    return Device(
        substrate=Substrate(eps_r=2.2, thickness=0.794e-3, loss_tangent=0.0009),
        patch=Rectangle(length=16e-3, width=12.448e-3),
        feed=LineFeed(width=2.334e-3, offset=-3.112e-3),
    )


@pytest.fixture(scope="session")
def disc():
    """One resonance, at 1.13 GHz and 2 % wide."""
    return Device(
        substrate=Substrate(eps_r=2.32, thickness=1.59e-3, loss_tangent=0.001),
        patch=Circle(radius=50e-3),
        feed=ProbeFeed(x=16e-3),
    )


@pytest.fixture(scope="session")
def board():
    """The cavity model of a changed device, with complex noise of this rms, to stand for a measurement."""

    def measure(device, changes, sweep, noise=0.003, seed=0):
        network = solve(device.with_values(changes), sweep, "cavity").network
        draws = np.random.default_rng(seed).standard_normal((len(network.f), 2)).view(complex)
        network.s = network.s + noise / np.sqrt(2) * draws[:, None]
        return network

    return measure
