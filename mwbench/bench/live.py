"""A bench driven step by step, as the window drives it.

One thread owns a `LiveBench`. Other threads see only the frozen `Status` and `Frame` that it hands out.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from threading import Event
from typing import Any

import numpy as np
import skrf

from mwbench.bench.config import Bench
from mwbench.bench.run_folder import RECALLED, TURNED, RunFolder
from mwbench.bench.runs import Run
from mwbench.bench.standards import calibrate_from, is_complete, raw_standards_of, recall, setup_of
from mwbench.bench.station import Station, setup_difference
from mwbench.bench.traces import Trace
from mwbench.calibration import Calibration, Kit
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import CalibrationError, InputError, InstrumentError
from mwbench.core.networks import labels_of
from mwbench.core.progress import Progress
from mwbench.instruments import Sweep

_SHORTEST_PERIOD = 0.02  # s: a faster source of sweeps would only starve the drawing of them


@dataclass(frozen=True, eq=False)
class Frame:
    """One sweep, with all that is needed to store it."""

    raw: skrf.Network
    corrected: skrf.Network | None
    calibration: Calibration | None
    setup: Mapping[str, Any]
    recalled: bool
    turned: skrf.Network | None = None  # one-path: the raw sweep of the device turned round

    @property
    def measured(self) -> skrf.Network:
        return self.raw if self.corrected is None else self.corrected

    def raw_trace(self, entry: tuple[int, int]) -> Trace:
        if self.turned is not None and entry[1] == 1:
            return Trace.of_network(self.turned, (1 - entry[0], 0))
        return Trace.of_network(self.raw, entry)

    @property
    def simulated(self) -> bool:
        return labels_of(self.measured).simulated


@dataclass(frozen=True, eq=False)
class Status:
    bench: Bench
    standards: Mapping[str, skrf.Network]
    connected: bool = False
    setup: Mapping[str, Any] | None = None  # of the present or the last connection
    frequencies: FloatArray | None = None
    standards_setup: Mapping[str, Any] | None = None
    calibration: Calibration | None = None
    recalled: bool = False  # whether the calibration came from a file
    mismatch: str | None = None  # why the standards do not hold for the present sweep
    cautions: tuple[str, ...] = ()

    @property
    def active_calibration(self) -> Calibration | None:
        return None if self.mismatch else self.calibration

    def model_frequencies(self) -> FloatArray | None:
        """The analyzer's own frequencies, or until it has told them, those asked for."""
        sweep = self.bench.sweep
        if self.frequencies is not None or sweep is None:
            return self.frequencies
        return np.linspace(sweep.start, sweep.stop, sweep.points)


