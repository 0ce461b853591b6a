"""The whole job without a window: calibrate, measure, de-embed, compare."""

from collections.abc import Collection
from os import PathLike
from threading import Event

from mwbench.bench.config import Bench
from mwbench.bench.processing import finish_run
from mwbench.bench.prompt import ask_operator
from mwbench.bench.run_folder import TURNED, RunFolder, require_unused
from mwbench.bench.runs import Run
from mwbench.bench.standards import calibrate_from, raw_standards_of, recall, setup_of
from mwbench.bench.station import Ask, Station, setup_difference
from mwbench.calibration import Kit
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.progress import Monitor, Progress


def measure(
    bench: Bench,
    folder: str | PathLike[str],
    *,
    resume: bool = False,
    again: Collection[str] = (),
    ask: Ask = ask_operator,
    notify: Ask | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Run:
    """Measure into a new run folder. Each raw sweep is on disk before anything is computed from it.

    `resume` carries on an unfinished run from the sweeps that it holds, but for the standards named in
    `again`. `ask` tells a person what to connect and waits; `notify` gets cautions as they arise.
    """
    monitor = Monitor(progress, cancel)
    bench, recalled = recall(bench)
    kit = None if recalled else bench.kit  # the kit to be measured
    _check_again(kit, again, resume)
    store = _reopen(folder, bench) if resume else None
    if store is None:
        require_unused(folder)
    with Station(bench, ask) as station:
        cautions = [] if kit is None else station.check_kit(kit)
        if notify is not None:
            for caution in (*station.warnings(), *cautions):
                notify(caution)
        if recalled and (mismatch := station.mismatch(raw_standards_of(recalled), setup_of(recalled))):
            raise CalibrationError(f"the stored calibration does not hold: {mismatch}")
        if store is None:
            store = RunFolder.create(folder, bench, station.describe(), recalled)
        elif difference := setup_difference(store.record["analyzer"], station.describe()):
            raise InputError(f"{folder} cannot be resumed: {difference}")
        else:
            store.discard_results()
        if kit is not None:
            _measure_standards(station, kit, store, again, monitor.part(0, 0.3))
        _measure_device(station, bench, store, monitor.part(0.3, 0.7))
    store.save_record(analyzer=station.describe())
    return finish_run(store, monitor.part(0.7, 1))


def _check_again(kit: Kit | None, again: Collection[str], resume: bool) -> None:
    names = [standard.name for standard in kit.standards()] if kit else []
    for name in again:
        if not resume:
            raise InputError("a standard is measured again only when a run is resumed")
        if name not in names:
            raise InputError(
                f"there is no standard {name!r} to measure; the bench has {', '.join(names) or 'none'}"
            )


def _reopen(folder: str | PathLike[str], bench: Bench) -> RunFolder:
    store = RunFolder.open(folder)
    if store.record["status"] == "complete":
        raise InputError(f"{folder} is complete, and a run is never overwritten: name another folder")
    if changed := store.changed_table(bench):
        raise InputError(f"{folder} cannot be resumed: the bench's {changed} is not what the run began with")
    return store


def _measure_standards(
    station: Station,
    kit: Kit,
    store: RunFolder,
    again: Collection[str],
    monitor: Monitor,
) -> None:
    raw = Run(store).standards
    standards = kit.standards()
    for index, standard in enumerate(standards):
        if standard.name in again or not station.is_measured(kit, standard, raw):
            monitor.report(index / len(standards), f"measuring the {standard.name}")
            for name, network in station.measure_standard(kit, standard, monitor.cancel):
                store.add_standard(name, network)
                raw[name] = network
    calibrate_from(kit, raw)  # Unusable standards are named now, while they are still at hand.


def _measure_device(station: Station, bench: Bench, store: RunFolder, monitor: Monitor) -> None:
    if bench.needs_turning() and Run(store).turned is None:
        station.connect_device(bench.kit, cancel=monitor.cancel, turned=True)
        store.add_standard(TURNED, station.measure_device(bench.kit, monitor.cancel))
    done, wanted = len(store.sweep_files()), bench.measurement.sweeps
    if done < wanted:
        station.connect_device(bench.kit, monitor.part(0, 0.5).report, monitor.cancel)
    while done < wanted:
        monitor.report(0.5 + 0.5 * done / wanted, f"measuring the device, sweep {done + 1} of {wanted}")
        done = store.add_sweep(station.measure_device(bench.kit, monitor.cancel))
