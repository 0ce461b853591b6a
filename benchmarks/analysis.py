"""What the window and a fit wait for: the cavity model, a comparison, the surrogate, and a whole fit.

The peer of a fit is what a script would do: SciPy's least squares, with a true solve for every evaluation.
"""

import os
import statistics
import tempfile
import time

import numpy as np
from record import publish, table
from scipy.optimize import least_squares

from mwbench.bench.compare import compare
from mwbench.bench.examples import example_folder
from mwbench.bench.fit import explain, fit
from mwbench.bench.surrogate import Surrogate
from mwbench.models import Circle, Device, ProbeFeed, solve

EPS = "substrate.eps_r"
SWEEP = "1GHz:20GHz:1601"
FIT_SWEEP = "5GHz:13GHz:401"


def milliseconds(work, repeats=15):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return f"{1e3 * statistics.median(times):.1f}"


def measured(device, sweep):
    network = solve(device, sweep, cache=False).network
    network.s = network.s + 0.002 * np.random.default_rng(0).standard_normal((len(network.f), 1, 2)).view(
        complex
    )
    return network


def latencies(wu):
    disc = Device(substrate=wu.substrate, patch=Circle(radius=7e-3), feed=ProbeFeed(x=2e-3))
    board = wu.with_values({EPS: 2.213})
    solved, network = solve(wu, SWEEP), measured(board, SWEEP)
    surrogate = Surrogate(solved)
    steps = {
        "Cavity model, disc": lambda: solve(disc, SWEEP, "cavity"),
        "Cavity model, Wu's patch": lambda: solve(wu, SWEEP, "cavity"),
        "Comparison, with noise": lambda: compare(network, solved),
        "Surrogate, first move of a slider": lambda: Surrogate(solved).predict(board),
        "Surrogate, later moves": lambda: surrogate.predict(board),
    }
    rows = [(name, milliseconds(work)) for name, work in steps.items()]
    rows.append(("True spectral solve", milliseconds(lambda: solve(board, SWEEP, cache=False), 1)))
    return table(("1601 points, 1 to 20 GHz", "ms"), rows)


def by_script(network, device, keys):
    start, solves = np.array([device.value_of(key) for key in keys]), []

    def residual(ratios):
        solves.append(ratios)
        trial = device.with_values(dict(zip(keys, (ratios * start).tolist(), strict=True)))
        return (solve(trial, network.f).s11 - network.s[:, 0, 0]).view(float)

    best = least_squares(residual, np.ones(len(keys)), diff_step=1e-3, x_scale=0.03, xtol=1e-4, max_nfev=12)
    return dict(zip(keys, best.x * start, strict=True)), len(solves)


def by_mwbench(network, device, keys):
    result = fit(network, device, keys)
    return {key: value for key, (value, _) in result.parameters.items()}, result.solves


def by_explaining(network, device, keys):
    best = explain(network, device).best
    return {key: best.device.value_of(key) for key in keys}, best.solves


def fits(wu, scratch):
    rows = []
    for truth in ({EPS: 2.213}, {EPS: 2.6}, {EPS: 2.25, "patch.length": 16.3e-3}):
        network = measured(wu.with_values(truth), FIT_SWEEP)
        methods = {"`fit`": by_mwbench, "SciPy on true solves": by_script}
        for name, method in (methods | {"`explain`": by_explaining} if not rows else methods).items():
            os.environ["MWBENCH_CACHE"] = tempfile.mkdtemp(dir=scratch)
            start = time.perf_counter()
            values, solves = method(network, wu, list(truth))
            error = max(abs(values[key] / truth[key] - 1) for key in truth)
            case = ", ".join(f"{key} = {value:g}" for key, value in truth.items())
            rows.append((case, name, solves, f"{time.perf_counter() - start:.1f}", f"{100 * error:.2g} %"))
    return table(("Truth", "Method", "Solves", "Seconds", "Largest error"), rows)


def main():
    wu = Device.load(example_folder("wu") / "device.toml")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["MWBENCH_CACHE"] = scratch
        note = "Fits of Wu's patch by the spectral solver, on 401 simulated points from 5 to 13 GHz."
        publish(__file__, "Comparing, tuning and fitting", latencies(wu), note, fits(wu, scratch))


if __name__ == "__main__":
    main()
