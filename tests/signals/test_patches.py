"""The example patches, told apart by |S11| wherever they are fed."""

from importlib.resources import files

import numpy as np
import pytest

from mwbench.core.files import read_network
from mwbench.models import Device, solve
from mwbench.models.signals import KnownObject, Library, identify

MIL = 25.4e-6
# Each patch's band, the key that moves its feed, and three values for it.
PATCHES = {
    "wu": ((5e9, 16e9), "feed.offset", (0, -2e-3, -4.8e-3)),
    "inset": ((5e9, 16e9), "feed.inset", (20 * MIL, 50 * MIL, 90 * MIL)),
    "disc": ((1e9, 1.3e9), "feed.x", (8e-3, 25e-3, 45e-3)),
}


def example(name):
    return files("mwbench.examples") / name / "device.toml"


def library_of(names, **options):
    return Library(objects=[{"name": name, "device": example(name)} for name in names], **options)


def noisy(s11, snr_db):
    noise = np.random.default_rng(0).normal(size=(len(s11), 2)) @ [1, 1j]
    return np.abs(s11 + noise * np.sqrt(np.mean(np.abs(s11) ** 2) / 2) * 10 ** (-snr_db / 20))


@pytest.mark.parametrize("snr_db", [40, pytest.param(20, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", PATCHES)
def test_each_patch_at_three_feed_positions(name, snr_db):
    band, key, positions = PATCHES[name]
    f = np.linspace(*band, 301)
    for position in positions:
        s11 = solve(Device.load(example(name)).with_values({key: position}), f, "cavity").s11
        assert identify(f, noisy(s11, snr_db), library_of(PATCHES), reflection=True).name == name


def test_a_patch_that_is_not_listed_is_none_of_these():
    f = np.linspace(5e9, 16e9, 301)
    s11 = solve(Device.load(example("wu")).with_values({"patch.length": "14 mm"}), f, "cavity").s11
    assert identify(f, noisy(s11, 40), library_of(PATCHES), reflection=True).name is None


@pytest.mark.validation
def test_full_wave_sweeps_of_the_probe_fed_patches():
    f = np.linspace(1e9, 3e9, 401)
    objects = [{"name": name, "device": example(name), "solver": "mpie"} for name in ("disc", "triangle")]
    known = [KnownObject(**entry) for entry in objects]
    library = Library(objects=[{"name": k.name, "resonances": k.resonances_near(1e9, 3e9)} for k in known])
    for name in ("disc", "triangle"):
        device = Device.load(example(name))
        for scale in (0.4, 0.8):
            moved = device.with_values({"feed.x": device.feed.x * scale})
            assert identify(f, noisy(solve(moved, f, "mpie").s11, 40), library, reflection=True).name == name


@pytest.mark.validation
def test_an_independent_solvers_sweep_of_the_edge_fed_patch(reference_data):
    network = read_network(reference_data / "fullwave" / "sheen_fine.s1p").cropped(5e9, 16e9)
    sweep = network.f, np.abs(network.s[:, 0, 0])
    rough = identify(*sweep, library_of(PATCHES, frequency_tolerance=0.03), reflection=True)
    assert rough.matches[0].name == "wu"
    objects = [{"name": name, "device": example(name), "solver": "spectral"} for name in ("wu", "inset")]
    found = identify(*sweep, Library(objects=objects), reflection=True)
    assert found.name == "wu"
