"""A simulated instrument on a loopback port."""

import selectors
import socket
from contextlib import suppress
from threading import Lock, Thread
from typing import Self

from mwbench.core.errors import InputError
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.session import Session

LOOPBACK = "127.0.0.1"


class Simulator:
    """Serves `instrument` from threads of this process until closed. Port 0 picks a free one."""

    def __init__(self, instrument: SimulatedInstrument, *, port: int = 0) -> None:
        if not 0 <= port <= 65_535:
            raise InputError(f"the port must be from 0 to 65535, not {port}")
        self.instrument = instrument
        self.port = port
        self._connections: set[socket.socket] = set()
        self._guard = Lock()
        self._listening: tuple[Thread, socket.socket] | None = None
        self.plug_in()

    @property
    def resource(self) -> str:
        """The VISA resource string."""
        if self.instrument.bus == "hislip":
            return f"TCPIP::{LOOPBACK}::hislip0,{self.port}::INSTR"
        return f"TCPIP::{LOOPBACK}::{self.port}::SOCKET"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.unplug()

    def unplug(self) -> None:
        """Drop every connection and refuse new ones, as a pulled cable does. The state is kept."""
        with self._guard:
            listening, self._listening = self._listening, None
        if listening is not None:
            thread, stop = listening
            stop.close()
            thread.join()
        with self._guard:
            for connection in self._connections:
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
        with self.instrument.lock:
            self.instrument.interrupt()

    def plug_in(self) -> None:
        """Take connections again, on the same port."""
        if self._listening is not None:
            return
        try:
            listener = socket.create_server((LOOPBACK, self.port))
        except OSError as error:
            raise InputError(f"cannot listen on port {self.port}: {error.strerror}") from error
        self.port = listener.getsockname()[1]
        stop, stopped = socket.socketpair()
        thread = Thread(target=self._accept, args=(listener, stopped), name="simulator", daemon=True)
        self._listening = thread, stop
        thread.start()

    def _accept(self, listener: socket.socket, stopped: socket.socket) -> None:
        with listener, stopped, selectors.DefaultSelector() as selector:
            selector.register(listener, selectors.EVENT_READ)
            selector.register(stopped, selectors.EVENT_READ)
            while all(key.fileobj is listener for key, _ in selector.select()):
                with suppress(OSError):
                    connection = listener.accept()[0]
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    with self._guard:
                        self._connections.add(connection)
                    Thread(target=self._serve, args=(connection,), name="simulator", daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            Session(connection, self.instrument).serve()
        finally:
            with self._guard:
                self._connections.discard(connection)
                connection.close()
