"""Reading and writing Touchstone files, beside scikit-rf."""

import tempfile
import time
from pathlib import Path

import numpy as np
import skrf
from record import publish, table

from mwbench.core.files import read_network, write_touchstone
from mwbench.core.networks import make_network

CASES = ((2, 1601, 50), (4, 100_001, 1))  # ports, points, repeats


def scikit_rf_read(path):
    network = skrf.Network()
    network.read_touchstone(path)
    return network


def milliseconds(repeats, function, *arguments):
    start = time.process_time()
    for _ in range(repeats):
        function(*arguments)
    return 1e3 * (time.process_time() - start) / repeats


def measure(folder, ports, points, repeats):
    s = np.random.default_rng(0).normal(scale=0.3, size=(points, ports, ports, 2)) @ [1, 1j]
    network = make_network(np.linspace(1e9, 20e9, points), s, name="dut")
    ours, theirs = folder / f"ours.s{ports}p", folder / f"theirs.s{ports}p"
    times = {
        "write": (
            milliseconds(repeats, write_touchstone, network, ours),
            milliseconds(repeats, network.write_touchstone, theirs),
        ),
        "read": (milliseconds(repeats, read_network, theirs), milliseconds(repeats, scikit_rf_read, theirs)),
    }
    times["both"] = tuple(np.sum(list(times.values()), axis=0))
    assert np.array_equal(read_network(ours).s, s)
    return [
        [f"{ports} ports, {points:,} points", step, f"{mine:,.1f}", f"{peer:,.1f}", f"{peer / mine:.1f}"]
        for step, (mine, peer) in times.items()
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for case in CASES for row in measure(Path(folder), *case)]
    heads = ["File", "Step", "mwbench, ms", f"scikit-rf {skrf.__version__}, ms", "Ratio"]
    method = "CPU time a file, with random values at full precision. Both read the file that scikit-rf wrote."
    publish(__file__, "Touchstone files", method, table(heads, rows))


if __name__ == "__main__":
    main()