class LiveBench:
    """Pressing a button is the operator's word that a connection is made, so nothing is asked here."""

    def __init__(self, bench: Bench) -> None:
        self.status = Status(bench, {})
        self.station: Station | None = None
        self._device_connected = False

    def load(self, bench: Bench) -> None:
        """Start afresh with another bench."""
        bench, recalled = recall(bench)
        self.disconnect()
        self.status = Status(bench, {})
        self._adopt(bench, recalled)

    def load_run(self, run: Run) -> Frame | None:
        """Take up a stored run. With its analyzer connected again, its calibration carries on."""
        setup, calibration, raw = run.record["analyzer"], run.calibration, run.raw
        recalled = (run.folder / RECALLED).exists()
        frame = None if raw is None else Frame(raw, run.corrected, calibration, setup, recalled, run.turned)
        status = Status(
            run.bench,
            run.standards,
            setup=setup,
            frequencies=None if raw is None else raw.f,
            standards_setup=setup_of(calibration) if calibration and recalled else setup,
            calibration=calibration,
            recalled=recalled,
        )
        self.disconnect()
        self.status = status
        return frame

    def connect(self, resource: str) -> None:
        self.disconnect()
        bench = self.status.bench
        if bench.analyzer is not None and resource != bench.analyzer.resource:
            # A family named for the earlier instrument may not be this one's.
            bench = bench.with_values({"analyzer.resource": resource, "analyzer.family": None})
        self.station = Station(bench, ask=lambda _instruction: None)
        self._update(bench=bench)

    def disconnect(self) -> None:
        station, self.station = self.station, None
        self._update()
        if station is not None:
            station.close()

    def drop_dead_connection(self) -> None:
        """After an error: disconnect if the analyzer no longer answers. The standards are kept."""
        try:
            if self.station is not None:
                self.station.analyzer.check_errors()
        except InstrumentError:
            self.disconnect()

    def set_sweep(self, sweep: Sweep) -> None:
        if self.station is not None:
            self.station.configure(sweep)
        self._update(bench=self.status.bench.model_copy(update={"sweep": sweep}), frequencies=None)

    def set_kit(self, kit: Kit, *, keep_standards: bool) -> None:
        """Keep the standards when only their description changes, such as a mistyped length."""
        bench = self.status.bench.model_copy(update={"kit": kit})
        if keep_standards:
            self._update(bench=bench, calibration=None)
            self._calibrate()
        else:
            self._adopt(*recall(bench))

    def recall_calibration(self, path: str | PathLike[str]) -> None:
        self._adopt(*recall(self.status.bench.model_copy(update={"calibration": path})))

    def measure_standard(self, name: str, cancel: Event | None = None) -> None:
        """Measure a standard, for the first time or again, and calibrate once the kit is complete."""
        station, status = self._connected(), self.status
        if (kit := status.bench.kit) is None:
            raise InputError("this bench has no calibration kit")
        station.check_kit(kit)
        self._device_connected = False
        standard = next(each for each in kit.standards() if each.name == name)
        sweeps = dict(station.measure_standard(kit, standard, cancel))
        setup, earlier = station.describe(), status.standards_setup
        alike = not status.mismatch and not (earlier and setup_difference(earlier, setup, ("points",)))
        raw = {**status.standards, **sweeps} if alike else sweeps
        self._update(standards=raw, standards_setup=setup, calibration=None)
        self._calibrate()

    def sweep(self, progress: Progress | None = None, cancel: Event | None = None) -> Frame:
        station, kit = self._connected(), self.status.bench.kit
        if not self._device_connected:
            station.connect_device(kit, progress, cancel)
            self._device_connected = True
        raw = station.measure_device(kit, cancel)
        calibration = self.status.active_calibration
        corrected = None if calibration is None else calibration.apply(raw)
        return Frame(raw, corrected, calibration, station.describe(), self.status.recalled)

    def sweep_turned(self, frame: Frame, cancel: Event | None = None) -> Frame:
        """Complete a one-path frame with a sweep of the same device turned round."""
        station, calibration = self._connected(), self.status.active_calibration
        if calibration is None or frame.calibration is not calibration:
            raise CalibrationError("sweep the device with this calibration before turning it round")
        self._device_connected = False
        station.connect_device(calibration.kit, cancel=cancel, turned=True)
        turned = station.measure_device(calibration.kit, cancel)
        return replace(frame, corrected=calibration.apply(frame.raw, turned=turned), turned=turned)

    def sweep_until(
        self, cancel: Event, deliver: Callable[[Frame], None], progress: Progress | None = None
    ) -> None:
        while not cancel.is_set():
            started = time.monotonic()
            deliver(self.sweep(progress, cancel))
            cancel.wait(started + _SHORTEST_PERIOD - time.monotonic())

    def _connected(self) -> Station:
        if self.station is None:
            raise InstrumentError("no analyzer is connected")
        return self.station

    def _adopt(self, bench: Bench, recalled: Calibration | None) -> None:
        raw, setup = (raw_standards_of(recalled), setup_of(recalled)) if recalled else ({}, None)
        self._update(
            bench=bench, standards=raw, standards_setup=setup, calibration=recalled, recalled=bool(recalled)
        )

    def _calibrate(self) -> None:
        kit, raw = self.status.bench.kit, self.status.standards
        if kit is not None and is_complete(kit, raw):
            self.status = replace(self.status, calibration=calibrate_from(kit, raw), recalled=False)

    def _update(self, **changes: Any) -> None:
        """Change the status, and work out again what follows from it."""
        station, status = self.station, replace(self.status, connected=self.station is not None, **changes)
        self._device_connected = False
        if station is not None:
            status = replace(
                status,
                setup=station.describe(),
                frequencies=station.state.frequencies,
                mismatch=station.mismatch(status.standards, status.standards_setup),
                cautions=(*station.warnings(), *_kit_cautions(station, status.bench.kit)),
            )
        self.status = status


def _kit_cautions(station: Station, kit: Kit | None) -> list[str]:
    try:
        return [] if kit is None else station.check_kit(kit)
    except InstrumentError as refusal:
        return [str(refusal)]


def begin_run(folder: str | PathLike[str], bench: Bench, frame: Frame) -> RunFolder:
    """A new run that holds this frame and its calibration; later frames go to its `add_sweep`."""
    calibration = frame.calibration
    kit = None if calibration is None else calibration.kit
    bench = bench.model_copy(update={"kit": kit})
    store = RunFolder.create(folder, bench, frame.setup, calibration if frame.recalled else None)
    if calibration is not None and not frame.recalled:
        store.add_standards_of(calibration)
    if frame.turned is not None:
        store.add_standard(TURNED, frame.turned)
    store.add_sweep(frame.raw)
    return store


def save_calibration(status: Status, path: str | PathLike[str]) -> None:
    if status.calibration is None:
        raise CalibrationError("there is no finished calibration to save")
    status.calibration.save(path, sweep=status.standards_setup)
