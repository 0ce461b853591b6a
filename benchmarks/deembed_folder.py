"""`mwbench deembed` on a folder, beside the plain scikit-rf script. Each runs as a process of its own."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from record import publish, table
from synthetic_kit import EPS_EFF, KIT, LENGTHS, SyntheticBench

from mwbench.core.files import read_network, write_touchstone

FILES, POINTS = 1000, 1601
SCRIPT = f"""
from pathlib import Path
import skrf
from skrf.calibration import TUGMultilineTRL

def read(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network

lines = [read(name + ".s2p") for name in ("thru", "line1", "line2", "line3", "line4")]
switch = (read("forward.s1p"), read("reverse.s1p"))
calibration = TUGMultilineTRL(lines, {LENGTHS}, {EPS_EFF}, read("reflect.s2p"), -1, switch_terms=switch)
Path("peer").mkdir()
for path in sorted(Path("raw").iterdir()):
    calibration.apply_cal(read(path)).write_touchstone(path.stem, dir="peer")
"""


def lay_out(folder):
    bench = SyntheticBench(POINTS)
    switch = {"forward": bench.switch_terms.forward, "reverse": bench.switch_terms.reverse}
    for name, network in (bench.sweeps | switch).items():
        write_touchstone(network, folder / f"{name}.s{network.nports}p")
    files = {f"lines.{index}.file": f"line{index + 1}.s2p" for index in range(len(KIT.lines))}
    files |= {"thru.file": "thru.s2p", "reflect.file": "reflect.s2p"}
    KIT.with_values(files | {"switch_terms": {way: f"{way}.s1p" for way in switch}}).save(folder / "kit.toml")
    write_touchstone(bench.measure(bench.device), folder / "raw" / "0.s2p")
    for number in range(1, FILES):
        shutil.copy(folder / "raw" / "0.s2p", folder / "raw" / f"{number}.s2p")


def run(folder, *arguments):
    """Wall and CPU seconds. Windows does not report a child's CPU time."""
    before, start = sum(psutil.Process().cpu_times()[2:4]), time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start, (sum(psutil.Process().cpu_times()[2:4]) - before) or np.nan


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lay_out(folder)
        peer = run(folder, "-c", SCRIPT)
        ours = run(folder, "-m", "mwbench", "deembed", "kit.toml", "raw", "--out", "ours")
        results = [read_network(folder / place / f"{FILES - 1}.s2p").s for place in ("peer", "ours")]
    rows = [
        ["scikit-rf script", *(f"{seconds:.1f}" for seconds in peer)],
        ["mwbench deembed", *(f"{seconds:.1f}" for seconds in ours)],
        ["Ratio", *(f"{ratio:.1f}" for ratio in np.divide(peer, ours))],
    ]
    publish(
        __file__,
        "De-embedding a folder",
        f"{FILES} simulated two-port files of {POINTS} points, with a five-line kit. The times run from "
        "starting Python to the last file written; mwbench parses in two further processes, and flushes each "
        "file to disk.",
        table(["", "Wall seconds", "CPU seconds"], rows),
        f"The two results differ by at most {np.abs(results[0] - results[1]).max():.1e}.",
    )
