import math

import numpy as np
import pytest

from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network
from mwbench.core.progress import Monitor
from mwbench.models.emissivity import Target
from mwbench.models.emissivity.fdtd.conformal import make_cell
from mwbench.models.emissivity.fdtd.grid import make_grid
from mwbench.models.emissivity.fdtd.periodic import scatter
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.plate import plate_reflection


@pytest.fixture(scope="session")
def make_target():
    """From mm and degrees. The defaults are stubby cones that solve in a moment."""

    def make(shape="cone", period=12, height=9, apex=90, thickness=2, eps=(3, 0.6), mu=(1, 0.5)):
        coating = {"thickness": thickness / 1e3, "eps": eps, "mu": mu} if thickness else None
        sizes = {"period": period / 1e3, "height": height / 1e3, "apex_angle": math.radians(apex)}
        return Target(shape=shape, coating=coating, **sizes)

    return make


@pytest.fixture(scope="session")
def grid_of():
    return lambda target, ghz, density=1.0: make_grid(
        target, target.absorber().at(ghz * 1e9), ghz * 1e9, density
    )


@pytest.fixture(scope="session")
def on_one_grid(grid_of):
    def run(target, ghz, theta=0, phi=0, polarization="H", density=1.0):
        incidence = Incidence(ghz * 1e9, math.radians(theta), math.radians(phi), polarization)
        return scatter(make_cell(grid_of(target, ghz, density)), incidence, Monitor())

    return run


@pytest.fixture
def plate_target():
    return Target(shape="plate", coating={"thickness": "2.1 mm", "material": "CR112"})


@pytest.fixture
def sweeps(tmp_path, plate_target):
    """A horn 1 m from the coated plate, simulated: its mismatch, the echo, a second bounce and a far wall."""
    frequencies = np.linspace(8e9, 20e9, 601)
    material = plate_target.absorber()
    coated = np.array([plate_reflection(material.at(each), 2.1e-3, each, 0, "H") for each in frequencies])

    def delayed(nanoseconds):
        return np.exp(-2j * np.pi * frequencies * nanoseconds * 1e-9)

    paths = {}
    for name, reflection in (("target", coated), ("plate", -1), ("empty", 0)):
        echo = 0.08 * (frequencies / 1e10) ** -0.5 * delayed(7.7) * reflection
        s11 = 0.2 * delayed(0.8) + echo + 2 * echo**2 + 0.01 * delayed(24)
        paths[name] = tmp_path / f"{name}.s1p"
        write_touchstone(make_network(frequencies, s11, simulated=True), paths[name])
    return paths
