"""A stored run, read back. Nothing is solved here: see `replay` for that."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import skrf

from mwbench.bench.compare import Comparison, compare
from mwbench.bench.config import Bench
from mwbench.bench.model_summary import model_from_document
from mwbench.bench.run_folder import DEVICE_PREFIX, RECALLED, TURNED, RunFolder
from mwbench.bench.run_record import read_json
from mwbench.bench.standards import calibrate_from, is_complete
from mwbench.calibration import Calibration, Uncertainty
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import FileFormatError, InputError
from mwbench.core.files import read_network
from mwbench.core.units import format_quantity
from mwbench.models import ModelResult

UNCALIBRATED = "the run has no calibration: its results include the analyzer's and the fixture's errors"


class Run:
    """What a run holds. Results are those of its last sweep, and None where the run did not get that far."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        if missing := folder.missing_raw_files():
            raise FileFormatError(f"the run {folder.path} has lost {', '.join(missing[:5])}")
        try:
            self.bench = Bench.from_table(folder.record["bench"], folder.path.absolute())
        except InputError as error:
            raise FileFormatError(f"the bench recorded in {folder.path} cannot be read: {error}") from None

    @property
    def folder(self) -> Path:
        return self._folder.path

    @property
    def record(self) -> Mapping[str, Any]:
        """The contents of run.json."""
        return self._folder.record

    @property
    def simulated(self) -> bool:
        return bool(self.record["simulated"])

    @property
    def sweep_count(self) -> int:
        return len(self._sweep_files)

    def sweep(self, index: int) -> skrf.Network:
        """A raw sweep of the device, indexed as a list is."""
        return self._read(self._sweep_files[index])

    @cached_property
    def standards(self) -> dict[str, skrf.Network]:
        """The raw standards by name, with "switch-forward" and "switch-reverse" if they were measured."""
        files = [file for file in self._folder.raw_files() if not file.name.startswith(DEVICE_PREFIX)]
        return {file.stem: self._read(file) for file in files}

    @cached_property
    def calibration(self) -> Calibration | None:
        kit = self.bench.kit
        if (recalled := self.folder / RECALLED).exists():
            return Calibration.load(self._folder.verified(recalled))
        return calibrate_from(kit, self.standards) if kit and is_complete(kit, self.standards) else None

    @cached_property
    def raw(self) -> skrf.Network | None:
        return self.sweep(-1) if self._sweep_files else None

    @cached_property
    def turned(self) -> skrf.Network | None:
        """The raw sweep of the device turned round, which completes a one-path correction."""
        file = self.folder / "raw" / f"{TURNED}.s2p"
        return self._read(file) if file.exists() else None

    @cached_property
    def corrected(self) -> skrf.Network | None:
        """As stored; corrected afresh if the run stopped before storing it."""
        if self.raw is None or self.bench.kit is None:
            return None
        stored = self.folder / "corrected" / self._sweep_files[-1].name
        if stored.exists():
            return self._read(stored)
        return None if self.calibration is None else self.calibration.apply(self.raw, turned=self.turned)

    @property
    def measured(self) -> skrf.Network | None:
        """The corrected sweep, or the raw one where the bench has no kit."""
        return self.raw if self.bench.kit is None else self.corrected

    @cached_property
    def full_uncertainty(self) -> Uncertainty | None:
        """The last sweep's covariance, its budget by source, and what was assumed for it."""
        if self.calibration is None or self.raw is None:
            return None
        return self.calibration.uncertainty(self.raw, turned=self.turned)

    @cached_property
    def uncertainty(self) -> FloatArray | None:
        """Standard uncertainty of each complex corrected S11."""
        spread = self.full_uncertainty
        return None if spread is None else np.asarray(spread.standard[:, 0, 0], dtype=float)

    @cached_property
    def models(self) -> dict[str, ModelResult]:
        """The stored models by solver, the compared one first."""
        files = [self.folder / "model" / f"{solver}.json" for solver in self.bench.solvers()]
        return {file.stem: self._read_model(file) for file in files if file.exists()}

    @cached_property
    def comparison(self) -> Comparison | None:
        if self.measured is None or not self.models:
            return None
        model = next(iter(self.models.values()))
        return compare(self.measured, model, uncertainty=self.uncertainty, limits=self.bench.limits)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [*self.record["analyzer"]["warnings"]]
        if self.bench.kit is None:
            found.append(UNCALIBRATED)
        for source in (self.calibration, *self.models.values(), self.comparison):
            found += source.warnings if source else ()
        return tuple(dict.fromkeys(found))

    @cached_property
    def _sweep_files(self) -> list[Path]:
        return self._folder.sweep_files()

    def _read(self, file: Path) -> skrf.Network:
        return read_network(self._folder.verified(file), notes=[])

    def _read_model(self, file: Path) -> ModelResult:
        return model_from_document(read_json(self._folder.verified(file)))


def open_run(folder: str | PathLike[str]) -> Run:
    """Open a run, finished or not. Each file is checked against its checksum as it is read."""
    return Run(RunFolder.open(folder))


def describe_run(run: Run) -> list[str]:
    """A few lines on what was measured, and how well it was calibrated."""
    identity, sweep = run.record["analyzer"]["identity"], run.record["analyzer"]["sweep"]
    start, stop = (format_quantity(sweep[key], "frequency") for key in ("start_hz", "stop_hz"))
    count = f"{run.sweep_count} sweep{'' if run.sweep_count == 1 else 's'}"
    lines = [
        f"Run {run.folder}{' (SIMULATED)' if run.simulated else ''}: {count} on the {identity['model']}, "
        f"{sweep['points']} points from {start} to {stop}."
    ]
    if run.calibration is not None:
        lines.append(run.calibration.diagnosis.summary)
    return lines
