"""From a run's raw sweeps to its results: the same path for a new measurement and for a replay."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from threading import Event

import numpy as np
import skrf

from mwbench.bench.compare import Comparison, compare
from mwbench.bench.model_summary import model_document
from mwbench.bench.run_folder import RECALLED, RunFolder
from mwbench.bench.runs import Run
from mwbench.core.documents import to_json
from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.core.progress import Monitor, Progress
from mwbench.models import ModelResult, solve

Keep = Callable[[str, skrf.Network], None]


@dataclass(frozen=True)
class Replay:
    """`differences` holds, for each stored Touchstone result, the largest |recomputed - stored|."""

    run: Run
    comparison: Comparison | None
    differences: dict[str, float]


def replay(
    folder: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Replay:
    """Recompute a run from its raw sweeps. Results that it lacks are added; none is overwritten.

    With `out`, the run is left alone, and its raw data and the new results make a run in that folder.
    """
    original = RunFolder.open(folder)
    run = Run(original)
    if run.raw is None:
        raise InputError(f"{original.path} holds no sweep of the device: carry on with `measure --resume`")
    store = original if out is None else original.copy_raw_data(out)
    differences: dict[str, float] = {}

    def keep(relative: str, network: skrf.Network) -> None:
        if (stored := original.path / relative).exists():
            earlier = read_network(original.verified(stored), notes=[])
            differences[relative] = float(np.abs(earlier.s - network.s).max())
        store.add_network(relative, network)

    comparison = _compute(store, run, keep, Monitor(progress, cancel), cache=False)
    return Replay(Run(store), comparison, differences)


def finish_run(store: RunFolder, monitor: Monitor) -> Run:
    """Compute and store the results of a run whose measuring is over."""
    _compute(store, Run(store), store.add_network, monitor, cache=True)
    store.save_record(status="complete")
    return Run(store)


def _compute(store: RunFolder, run: Run, keep: Keep, monitor: Monitor, *, cache: bool) -> Comparison | None:
    try:
        measured = _correct(store, run, keep, monitor.part(0, 0.2))
        if measured is None:
            return None
        models = _solve(store, run, measured, keep, monitor.part(0.2, 1), cache)
        if not models:
            return None
        comparison = compare(measured, models[0], uncertainty=run.uncertainty, limits=run.bench.limits)
        store.add_result("comparison.json", to_json({"simulated": run.simulated, **comparison.to_document()}))
        return comparison
    finally:
        store.list_results()


def _correct(store: RunFolder, run: Run, keep: Keep, monitor: Monitor) -> skrf.Network | None:
    """Correct every sweep, and return the last."""
    calibration = run.calibration
    if calibration is None or run.raw is None:
        return run.raw
    files = store.sweep_files()
    for index, file in enumerate(files):
        monitor.report(index / len(files), "de-embedding")
        corrected = calibration.apply(run.sweep(index), turned=run.turned)
        keep(f"corrected/{file.name}", corrected)
    uncertainty = calibration.uncertainty(run.raw, turned=run.turned)
    store.add_table(f"uncertainty/{files[-1].stem}.csv", uncertainty.table(), uncertainty.warnings)
    if not (run.folder / RECALLED).exists():
        store.add_calibration("calibration.npz", calibration, run.record["analyzer"])
    if calibration.line is not None:
        store.add_table("line.csv", calibration.line)
    return corrected


def _solve(
    store: RunFolder, run: Run, measured: skrf.Network, keep: Keep, monitor: Monitor, cache: bool
) -> list[ModelResult]:
    device, solvers = run.bench.device, run.bench.solvers()
    if device is None:
        return []
    results = []
    for index, solver in enumerate(solvers):
        report = monitor.part(index / len(solvers), (index + 1) / len(solvers)).report
        accuracy = run.bench.model.accuracy
        result = solve(
            device, measured.f, solver, accuracy=accuracy, cache=cache, progress=report, cancel=monitor.cancel
        )
        keep(f"model/{solver}.s1p", result.network)
        store.add_result(f"model/{solver}.json", to_json(model_document(result)))
        results.append(result)
    return results
