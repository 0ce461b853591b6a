"""The latest samples of a log, in bounded memory, ready to be drawn at any zoom.

Beside the samples are kept the extremes of each block of them. A wide view reads those, so its cost does not
grow with the log, and no spike is lost.
"""

from dataclasses import dataclass
from threading import Lock

import numpy as np

from mwbench.bench.radiometer.logfile import RadiometerLog, Sample
from mwbench.bench.radiometer.summary import steady_part
from mwbench.calibration.radiometer import AllanResult, allan_deviation
from mwbench.calibration.radiometer.estimate import COVERAGE_FACTOR
from mwbench.core.arrays import FloatArray

CAPACITY = 1_280_000  # samples; when it is reached, the oldest fifth goes
_BLOCK = 64


@dataclass(frozen=True)
class Envelope:
    """For each time, extremes of the samples from there to the next. Rows: brightness, 95 % band, model."""

    times: FloatArray
    low: FloatArray
    high: FloatArray

    def stroke(self, row: int, origin: float = 0.0, unit: float = 1.0) -> tuple[FloatArray, FloatArray]:
        """x and y of one line through a row's lows and highs; x counts `unit` seconds from `origin`."""
        return np.repeat((self.times - origin) / unit, 2), np.column_stack(
            [self.low[row], self.high[row]]
        ).ravel()


class History:
    """One thread may add while others read. `added` counts every sample so far, kept or not."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        blocks = max(capacity // _BLOCK, 5)
        self._samples = np.empty((4, blocks * _BLOCK))  # time, brightness, standard uncertainty, model
        self._extremes = np.empty((2, 3, blocks))
        self._size = 0
        self._lock = Lock()
        self.added = 0

    def __len__(self) -> int:
        return self._size

    @classmethod
    def of_log(cls, log: RadiometerLog) -> "History":
        """Holds the whole log, however long."""
        history = cls(len(log.table) + _BLOCK)
        kelvins = log.table[["brightness_k", "uncertainty_k", "model_k"]].to_numpy().T
        history.extend(np.vstack([log.seconds, kelvins]))
        return history

    def append(self, sample: Sample) -> None:
        self.extend(
            np.array([[sample.time_utc], [sample.brightness_k], [sample.uncertainty_k], [sample.model_k]])
        )

    def extend(self, samples: FloatArray) -> None:
        """Rows: rising times, brightness, standard uncertainty, model."""
        with self._lock:
            self.added += samples.shape[1]
            while samples.shape[1]:
                if self._size == self._samples.shape[1]:
                    self._drop_oldest()
                room = self._samples.shape[1] - self._size
                self._store(samples[:, :room])
                samples = samples[:, room:]

    def span(self) -> tuple[float, float]:
        """The first and last time. There must be a sample."""
        with self._lock:
            return float(self._samples[0, 0]), float(self._samples[0, self._size - 1])

    def envelope(self, start: float, stop: float, points: int) -> Envelope:
        """At most about `points` entries, which reach one sample past each end of the range."""
        with self._lock:
            times = self._samples[0, : self._size]
            first, last = np.searchsorted(times, [start, stop]).tolist()
            first, last = max(first - 1, 0), min(last + 1, self._size)
            stride = max(-(-(last - first) // points), 1)
            if stride >= _BLOCK:
                times, stride = times[::_BLOCK], -(-stride // _BLOCK)
                first, last = first // _BLOCK, -(-last // _BLOCK)
                first -= first % stride  # Groups that stay put do not shimmer as the view scrolls.
                extremes = self._extremes[:, :, first:last]
            else:
                first -= first % stride
                extremes = _bounds(self._samples[:, first:last])
            return Envelope(times[first:last:stride].copy(), *_grouped(extremes, stride))

    def allan(self) -> AllanResult:
        with self._lock:
            times, brightness, _, model = self._samples[:, : self._size].copy()
        return allan_deviation(times, steady_part(brightness, model))

    def _store(self, samples: FloatArray) -> None:
        block, end = self._size // _BLOCK, self._size + samples.shape[1]
        self._samples[:, self._size : end] = samples
        extremes = _grouped(_bounds(self._samples[:, block * _BLOCK : end]), _BLOCK)
        self._extremes[:, :, block : block + extremes.shape[2]] = extremes
        self._size = end

    def _drop_oldest(self) -> None:
        blocks = self._extremes.shape[2] // 5
        for row in self._samples:
            row[: -blocks * _BLOCK] = row[blocks * _BLOCK :]
        self._extremes[:, :, :-blocks] = self._extremes[:, :, blocks:]
        self._size -= blocks * _BLOCK


def _bounds(samples: FloatArray) -> FloatArray:
    _, brightness, std, model = samples
    margin = COVERAGE_FACTOR * std
    return np.array([[brightness, brightness - margin, model], [brightness, brightness + margin, model]])


def _grouped(extremes: FloatArray, size: int) -> FloatArray:
    starts = np.arange(0, extremes.shape[2], size)
    return np.array(
        [np.fmin.reduceat(extremes[0], starts, axis=1), np.fmax.reduceat(extremes[1], starts, axis=1)]
    )
