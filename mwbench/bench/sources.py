"""What `compare` and `fit` take on the command line: a file of S-parameters, a run or a device."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import skrf

from mwbench.bench.compare import Limits
from mwbench.bench.compare.traces import one_port
from mwbench.bench.config import Bench
from mwbench.bench.runs import UNCALIBRATED, open_run
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.core.progress import Progress
from mwbench.core.settings import read_toml
from mwbench.models import Device, ModelResult, solve
from mwbench.models.results import Accuracy


@dataclass(frozen=True, eq=False)
class Measurement:
    """A run brings its uncertainty and its bench; a file brings neither."""

    network: skrf.Network
    uncertainty: FloatArray | None = None
    bench: Bench | None = None
    warnings: tuple[str, ...] = ()


def read_measurement(path: Path, port: int | None = None) -> Measurement:
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is no measurement: give S-parameters or a run folder first, then the model")
    if not path.is_dir():
        notes: list[str] = []
        network = read_network(path, notes=notes)
        return Measurement(one_port(network, port), warnings=tuple(notes))
    run = open_run(path)
    if run.measured is None:
        raise InputError(f"the run {path} holds no corrected sweep of the device")
    warnings = (UNCALIBRATED,) if run.calibration is None else run.calibration.warnings
    # The run's uncertainty is that of S11.
    uncertainty = run.uncertainty if port in (None, 1) or run.measured.nports == 1 else None
    return Measurement(one_port(run.measured, port), uncertainty, run.bench, tuple(warnings))


def read_design(
    path: Path | None, measurement: Measurement, solver: str | None, accuracy: str | None
) -> tuple[Device, str | None, Accuracy]:
    """From a device file, a bench file, or with no path the measurement's own run.

    The solver and accuracy are as asked for, or else those of the bench whose device this is.
    """
    if path is not None and path.suffix.lower() != ".toml":
        raise InputError(f"{path} is no device file: its name must end in .toml")
    bench = measurement.bench
    if path is None or "device" in read_toml(path):
        bench = bench if path is None else Bench.load(path)
        if bench is None or bench.device is None:
            raise InputError("name the model after the measurement: only a run with a device brings its own")
        device = bench.device
    else:
        device = Device.load(path)
    if bench is not None and bench.device == device:
        solver, accuracy = solver or bench.solvers()[0], accuracy or bench.model.accuracy
    return device, solver, cast(Accuracy, accuracy or "normal")  # `solve` checks the name.


def read_model(
    path: Path | None, measurement: Measurement, solver: str | None, accuracy: str | None, progress: Progress
) -> tuple[ModelResult | skrf.Network, tuple[str, ...]]:
    """S-parameters, or a device solved at the measured frequencies; and its warnings."""
    if path is not None and path.suffix.lower() != ".toml":
        if solver or accuracy:
            raise InputError(f"--solver and --accuracy apply to a device file, and {path} is none")
        other = read_measurement(path)
        return other.network, other.warnings
    device, name, level = read_design(path, measurement, solver, accuracy)
    frequencies = measurement.network.f
    result = solve(device, frequencies[frequencies > 0], name, accuracy=level, progress=progress)
    return result, result.warnings


def limits_of(model: Path | None, measurement: Measurement) -> Limits | None:
    """Those of a bench file that stands for the model, or else those of the run."""
    if model is not None and model.suffix.lower() == ".toml" and "limits" in read_toml(model):
        return Limits.from_bench(model)
    return measurement.bench.limits if measurement.bench else None
