"""A network analyzer of any family: sweeps that are fresh, whole and as set, or else a clear error."""

import time
from collections.abc import Callable
from functools import partial
from threading import Event
from typing import Self, TypeVar

import numpy as np
import skrf

from mwbench.core.arrays import BoolArray, ComplexArray
from mwbench.core.errors import InputError, InstrumentError, LimitError
from mwbench.core.files.parameters import MISSING
from mwbench.core.networks import make_network
from mwbench.core.progress import Monitor
from mwbench.instruments.link import LinkError
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Driver
from mwbench.instruments.vna.sweep import POWER_RESOLUTION, Sweep, SweepState, join, split

ATTEMPTS = 3
_LARGEST_RATIO = 1e30  # SCPI writes not-a-number as 9.91e37, and infinity as 9.9e37.
_LONGEST_WAIT_FOR_ABANDONED_SWEEP = 20.0  # s
_TWO_PORT = ("S11", "S12", "S21", "S22")  # row by row
_RAW = "the analyzer's receivers (raw)"
_OWN_CALIBRATION = "that of the analyzer's own calibration, if on"

_Result = TypeVar("_Result")


class Analyzer:
    """Made by `open_analyzer`, and used by one thread at a time.

    After a failure on the bus an operation reconnects, sets the sweep again and starts over, `ATTEMPTS`
    times in all. An analyzer that has failed or been cancelled can be used again.
    """

    def __init__(self, family: str, driver: Driver) -> None:
        self.family = family
        self.identity = driver.contact.identity
        self.capabilities = driver.capabilities
        self.retries = 0
        """How often an operation has had to start over: a measure of the bus's health."""
        self._driver = driver
        self._transport = driver.transport
        self._state: SweepState | None = None
        self._segments: list[tuple[Sweep, SweepState]] = []
        self._kept: BoolArray = np.empty(0, dtype=bool)
        self._parameters: tuple[str, ...] = ("S11",)
        self._loaded: tuple[int, tuple[str, ...]] | None = None  # the segment and parameters now set up
        self._last_points: dict[tuple[int, str], complex] = {}
        self._blanks: dict[int, skrf.Network] = {}  # by the number of ports
        self._spares: dict[int, skrf.Network] = {}  # copies of them, made while the instrument sweeps
        self._transport.meanwhile = self._make_spares
        self._is_noiseless = False
        self._last_duration = 0.0
        self._sweeping_until = 0.0
        self._is_in_step = True
        self._is_closed = False

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know, such as a setting that cannot be put back. `close` may add to it."""
        return tuple(self._driver.warnings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def configure(self, sweep: Sweep) -> SweepState:
        """Set the sweep, in segments if it has too many points, and return what was really set."""
        limit = self._driver.power_limit
        if limit is not None and sweep.power is not None and sweep.power > limit:
            raise LimitError(f"a power of {sweep.power:g} dBm is above the limit of {limit:g} dBm")
        self._state = None
        self._blanks.clear()
        self._spares.clear()
        self._last_duration = 0.0
        self._segments = self._persist(lambda _: self._plan(sweep))
        self._state, self._kept = join(sweep, [state for _, state in self._segments])
        return self._state

    def sweep_one_port(self, port: int = 1, *, cancel: Event | None = None) -> skrf.Network:
        if port not in (1, 2):
            raise InputError(f"the port must be 1 or 2, not {port}")
        if port == 2:
            self._require(self.capabilities.reverse, "drive port 2: measure on port 1")
        return self._network(self._measure((f"S{port}{port}",), cancel)[0])

    def sweep_two_port(self, *, cancel: Event | None = None) -> skrf.Network:
        self._require(self.capabilities.reverse, "drive port 2: it measures S11 and S21 only")
        return self._network(self._measure(_TWO_PORT, cancel).T.reshape(-1, 2, 2))

    def sweep_forward(self, *, cancel: Event | None = None) -> skrf.Network:
        """S11 and S21, in a two-port whose S12 and S22 are zero and marked as not measured."""
        column = self._measure(("S11", "S21"), cancel).T
        network = self._network(np.stack([column, np.zeros_like(column)], axis=-1))
        network.comments += f"\n{MISSING}S12 S22"
        return network

    def switch_terms(self, *, cancel: Event | None = None) -> tuple[skrf.Network, skrf.Network]:
        """a2/b2 with port 1 driving, and a1/b1 with port 2 driving. A thru or line must be connected."""
        self._require(
            self.capabilities.switch_terms,
            "measure switch terms: find them from reciprocal standards instead",
        )
        forward, reverse = self._measure((FORWARD_TERM, REVERSE_TERM), cancel)
        return self._network(forward), self._network(reverse)

    def check_errors(self) -> None:
        """Raise `InstrumentError` with whatever the instrument has to report."""
        if errors := self._persist(lambda _: self._driver.errors()):
            raise InstrumentError(f"the {self.identity} reports: {'; '.join(errors)}")

    def close(self) -> None:
        """Put the instrument back as it was found. If that cannot be done, `warnings` says so."""
        try:
            if not self._is_closed and self._driver.has_changes():
                self._persist(lambda _: self._driver.restore(), attempts=2)
        except InstrumentError as error:
            self._driver.warn(f"The instrument's settings were not put back: {error}.")
        finally:
            self._is_closed = True
            self._transport.close()

    def _require(self, is_able: bool, action: str) -> None:
        if not is_able:
            raise InstrumentError(f"the {self.identity} cannot {action}")

    def _persist(
        self, operation: Callable[[int], _Result], cancel: Event | None = None, attempts: int = ATTEMPTS
    ) -> _Result:
        """Run `operation`, which is told how many tries went before."""
        if self._is_closed:
            raise InstrumentError(f"the connection to the {self.identity} has been closed")
        failures: list[LinkError] = []
        for attempt in range(attempts):
            Monitor(cancel=cancel).check()
            if attempt:
                self.retries += 1
                time.sleep((attempt - 1) * self._transport.timeout / 10)
            try:
                if not self._is_in_step:
                    self._recover()
                # Stays false whatever ends the operation early, Ctrl-C included.
                self._is_in_step = False
                result = operation(attempt)
            except LinkError as error:
                failures.append(error)
            else:
                self._is_in_step = True
                return result
        causes = dict.fromkeys((str(failures[0]), str(failures[-1])))
        raise InstrumentError("; then ".join(causes)) from failures[-1]

    def _recover(self) -> None:
        self._loaded = None
        self._transport.reopen(clear=self._driver.has_safe_device_clear)
        # Without a device clear, an instrument may finish an abandoned sweep before it listens again.
        remaining = np.clip(self._sweeping_until - time.monotonic(), 0, _LONGEST_WAIT_FOR_ABANDONED_SWEEP)
        self._sweeping_until = 0.0
        self._driver.contact.synchronise(self._transport.timeout + float(remaining))
        self._driver.abort()

    def _plan(self, sweep: Sweep) -> list[tuple[Sweep, SweepState]]:
        self._driver.errors()  # Those from before our time are not ours to report.
        points = self._driver.segment_points(sweep.points)
        segments = split(sweep, points)
        states = [self._set_up(segments[0], self._parameters)]
        if self._driver.segment_points(sweep.points) < points:  # The driver has just met the real limit.
            return self._plan(sweep)
        states += [self._set_up(segment, self._parameters) for segment in segments[1:]]
        self._loaded = len(segments) - 1, self._parameters
        return list(zip(segments, states, strict=True))

    def _set_up(self, segment: Sweep, parameters: tuple[str, ...]) -> SweepState:
        self._loaded = None
        state = self._driver.set_up(segment, parameters)
        axis, limit = state.frequencies, self._driver.power_limit
        if not (len(axis) and axis[0] > 0 and axis[-1] < _LARGEST_RATIO and np.all(np.diff(axis) >= 0)):
            raise LinkError(f"the {self.identity} listed frequencies that are not positive and rising")
        if axis[0] < axis[-1] and not np.all(np.diff(axis) > 0):
            raise InstrumentError(
                f"the {self.identity} lists a frequency twice: the sweep is too narrow for it"
            )
        if limit is not None and state.power is not None and state.power > limit + POWER_RESOLUTION:
            raise InstrumentError(
                f"the {self.identity} went to {state.power:g} dBm, above the limit of {limit:g} dBm"
            )
        return state

    def _measure(self, parameters: tuple[str, ...], cancel: Event | None) -> ComplexArray:
        """Shape (parameters, points)."""
        if self._state is None:
            raise InputError("no sweep has been set: call configure first")
        self._parameters = parameters
        parts = [
            self._persist(partial(self._measure_segment, index, parameters, cancel), cancel)
            for index in range(len(self._segments))
        ]
        data = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return data if self._kept.all() else data[:, self._kept]

    def _measure_segment(
        self, index: int, parameters: tuple[str, ...], cancel: Event | None, attempt: int
    ) -> ComplexArray:
        segment, state = self._segments[index]
        if self._loaded != (index, parameters):
            if not self._set_up(segment, parameters).matches(state):
                raise self._driver.changed("the sweep")
            self._loaded = index, parameters
        elif self._driver.power_limit is not None:
            self._driver.verify()  # After the sweep would be too late for the device under test.
        data = self._acquire(state, parameters, attempt, cancel)
        if not self._is_noiseless and self._looks_stale(index, parameters, data):
            self._let_sweep_finish(state, cancel)
            earlier, data = data, self._acquire(state, parameters, attempt, cancel)
            self._is_noiseless = np.array_equal(earlier, data)
            if self._is_noiseless and not self.identity.simulated:
                self._driver.warn(
                    "Two sweeps gave the very same numbers: the instrument may not be sweeping."
                )
        self._last_points.update({(index, name): row[-1] for name, row in zip(parameters, data, strict=True)})
        if not np.abs(data.view(float)).max() < _LARGEST_RATIO:
            raise LinkError(f"the {self.identity} sent points that are not numbers")
        return data

    def _acquire(
        self, state: SweepState, parameters: tuple[str, ...], attempt: int, cancel: Event | None
    ) -> ComplexArray:
        Monitor(cancel=cancel).check()
        points = len(state.frequencies)
        duration = max(
            self._duration(state), 2 * points * self._driver.seconds_per_point * (state.averages or 1)
        )
        # Reported sweep times leave out band changes and retrace, and are sometimes simply wrong.
        timeout = (self._transport.timeout + 3 * max(duration, self._last_duration)) * 2**attempt
        started = time.monotonic()
        self._sweeping_until = started + duration
        traces = self._driver.acquire(parameters, timeout, cancel)
        self._sweeping_until = 0.0
        self._last_duration = time.monotonic() - started
        if any(len(trace) != points for trace in traces):
            raise self._driver.changed("the number of points")
        return np.array(traces)

    def _let_sweep_finish(self, state: SweepState, cancel: Event | None) -> None:
        # A simulator reports the sweep time of hardware, but need not take it.
        duration = 0.0 if self.identity.simulated else self._duration(state)
        (cancel or Event()).wait(self._transport.timeout / 10 + duration)

    def _duration(self, state: SweepState) -> float:
        """The time that both directions and all averages should take, as far as the instrument tells."""
        listening = len(state.frequencies) / state.if_bandwidth if state.if_bandwidth else 0.0
        return 2 * max(state.sweep_time or 0.0, listening) * (state.averages or 1)

    def _looks_stale(self, index: int, parameters: tuple[str, ...], data: ComplexArray) -> bool:
        """A receiver's noise never repeats, so a last point seen before, or zero, was not swept yet."""
        ends = zip(parameters, data[:, -1], strict=True)
        return any(end in (0, self._last_points.get((index, name))) for name, end in ends)

    def _network(self, s: ComplexArray) -> skrf.Network:
        """Copying a labelled network takes half as long as making one."""
        ports = 1 if s.ndim == 1 else 2
        if ports not in self._blanks:
            self._blanks[ports] = self._blank_network(ports)
        network = self._spares.pop(ports) if ports in self._spares else self._blanks[ports].copy()
        network.s[:] = s.reshape(-1, ports, ports)
        return network

    def _make_spares(self) -> None:
        for ports in self._blanks.keys() - self._spares.keys():
            self._spares[ports] = self._blanks[ports].copy()

    def _blank_network(self, ports: int) -> skrf.Network:
        assert self._state is not None
        frequencies = self._state.frequencies.copy()
        plane = _OWN_CALIBRATION if self._driver.applies_own_calibration else _RAW
        zeros = np.zeros((len(frequencies), ports, ports))
        network = make_network(frequencies, zeros, simulated=self.identity.simulated, plane=plane)
        serial = f", serial number {self.identity.serial}" if self.identity.serial else ""
        network.comments += f"\nInstrument: {self.identity.name}{serial}"
        return network
