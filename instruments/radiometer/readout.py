"""What the instruments that read a receiver's output have in common."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from threading import Event
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InstrumentError
from mwbench.instruments.identity import Identity, printable
from mwbench.instruments.transport import Transport

_SCPI_INFINITY = 9e37  # 9.9e37 is an overload, and 9.91e37 is not-a-number
_BAD_DATA = {-230: "invalid", -231: "overload"}
_MAX_ERRORS = 30


class BadReadingError(InstrumentError):
    """The instrument works, but this reading must not be used. `status` is a word or two for a log."""

    def __init__(self, message: str, status: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class ReadoutSettings:
    """`frequency` is the one at the instrument's input. Each instrument takes what applies to it."""

    integration_time: float
    frequency: float
    bandwidth: float
    voltage_range: float = 10.0
    line_frequency: float = 50.0
    attenuation: float | None = None


@dataclass(frozen=True)
class Integration:
    """What the instrument really does, as read back. `scale` names settings that change its readings."""

    time: float
    bandwidth: float
    scale: str


class Readout(ABC):
    """An instrument whose reading is linear in the receiver's output power."""

    family: ClassVar[str]
    unit: ClassVar[str]
    identity_pattern: ClassVar[str]

    def __init__(self, transport: Transport, identity: Identity) -> None:
        self.transport = transport
        self.identity = identity
        self._seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.transport.close()

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return bool(
            re.match(cls.identity_pattern, f"{identity.manufacturer},{identity.model}", re.IGNORECASE)
        )

    def configure(self, settings: ReadoutSettings) -> Integration:
        """Set the integration time nearest to the one asked for."""
        self.transport.write("*CLS")
        integration = self._configure(settings)
        self._seconds = integration.time
        return integration

    @abstractmethod
    def read(self, cancel: Event | None = None) -> float:
        """One fresh reading, in `unit`. An overload raises `BadReadingError`."""

    @abstractmethod
    def _configure(self, settings: ReadoutSettings) -> Integration: ...

    def _send(self, *commands: str) -> None:
        for command in commands:
            self.transport.write(command)
            check_errors(self.transport, command)

    @property
    def _patience(self) -> float:
        # A voltmeter that zeroes itself takes twice its integration time.
        return 3 * self._seconds + self.transport.timeout

    def _start(self, query: str, cancel: Event | None) -> None:
        """Send a query that measures, and wait for its reply to begin."""
        self.transport.write(query)
        self.transport.wait(self._patience, cancel)

    def _read_numbers(self) -> FloatArray:
        return np.array([self.transport.number(field) for field in self.transport.read_line().split(",")])

    def _usable(self, values: ArrayLike) -> FloatArray:
        readings = np.asarray(values, dtype=float)
        if not np.all(np.abs(readings) < _SCPI_INFINITY):
            raise self._overload()
        return readings

    def _overload(self) -> BadReadingError:
        return BadReadingError(
            f"the {self.identity} is overloaded: raise its range or add attenuation", "overload"
        )


def check_errors(transport: Transport, doing: str) -> None:
    """Empty the error queue, and raise its first entry."""
    entries: list[tuple[int, str]] = []
    while len(entries) < _MAX_ERRORS:
        reply = transport.query("SYST:ERR?")
        if not (code := round(transport.number(reply.partition(",")[0]))):
            break
        entries.append((code, f"{transport.resource} answered {doing!r} with the error {printable(reply)}"))
    if entries:
        code, message = entries[0]
        raise BadReadingError(message, _BAD_DATA[code]) if code in _BAD_DATA else InstrumentError(message)
