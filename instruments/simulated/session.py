"""One client's connection to a simulated instrument: a raw socket, or HiSLIP (IVI-6.1, synchronised mode).

HiSLIP adds what GPIB has and a socket lacks: the end of a message, device clear and serial poll.
"""

import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum

from mwbench.instruments.simulated.instrument import DroppedConnectionError, SimulatedInstrument

MAX_MESSAGE_BYTES = 1 << 20

_HEADER = struct.Struct("!2sBBIQ")  # "HS", type, control code, parameter, payload length
_VERSION_AND_SESSION = 0x0100_0001
_VENDOR = int.from_bytes(b"MW")


class _Type(IntEnum):
    INITIALIZE = 0
    INITIALIZE_RESPONSE = 1
    ERROR = 3
    LOCK = 4
    LOCK_RESPONSE = 5
    DATA = 6
    DATA_END = 7
    CLEAR_COMPLETE = 8
    CLEAR_COMPLETE_ACKNOWLEDGE = 9
    REMOTE_LOCAL = 10
    REMOTE_LOCAL_RESPONSE = 11
    TRIGGER = 12
    MAXIMUM_SIZE = 15
    MAXIMUM_SIZE_RESPONSE = 16
    ASYNC_INITIALIZE = 17
    ASYNC_INITIALIZE_RESPONSE = 18
    CLEAR = 19
    STATUS_QUERY = 21
    STATUS_RESPONSE = 22
    CLEAR_ACKNOWLEDGE = 23
    LOCK_INFO = 24
    LOCK_INFO_RESPONSE = 25


# Requests whose answer never varies: type, control code, parameter and payload.
_FIXED_ANSWERS: dict[int, tuple[_Type, int, int, bytes]] = {
    _Type.INITIALIZE: (_Type.INITIALIZE_RESPONSE, 0, _VERSION_AND_SESSION, b""),
    _Type.ASYNC_INITIALIZE: (_Type.ASYNC_INITIALIZE_RESPONSE, 0, _VENDOR, b""),
    _Type.MAXIMUM_SIZE: (_Type.MAXIMUM_SIZE_RESPONSE, 0, 0, MAX_MESSAGE_BYTES.to_bytes(8)),
    _Type.CLEAR_COMPLETE: (_Type.CLEAR_COMPLETE_ACKNOWLEDGE, 0, 0, b""),
    _Type.REMOTE_LOCAL: (_Type.REMOTE_LOCAL_RESPONSE, 0, 0, b""),
    _Type.LOCK: (_Type.LOCK_RESPONSE, 1, 0, b""),
    _Type.LOCK_INFO: (_Type.LOCK_INFO_RESPONSE, 0, 0, b""),
}


class Session:
    def __init__(self, connection: socket.socket, instrument: SimulatedInstrument) -> None:
        self._connection = connection
        self._instrument = instrument
        self._received = bytearray()

    def serve(self) -> None:
        """Run until either side hangs up. The first bytes tell which protocol the client speaks."""
        with suppress(OSError):
            self._receive()
            while bytes(self._received) in (b"H", b"HS"):
                self._receive()
            if self._received.startswith((b"HS\x00", b"HS\x11")):
                self._serve_hislip()
            else:
                self._serve_socket()

    def _serve_socket(self) -> None:
        while True:
            while (message := self._instrument.take_message(self._received)) is not None:
                self._answer([message], self._connection.sendall, over_hislip=False)
            self._receive()

    def _serve_hislip(self) -> None:
        data = bytearray()
        while True:
            prologue, kind, _, parameter, size = _HEADER.unpack(self._read(_HEADER.size))
            if prologue != b"HS" or len(data) + size > MAX_MESSAGE_BYTES:
                return
            payload = self._read(size)
            if kind in (_Type.DATA, _Type.DATA_END):
                data += payload
                if kind == _Type.DATA_END:
                    self._answer_hislip(data, parameter)
            elif kind != _Type.TRIGGER:
                data.clear()
                self._send(*self._control(kind))

    def _answer_hislip(self, data: bytearray, message_id: int) -> None:
        messages = list(iter(lambda: self._instrument.take_message(data), None))
        if data:  # The end of the message terminates it as a line feed would.
            messages.append(bytes(data))
            data.clear()
        self._answer(
            messages, lambda reply: self._send(_Type.DATA_END, 0, message_id, reply), over_hislip=True
        )

    def _answer(self, messages: list[bytes], send: Callable[[bytes], None], *, over_hislip: bool) -> None:
        reply = bytearray()
        try:
            with self._instrument.lock:
                self._instrument.over_hislip = over_hislip
                self._instrument.send_now = reply.extend if over_hislip else send
                for message in messages:
                    reply += self._instrument.respond(message)
        except InterruptedError:
            return
        except DroppedConnectionError as drop:
            send(drop.last_words)
            raise ConnectionAbortedError from None
        if reply:
            send(bytes(reply))

    def _control(self, kind: int) -> tuple[_Type, int, int, bytes]:
        with self._instrument.lock:
            if kind == _Type.CLEAR:
                self._instrument.device_clear()
                return _Type.CLEAR_ACKNOWLEDGE, 0, 0, b""
            if kind == _Type.STATUS_QUERY:
                return _Type.STATUS_RESPONSE, self._instrument.status_byte(), 0, b""
        return _FIXED_ANSWERS.get(kind, (_Type.ERROR, 1, 0, b"unrecognized message type"))

    def _send(self, kind: _Type, control: int, parameter: int, payload: bytes) -> None:
        room = MAX_MESSAGE_BYTES - _HEADER.size
        while len(payload) > room:
            self._connection.sendall(_HEADER.pack(b"HS", _Type.DATA, 0, parameter, room) + payload[:room])
            payload = payload[room:]
        self._connection.sendall(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)

    def _read(self, count: int) -> bytes:
        while len(self._received) < count:
            self._receive()
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def _receive(self) -> None:
        data = self._connection.recv(65_536)
        if not data or len(self._received) > MAX_MESSAGE_BYTES:
            raise ConnectionAbortedError
        self._received += data
        if hasattr(socket, "TCP_QUICKACK"):
            # Clients that leave Nagle's algorithm on would wait 40 ms for each acknowledgement.
            self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
