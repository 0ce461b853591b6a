"""NanoVNA, -H and -H4: a text shell on a USB serial port. It measures S11 and S21 only.

DiSlord's firmware adds raw data, binary transfers and an IF bandwidth; it is known by its `bandwidth` reply.
"""

import re
import struct
from functools import partial
from threading import Event

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InstrumentError
from mwbench.instruments.identity import SIMULATED_SERIAL, Identity, printable
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.driver import Capabilities, Contact, Driver
from mwbench.instruments.vna.sweep import Sweep, SweepState

PROMPT = b"ch> "
_FREQUENCY, _S11, _S21 = 1, 2, 4
_UNCORRECTED = 8 | 16 | 32  # no calibration, electrical delay or S21 offset
_BINARY = 128
_POINT = np.dtype([("frequency", "<u4"), ("values", "<f4", 4)])
_BANDWIDTH = re.compile(r"bandwidth (\d+) \((\d+)Hz\)")
_MOST_LINES = 2000


def ask_info(transport: Transport, timeout: float) -> Identity:
    transport.write_bytes(b"\r")  # Ends whatever line the shell holds.
    transport.read_until(PROMPT, timeout=timeout)
    info = "\n".join(_run(transport, "info"))
    board = re.search(r"NanoVNA.*", info)
    model = printable(board[0]).strip() if board else "NanoVNA"
    firmware = printable(" ".join(_run(transport, "version")))
    return Identity("NanoVNA", model, "", firmware, simulated=SIMULATED_SERIAL in info)


class NanoVna(Driver):
    probes = (ask_info,)
    capabilities = Capabilities(reverse=False, power=False)
    uses_serial_port = True
    max_points = 101
    seconds_per_point = 0.01

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self._found_bandwidth = self._bandwidth = self._read_bandwidth()
        self._mask = _FREQUENCY | _S11 | _S21
        self._scan_command = ""
        self._axes: dict[str, FloatArray] = {}  # by command: only a scan tells the frequencies
        self._points = self._averages = 1
        if self._found_bandwidth is None:
            self.applies_own_calibration = True
            self.warn(
                "This firmware cannot skip its own calibration: turn that off on the screen for raw data."
            )
        else:
            self._mask |= _UNCORRECTED | _BINARY
            self.max_points = 401 if re.search(r"H ?4", contact.identity.model) else 101

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model.startswith("NanoVNA")

    def set_up(self, sweep: Sweep, parameters: tuple[str, ...]) -> SweepState:
        if not self.has_changes():
            self._note_as_found()
        if self._found_bandwidth is not None:
            divider, hertz = self._found_bandwidth
            if sweep.if_bandwidth is not None:  # The bandwidth is a fixed rate over (divider + 1).
                divider = min(max(round(hertz * (divider + 1) / sweep.if_bandwidth) - 1, 0), 511)
            _run(self.transport, f"bandwidth {divider}")
            self._bandwidth = self._read_bandwidth()
        self._points, self._averages = sweep.points, sweep.averages
        self._scan_command = f"scan {round(sweep.start)} {round(sweep.stop)} {sweep.points} {self._mask}"
        bandwidth = None if self._bandwidth is None else float(self._bandwidth[1])
        if self._scan_command not in self._axes:
            duration = sweep.points * (self.seconds_per_point + 2 / (bandwidth or 1e3))
            self._axes[self._scan_command] = self._scan(self.transport.timeout + 3 * duration, None)[:, 0]
        return SweepState(self._axes[self._scan_command], if_bandwidth=bandwidth, averages=sweep.averages)

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        total = np.zeros((self._points, 4))
        for _ in range(self._averages):
            table = self._scan(timeout, cancel)
            if not np.array_equal(table[:, 0], self._axes[self._scan_command]):
                raise self.changed("the frequencies")
            total += table[:, 1:]
        self.verify()
        s11, s21 = (total / self._averages).view(complex).T
        return [s11 if parameter == "S11" else s21 for parameter in parameters]

    def verify(self) -> None:
        if self._bandwidth is not None and self._read_bandwidth() != self._bandwidth:
            raise self.changed("the bandwidth")

    def _note_as_found(self) -> None:
        self.on_restore("sweeping", partial(_run, self.transport, "resume"))
        if re.fullmatch(r"\d+ \d+ \d+", sweep := " ".join(_run(self.transport, "sweep"))):
            self.on_restore("sweep", partial(_run, self.transport, f"sweep {sweep}"))
        if self._found_bandwidth is not None:
            self.on_restore(
                "bandwidth", partial(_run, self.transport, f"bandwidth {self._found_bandwidth[0]}")
            )

    def _read_bandwidth(self) -> tuple[int, int] | None:
        """The divider, and the bandwidth in Hz."""
        match = _BANDWIDTH.search(" ".join(_run(self.transport, "bandwidth")))
        return (int(match[1]), int(match[2])) if match else None

    def _scan(self, timeout: float, cancel: Event | None) -> FloatArray:
        """A row for each point: the frequency, and the parts of S11 and S21."""
        _send(self.transport, self._scan_command)
        self.transport.wait(timeout, cancel)
        header = struct.pack("<HH", self._mask, self._points)
        if self.transport.starts_with(header):
            data = self.transport.read_exactly(len(header) + _POINT.itemsize * self._points + len(PROMPT))
            if not data.endswith(PROMPT):
                raise self.transport.unexpected(data[-8:], "the prompt")
            points = np.frombuffer(data[len(header) : -len(PROMPT)], _POINT)
            return np.column_stack([points["frequency"].astype(float), points["values"]])
        lines = _read_reply(self.transport)
        if len(lines) == 1 and lines[0][0].isalpha():
            raise InstrumentError(
                f"the {self.contact.identity} refused {self._scan_command!r}: {printable(lines[0])}"
            )
        values = self.parse_numbers(" ".join(lines))
        if len(lines) != self._points or len(values) != 5 * self._points:
            raise self.transport.unexpected(" ".join(lines), f"a scan of {self._points} points")
        return values.reshape(-1, 5)


def _run(transport: Transport, command: str) -> list[str]:
    _send(transport, command)
    return _read_reply(transport)


def _send(transport: Transport, command: str) -> None:
    transport.write_bytes(f"{command}\r".encode())
    transport.read_until(f"{command}\r\n".encode())  # the echo


def _read_reply(transport: Transport) -> list[str]:
    lines: list[str] = []
    for _ in range(_MOST_LINES):
        if transport.starts_with(PROMPT):
            transport.read_exactly(len(PROMPT))
            return [line for line in lines if line]
        lines.append(transport.read_until(b"\n").strip().decode("latin-1"))
    raise transport.unexpected(lines[-1], "the prompt")
