"""A NanoVNA V2. A socket stands in for its USB serial port."""

import numpy as np

from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.vna.channel import Channel
from mwbench.instruments.vna.nanovna2 import RECORD, SIMULATED_VERSIONS

_READ_SIZES = {0x10: 1, 0x11: 2, 0x12: 4}
_WRITE_SIZES = {0x20: 1, 0x21: 2, 0x22: 4, 0x23: 8}
_INDICATE, _READ_FIFO = 0x0D, 0x18
_START, _STEP, _POINTS, _REPEATS = slice(0x00, 0x08), slice(0x10, 0x18), slice(0x20, 0x22), slice(0x22, 0x24)
_FIFO = 0x30
_MOST_POINTS = 1024
_FORWARD_WAVE = 2**28 * (0.6 + 0.8j)


class SimulatedNanoVna2(SimulatedInstrument):
    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = Channel(self, bench, faults)
        self.channel.not_a_number = complex(np.nan, np.nan)
        self.channel.preset(100e6, 900e6, 101, if_bandwidth=800, power=-10.0)
        self.registers = bytearray(256 + 8)
        self.registers[0xF0:0xF5] = b"\x02\x01" + SIMULATED_VERSIONS
        for register, value in (_START, 100_000_000), (_STEP, 8_000_000), (_POINTS, 101), (_REPEATS, 1):
            self._store(register, value)
        self._fifo = bytearray()
        self._first_index = 0

    def take_message(self, received: bytearray) -> bytes | None:
        if not received:
            return None
        opcode = received[0]
        has_address = opcode in (*_READ_SIZES, *_WRITE_SIZES, _READ_FIFO)
        length = 1 + has_address + (opcode == _READ_FIFO) + _WRITE_SIZES.get(opcode, 0)
        if len(received) < length:
            return None
        message = bytes(received[:length])
        del received[:length]
        return message

    def respond(self, message: bytes) -> bytes:
        if len(message) == 1:
            return b"2" if message[0] == _INDICATE else b""
        opcode, address, payload = message[0], message[1], message[2:]
        if opcode in _READ_SIZES:
            return bytes(self.registers[address : address + _READ_SIZES[opcode]])
        if opcode == _READ_FIFO:
            return self._read_fifo(payload[0]) if address == _FIFO and payload else b""
        if address < 0xE0:  # The identity is read-only.
            self.registers[address : address + len(payload)] = payload
            self._follow_registers()
            self._fifo.clear()
        return b""

    def _read_fifo(self, count: int) -> bytes:
        size = count * RECORD.itemsize
        while len(self._fifo) < size:
            self._fifo += self._sweep()
        records = bytes(self._fifo[:size])
        del self._fifo[:size]
        return self.channel.deliver(records)

    def _sweep(self) -> bytes:
        """One turn of the endless sweep, which a client joins at any point."""
        points = self._follow_registers()
        self.channel.trigger(("S11", "S21"))
        if self.channel.fault == "changed-setting":
            self._store(_START, round(self.channel.frequencies[0]))
        self.wait_until(lambda: self.channel.flag_rises_at)
        ratios = np.column_stack(
            [np.ones(points), *(self.channel.trace(name, raw=True) for name in ("S11", "S21"))]
        )
        ratios[np.isnan(ratios).any(axis=1)] = 0  # Integers have no NaN: the receivers read nothing.
        waves = np.clip((ratios * _FORWARD_WAVE).view(float).round(), -(2**31), 2**31 - 1)
        records = np.zeros(points, RECORD)
        records["waves"] = np.frombuffer(self.channel.pack(waves, "<i4"), "<i4").reshape(points, -1)
        records["index"] = np.arange(points)
        self._first_index += 7
        return np.roll(records, -self._first_index).repeat(min(max(self._value(_REPEATS), 1), 255)).tobytes()

    def _follow_registers(self) -> int:
        """Returns the number of points."""
        points = min(max(self._value(_POINTS), 1), _MOST_POINTS)
        self.channel.frequency_list = self._value(_START) + self._value(_STEP) * np.arange(float(points))
        return points

    def _value(self, register: slice) -> int:
        return int.from_bytes(self.registers[register], "little")

    def _store(self, register: slice, value: int) -> None:
        self.registers[register] = value.to_bytes(register.stop - register.start, "little")
