"""Drivers for instruments whose settings are written as `HEADER value` and read as `HEADER?`."""

import re
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import ClassVar

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InstrumentError
from mwbench.instruments.identity import printable
from mwbench.instruments.link import LinkError, NoReplyError
from mwbench.instruments.vna.driver import Contact, Driver
from mwbench.instruments.vna.sweep import Sweep, SweepState

_ERROR_ENTRY = re.compile(r"([+-]?\d+(?:\.\d*)?(?:E[+-]?\d+)?)\s*,.*")
_QUERY_INTERRUPTED = "-410"
_SWITCH_POSITIONS = {"ON": True, "1": True, "+1": True, "OFF": False, "0": False, "+0": False}
_LONGEST_QUEUE = 200
_FEWEST_SEGMENT_POINTS = 11


@dataclass(frozen=True)
class Headers:
    """A family's names for the settings that all have. The defaults are SCPI's, for channel 1."""

    start: str = "SENS1:FREQ:STAR"
    stop: str = "SENS1:FREQ:STOP"
    points: str = "SENS1:SWE:POIN"
    if_bandwidth: str = "SENS1:BWID"
    power: tuple[str, ...] = ("SOUR1:POW",)
    averaging: str | None = "SENS1:AVER"
    average_count: str = "SENS1:AVER:COUN"
    sweep_time: str | None = "SENS1:SWE:TIME"
    error: str = "SYST:ERR?"


def plain(number: float) -> str:
    """With every digit, since a default format would round a narrow sweep."""
    return repr(float(number)).removesuffix(".0")


def query_of(header: str) -> str:
    """A header may end in an argument, such as the name of a trace."""
    return header.replace(" ", "? ", 1) if " " in header else f"{header}?"


