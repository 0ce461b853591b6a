"""Computing a log's brightness from its raw readings: as they are taken, or again afterwards."""

import math
from dataclasses import replace
from os import PathLike
from threading import Event

import numpy as np
import pandas as pd

from mwbench.bench.radiometer.config import RadiometerSetup
from mwbench.bench.radiometer.emitters import make_emitters
from mwbench.bench.radiometer.logfile import (
    INVALID,
    NO_REPLY,
    OK,
    STALE,
    LogRecord,
    LogWriter,
    RadiometerLog,
    Sample,
    read_log,
    record_path,
    refuse_existing,
    require_record,
)
from mwbench.bench.radiometer.procedure import require_conditions, solve_views
from mwbench.calibration.radiometer import Estimate, RadiometerCalibration
from mwbench.calibration.radiometer.estimate import Values
from mwbench.core.errors import CalibrationError
from mwbench.core.progress import Monitor, Progress

_BLOCK = 50_000  # samples that are recomputed at a time


def sample_brightness(calibration: RadiometerCalibration, raw: Sample) -> Estimate:
    """With its budget. `raw` may hold arrays."""
    raised = raw.reading_diode_on if np.isfinite(raw.reading_diode_on).any() else None
    return calibration.brightness(raw.reading, raw.time_utc, raw.time_utc + raw.duration_s, diode_on=raised)


def with_kelvins(record: LogRecord, raw: Sample) -> Sample:
    """With the columns that are computed from the others. `raw` may hold arrays."""
    brightness = sample_brightness(record.calibration, raw)
    model = record.scene.brightness(Estimate(raw.target_k), record.calibration.receiver.frequency)
    return replace(raw, brightness_k=brightness.value, uncertainty_k=brightness.std, model_k=model.value)


def reprocess_log(
    path: str | PathLike[str],
    out: str | PathLike[str],
    *,
    calibration: RadiometerCalibration | None = None,
    setup: RadiometerSetup | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> RadiometerLog:
    """Write a new log from the raw readings of an old one.

    `calibration` takes the place of the log's own. With a `setup`, the calibration is solved again from its
    views, with that setup's loads, feed and scene.
    """
    refuse_existing(out, record_path(out))
    log, monitor = read_log(path), Monitor(progress, cancel)
    record = require_record(log, path)
    if calibration is not None:
        require_conditions(calibration, record.calibration.conditions, simulated=record.calibration.simulated)
        record = replace(record, calibration=calibration)
    if setup is not None:
        record = _with_setup(record, setup, monitor.part(0, 0.5))
    table = log.table.drop(columns="origin").assign(time_utc=log.seconds)
    if record.scene.temperature is not None:
        table["target_k"] = record.scene.temperature
    if record.calibration.diode_temperature is None and table["reading_diode_on"].notna().any():
        raise CalibrationError("the log tracks the noise diode, which this calibration does not know")
    with LogWriter(out, record) as writer:
        for first in range(0, len(table), _BLOCK):
            monitor.part(0.5, 1).report(first / len(table), "recomputing")
            for row in _recomputed(record, table[first : first + _BLOCK]).itertuples(index=False):
                writer.append(Sample(*row))
    return replace(read_log(out), warnings=log.warnings)


def _recomputed(record: LogRecord, table: pd.DataFrame) -> pd.DataFrame:
    columns: list[Values] = [table[name].to_numpy() for name in table]
    table = pd.DataFrame(vars(with_kelvins(record, Sample(*columns))))
    stale = (table["time_utc"] - record.calibration.time).abs() > record.valid_for
    judged = np.select([table["brightness_k"].isna(), stale], [INVALID, STALE], OK)
    # Only the bench's own words go into the file, whatever was typed into the old one.
    faults = table["status"].isin(["overload", "sensor fault", NO_REPLY])
    return table.assign(status=table["status"].where(faults, judged))


def _with_setup(record: LogRecord, setup: RadiometerSetup, monitor: Monitor) -> LogRecord:
    old = record.calibration
    if not math.isclose(setup.frequency, old.receiver.frequency):
        raise CalibrationError(
            f"the log is at {old.receiver.frequency / 1e9:g} GHz, and the bench file is not"
        )
    emitters = make_emitters(setup, monitor)
    solved = solve_views(setup, emitters, old.views, old.thermometer)
    return replace(
        record,
        calibration=replace(solved, conditions=old.conditions, simulated=old.simulated),
        scene=emitters["scene"],
        target=setup.scene.target.to_table() if setup.scene.target else None,
        valid_for=setup.valid_for,
    )
