"""Multiline TRL beside scikit-rf's two solvers, and the cost of using the result."""

import time
from functools import partial

import numpy as np
from record import publish, table
from skrf.calibration import NISTMultilineTRL, TUGMultilineTRL
from synthetic_kit import EPS_EFF, KIT, LENGTHS, SyntheticBench
from threadpoolctl import threadpool_limits

from mwbench.calibration import BatchedMultilineTRL, calibrate


def timed(job, repeats):
    """The least CPU time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return min(times), result


def solve(method, bench):
    *lines, reflect = bench.sweeps.values()
    switch = (bench.switch_terms.forward, bench.switch_terms.reverse)
    if method is NISTMultilineTRL:
        calibration = method([lines[0], reflect, *lines[1:]], [-1], LENGTHS, EPS_EFF, switch_terms=switch)
    else:
        calibration = method(lines, LENGTHS, EPS_EFF, reflect, -1, switch_terms=switch)
    calibration.run()
    return calibration.apply_cal


def solver_rows(points):
    bench = SyntheticBench(points)
    raw = bench.measure(bench.device)
    results = {
        "scikit-rf TUG": timed(partial(solve, TUGMultilineTRL, bench), 1),
        "scikit-rf NIST": timed(partial(solve, NISTMultilineTRL, bench), 1),
        "BatchedMultilineTRL": timed(partial(solve, BatchedMultilineTRL, bench), 5),
        "calibrate, with its diagnosis": timed(
            lambda: calibrate(KIT, bench.sweeps, bench.switch_terms).apply, 5
        ),
    }
    peer = min(results[name][0] for name in results if name.startswith("scikit-rf"))
    for name, (seconds, correct) in results.items():
        error = np.sqrt(np.mean(np.abs(correct(raw).s - bench.device.s) ** 2))
        yield points, name, f"{seconds:.3f}", f"{peer / seconds:.1f}", f"{error:.2e}"


def use_rows():
    bench = SyntheticBench(1601)
    raw, calibration = bench.measure(bench.device), calibrate(KIT, bench.sweeps, bench.switch_terms)
    yield "apply", f"{1e3 * timed(lambda: [calibration.apply(raw) for _ in range(100)], 3)[0] / 100:.2f}"
    yield "uncertainty, first device", f"{1e3 * timed(lambda: calibration.uncertainty(raw), 1)[0]:.0f}"
    yield "uncertainty, each further device", f"{1e3 * timed(lambda: calibration.uncertainty(raw), 3)[0]:.0f}"


if __name__ == "__main__":
    with threadpool_limits(1):
        solvers, uses = [*solver_rows(1601), *solver_rows(10001)], list(use_rows())
    publish(
        __file__,
        "Multiline TRL",
        "Five simulated lines and a short, with switch terms and noise; CPU time on one thread, set-up "
        "included. The error is that of a known two-port after correction.",
        table(["Points", "Solver", "Seconds", "Speed over the faster peer", "rms error"], solvers),
        table(["At 1601 points", "Milliseconds"], uses),
    )
