import tomllib

import numpy as np
import pytest
import tomli_w

from mwbench.bench import Bench
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network

PATCH_BENCH = """
[analyzer]
resource = "simulated:pna"

[sweep]
start = "5 GHz"
stop = "11 GHz"
points = 121

[kit]
eps_eff = 1.9
thru = { length = "20 mm" }
lines = [{ length = "27 mm" }]
reflect = { kind = "short" }

[model]
solvers = ["cavity"]

[device]
substrate = { eps_r = 2.2, thickness = "0.794 mm", loss_tangent = 0.0009 }
patch = { shape = "rectangle", length = "16 mm", width = "12.45 mm" }
feed = { type = "line", width = "2.46 mm", offset = "-2.905 mm" }

[simulation.board]
substrate.eps_r = 2.25
"""


@pytest.fixture
def bench_file(tmp_path):
    """Write a quick bench file, with tables replaced or (given None) left out."""

    def write(name="bench.toml", **tables):
        table = {
            key: value for key, value in (tomllib.loads(PATCH_BENCH) | tables).items() if value is not None
        }
        (tmp_path / name).write_text(tomli_w.dumps(table), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def bench(bench_file):
    return Bench.load(bench_file())


@pytest.fixture
def known_device(tmp_path):
    """A file of an asymmetric, non-reciprocal two-port, or of its S11 alone, on the quick bench's grid."""

    def write(ports, points=121):
        frequencies = np.linspace(5e9, 11e9, points)
        sizes = np.array([[0.3, 0.05], [1.7, 0.6]])
        delays = np.array([[0.11, 0.23], [0.31, 0.07]]) * 1e-9
        s = (sizes * np.exp(-2j * np.pi * frequencies[:, None, None] * delays))[:, :ports, :ports]
        write_touchstone(make_network(frequencies, s), tmp_path / f"known.s{ports}p")
        return f"known.s{ports}p", s

    return write
