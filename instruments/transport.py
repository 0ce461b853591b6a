"""Lines and blocks on top of a link, the same on every bus."""

import math
import time
from collections.abc import Callable, Mapping
from threading import Event
from typing import Any, Literal, Self

from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor
from mwbench.instruments.link import (
    CHUNK,
    Link,
    LinkError,
    NoReplyError,
    UnexpectedReplyError,
    VisaLink,
    is_serial,
    is_socket,
)

DEFAULT_TIMEOUT = 5.0
MAX_REPLY_BYTES = 32_000_000
_CANCEL_INTERVAL = 0.1
_LINE_END = b"\r\n"
_MOST_BLANKS = 100


class Transport:
    """One conversation with an instrument. Whatever goes wrong on the way raises `LinkError`.

    `timeout` is the longest silence, in seconds, to bear from an instrument that has nothing to wait for.
    """

    def __init__(self, link: Link, timeout: float = DEFAULT_TIMEOUT) -> None:
        self.resource = link.resource
        self.timeout = timeout
        self.meanwhile: Callable[[], object] | None = None
        """Work to do as each `wait` begins, when the instrument is busy and the time is free."""
        self._link = link
        self._received = bytearray()
        self._last_message = b""
        self._blocks_end_in_line_feed: bool | None = None

    @classmethod
    def open(
        cls,
        resource: str,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        visa_library: str | None = None,
        serial: Mapping[str, Any] | None = None,
    ) -> Self:
        """`serial` holds pyvisa attributes, such as `baud_rate`, for a resource that is a serial port."""
        if not 0 < timeout < math.inf:
            raise InputError(f"the time-out must be a positive number of seconds, not {timeout}")
        return cls(VisaLink(resource, timeout, visa_library=visa_library, serial=serial), timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def reopen(self, *, clear: bool = False) -> None:
        """Connect afresh. `clear` adds a device clear, on the buses that have one."""
        self._received.clear()
        self._blocks_end_in_line_feed = None
        self._link.reopen(self.timeout, clear=clear)

    def write(self, command: str) -> None:
        if not (command.isascii() and command.isprintable()):
            raise InputError(f"the command {command!r} holds a character that cannot be sent")
        self.write_bytes(command.encode() + b"\n")

    def write_bytes(self, data: bytes) -> None:
        if self._received.strip():
            raise self.unexpected(bytes(self._received), "nothing more")
        self._received.clear()
        self._last_message = data
        self._link.write(data, self.timeout)

    def query(self, command: str, *, timeout: float | None = None) -> str:
        self.write(command)
        return self.read_line(timeout=timeout)

    def query_number(self, command: str, *, timeout: float | None = None) -> float:
        return self.number(self.query(command, timeout=timeout))

    def number(self, reply: str) -> float:
        """A reply as a finite number."""
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.unexpected(reply, "a number")
        return value

    def wait(self, seconds: float, cancel: Event | None = None) -> None:
        """Return once a reply has begun, which may take `seconds`; raise `CancelledError` on `cancel`."""
        if self.meanwhile is not None:
            self.meanwhile()
        for _ in range(math.ceil(seconds / _CANCEL_INTERVAL)):
            Monitor(cancel=cancel).check()
            # One byte either comes or does not, so a time-out cannot lose part of the reply.
            if self._received or self._fill(1, _CANCEL_INTERVAL, line=False):
                return
        raise self._silence(seconds)

    def read_line(self, *, timeout: float | None = None) -> str:
        """The next line that is not blank."""
        for _ in range(_MOST_BLANKS):
            if line := self.read_until(b"\n", timeout=timeout).strip():
                return line.decode("latin-1")
        raise self.unexpected("\n\n\n", "a reply")

    def read_until(self, marker: bytes, *, timeout: float | None = None) -> bytes:
        """Everything up to and including `marker`."""
        timeout = timeout or self.timeout
        searched, started = 0, time.monotonic()
        by_line = marker.endswith(b"\n")
        while (position := self._received.find(marker, searched)) < 0:
            if time.monotonic() - started > timeout * (1 + len(self._received) / CHUNK):
                raise self._silence(timeout)  # Something chatters, but never says it.
            searched = max(len(self._received) - len(marker), 0)
            self._need(CHUNK if by_line else 1, timeout, line=by_line)
        return self._take(position + len(marker))

    def read_exactly(self, count: int, *, timeout: float | None = None) -> bytes:
        self._have(count, timeout)
        return self._take(count)

    def starts_with(self, prefix: bytes) -> bool:
        """Whether what comes next begins with `prefix`. It stays unread."""
        while len(self._received) < len(prefix) and prefix.startswith(self._received):
            self._need(1, None, line=False)
        return self._received.startswith(prefix)

    def read_blocks(self, count: int, size: int) -> list[bytes]:
        """The payloads of IEEE 488.2 blocks that begin a joined reply, each with a semicolon after it."""
        payloads = []
        for remaining in range(count, 0, -1):
            header = self._read_block_header(size)[0]
            # Few long reads cost less than many short ones.
            self._have(remaining * (len(header) + size + 1) - len(header))
            payloads.append(self._take(size))
            if (separator := self._take(1)) != b";":
                raise self.unexpected(separator, "a semicolon")
        return payloads

    def read_block(self, expected: int | None = None) -> bytes:
        """The payload of an IEEE 488.2 block. `expected` bytes are read from one that states no length."""
        size = self._read_block_header(expected)[1]
        if size is None:
            return self.read_until(b"\n").strip()
        payload = self.read_exactly(size)
        self._read_block_end()
        return payload

    def read_old_block(self, order: Literal["little", "big"], expected: int | None = None) -> bytes:
        """The payload of a `#A` block, which has a 16-bit count and no terminator."""
        header = self._read_header(4)
        if not header.startswith(b"#A"):
            raise self.unexpected(header, "a block of data")
        return self.read_exactly(self._checked_size(int.from_bytes(header[2:], order), expected))

    def discard(self) -> None:
        """Throw away what has arrived, and what goes on arriving."""
        deadline = time.monotonic() + self.timeout
        while self._fill(CHUNK, self.timeout / 100, line=False) and time.monotonic() < deadline:
            self._received.clear()
        self._received.clear()

    def unexpected(self, reply: str | bytes, wanted: str) -> UnexpectedReplyError:
        return UnexpectedReplyError(
            f"{self.resource} answered {self._asked()} with {reply[:40]!r} where {wanted} was due"
        )

    def _read_header(self, size: int) -> bytes:
        """Past the line end that an earlier reply may have left."""
        header = b""
        for _ in range(_MOST_BLANKS):
            header = (header + self.read_exactly(size - len(header))).lstrip(_LINE_END)
            if len(header) == size:
                break
        return header

    def _read_block_header(self, expected: int | None) -> tuple[bytes, int | None]:
        """The header, and the size of the payload if that is stated or expected."""
        header = self._read_header(2)
        if not (header.startswith(b"#") and header[1:].isdigit()):
            raise self.unexpected(header, "a block of data")
        if header == b"#0":
            return header, expected
        digits = self.read_exactly(int(header[1:]))
        if not digits.isdigit():
            raise self.unexpected(header + digits, "a block of data")
        return header + digits, self._checked_size(int(digits), expected)

    def _read_block_end(self) -> None:
        """Some instruments send no line feed. From one that does, its absence means a short block."""
        if self._blocks_end_in_line_feed is False:
            return
        is_stream = is_socket(self.resource) or is_serial(self.resource)
        patience = self.timeout if self._blocks_end_in_line_feed else self.timeout / 10
        # On a bus with messages, asking for more reads to the message's end and so leaves nothing behind.
        if self._received or self._fill(1 if is_stream else CHUNK, patience, line=False):
            self._blocks_end_in_line_feed = True
            if (end := self._take(1)) not in _LINE_END:
                raise self.unexpected(end, "the end of a block")
        elif self._blocks_end_in_line_feed:
            raise LinkError(f"{self.resource} cut short its answer to {self._asked()}")
        else:
            self._blocks_end_in_line_feed = False

    def _checked_size(self, size: int, expected: int | None) -> int:
        if size > MAX_REPLY_BYTES or expected not in (None, size):
            due = "a sane size" if expected is None else f"{expected:,}"
            raise LinkError(f"{self.resource} answered {self._asked()} with {size:,} bytes instead of {due}")
        return size

    def _have(self, count: int, timeout: float | None = None) -> None:
        while len(self._received) < count:
            self._need(count - len(self._received), timeout, line=False)

    def _need(self, count: int, timeout: float | None, *, line: bool) -> None:
        timeout = timeout or self.timeout
        if not self._fill(count, timeout, line=line):
            raise self._silence(timeout)

    def _fill(self, count: int, timeout: float, *, line: bool) -> bool:
        if len(self._received) > MAX_REPLY_BYTES:
            raise LinkError(f"{self.resource} sent over {MAX_REPLY_BYTES:,} bytes without coming to an end")
        data = self._link.read(count, timeout, line=line)
        self._received += data
        return bool(data)

    def _take(self, count: int) -> bytes:
        with memoryview(self._received) as view:
            data = bytes(view[:count])
        del self._received[:count]
        return data

    def _silence(self, seconds: float) -> NoReplyError:
        return NoReplyError(f"{self.resource} gave no full answer to {self._asked()} within {seconds:.3g} s")

    def _asked(self) -> str:
        return repr(self._last_message.strip()[:60]).removeprefix("b")
