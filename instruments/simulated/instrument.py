"""What every simulated instrument is to its server: bytes in, bytes out."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from threading import Condition
from typing import ClassVar, Literal


class DroppedConnectionError(Exception):
    """Makes the server send `last_words` and hang up."""

    def __init__(self, last_words: bytes = b"") -> None:
        super().__init__()
        self.last_words = last_words


class SimulatedInstrument(ABC):
    """The server holds `lock` round every call, so the state needs no other guard.

    `time_scale` multiplies every duration: 0 measures at once, 1 takes the real time.
    """

    bus: ClassVar[Literal["socket", "hislip"]] = "socket"
    """Which resource string the server gives out. It answers both protocols on its one port."""

    def __init__(self, time_scale: float = 0.0) -> None:
        self.time_scale = time_scale
        self.lock = Condition()
        self.over_hislip = False  # how the message in hand arrived
        self.send_now: Callable[[bytes], object] = len  # sends part of its reply early, on a socket
        self._interruptions = 0

    @abstractmethod
    def respond(self, message: bytes) -> bytes:
        """Carry out one message, and return the reply with its terminator, or nothing."""

    def take_message(self, received: bytearray) -> bytes | None:
        """Remove the first whole message from `received`, less its terminator."""
        end = received.find(b"\n")
        if end < 0:
            return None
        message = bytes(received[:end])
        del received[: end + 1]
        return message

    def status_byte(self) -> int:
        """The answer to a serial poll."""
        return 0

    def device_clear(self) -> None:
        self.interrupt()

    def interrupt(self) -> None:
        """End every wait, and with it the message that was waiting."""
        self._interruptions += 1
        self.lock.notify_all()

    def wait_until(self, deadline: Callable[[], float]) -> None:
        """Wait for a `time.monotonic` time, which other connections may move meanwhile."""
        interruptions = self._interruptions
        while (remaining := deadline() - time.monotonic()) > 0:
            self.lock.wait(min(remaining, 0.05))
            if self._interruptions != interruptions:
                raise InterruptedError

    def pause(self, seconds: float) -> None:
        """Wait for a time that `time_scale` does not shorten."""
        end = time.monotonic() + seconds
        self.wait_until(lambda: end)
