import numpy as np
import pytest

from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.core.networks import make_network


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(content, name="dut.s1p"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """The network in some text, and the reader's notes as one string."""

    def run(content, name="dut.s1p", **options):
        notes = []
        return read_network(saved(content, name), notes=notes, **options), "\n".join(notes)

    return run


@pytest.fixture
def refusal(read):
    """The message with which some text is refused."""

    def run(content, name="dut.s1p", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value) and "\n" not in str(caught.value)
        return str(caught.value)

    return run


@pytest.fixture
def random_network():
    def make(ports, points=5, z0=50.0, seed=0):
        s = np.random.default_rng(seed).normal(scale=0.3, size=(points, ports, ports, 2)) @ [1, 1j]
        return make_network(np.linspace(1e9, 2e9, points), s, z0)

    return make
