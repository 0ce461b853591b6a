"""A NanoVNA-H4 with DiSlord's firmware. A socket stands in for its USB serial port."""

import struct
from collections.abc import Callable

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.vna.channel import Channel
from mwbench.instruments.vna.nanovna import PROMPT

_PARAMETERS = ("S11", "S21")
_LOWEST, _HIGHEST = 1600, 2_700_000_000
_MOST_POINTS = 401
_SAMPLE_RATE = 4000  # Hz
_LONGEST_LINE, _MOST_ARGUMENTS = 63, 4


class _RefusedError(Exception):
    """Its text is printed in place of the data."""


class SimulatedNanoVna(SimulatedInstrument):
    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = Channel(self, bench, faults)
        self.channel.not_a_number = complex(np.nan, np.nan)
        self.channel.preset(50e3, 900e6, 101, if_bandwidth=1000, power=-10.0)
        self.sweep = [50_000, 900_000_000, 101]
        self.is_paused = False
        self._resume()
        self.commands: dict[str, Callable[[list[int]], bytes]] = {
            "info": lambda _: _lines("Board: NanoVNA-H 4", f"Platform: {SIMULATED_SERIAL}"),
            "version": lambda _: _lines("1.2.00"),
            "help": lambda _: _lines(f"Commands: {' '.join(self.commands)}"),
            "scan": self._scan,
            "sweep": self._set_sweep,
            "frequencies": lambda _: _lines(*(f"{frequency:.0f}" for frequency in self.channel.frequencies)),
            "data": self._send_data,
            "bandwidth": self._set_bandwidth,
            "pause": lambda _: self._pause(),
            "resume": lambda _: self._resume(),
        }

    def take_message(self, received: bytearray) -> bytes | None:
        line, ending, _ = bytes(received).partition(b"\r")
        if not ending:
            return None
        del received[: len(line) + 1]
        return bytes(byte for byte in line if byte >= ord(" "))[:_LONGEST_LINE]

    def respond(self, message: bytes) -> bytes:
        self.send_now(message + b"\r\n")  # The echo comes before a scan takes its time.
        name, *arguments = message.decode("latin-1").split() or [""]
        try:
            return (self._run(name, arguments) if name else b"") + PROMPT
        except _RefusedError as refusal:
            return _lines(str(refusal)) + PROMPT

    def _run(self, name: str, arguments: list[str]) -> bytes:
        if name not in self.commands:
            raise _RefusedError(f"{name}?")
        if len(arguments) > _MOST_ARGUMENTS:
            raise _RefusedError(f"too many arguments, max {_MOST_ARGUMENTS}")
        try:
            numbers = [int(argument, 0) for argument in arguments]
        except ValueError:
            raise _RefusedError(f"usage: {name} takes whole numbers") from None
        return self.commands[name](numbers)

    def _scan(self, arguments: list[int]) -> bytes:
        if len(arguments) < 2:
            raise _RefusedError("usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]")
        start, stop, points, mask = [*arguments, *(0, 0, self.sweep[2], 0)[len(arguments) :]]
        self.channel.frequency_list = _grid(start, stop, points)
        self.is_paused = True
        self.channel.trigger(_PARAMETERS)
        self.wait_until(lambda: self.channel.flag_rises_at)
        traces = [
            self.channel.trace(name, raw=bool(mask & 8))
            for bit, name in ((2, "S11"), (4, "S21"))
            if mask & bit
        ]
        values = (
            np.array([part for trace in traces for part in (trace.real, trace.imag)]).reshape(-1, points).T
        )
        frequencies = self.channel.frequencies if mask & 1 else None
        if mask & 128:
            return self.channel.deliver(
                struct.pack("<HH", mask & 0xFFFF, points) + self._pack(frequencies, values)
            )
        return self.channel.deliver(_table(frequencies, values)) if mask & 7 else b""

    def _pack(self, frequencies: FloatArray | None, values: FloatArray) -> bytes:
        words = np.frombuffer(self.channel.pack(values, "<f4") if values.size else b"", "<u4").reshape(
            values.shape
        )
        return (
            words if frequencies is None else np.column_stack([frequencies.astype("<u4"), words])
        ).tobytes()

    def _set_sweep(self, arguments: list[int]) -> bytes:
        if not arguments:
            return _lines(" ".join(map(str, self.sweep)))
        sweep = [*arguments, *self.sweep[len(arguments) :]][:3]
        self.channel.frequency_list = _grid(*sweep)
        self.sweep = sweep
        return b""

    def _send_data(self, arguments: list[int]) -> bytes:
        if arguments not in ([], [0], [1]):
            raise _RefusedError("usage: data [array]")
        if not self.is_paused:
            self.channel.free_run(_PARAMETERS)
        return _table(None, self.channel.trace(_PARAMETERS[sum(arguments)]).view(float).reshape(-1, 2))

    def _set_bandwidth(self, arguments: list[int]) -> bytes:
        if arguments:
            self.channel.if_bandwidth = _SAMPLE_RATE / (min(max(arguments[0], 0), 511) + 1)
        hertz = self.channel.if_bandwidth
        return _lines(f"bandwidth {round(_SAMPLE_RATE / hertz) - 1} ({int(hertz)}Hz)")

    def _pause(self) -> bytes:
        self.channel.free_run(_PARAMETERS)
        self.is_paused = True
        return b""

    def _resume(self) -> bytes:
        self.channel.frequency_list = _grid(*self.sweep)
        self.is_paused = False
        return b""


def _grid(start: int, stop: int, points: int) -> FloatArray:
    if not _LOWEST <= start <= stop <= _HIGHEST:
        raise _RefusedError("frequency range is invalid")
    if not 1 <= points <= _MOST_POINTS:
        raise _RefusedError(f"sweep points exceeds range {_MOST_POINTS}")
    return np.round(np.linspace(start, stop, points))


def _table(frequencies: FloatArray | None, values: FloatArray) -> bytes:
    rows = [[f"{value:.9f}" for value in row] for row in values.tolist()]
    if frequencies is not None:
        rows = [[f"{frequency:.0f}", *row] for frequency, row in zip(frequencies, rows, strict=True)]
    return _lines(*map(" ".join, rows))


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")
