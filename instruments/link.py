"""Bytes to and from a VISA resource. Everything that knows of pyvisa is here."""

import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, SerialTermination, StatusCode
from pyvisa.resources import MessageBasedResource, Resource

from mwbench.core.errors import InputError, InstrumentError

CHUNK = 65_536
"""Bytes in one read. The time-out is per read, so a long transfer on a slow bus does not run out."""


class LinkError(InstrumentError):
    """A failure that may pass: after it, resynchronise and try again."""


class NoReplyError(LinkError):
    """The time-out ran out."""


class UnexpectedReplyError(LinkError):
    """A reply that is not the one due, most likely a late one."""


class Link(Protocol):
    resource: str

    def write(self, data: bytes, timeout: float) -> None: ...

    def read(self, count: int, timeout: float, *, line: bool) -> bytes:
        """Some bytes, or none after a time-out.

        A bus that must be told when to stop reads `count`, or to the end of a message, or with `line` to a
        line feed. Any other may return fewer or more.
        """

    def reopen(self, timeout: float, *, clear: bool) -> None:
        """Connect afresh; with `clear`, send a device clear where the bus has one."""

    def close(self) -> None: ...


def is_serial(resource: str) -> bool:
    return resource.upper().startswith(("ASRL", "COM"))


def is_socket(resource: str) -> bool:
    return resource.upper().endswith("::SOCKET")


def resource_manager(visa_library: str | None) -> pyvisa.ResourceManager:
    """A vendor's VISA where one is installed, else pyvisa-py. pyvisa shares it, so it is never closed."""
    try:
        return pyvisa.ResourceManager(visa_library or "")
    except (OSError, ValueError, pyvisa.Error) as error:
        raise InstrumentError(f"cannot load the VISA library {visa_library!r}: {_cause(error)}") from error


class VisaLink:
    """`serial` holds pyvisa attributes, such as `baud_rate`, for a resource that is a serial port."""

    def __init__(
        self,
        resource: str,
        timeout: float,
        *,
        visa_library: str | None = None,
        serial: Mapping[str, Any] | None = None,
    ) -> None:
        self.resource = resource.strip()
        self._manager = resource_manager(visa_library)
        self._is_serial = is_serial(self.resource)
        self._serial = dict(serial or {}) if self._is_serial else {}
        self._cleanup = ExitStack()
        self._attributes: dict[ResourceAttribute, int] = {}
        self._session: MessageBasedResource | None = None
        self._socket: socket.socket | None = None
        self._open(timeout)

    def write(self, data: bytes, timeout: float) -> None:
        with self._talking(timeout) as session:
            if self._socket is None:
                session.write_raw(data)
            else:
                self._socket.settimeout(timeout)
                self._socket.sendall(data)

    def read(self, count: int, timeout: float, *, line: bool) -> bytes:
        with self._talking(timeout) as session:
            if self._socket is not None:
                return _receive(self._socket, timeout)
            # A line feed inside a binary block must not end the read.
            self._set(session, ResourceAttribute.termchar_enabled, line)
            if self._is_serial:
                ending = SerialTermination.termination_char if line else SerialTermination.none
                self._set(session, ResourceAttribute.asrl_end_in, ending)
            try:
                return bytes(session.visalib.read(session.session, min(count, CHUNK))[0])
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                return b""

    def reopen(self, timeout: float, *, clear: bool) -> None:
        self.close()
        self._open(timeout)
        if clear and not (self._is_serial or is_socket(self.resource)):
            with self._talking(timeout) as session:
                session.clear()

    def close(self) -> None:
        self._session = None
        self._attributes.clear()
        with suppress(Exception):  # A dead link fails in its backend's own way.
            self._cleanup.close()

    def _open(self, timeout: float) -> None:
        try:
            session = self._manager.open_resource(self.resource, open_timeout=round(timeout * 1000))
            self._cleanup.callback(session.close)
            self._cleanup.enter_context(session.ignore_warning(StatusCode.success_max_count_read))
            self._socket = _raw_socket(session)
            for name, value in self._serial.items():
                setattr(session, name, value)
        except Exception as error:  # pyvisa-py raises the bare class.
            self.close()
            _check_name(self.resource)
            raise LinkError(f"cannot open {self.resource}: {_cause(error)}") from error
        if not isinstance(session, MessageBasedResource):
            self.close()
            raise InputError(f"{self.resource} is not an instrument that takes commands")
        self._session = session

    @contextmanager
    def _talking(self, timeout: float) -> Iterator[MessageBasedResource]:
        if self._session is None:
            raise LinkError(f"the connection to {self.resource} is closed")
        try:
            if self._socket is None:
                self._set(self._session, ResourceAttribute.timeout_value, _milliseconds(timeout))
            yield self._session
        except ConnectionRefusedError as error:  # pyvisa-py opens a socket without noticing this.
            raise LinkError(f"cannot open {self.resource}: {_cause(error)}") from error
        except Exception as error:  # Each backend and bus has exceptions of its own.
            raise LinkError(f"the connection to {self.resource} was lost: {_cause(error)}") from error

    def _set(self, session: MessageBasedResource, attribute: ResourceAttribute, value: int) -> None:
        if self._attributes.get(attribute) != value:
            session.set_visa_attribute(attribute, value)
            self._attributes[attribute] = value


def _raw_socket(session: Resource) -> socket.socket | None:
    """The socket of a `::SOCKET` resource that pyvisa-py has opened; None for any other backend or bus.

    pyvisa-py cannot turn Nagle's algorithm off, which costs 40 ms whenever two writes follow each other. Its
    reader spins until the time-out once the far end has closed, and is slow on blocks; its writer has no
    time-out.
    """
    backend = getattr(session.visalib, "sessions", {}).get(session.session)
    connection = getattr(backend, "interface", None)
    if not (isinstance(connection, socket.socket) and is_socket(session.resource_name)):
        return None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def _receive(connection: socket.socket, timeout: float) -> bytes:
    connection.settimeout(timeout)
    try:
        data = connection.recv(CHUNK)
    except TimeoutError:
        return b""
    if not data:
        raise ConnectionResetError("the instrument closed it")
    return data


def _check_name(resource: str) -> None:
    """Only asked once opening has failed, since a vendor's VISA also takes aliases."""
    try:
        rname.parse_resource_name(resource)
    except (ValueError, IndexError):
        raise InputError(
            f"{resource!r} is not a VISA resource: write it like TCPIP::192.0.2.5::5025::SOCKET, "
            "GPIB0::16::INSTR or ASRL3::INSTR"
        ) from None


def _milliseconds(seconds: float) -> int:
    return min(max(round(seconds * 1000), 1), constants.VI_TMO_INFINITE - 1)


def _cause(error: BaseException) -> str:
    """The innermost reason, on one line."""
    while (inner := error.__cause__ or error.__context__) is not None and isinstance(inner, OSError):
        error = inner
    return " ".join((getattr(error, "strerror", None) or str(error) or type(error).__name__).split())
