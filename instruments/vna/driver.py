"""What a family of analyzers must provide. Retries, segments and checks on the data are `Analyzer`'s."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import ClassVar

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InstrumentError
from mwbench.instruments.identity import Identity
from mwbench.instruments.link import LinkError, UnexpectedReplyError
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.sweep import Sweep, SweepState

FORWARD_TERM = "a2/b2"
"""The parameter that is the switch term with port 1 driving."""
REVERSE_TERM = "a1/b1"

Probe = Callable[[Transport, float], Identity]
"""Asks an instrument who it is, and waits that many seconds for the answer."""


@dataclass(frozen=True)
class Capabilities:
    """`reverse`: port 2 can drive. `power`: the source level can be set, so a power limit can be kept."""

    reverse: bool = True
    switch_terms: bool = False
    power: bool = True


@dataclass(frozen=True)
class Contact:
    """An instrument that has answered, and the probe that it answered."""

    transport: Transport
    identity: Identity
    probe: Probe

    def synchronise(self, timeout: float) -> None:
        """Get past late and broken replies: the next one is in step once the identity has come back."""
        for _ in range(3):
            self.transport.discard()
            try:
                in_step = self.probe(self.transport, timeout) == self.identity
            except UnexpectedReplyError:
                continue
            if in_step:
                self.transport.discard()
                return
        raise LinkError(f"{self.transport.resource} no longer answers as the {self.identity}")


def ask_identity(transport: Transport, timeout: float) -> Identity:
    return Identity.parse(transport.query("*IDN?", timeout=timeout))


def wave_ratio(numerator: ComplexArray, denominator: ComplexArray) -> ComplexArray:
    """Not a number wherever a receiver read nothing, which `Analyzer` then reports."""
    with np.errstate(all="ignore"):
        return numerator / denominator


class Driver(ABC):
    """The commands of one family.

    A method raises `LinkError` for what a second try may cure, and `InstrumentError` for what it cannot.
    Parameters are "S11", "S21", "S12", "S22", "a2/b2" and "a1/b1".
    """

    probes: ClassVar[tuple[Probe, ...]] = (ask_identity,)
    capabilities = Capabilities()
    has_safe_device_clear: ClassVar[bool] = True
    uses_serial_port: ClassVar[bool] = False
    min_points = 2
    max_points = 20_001
    seconds_per_point = 0.0
    """A generous time for a point, for instruments that report neither sweep time nor IF bandwidth."""

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        self.contact = contact
        self.transport = contact.transport
        self.power_limit = power_limit
        self.warnings: list[str] = []
        self.applies_own_calibration = False
        self._undo: dict[str, Callable[[], object]] = {}

    @classmethod
    @abstractmethod
    def recognises(cls, identity: Identity) -> bool: ...

    @abstractmethod
    def set_up(self, sweep: Sweep, parameters: tuple[str, ...]) -> SweepState:
        """Get ready from any state, naming each change to `on_restore` before making it, and read back."""

    @abstractmethod
    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        """Start a new sweep, with its averages, wait up to `timeout` s, `verify`, and return raw data."""

    def verify(self) -> None:
        """Raise `LinkError` for any error. A subclass also checks that the settings are as `set_up` left."""
        if errors := self.errors():
            raise self.reported(errors)

    def errors(self) -> list[str]:
        """Read and clear what the instrument has to report."""
        return []

    def abort(self) -> None:
        """Stop a sweep that nobody waits for, and forget its errors."""
        self.errors()

    def segment_points(self, points: int) -> int:
        """How many points to set in each segment of a sweep of `points`."""
        return max(math.ceil(points / math.ceil(points / self.max_points)), self.min_points)

    def on_restore(self, name: str, undo: Callable[[], object]) -> None:
        """Only the first call for a name counts: that is the one that saw the instrument as found."""
        self._undo.setdefault(name, undo)

    def restore(self) -> None:
        """Undo the changes, last first. After a `LinkError` another call goes on from there."""
        for name in reversed(list(self._undo)):
            try:
                self._undo[name]()
            except LinkError:
                raise
            except InstrumentError as error:
                self.warn(f"A setting was not put back: {error}.")
            del self._undo[name]

    def has_changes(self) -> bool:
        return bool(self._undo)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def power_to_set(self, requested: float | None, found: float | None) -> float | None:
        """The level requested, or else the level found, held to the limit."""
        if requested is not None or self.power_limit is None:
            return found if requested is None else requested
        if found is None:
            raise InstrumentError("the instrument does not report its power: to keep the limit, give a power")
        if found > self.power_limit:
            self.warn(
                f"The source was found at {found:g} dBm, above the limit: "
                f"it is left at {self.power_limit:g} dBm."
            )
        return min(found, self.power_limit)

    def command(self, text: str) -> None:
        """Send a command that the instrument must accept."""
        self.transport.write(text)
        if errors := self.errors():
            raise InstrumentError(f"the {self.contact.identity} refused {text!r}: {'; '.join(errors)}")

    def attempt(self, text: str) -> bool:
        """Send a command that the instrument may refuse, and tell whether it was accepted."""
        self.transport.write(text)
        return not self.errors()

    def reported(self, errors: list[str]) -> LinkError:
        return LinkError(f"the {self.contact.identity} reported: {'; '.join(errors)}")

    def changed(self, what: str) -> LinkError:
        return LinkError(f"the {self.contact.identity} does not keep its settings: {what} changed")

    def parse_numbers(self, text: str) -> FloatArray:
        """Numbers between commas or white space."""
        try:
            return np.array(text.replace(",", " ").split(), dtype=float)
        except ValueError:
            raise self.transport.unexpected(text, "a list of numbers") from None

    def unpack(self, payload: bytes, dtype: str) -> FloatArray:
        if len(payload) % np.dtype(dtype).itemsize:
            raise self.transport.unexpected(payload, "a whole number of values")
        return np.frombuffer(payload, dtype).astype(float, copy=False)

    def pairs(self, values: FloatArray) -> ComplexArray:
        """Complex numbers from interleaved real and imaginary parts."""
        if len(values) % 2:
            raise LinkError(f"{self.transport.resource} sent a real part without its imaginary part")
        return np.ascontiguousarray(values).view(complex)
