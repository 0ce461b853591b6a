"""The measuring part of a simulated analyzer, whatever its language: settings, sweeps and their faults."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.simulated.bench import Response, SimulatedBench
from mwbench.instruments.simulated.faults import Fault, Faults
from mwbench.instruments.simulated.instrument import DroppedConnectionError, SimulatedInstrument
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM

S_PARAMETERS = ("S11", "S21", "S12", "S22")
SCPI_NOT_A_NUMBER = 9.91e37
_DRIVEN_FROM_PORT_2 = {"S12", "S22", REVERSE_TERM}
_POINT_OVERHEAD = 20e-6  # s


@dataclass
class _Sweep:
    frequencies: FloatArray
    response: Response
    traces: dict[str, ComplexArray]
    averaged: int = 1
    noise: dict[str, ComplexArray] = field(default_factory=dict)

    def is_on(self, frequencies: FloatArray) -> bool:
        return frequencies is self.frequencies or np.array_equal(frequencies, self.frequencies)


class Channel:
    """Data change only when a sweep has been triggered and has had its time, as on hardware."""

    def __init__(self, owner: SimulatedInstrument, bench: SimulatedBench, faults: Faults) -> None:
        self._owner = owner
        self._bench = bench
        self._faults = faults
        self.unswept = 0j
        """What a trace holds before its first sweep."""
        self.not_a_number = complex(SCPI_NOT_A_NUMBER, SCPI_NOT_A_NUMBER)
        self.preset(1e9, 2e9, 201, 1e3, 0.0)

    def preset(self, start: float, stop: float, points: int, if_bandwidth: float, power: float) -> None:
        self._start, self._stop = start, stop
        self.points = points
        self.if_bandwidth = if_bandwidth
        self.power = power
        self.sweep_type = "LIN"
        self.frequency_list: FloatArray | None = None  # replaces start, stop and points
        self.averaging = False
        self.average_count = 1
        self.correction = False
        self.fault: Fault | None = None
        self.ready_at = 0.0
        self._held: _Sweep | None = None
        self._running: _Sweep | None = None

    @property
    def start(self) -> float:
        return self._start

    @start.setter
    def start(self, frequency: float) -> None:
        self._start, self._stop = frequency, max(frequency, self._stop)

    @property
    def stop(self) -> float:
        return self._stop

    @stop.setter
    def stop(self, frequency: float) -> None:
        self._start, self._stop = min(frequency, self._start), frequency

    @property
    def centre(self) -> float:
        return (self._start + self._stop) / 2

    @centre.setter
    def centre(self, frequency: float) -> None:
        self._set_band(frequency, self.span)

    @property
    def span(self) -> float:
        return self._stop - self._start

    @span.setter
    def span(self, width: float) -> None:
        self._set_band(self.centre, width)

    @property
    def frequencies(self) -> FloatArray:
        if self.frequency_list is not None:
            return self.frequency_list
        if self.sweep_type == "CW":
            return np.full(self.points, self.centre)
        return _spaced(self._start, self._stop, self.points, self.sweep_type == "LOG")

    @property
    def sweep_time(self) -> float:
        points = self.points if self.frequency_list is None else len(self.frequency_list)
        return points * (1 / self.if_bandwidth + _POINT_OVERHEAD)

    @property
    def flag_rises_at(self) -> float:
        """When the instrument will call the sweep finished."""
        return 0.0 if self.fault == "stale-flag" else self.ready_at

    def is_sweeping(self) -> bool:
        return time.monotonic() < self.ready_at

    def trigger(self, parameters: Iterable[str], sweeps: int = 1) -> None:
        """Start `sweeps` sweeps. They join the running average if averaging is on."""
        self._settle()
        self.fault = self._faults.draw()
        if self.fault == "changed-setting":  # as if a hand had slipped on the front panel
            self.stop *= 0.99
            if self.frequency_list is not None:
                self.frequency_list = self.frequency_list * 0.99
        self._running = self._sweep(set(parameters), sweeps)
        if self.fault == "not-a-number":
            for trace in self._running.noise.values():
                trace[len(trace) // 2] = self.not_a_number
        passes = len({name in _DRIVEN_FROM_PORT_2 for name in self._running.traces})
        extra = {"slow-sweep": self._faults.delay, "stale-flag": self._faults.delay / 20}.get(
            self.fault or "", 0
        )
        self.ready_at = time.monotonic() + self.sweep_time * passes * sweeps * self._owner.time_scale + extra

    def free_run(self, parameters: Iterable[str]) -> None:
        """Bring the data up to date, as an instrument that has been sweeping all along would have."""
        self.abort()
        self._held = None
        self._held = self._sweep(set(parameters), self.average_count)

    def abort(self) -> None:
        self._settle()
        self._running = self.fault = None
        self.ready_at = 0.0

    def clear_average(self) -> None:
        self._settle()
        if self._held is not None:
            self._held.averaged = 0

    def trace(self, parameter: str, *, raw: bool = False) -> ComplexArray:
        """The last finished sweep of a parameter."""
        self._settle()
        held, frequencies = self._held, self.frequencies
        if held is None or parameter not in held.traces or not held.is_on(frequencies):
            return np.full(len(frequencies), self.unswept)
        trace = held.traces[parameter] + held.noise[parameter]
        if self.correction and not raw:
            trace += held.response.corrected[parameter] - held.response.raw[parameter]
        return trace

    def pack(self, values: FloatArray, dtype: str) -> bytes:
        payload = values.astype(dtype, copy=False).tobytes()
        if self.fault != "line-feed":
            return payload
        lowest = 0 if dtype.startswith("<") else np.dtype(dtype).itemsize - 1  # byte of the first value
        return payload[:lowest] + b"\n" + payload[lowest + 1 :]

    def deliver(self, reply: bytes) -> bytes:
        """A reply that holds measured data, as the sweep's fault lets it through."""
        fault = self.fault
        if fault in ("truncated-block", "late-reply", "dropped-connection"):
            self.fault = None
        if fault == "dropped-connection":
            raise DroppedConnectionError(reply[: len(reply) // 2])
        if fault == "late-reply":
            self._owner.pause(self._faults.delay)
        return reply[: len(reply) * 2 // 3] if fault == "truncated-block" else reply

    def _set_band(self, centre: float, span: float) -> None:
        half = min(span / 2, 0.999 * centre)
        self._start, self._stop = centre - half, centre + half

    def _settle(self) -> None:
        if self._running is not None and not self.is_sweeping():
            self._held, self._running = self._running, None

    def _sweep(self, parameters: set[str], sweeps: int) -> _Sweep:
        frequencies = self.frequencies
        response = self._bench.response(frequencies)
        sweep = _Sweep(frequencies, response, {name: response.raw[name] for name in sorted(parameters)})
        if self.averaging:
            self._average(sweep, min(sweeps, self.average_count))
        for name in sweep.traces:
            noise = self._bench.noise(len(frequencies), self.if_bandwidth / sweep.averaged, self.power)
            if name in (FORWARD_TERM, REVERSE_TERM):  # These divide by the transmitted wave.
                noise /= np.abs(response.raw["S21" if name == FORWARD_TERM else "S12"]) + 1e-6
            sweep.noise[name] = noise
        return sweep

    def _average(self, sweep: _Sweep, sweeps: int) -> None:
        """Until it is cleared, the average still holds whatever was connected before."""
        held, earlier = self._held, 0
        if held is not None and held.is_on(sweep.frequencies):
            earlier = min(held.averaged, self.average_count - sweeps)
            for name in sweep.traces.keys() & held.traces.keys():
                lag = (held.traces[name] - sweep.traces[name]) * earlier / (earlier + sweeps)
                sweep.traces[name] = sweep.traces[name] + lag
        sweep.averaged = earlier + sweeps


@lru_cache(maxsize=8)
def _spaced(start: float, stop: float, points: int, is_logarithmic: bool) -> FloatArray:
    return (np.geomspace if is_logarithmic else np.linspace)(start, stop, points)


def formatted(trace: ComplexArray, display: str) -> FloatArray:
    """A trace in a display format, by its SCPI name: one number a point, or a pair for the polar ones."""
    match display:
        case "MLOG":
            return 20 * np.log10(np.maximum(np.abs(trace), 1e-10))
        case "MLIN":
            return np.abs(trace)
        case "PHAS":
            return np.degrees(np.angle(trace))
        case "UPH":
            return np.degrees(np.unwrap(np.angle(trace)))
        case "REAL":
            return trace.real
        case "IMAG":
            return trace.imag
    return trace.view(float)


def formatted_pairs(trace: ComplexArray, display: str) -> FloatArray:
    """As `formatted`, with a zero after each value of a format that has only one."""
    values = formatted(trace, display)
    return values if len(values) > len(trace) else values.astype(complex).view(float)
