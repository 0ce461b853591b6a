"""The spectral solver beside openEMS on Wu's patch, and the cost of one frequency against a bare LU.

`--full` adds the finest setting and a finer openEMS mesh, which take several minutes more.
"""

import json
import sys
import time

import numpy as np
from peer import answer, has_module, run_script
from record import publish, table
from scipy.linalg import lu_factor

from mwbench.bench.validation.spectral import BAND, CASES, WU, nearest_dips
from mwbench.core.resonances import find_resonances
from mwbench.models import solve
from mwbench.models.spectral.system import System

PAPER_UNKNOWNS = 1343
DIPS = CASES["wu"].dips


def worst(found):
    found = np.array(found)
    return f"{100 * np.abs(found[:, None] / DIPS - 1).min(axis=0).max():.2f} %"


def solve_once(accuracy):
    """In a process of its own, so that nothing is warm and the peak memory is its own."""
    start = time.process_time()
    result = solve(WU, BAND, "spectral", accuracy=accuracy, cache=False)
    seconds = time.process_time() - start
    answer({"seconds": seconds, "dips": list(nearest_dips(result, DIPS)), **result.details})


def our_row(accuracy):
    run = run_script("spectral.py", "--solve", accuracy, python=sys.executable)
    size = f"{run.result['unknowns']} unknowns, {run.result['solves']} solves"
    return [f"mwbench, {accuracy}", size, worst(run.result["dips"]), run]


def peer_row(cells_through_board):
    left, bottom, right, top = (1e3 * bound for bound in WU.metal().bounds)
    low, high = (1e3 * (WU.feed.offset + side * WU.feed.width / 2) for side in (-1, 1))
    corners = [(left, low), (left, bottom), (right, bottom), (right, top), (left, top), (left, high)]
    case = {
        "eps_r": WU.substrate.eps_r,
        "thickness": 1e3 * WU.substrate.thickness,
        "outline": [*corners, (-100, high), (-100, low)],
        "line": [low, high],
        "edge": left,
        "source": left - 24,
        "margin": 12,
        "band": [1, 20],
        "nanoseconds": 2.2,
    }
    run = run_script("openems_line.py", json.dumps(case), cells_through_board)
    frequencies, real, imaginary = (np.array(run.result[key]) for key in ("hz", "re", "im"))
    dips = [dip.frequency for dip in find_resonances(frequencies, real + 1j * imaginary)]
    name = f"openEMS, {cells_through_board} cells through the board"
    return [name, f"{run.result['cells']:,} cells", worst(dips), run]


def least_time(work):
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def one_frequency():
    systems = (System.meshed(WU, 18.3e9, 18.3e9, density) for density in np.arange(1, 1.5, 0.005))
    system = next(system for system in systems if system.mesh.unknowns >= PAPER_UNKNOWNS)
    size = system.mesh.unknowns
    matrix = np.random.default_rng(0).standard_normal((size, 2 * size)).view(complex)
    with system.threads():
        ours, bare = least_time(lambda: system.solve(18.3e9)), least_time(lambda: lu_factor(matrix.T))
    return (
        f"One frequency at {size} unknowns (the paper had {PAPER_UNKNOWNS}), with the line's mode, "
        f"the matrix and its solution, takes {ours:.2f} s. That is {ours / bare:.1f} bare LU factorisations "
        f"of {bare:.2f} s each; the target is at most 3."
    )


def main():
    full = "--full" in sys.argv
    rows = [our_row(accuracy) for accuracy in ("draft", "normal", "fine")[: 2 + full]]
    default, notes = rows[1][-1], ["openEMS is not installed for the system Python, so it was not run."]
    if has_module():
        peers = [peer_row(cells) for cells in (4, 6)[: 1 + full]]
        rows += peers
        ratio = peers[0][-1].result["seconds"] / default.result["seconds"]
        notes = [
            f"At the default setting mwbench takes 1/{ratio:.0f} of the solving time of openEMS on its "
            "4-cell mesh; the target is a tenth at equal accuracy. openEMS runs for 2.2 ns, and linear "
            "prediction continues its ringing. Its S11 is fitted to the strip's current, which the patch's "
            "radiation disturbs, so a part of its error is the port's."
        ]
    heads = ["Solver", "Size", "Worst dip", "Solving (CPU s)", "Whole process (CPU s)", "Peak memory (MB)"]
    cells = [
        [*words, f"{run.result['seconds']:.1f}", f"{run.cpu_seconds:.1f}", f"{run.peak_bytes / 1e6:.0f}"]
        for *words, run in rows
    ]
    introduction = (
        "Wu's patch from 1 to 20 GHz at 401 points, uncached, on one thread, with mwbench's error estimate "
        "included. The worst of the six dips is taken against FDTD extrapolated to zero cell size, which is "
        "itself uncertain by about 0.1 %."
    )
    publish(__file__, "Line-fed patch", introduction, table(heads, cells), *notes, one_frequency())


if __name__ == "__main__":
    if "--solve" in sys.argv:
        solve_once(sys.argv[-1])
    else:
        main()
