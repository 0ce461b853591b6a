"""A radiometer log: a plain CSV file, appended to sample by sample, and a JSON record beside it.

The record holds what turns the readings into kelvin. The last column of a row is a whole word, so a row
that was cut off is always known as such.
"""

import io
import math
import os
import time
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from mwbench import __version__
from mwbench.bench.radiometer.emitters import Emitter
from mwbench.calibration.radiometer import RadiometerCalibration
from mwbench.calibration.radiometer.storage import (
    calibration_document,
    calibration_from_document,
    check_format,
    read_document,
)
from mwbench.core.arrays import FloatArray
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import FileFormatError, InputError, LimitError
from mwbench.core.files import Column, read_table

FORMAT = "mwbench radiometer log record"
FORMAT_VERSION = 1
MAX_BYTES = 1_000_000_000
SIMULATED, MEASURED = "simulated", "measured"
OK, STALE, INVALID, NO_REPLY = "ok", "stale", "invalid", "no reply"
_SYNC_INTERVAL = 1.0  # s


@dataclass(frozen=True)
class Sample:
    """A row of a log. `time_utc` is its start, in seconds since 1970. What is not known is NaN."""

    time_utc: float
    duration_s: float
    brightness_k: float = math.nan
    uncertainty_k: float = math.nan
    model_k: float = math.nan
    target_k: float = math.nan
    reading: float = math.nan
    reading_diode_on: float = math.nan
    status: str = OK


@dataclass(frozen=True)
class LogRecord:
    """`integration_time` and `bandwidth` are as read back. `target` is the scene's, as in a bench file."""

    calibration: RadiometerCalibration
    scene: Emitter
    target: dict[str, Any] | None
    integration_time: float
    bandwidth: float
    valid_for: float
    unit: str


@dataclass(frozen=True)
class RadiometerLog:
    """`table` has the file's columns, with `time_utc` parsed. `record` is None if its file is missing."""

    table: pd.DataFrame
    record: LogRecord | None
    warnings: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return bool((self.table["origin"] == SIMULATED).any())

    @property
    def seconds(self) -> FloatArray:
        """The samples' starts, since 1970."""
        return np.asarray(
            (self.table["time_utc"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float
        )


_COLUMNS = [*(field.name for field in fields(Sample)), "origin"]
_NUMBERS = _COLUMNS[1:-2]
_FORMATS = (".6f", ".4f", ".4f", ".4f", ".4f", ".10g", ".10g")
_HEADER = ",".join(_COLUMNS).encode() + b"\n"
_RECORD = TypeAdapter(LogRecord)


def record_path(log: str | PathLike[str]) -> Path:
    return Path(f"{os.fspath(log)}.json")


def refuse_existing(*paths: str | PathLike[str]) -> None:
    for path in paths:
        if Path(path).exists():
            raise InputError(f"{path} exists, and a measurement is never overwritten: choose another name")


class LogWriter:
    """Each sample reaches the operating system at once, and the disk within about a second."""

    def __init__(self, path: str | PathLike[str], record: LogRecord) -> None:
        refuse_existing(path, record_path(path))
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "mwbench": __version__}
        body = _RECORD.dump_python(record) | {"calibration": calibration_document(record.calibration)}
        write_atomic(record_path(path), to_json(head | body) + "\n")
        self._origin = SIMULATED if record.calibration.simulated else MEASURED
        self._stream = Path(path).open("xb")  # noqa: SIM115 (closed by __exit__)
        self._synced = -math.inf
        self._write(_HEADER)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stream:
            os.fsync(self._stream.fileno())

    def append(self, sample: Sample) -> None:
        start, *numbers, status = vars(sample).values()
        cells = ["" if math.isnan(x) else format(x, form) for x, form in zip(numbers, _FORMATS, strict=True)]
        stamp = datetime.fromtimestamp(start, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._write(",".join([stamp, *cells, status, self._origin]).encode() + b"\n")

    def _write(self, row: bytes) -> None:
        self._stream.write(row)
        self._stream.flush()
        if time.monotonic() - self._synced > _SYNC_INTERVAL:
            os.fsync(self._stream.fileno())
            self._synced = time.monotonic()


def read_log(path: str | PathLike[str]) -> RadiometerLog:
    """A log as it was written, even if its writer was killed, or as a spreadsheet saved it again."""
    record = _read_record(record_path(path)) if record_path(path).exists() else None
    warnings: list[str] = []
    table = _read_as_written(Path(path), warnings)
    if table is None:
        columns = [Column(name, text=name not in _NUMBERS, blanks=True) for name in _COLUMNS]
        table = read_table(path, columns, notes=warnings)
        table.attrs.clear()
    table[["status", "origin"]] = table[["status", "origin"]].apply(
        lambda words: words.str.strip().str.lower()
    )
    times = pd.to_datetime(table["time_utc"], format="ISO8601", utc=True, errors="coerce")
    for bad, cause in (
        (times.isna(), "its time is not like 2025-01-31T12:00:00.000Z"),
        (~(table["duration_s"] > 0) | ~table["origin"].isin([SIMULATED, MEASURED]), "it is incomplete"),
    ):
        if bad.any():
            raise FileFormatError(
                f"{path}: sample {np.argmax(bad.to_numpy()) + 1} cannot be read, as {cause}"
            )
    table = table.assign(time_utc=times).sort_values("time_utc", kind="stable", ignore_index=True)
    return RadiometerLog(table, record, tuple(warnings))


def require_record(log: RadiometerLog, path: str | PathLike[str]) -> LogRecord:
    if log.record is None:
        raise InputError(f"{record_path(path)}, which holds the log's calibration, is missing")
    return log.record


def _read_as_written(path: Path, warnings: list[str]) -> pd.DataFrame | None:
    """The fast way, for millions of rows. None leaves the file to the reader that explains what is wrong."""
    if not path.is_file():
        return None
    if path.stat().st_size > MAX_BYTES:
        raise LimitError(f"{path} has {path.stat().st_size:,} bytes, past the limit of {MAX_BYTES:,}")
    data = path.read_bytes()
    if not data.startswith(_HEADER):
        return None
    end = data.rfind(b"\n") + 1
    torn = data[end:].strip() and not data.endswith((SIMULATED.encode(), MEASURED.encode()))
    types = {name: "float64" if name in _NUMBERS else "str" for name in _COLUMNS}
    try:
        table = pd.read_csv(io.BytesIO(data[:end] if torn else data), dtype=types)
    except ValueError:
        return None
    if not isinstance(table.index, pd.RangeIndex) or not table["origin"].isin([SIMULATED, MEASURED]).all():
        return None
    if np.isinf(table[_NUMBERS].to_numpy()).any():
        return None
    if torn:
        warnings.append(f"the last row of {path.name} was cut off as it was written, and is left out")
    return table


def _read_record(path: Path) -> LogRecord:
    document = read_document(path)
    check_format(document, FORMAT, FORMAT_VERSION, str(path))
    calibration = calibration_from_document(document.get("calibration"), str(path))
    try:
        return _RECORD.validate_python(document | {"calibration": calibration})
    except ValidationError as error:
        raise FileFormatError(f"{path} is damaged at {error.errors()[0]['loc'][0]}") from None
