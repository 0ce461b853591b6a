"""A Wiltron 360 on a GPIB-to-HiSLIP gateway.

Assumed, for want of a source: `FME` and `FLO` take every third and sixth of the 501 points, and the last;
the IF bandwidths are 10 kHz, 1 kHz and 100 Hz; a user parameter's phase lock picks the driven port.
Not simulated: service requests, and the output of error terms.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Literal

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS, Channel, formatted
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM
from mwbench.instruments.vna.wiltron360 import SIMULATED_SOFTWARE

_IDENTITY = f" 360 0.01000065.000000-020.0 010.0 {SIMULATED_SOFTWARE}\r\n".encode()
_LOWEST, _HIGHEST = 10e6, 65e9
_SWEEP_DONE, _SYNTAX_ERROR, _OUT_OF_RANGE, _NOT_POSSIBLE, _READY = 2, 4, 8, 16, 128
_UNITS = {
    "GHZ": "1e9",
    "MHZ": "1e6",
    "KHZ": "1e3",
    "DBM": "1",
    "DBL": "1",
    "XX1": "1",
    "XX3": "1e3",
    "XM3": "1e-3",
}
_MNEMONIC = re.compile(rb"[\s,;]*([A-Za-z][A-Za-z0-9]{2})")
_VALUE = re.compile(
    rb"[\s,;]*([+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d{1,2})?)[\s,;]*([A-Za-z][A-Za-z0-9]{2})?"
)
_BLOCK = re.compile(rb"[\s,;]*#A(..)", re.DOTALL)
_END_OR_BINARY = re.compile(rb"\n|#A|I[PE]M", re.IGNORECASE)
_USER_RATIOS = {
    "NB1 DA1 LA1": "S11", "NB2 DA1 LA1": "S21", "NB1 DA2 LA2": "S12", "NB2 DA2 LA2": "S22",
    "NA2 DB2 LA1": FORWARD_TERM, "NA1 DB1 LA2": REVERSE_TERM,
}  # fmt: skip


class _RefusedError(Exception):
    def __init__(self, status: int) -> None:
        super().__init__()
        self.status = status


class SimulatedWiltron360(SimulatedInstrument):
    bus = "hislip"

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = Channel(self, bench, faults)
        self.channel.not_a_number = complex(np.nan, np.nan)
        self.has_calibration = True
        self.data_format = "FMA"
        self.order: Literal["little", "big"] = "big"
        self.status = 0
        self._reset()
        self._actions = self._plain_commands() | self._output_commands()
        # Each of these becomes the active setting, and may be followed by a value within its range.
        self._settings: dict[str, tuple[float, float, Callable[[float], None]]] = {
            "SRT": (_LOWEST, _HIGHEST, lambda value: self._set_band(value, self.values["STP"])),
            "STP": (_LOWEST, _HIGHEST, lambda value: self._set_band(self.values["SRT"], value)),
            "CWF": (
                _LOWEST,
                _HIGHEST,
                lambda value: self._set_list(np.full(round(self.values["CWP"]), value)),
            ),
            "CWP": (1, 501, lambda _: None),
            "PWR": (-20, 10, partial(setattr, self.channel, "power")),
            "AVG": (1, 4095, self._set_averages),
            "FRS": (_LOWEST, _HIGHEST, lambda _: None),
            "FRI": (0, _HIGHEST, lambda _: None),
            "FRP": (1, 501, lambda _: None),
            "SA1": (0, 70, lambda _: None),
            "SA2": (0, 70, lambda _: None),
        }

    def take_message(self, received: bytearray) -> bytes | None:
        position = 0
        while found := _END_OR_BINARY.search(received, position):
            position = found.end()
            if found[0] == b"\n":
                message = bytes(received[: found.start()])
                del received[:position]
                return message
            is_block = found[0].startswith(b"#")
            order = "little" if b"LSB" in received[:position].upper() else self.order
            position += 2 + int.from_bytes(received[position : position + 2], order) if is_block else 1
        return None

    def respond(self, message: bytes) -> bytes:
        replies, rest = [], bytearray(message)
        while rest.strip(b" \t\r\n,;"):
            try:
                replies.append(self._execute(rest) or b"")
            except _RefusedError as refusal:
                self.status |= refusal.status
                if refusal.status == _SYNTAX_ERROR:  # The rest of the message is ignored.
                    break
        return b"".join(replies)

    def status_byte(self) -> int:
        return (
            self.status
            | _READY
            | (_SWEEP_DONE if self._was_triggered and not self.channel.is_sweeping() else 0)
        )

    def device_clear(self) -> None:
        super().device_clear()
        self._reset()

    def _reset(self) -> None:
        self.channel.preset(40e6, 40e9, 501, if_bandwidth=10e3, power=0.0)
        self.values = {"SRT": 40e6, "STP": 40e9, "CWF": 1e9, "CWP": 1, "PWR": 0, "AVG": 1, "SA1": 0, "SA2": 0}
        self.values |= {"FRS": 40e6, "FRI": 0, "FRP": 1}
        self._filled: list[float] = []
        self.is_held = self._was_triggered = False
        self.parameters = {"CH1": "S11", "CH2": "S12", "CH3": "S21", "CH4": "S22"}
        self._user_ratios = {f"US{number}": ["NB1", "DA1", "LA1"] for number in range(1, 5)}
        self._active_channel, self._active_setting = "CH1", "SRT"
        self._set_density(1)

    def _plain_commands(self) -> dict[str, Callable[[], bytes | None]]:
        channel = self.channel
        commands: dict[str, Callable[[], bytes | None]] = {
            "RST": self._reset,
            "HLD": self._hold,
            "CTN": partial(setattr, self, "is_held", False),
            "TRS": self._trigger,
            "WFS": lambda: self.wait_until(lambda: channel.flag_rises_at),
            "AOF": partial(setattr, channel, "averaging", False),
            "COF": partial(setattr, channel, "correction", False),
            "CON": self._correct,
            "DFC": lambda: self._filled.clear(),
            "FIL": self._fill,
            "DFD": lambda: self._adopt(np.unique(self._filled)),
            "CSB": self._clear_status,
            "LSB": partial(setattr, self, "order", "little"),
            "MSB": partial(setattr, self, "order", "big"),
        }
        commands |= dict.fromkeys(("RTL", "D14", "SQ0", "SQ1"), lambda: None)
        commands |= {name: partial(setattr, self, "data_format", name) for name in ("FMA", "FMB", "FMC")}
        commands |= {name: partial(setattr, self, "_active_channel", name) for name in self.parameters}
        commands |= {name: partial(self._set_parameter, name) for name in (*S_PARAMETERS, *self._user_ratios)}
        for name, stride in ("FHI", 1), ("FME", 3), ("FLO", 6):
            commands[name] = partial(self._set_density, stride)
        for name, bandwidth in ("IFN", 10e3), ("IFR", 1e3), ("IFM", 100.0):
            commands[name] = partial(setattr, channel, "if_bandwidth", bandwidth)
        for place, names in enumerate(("NA1 NA2 NB1 NB2 NU1", "DA1 DA2 DB1 DB2 DE1", "LA1 LA2")):
            commands |= {name: partial(self._set_user_ratio, place, name) for name in names.split()}
        return commands

    def _output_commands(self) -> dict[str, Callable[[], bytes | None]]:
        return {
            "OID": lambda: _IDENTITY,
            "OPB": lambda: bytes([self.status_byte()]),
            "OEB": lambda: b"\x00",
            "ONP": lambda: _ascii(len(self.channel.frequencies)) + b"\n",
            "OAP": lambda: _ascii(self.values[self._active_setting]) + b"\n",
            "OFV": self._send_frequencies,
            "ORD": lambda: self._send(self._trace(raw=True).view(float)),
            "OCD": lambda: self._send(self._trace().view(float)),
            "OFD": lambda: self._send(_decibels_and_degrees(self._trace())),
        }

    def _execute(self, rest: bytearray) -> bytes | None:
        """Carry out the first command of `rest`, and remove it."""
        name = _take(_MNEMONIC, rest)[0].decode().upper()
        if name in self._actions:
            return self._actions[name]()
        if name in self._settings:
            self._active_setting = name
            if _VALUE.match(rest):
                self._enter_value(name, *_take(_VALUE, rest))
        elif name in ("IPM", "IEM"):  # Service requests are not simulated, so the mask is dropped.
            del rest[:1]
        elif name == "IFV":
            self._enter_list(rest)
        else:
            raise _RefusedError(_SYNTAX_ERROR)
        return None

    def _enter_value(self, name: str, number: bytes, unit: bytes) -> None:
        if (scale := _UNITS.get(unit.decode().upper())) is None:
            raise _RefusedError(_SYNTAX_ERROR)
        value = float(Decimal(number.decode()) * Decimal(scale))
        low, high, apply = self._settings[name]
        if not low <= value <= high:
            raise _RefusedError(_OUT_OF_RANGE)
        apply(value)
        self.values[name] = value

    def _enter_list(self, rest: bytearray) -> None:
        size = int.from_bytes(_take(_BLOCK, rest)[0], self.order)
        payload = bytes(rest[:size])
        del rest[:size]
        if self.data_format != "FMB" or size % 8 or len(payload) < size:
            raise _RefusedError(_SYNTAX_ERROR)
        self._adopt(np.frombuffer(payload, self._dtype()).astype(float))

    def _fill(self) -> None:
        self._filled += (self.values["FRS"] + self.values["FRI"] * np.arange(self.values["FRP"])).tolist()

    def _adopt(self, frequencies: FloatArray) -> None:
        """A list of the user's own, which costs the calibration."""
        if not (
            2 <= len(frequencies) <= 501 and _LOWEST <= frequencies.min() <= frequencies.max() <= _HIGHEST
        ):
            raise _RefusedError(_OUT_OF_RANGE)
        self._set_list(frequencies)
        self.has_calibration = self.channel.correction = False

    def _set_band(self, start: float, stop: float) -> None:
        if start > stop:
            raise _RefusedError(_OUT_OF_RANGE)
        self._set_list(np.append(np.linspace(start, stop, 501)[: -1 : self._stride], stop))

    def _set_density(self, stride: int) -> None:
        self._stride = stride
        if self.channel.frequency_list is None or np.ptp(self.channel.frequencies) > 0:  # not in CW
            self._set_band(self.values["SRT"], self.values["STP"])

    def _set_list(self, frequencies: FloatArray) -> None:
        self.channel.frequency_list = frequencies

    def _set_averages(self, count: float) -> None:
        self.channel.averaging, self.channel.average_count = True, round(count)

    def _set_parameter(self, name: str) -> None:
        self.parameters[self._active_channel] = name

    def _set_user_ratio(self, place: int, name: str) -> None:
        if (ratio := self._user_ratios.get(self.parameters[self._active_channel])) is None:
            raise _RefusedError(_NOT_POSSIBLE)
        ratio[place] = name

    def _correct(self) -> None:
        if not self.has_calibration:
            raise _RefusedError(_NOT_POSSIBLE)
        self.channel.correction = True

    def _clear_status(self) -> None:
        self.status, self._was_triggered = 0, False

    def _hold(self) -> None:
        if not self.is_held:
            self.channel.free_run(self._swept().values())
        self.is_held = True

    def _trigger(self) -> None:
        self._was_triggered = self.is_held
        self.channel.trigger(
            self._swept().values(), self.channel.average_count if self.channel.averaging else 1
        )

    def _swept(self) -> dict[str, str]:
        """By display channel, less those whose ratio is not simulated."""
        ratios = {name: _USER_RATIOS.get(" ".join(parts)) for name, parts in self._user_ratios.items()}
        swept = {display: ratios.get(name, name) for display, name in self.parameters.items()}
        return {display: name for display, name in swept.items() if name is not None}

    def _trace(self, *, raw: bool = False) -> ComplexArray:
        swept = self._swept()
        if self._active_channel not in swept:
            raise _RefusedError(_NOT_POSSIBLE)
        if not self.is_held:
            self.channel.free_run(swept.values())
        return self.channel.trace(swept[self._active_channel], raw=raw)

    def _send_frequencies(self) -> bytes:
        frequencies = self.channel.frequencies
        return self._encode(frequencies, 1, frequencies.astype(self._dtype()).tobytes())

    def _send(self, pairs: FloatArray) -> bytes:
        return self.channel.deliver(self._encode(pairs, 2, self.channel.pack(pairs, self._dtype())))

    def _encode(self, values: FloatArray, per_point: int, binary: bytes) -> bytes:
        if self.data_format != "FMA":
            return b"#A" + len(binary).to_bytes(2, self.order) + binary
        return b"".join(b",".join(map(_ascii, point)) + b"\n" for point in values.reshape(-1, per_point))

    def _dtype(self) -> str:
        return ("<" if self.order == "little" else ">") + ("f4" if self.data_format == "FMC" else "f8")


def _take(pattern: re.Pattern[bytes], rest: bytearray) -> list[bytes]:
    match = pattern.match(bytes(rest))
    if match is None:
        raise _RefusedError(_SYNTAX_ERROR)
    del rest[: match.end()]
    return list(match.groups(b""))


def _decibels_and_degrees(trace: ComplexArray) -> FloatArray:
    return np.column_stack([formatted(trace, "MLOG"), formatted(trace, "PHAS")]).ravel()


def _ascii(value: float) -> bytes:
    """24 characters, with an exponent that is a multiple of three: " 040.000000000000000E+06"."""
    number = Decimal(repr(float(value)))
    exponent = max(number.adjusted() // 3 * 3, -99) if number.is_normal() else 0
    return f"{'-' if value < 0 else ' '}{abs(number).scaleb(-exponent):019.15f}E{exponent:+03d}".encode()