class CommandDriver(Driver):
    """Each setting is read before it is first changed, watched during sweeps, and put back at the end."""

    headers: ClassVar[Headers] = Headers()

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self.points = 0  # as read back
        self.averages = 1
        self._found: dict[str, str | None] = {}
        self._is_answered: dict[str, bool] = {}
        self.watched: dict[str, str] = {}

    @abstractmethod
    def take_control(self, sweep: Sweep) -> None:
        """Stop the sweeping; choose a linear sweep, raw data and the transfer format."""

    @abstractmethod
    def define_traces(self, parameters: tuple[str, ...]) -> None: ...

    @abstractmethod
    def read_frequencies(self) -> FloatArray: ...

    def set_up(self, sweep: Sweep, parameters: tuple[str, ...]) -> SweepState:
        self.watched.clear()
        self.averages = sweep.averages
        self._set_power(sweep.power)  # First, since a change of mode can start a sweep.
        self.take_control(sweep)
        self._set_axis(sweep)
        if bandwidth := sweep.if_bandwidth or self._number(self.found(self.headers.if_bandwidth)):
            self.change(self.headers.if_bandwidth, plain(bandwidth))
        self._set_averages(sweep.averages)
        self.define_traces(parameters)
        self._read_back()
        return self._read_state(sweep)

    def verify(self) -> None:
        self.compare([self.transport.query(query_of(header)) for header in self.watched])
        super().verify()

    def compare(self, replies: list[str]) -> None:
        for (header, expected), reply in zip(self.watched.items(), replies, strict=True):
            if reply != expected:
                raise self.changed(header)

    def errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _LONGEST_QUEUE:
            entry = self.transport.query(self.headers.error)
            if not self.is_error(entry):
                break
            errors.append(printable(entry))
        return errors

    def is_error(self, entry: str) -> bool:
        """Whether an entry of the error queue reports anything."""
        if match := _ERROR_ENTRY.fullmatch(entry):
            return float(match[1]) != 0
        if entry.lower() == "no error":
            return False
        raise self.transport.unexpected(entry, "an entry of the error queue")

    def ask(self, header: str) -> str | None:
        """The value of a setting, or None if this instrument has no such query."""
        name = header.split()[0]
        if self._is_answered.get(name) is False:
            return None
        # A refused query is met with silence, so the first one is not given long.
        is_known = name in self._is_answered
        try:
            reply = self.transport.query(
                query_of(header), timeout=self.transport.timeout / (1 if is_known else 5)
            )
        except NoReplyError:
            if is_known or not self._was_refused():
                raise
            reply = None
        self._is_answered[name] = reply is not None
        return reply

    def found(self, header: str) -> str | None:
        """A setting as it was found."""
        if header not in self._found:
            self._found[header] = self.ask(header)
        return self._found[header]

    def remember(self, header: str) -> None:
        """See that a setting is put back at the end."""
        if (found := self.found(header)) is None:
            self.warn(f"The instrument does not answer {header}?, so that setting cannot be put back.")
        else:
            self.on_restore(header, partial(self._put_back, header, found))

    def watch(self, header: str, value: object = "") -> None:
        """Have `verify` check that a setting stays as it is at the end of `set_up`."""
        self.watched[header] = str(value)

    def change(self, header: str, value: object) -> None:
        self.remember(header)
        self.command(self.assignment(header, value))
        self.watch(header, value)

    def change_if_known(self, header: str, value: object) -> None:
        """For a setting that not every model or version has."""
        if self.found(header) is not None:
            self.change(header, value)

    def assignment(self, header: str, value: object) -> str:
        return f"{header} {value}"

    def hertz(self, frequency: float) -> str:
        return plain(frequency)

    def await_completion(self, timeout: float, cancel: Event | None) -> None:
        """Read the reply to an operation-complete query that has been sent."""
        self.transport.wait(timeout, cancel)
        if (reply := self.transport.read_line()) not in ("1", "+1"):
            raise self.transport.unexpected(reply, "1")

    def _read_back(self) -> None:
        """Numbers may be rounded, which the state tells; a switch, such as correction, must have moved."""
        for header, value in list(self.watched.items()):
            if (reply := self.ask(header)) is None:
                del self.watched[header]
                continue
            if value in ("ON", "OFF") and _SWITCH_POSITIONS.get(reply.upper()) is (value == "OFF"):
                raise InstrumentError(
                    f"the {self.contact.identity} ignored {self.assignment(header, value)!r}"
                )
            self.watched[header] = reply

    def _put_back(self, header: str, value: object) -> None:
        if self.ask(header) != value:
            self.command(self.assignment(header, value))

    def _was_refused(self) -> bool:
        """Tells a refused query from a slow one, whose reply comes now or is reported as dropped."""
        errors = self.errors()
        self.transport.discard()
        self.errors()  # On GPIB, listening when there is nothing to hear is an error too.
        return not any(entry.startswith(_QUERY_INTERRUPTED) for entry in errors)

    def _set_power(self, requested: float | None) -> None:
        # Ports may be coupled, so all are read before any is set.
        found = {header: self._number(self.found(header)) for header in self.headers.power}
        ports = [header for header in found if found[header] is not None] or self.headers.power[:1]
        for header in ports:
            level = found[header]
            if level is not None:
                self.on_restore(header, partial(self._put_back, header, self.power_to_set(None, level)))
            elif requested is not None:
                self.remember(header)
            if (wanted := self.power_to_set(requested, level)) is not None:
                self.command(f"{header} {wanted}")
                self.watch(header)

    def _set_axis(self, sweep: Sweep) -> None:
        headers = self.headers
        start, stop = (self._number(self.found(header)) for header in (headers.start, headers.stop))
        if start is None or stop is None:
            self.warn("The instrument does not report its start and stop, so they cannot be put back.")
        else:
            self.on_restore("band", partial(self._set_band, start, stop))
        self.remember(headers.points)
        self._set_band(sweep.start, sweep.stop)
        # A count past the limit may be refused or cut: the frequencies read back tell either way.
        self.attempt(f"{headers.points} {sweep.points}")
        for header in (headers.start, headers.stop, headers.points):
            self.watch(header)

    def _set_band(self, start: float, stop: float) -> None:
        commands = [f"{self.headers.start} {self.hertz(start)}", f"{self.headers.stop} {self.hertz(stop)}"]
        moves_up = start >= (self._number(self.ask(self.headers.stop)) or 0)
        for text in reversed(commands) if moves_up else commands:  # The start must never pass the stop.
            self.command(text)

    def _set_averages(self, averages: int) -> None:
        if self.headers.averaging is not None:
            self.change(self.headers.averaging, "ON" if averages > 1 else "OFF")
        if self.headers.averaging is None or averages > 1:
            self.change(self.headers.average_count, averages)

    def _read_state(self, sweep: Sweep) -> SweepState:
        headers = self.headers
        self.points = round(self._setting(headers.points) or sweep.points)
        frequencies = self.read_frequencies()
        self._check_axis(frequencies)
        if _FEWEST_SEGMENT_POINTS <= self.points < sweep.points:
            self.max_points = self.points
        powers = [level for header in headers.power if (level := self._setting(header)) is not None]
        is_averaging = sweep.averages > 1 or headers.averaging is None
        averages = self._setting(headers.average_count) if is_averaging else 1
        return SweepState(
            frequencies,
            if_bandwidth=self._setting(headers.if_bandwidth),
            power=max(powers, default=None),
            averages=None if averages is None else round(averages),
            sweep_time=self._number(self.ask(headers.sweep_time)) if headers.sweep_time else None,
        )

    def _check_axis(self, frequencies: FloatArray) -> None:
        """The axis is the one array whose content is known, so it proves the number format."""
        if len(frequencies) != self.points:
            raise LinkError(f"{self.transport.resource} sent {len(frequencies)} of {self.points} frequencies")
        start = self._setting(self.headers.start)
        if start is not None and not np.isclose(frequencies[0], start, rtol=1e-3):
            raise InstrumentError(
                f"the {self.contact.identity} starts at {start:g} Hz but lists {frequencies[0]:g} Hz first: "
                "it does not use the number format that it was set to"
            )

    def _setting(self, header: str) -> float | None:
        return self._number(self.watched.get(header))

    def _number(self, reply: str | None) -> float | None:
        return None if reply is None else self.transport.number(reply)
