"""Logging the scene's brightness."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from threading import Event

from mwbench.bench.radiometer.logfile import (
    INVALID,
    NO_REPLY,
    OK,
    STALE,
    LogRecord,
    LogWriter,
    Sample,
    record_path,
    refuse_existing,
)
from mwbench.bench.radiometer.procedure import Step, describe_age
from mwbench.bench.radiometer.reprocessing import with_kelvins
from mwbench.bench.radiometer.station import Radiometer
from mwbench.calibration.radiometer import RadiometerCalibration
from mwbench.core.errors import CalibrationError, CancelledError, InputError, InstrumentError
from mwbench.core.progress import Monitor, Progress
from mwbench.instruments.link import LinkError
from mwbench.instruments.radiometer import BadReadingError

_MAX_SILENCES = 3  # samples in a row
_RECONNECT_PAUSE = 1.0  # s


@dataclass(frozen=True)
class LogOutcome:
    """`counts` holds the number of samples of each status."""

    counts: dict[str, int]
    warnings: tuple[str, ...] = ()


def log_brightness(
    radiometer: Radiometer,
    calibration: RadiometerCalibration,
    path: str | PathLike[str],
    *,
    samples: int | None = None,
    duration: float | None = None,
    allow_stale: bool = False,
    on_sample: Callable[[Sample], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> LogOutcome:
    """Log until there are `samples`, `duration` seconds have passed or `cancel` is set, whichever is first.

    `on_warning` hears of each kind of trouble once, as it happens.
    """
    if not ((samples is None or samples > 0) and (duration is None or duration > 0)):
        raise InputError("the number of samples and the duration must be above zero")
    refuse_existing(path, record_path(path))
    sampler = _Sampler(radiometer, radiometer.adopt(calibration, allow_stale=allow_stale), on_warning)
    radiometer.select(Step("scene"))
    monitor, start, counts = Monitor(progress, cancel), radiometer.clock.now(), Counter[str]()
    with LogWriter(path, sampler.record) as writer, suppress(CancelledError):
        done = 0.0
        while done < 1:
            monitor.report(done, "logging")
            writer.append(sample := sampler.take(cancel))
            counts[sample.status] += 1
            if on_sample is not None:
                on_sample(sample)
            elapsed = radiometer.clock.now() - start
            done = max(counts.total() / (samples or math.inf), elapsed / (duration or math.inf))
    return LogOutcome(dict(counts), tuple(sampler.warnings.values()))


class _Sampler:
    def __init__(
        self,
        radiometer: Radiometer,
        calibration: RadiometerCalibration,
        on_warning: Callable[[str], None] | None,
    ) -> None:
        setup, integration = radiometer.setup, radiometer.integration
        if setup.diode.track and calibration.diode_temperature is None:
            raise CalibrationError(
                f"diode.track needs the diode, which a {calibration.method} calibration lacks"
            )
        self.record = LogRecord(
            calibration,
            radiometer.emitters["scene"],
            setup.scene.target.to_table() if setup.scene.target else None,
            integration.time,
            integration.bandwidth,
            setup.valid_for,
            radiometer.readout.unit,
        )
        self.warnings: dict[str, str] = {}
        self._radiometer, self._on_warning, self._silences = radiometer, on_warning, 0

    def take(self, cancel: Event | None) -> Sample:
        record, clock = self.record, self._radiometer.clock
        blank = Sample(clock.now(), record.integration_time)
        try:
            if self._silences:
                clock.sleep(_RECONNECT_PAUSE)
                self._radiometer.reconnect()
            sample = self._read(blank, cancel)
        except LinkError as error:
            self._silences += 1
            if self._silences >= _MAX_SILENCES:
                raise InstrumentError(f"{error}; the samples up to now are in the log") from error
            return self._marked(blank, NO_REPLY, str(error))
        self._silences = 0
        sample = with_kelvins(record, sample)
        if sample.status == OK and math.isnan(sample.brightness_k):
            return self._marked(sample, INVALID, "a reading shows no power, or no step from the noise diode")
        if stale := describe_age(sample.time_utc - record.calibration.time, record.valid_for):
            return self._marked(sample, STALE, stale)
        return sample

    def _read(self, blank: Sample, cancel: Event | None) -> Sample:
        radiometer = self._radiometer
        radiometer.select(Step("scene"))
        sample = replace(blank, time_utc=radiometer.clock.now())
        try:
            reading, raised = radiometer.readout.read(cancel), math.nan
            duration = max(radiometer.clock.now() - sample.time_utc, self.record.integration_time)
            if radiometer.setup.diode.track:
                radiometer.select(Step("scene", diode=True))
                raised = radiometer.readout.read(cancel)
                radiometer.select(Step("scene"))
            sample = replace(sample, duration_s=duration, reading=reading, reading_diode_on=raised)
            kelvin = radiometer.temperature("scene") or self.record.scene.temperature
            return replace(sample, target_k=kelvin or math.nan)
        except BadReadingError as error:
            return self._marked(sample, error.status, str(error))

    def _marked(self, sample: Sample, status: str, cause: str) -> Sample:
        if status not in self.warnings:
            self.warnings[status] = f"{cause} (such samples are marked '{status}')"
            if self._on_warning is not None:
                self._on_warning(self.warnings[status])
        return replace(sample, status=status) if sample.status == OK else sample
