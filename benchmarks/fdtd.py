"""The FDTD solver's cell updates per second beside openEMS's, and the cost of a whole point.

    python benchmarks/fdtd.py [--array] [--write]

`--array` also solves the 10 x 10 array for its memory, which takes a few minutes more.
"""

import json
import os
import re
import sys
import tempfile
import time

import numpy as np
import peer
from record import publish, table

from mwbench.bench.validation.emissivity import paper_target
from mwbench.models.emissivity import solve_array, solve_emissivity
from mwbench.models.emissivity.fdtd.conformal import make_cell
from mwbench.models.emissivity.fdtd.floquet import air_layers, find_orders
from mwbench.models.emissivity.fdtd.grid import make_grid
from mwbench.models.emissivity.fdtd.periodic import cell_engine
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.refinement import EFFORTS

GRIDS = (18.7e9, 30e9)  # the default accuracy's finest grids at these frequencies
UPDATES = 1e9  # in each timing
ROUNDS = 3
POINTS = {10.65e9: 20, 18.7e9: 90}  # Hz: the CPU seconds aimed for
STEPS_PER_CALL = 48  # about what the solver takes between two looks at the fields


def our_seconds(cell, incidence, steps, threads):
    engine = cell_engine(cell, incidence, find_orders(cell.grid, incidence), threads)
    engine.advance(STEPS_PER_CALL)
    start = time.perf_counter()
    for _ in range(steps // STEPS_PER_CALL):
        engine.advance(STEPS_PER_CALL)
    return time.perf_counter() - start


def openems_seconds(grid, nodes, frequency, steps, threads):
    case = {
        "nodes": nodes,
        "spacings": grid.spacings.tolist(),
        "frequency": frequency,
        "eps": [grid.medium.eps.real, -grid.medium.eps.imag],
        "mu": [grid.medium.mu.real, -grid.medium.mu.imag],
        "metal_tip": grid.metal.tip,
        "coating_tip": grid.coating.tip,
        "slope": grid.metal.slope,
        "threads": threads,
        "steps": steps,
    }
    output = peer.run_script("openems_cone.py", json.dumps(case), threads=threads).output
    done, cells, seconds = re.search(
        r"Time for (\d+) iterations with (\S+) cells : (\S+) sec", output
    ).groups()
    assert (int(done), float(cells)) == (steps, np.prod(nodes)), "openEMS did other work"
    return float(seconds)


def speed_rows():
    target, with_peer = paper_target(), peer.has_module()
    for frequency in GRIDS:
        grid = make_grid(target, target.absorber().at(frequency), frequency, EFFORTS["normal"].density)
        cell, incidence = make_cell(grid), Incidence(frequency, 0.0, 0.0, "H")
        nodes = [grid.across + 1, grid.across + 1, grid.layers + air_layers(grid) + 1]
        steps = STEPS_PER_CALL * round(UPDATES / np.prod(nodes) / STEPS_PER_CALL)
        millions = steps * np.prod(nodes) / 1e6
        for threads in sorted({1, min(os.cpu_count(), 4)}):
            ours = theirs = 0
            for _ in range(ROUNDS):  # in turns, so that a busy moment hits both alike
                ours = max(ours, millions / our_seconds(cell, incidence, steps, threads))
                if with_peer:
                    theirs = max(theirs, millions / openems_seconds(grid, nodes, frequency, steps, threads))
            cells = [f"{theirs:.0f}", f"{ours / theirs:.1f}"] if with_peer else ["not installed", ""]
            yield [" × ".join(map(str, nodes)), threads, f"{ours:.0f}", *cells]


def whole_run(*arguments):
    """In a new process on one thread, with the kernels still to be compiled."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        run = peer.run_script("fdtd.py", "--solve", *arguments, python=sys.executable)
    return [f"{10 * np.log10(run.result):.2f}", f"{run.cpu_seconds:.0f}", f"{run.peak_bytes / 1e9:.2f}"]


def solve(frequency, size=None):
    if size is None:
        return solve_emissivity(paper_target(), float(frequency), cache=False).table.reflectivity[0]
    return solve_array(paper_target(), float(frequency), (int(size), int(size))).reflectivity


def main():
    speeds = table(["Nodes", "Threads", "mwbench", "openEMS", "Ratio"], speed_rows())
    rows = [
        [f"Infinite, {hertz / 1e9:g} GHz", *whole_run(hertz), f"{aim} s"] for hertz, aim in POINTS.items()
    ]
    if "--array" in sys.argv:
        rows.append(["10 × 10, 10.65 GHz", *whole_run(10.65e9, 10), "4 GB"])
    publish(
        __file__,
        "FDTD emissivity solver",
        "Millions of cell updates per second on a quarter cell of the paper's coated cones; the aim is a "
        "ratio of 4. mwbench's figure includes its conformal cells and its Floquet port. openEMS has the "
        "same nodes, staircased, under eight absorbing layers. "
        f"Each figure is the best of {ROUNDS}, in wall time, with setting up left out.",
        speeds,
        "A whole point at normal incidence and the default accuracy, H and V: start-up, compiling, and every "
        "grid of the error estimate, on one thread.",
        table(["Array", "Reflectivity, dB", "CPU seconds", "Peak GB", "Aim"], rows),
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--solve"]:
        peer.answer(solve(*sys.argv[2:]))
    else:
        main()
