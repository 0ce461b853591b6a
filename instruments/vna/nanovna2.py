"""NanoVNA V2 and LiteVNA: registers and a FIFO on a USB serial port. It measures raw S11 and S21 only."""

import math
from functools import partial
from threading import Event

import numpy as np

from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import InputError
from mwbench.instruments.identity import Identity
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.driver import Capabilities, Contact, Driver, wave_ratio
from mwbench.instruments.vna.sweep import Sweep, SweepState

SIMULATED_VERSIONS = b"SIM"
"""The hardware and firmware registers of our simulator: there is no serial number to mark."""
RECORD = np.dtype([("waves", "<i4", 6), ("index", "<u2"), ("spare", "V6")])
"""The parts of the forward, reflected and transmitted waves, and the point that they belong to."""

_INDICATE, _READ_FIFO = 0x0D, 0x18
_READ = {1: 0x10, 2: 0x11, 4: 0x12}  # by size
_WRITE = {1: 0x20, 2: 0x21, 4: 0x22, 8: 0x23}
_START, _STEP, _POINTS, _VALUES_PER_POINT, _FIFO, _VERSIONS = 0x00, 0x10, 0x20, 0x22, 0x30, 0xF2
_SIZES = {_START: 8, _STEP: 8, _POINTS: 2, _VALUES_PER_POINT: 2}
_RECORDS_PER_READ = 64
_HIGHEST_FREQUENCY = 100e9  # far above any model's range, which the protocol does not tell


def ask_registers(transport: Transport, timeout: float) -> Identity:
    transport.write_bytes(bytes([0] * 8 + [_INDICATE]))  # The zeros end any command left half sent.
    if (reply := transport.read_exactly(1, timeout=timeout)) != b"2":
        raise transport.unexpected(reply, "2")
    versions = bytes(_read_register(transport, _VERSIONS + offset, 1) for offset in range(3))
    firmware = f"{versions[1]}.{versions[2]}, hardware {versions[0]}"
    return Identity("NanoVNA", "V2", "", firmware, simulated=versions == SIMULATED_VERSIONS)


class NanoVna2(Driver):
    probes = (ask_registers,)
    capabilities = Capabilities(reverse=False, power=False)
    uses_serial_port = True
    min_points = 1
    max_points = 1023
    seconds_per_point = 0.02

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self._registers: dict[int, int] = {}
        self._points = self._averages = 1

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return (identity.manufacturer, identity.model) == ("NanoVNA", "V2")

    def set_up(self, sweep: Sweep, parameters: tuple[str, ...]) -> SweepState:
        if sweep.stop > _HIGHEST_FREQUENCY:
            raise InputError(f"{sweep.stop:g} Hz is far beyond the range of the {self.contact.identity}")
        if not self.has_changes() and (found := self._read_registers())[_POINTS]:
            self.on_restore("sweep", partial(self._write_registers, found))
        step = round((sweep.stop - sweep.start) / max(sweep.points - 1, 1))
        registers = {_START: round(sweep.start), _STEP: step, _POINTS: sweep.points, _VALUES_PER_POINT: 1}
        self._write_registers(registers)
        self._registers = self._read_registers()
        if self._registers[_POINTS]:  # Zero is no sweep's count: such a device does not read them back.
            registers = self._registers
        self._points, self._averages = registers[_POINTS], sweep.averages
        frequencies = registers[_START] + registers[_STEP] * np.arange(self._points, dtype=float)
        return SweepState(frequencies, averages=sweep.averages)

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        total = np.zeros((2, self._points), dtype=complex)
        for _ in range(self._averages):
            forward, reflected, transmitted = self._read_waves(timeout, cancel).T
            total += wave_ratio(reflected, forward), wave_ratio(transmitted, forward)
        self.verify()
        return [total[0 if parameter == "S11" else 1] / self._averages for parameter in parameters]

    def verify(self) -> None:
        if self._read_registers() != self._registers:
            raise self.changed("the sweep")

    def _read_waves(self, timeout: float, cancel: Event | None) -> ComplexArray:
        """The device sweeps without end, so an emptied FIFO fills with every point once, from anywhere."""
        self.transport.write_bytes(bytes([_WRITE[1], _FIFO, 0]))
        data = b""
        for batch in range(math.ceil(self._points / _RECORDS_PER_READ)):
            count = min(_RECORDS_PER_READ, self._points - batch * _RECORDS_PER_READ)
            self.transport.write_bytes(bytes([_READ_FIFO, _FIFO, count]))
            for _ in range(count):  # Each comes as it is measured, which averaging on the device slows.
                self.transport.wait(timeout if not data else self.transport.timeout, cancel)
                data += self.transport.read_exactly(RECORD.itemsize)
        records = np.frombuffer(data, RECORD)
        order = np.argsort(records["index"])
        if not np.array_equal(records["index"][order], np.arange(self._points)):
            raise self.changed("the number of points")
        return records["waves"][order].astype(float).view(complex)

    def _read_registers(self) -> dict[int, int]:
        return {address: _read_register(self.transport, address, size) for address, size in _SIZES.items()}

    def _write_registers(self, registers: dict[int, int]) -> None:
        for address, value in registers.items():
            size = _SIZES[address]
            self.transport.write_bytes(bytes([_WRITE[size], address]) + value.to_bytes(size, "little"))
        _read_register(self.transport, _POINTS, 2)  # Writes get no reply; this one shows that they arrived.


def _read_register(transport: Transport, address: int, size: int) -> int:
    width = min(size, 4)
    transport.write_bytes(
        b"".join(bytes([_READ[width], address + offset]) for offset in range(0, size, width))
    )
    return int.from_bytes(transport.read_exactly(size), "little")
