"""An HP 8753ES on a GPIB-to-HiSLIP gateway.

Assumed, for want of a source: a point count that it lacks is rounded up, and other values are clamped.
"""

import re
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.scpi_syntax import Flag, ScpiError, parse_number
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS, Channel, formatted_pairs
from mwbench.instruments.vna.hp8753 import POINT_COUNTS

_IDENTITY = f"HEWLETT PACKARD,8753ES,{SIMULATED_SERIAL},7.74"
_ERROR_WAITING = 8
_QUEUE_LENGTH = 20
_DISPLAYS = {
    "LOGM": "MLOG",
    "LINM": "MLIN",
    "PHAS": "PHAS",
    "REAL": "REAL",
    "IMAG": "IMAG",
    "POLA": "POL",
    "SMIC": "POL",
}
_DTYPES = {"FORM2": ">f4", "FORM3": ">f8", "FORM4": "", "FORM5": "<f4"}
_SWITCHES = {"AVERO": "averaging", "CORR": "correction"}
# The channel's attribute, and its range or, if there are more than two, its allowed values.
_VALUES: dict[str, tuple[str, Sequence[float]]] = {
    "STAR": ("start", (30e3, 6e9)),
    "STOP": ("stop", (30e3, 6e9)),
    "CENT": ("centre", (30e3, 6e9)),
    "SPAN": ("span", (0, 6e9)),
    "POWE": ("power", (-85, 10)),
    "AVERFACT": ("average_count", range(1, 1000)),
    "POIN": ("points", POINT_COUNTS),
    "IFBW": ("if_bandwidth", (10, 30, 100, 300, 1000, 3000, 3700, 6000)),
}
# Commands that exclude each other. With a question mark, each tells whether it is in force.
_GROUPS = {
    "parameter": S_PARAMETERS,
    "display": tuple(_DISPLAYS),
    "format": tuple(_DTYPES),
    "trigger": ("CONT", "HOLD"),
    "sweep type": ("LINFREQ", "LOGFREQ"),
}


class SimulatedHp8753(SimulatedInstrument):
    bus = "hislip"

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = Channel(self, bench, faults)
        self.channel.not_a_number = complex(np.nan, np.nan)
        self.errors: deque[str] = deque(maxlen=_QUEUE_LENGTH)
        self._confirms_next = False
        self._preset()
        self._commands: dict[str, Callable[[str], bytes | None]] = {"NUMG": self._sweep_groups}
        self._commands |= {name: partial(self._value, name) for name in _VALUES}
        self._commands |= {name: partial(self._switch, name) for name in _SWITCHES}
        self._commands |= {
            name: partial(self._choose, group, name) for group in _GROUPS for name in _GROUPS[group]
        }
        self._commands |= {
            name: partial(_without_argument, action) for name, action in self._actions().items()
        }
        names = sorted(map(re.escape, self._commands), key=len, reverse=True)
        self._syntax = re.compile(rf"({'|'.join(names)})\s*(.*)", re.DOTALL)

    def respond(self, message: bytes) -> bytes:
        replies = []
        for unit in filter(None, map(str.strip, message.decode("latin-1").upper().split(";"))):
            confirms, self._confirms_next = self._confirms_next, False
            try:
                if (match := self._syntax.fullmatch(unit)) is None:
                    raise ScpiError(-102)
                replies.append(self._commands[match[1]](match[2]) or b"")
            except ScpiError:
                self.errors.append('33,"SYNTAX ERROR"')
            if confirms:
                replies.append(b"1\n")
        return b"".join(replies)

    def status_byte(self) -> int:
        return _ERROR_WAITING if self.errors else 0

    def _actions(self) -> dict[str, Callable[[], bytes | None]]:
        return {
            "*IDN?": lambda: _line(_IDENTITY),
            "OUTPIDEN": lambda: _line(_IDENTITY),
            "PRES": self._preset,
            "*RST": self._preset,
            "CLES": self.errors.clear,
            "OPC?": partial(setattr, self, "_confirms_next", True),
            "NOOP": lambda: None,
            "SING": lambda: self._sweep_groups("1"),
            "AVERREST": self.channel.clear_average,
            "DELA?": lambda: _line("0"),  # a display format that is not simulated
            "SWET?": lambda: _line(_number(self.channel.sweep_time)),
            "OUTPERRO": lambda: _line(self.errors.popleft() if self.errors else '0,"NO ERRORS"'),
            "OUTPLIML": lambda: _table(np.outer(self.channel.frequencies, [1, 0, 0, 0]) - [0, 1, 0, 0]),
            "OUTPDATA": lambda: self._send("POL"),
            "OUTPFORM": lambda: self._send(_DISPLAYS[self.chosen["display"]]),
        }

    def _preset(self) -> None:
        self.channel.preset(30e3, 6e9, 201, if_bandwidth=3700, power=0.0)
        self.channel.average_count = 16
        self.chosen = {group: names[0] for group, names in _GROUPS.items()} | {"format": "FORM4"}

    def _value(self, name: str, argument: str) -> bytes | None:
        attribute, allowed = _VALUES[name]
        if argument == "?":
            return _line(_number(getattr(self.channel, attribute)))
        value = min(max(parse_number(argument), allowed[0]), allowed[-1])
        setattr(
            self.channel,
            attribute,
            next(step for step in allowed if step >= value) if len(allowed) > 2 else value,
        )
        return None

    def _switch(self, name: str, argument: str) -> bytes | None:
        if argument == "?":
            return _line(Flag().show(getattr(self.channel, _SWITCHES[name])))
        # AVEROFF and AVERON share their O with AVERO.
        setattr(self.channel, _SWITCHES[name], Flag().parse({"FF": "OFF", "N": "ON"}.get(argument, argument)))
        return None

    def _choose(self, group: str, name: str, argument: str) -> bytes | None:
        if argument == "?":
            return _line(Flag().show(self.chosen[group] == name))
        if argument:
            raise ScpiError(-102)
        if name == "HOLD":
            self._keep_up()
            self.channel.abort()
        self.chosen[group] = name
        self.channel.sweep_type = self.chosen["sweep type"][:3]
        return None

    def _sweep_groups(self, argument: str) -> None:
        self.chosen["trigger"] = "HOLD"
        self.channel.trigger([self.chosen["parameter"]], min(max(round(parse_number(argument)), 1), 999))
        self.wait_until(lambda: self.channel.flag_rises_at)

    def _keep_up(self) -> None:
        if self.chosen["trigger"] == "CONT":
            self.channel.free_run([self.chosen["parameter"]])

    def _send(self, display: str) -> bytes:
        self._keep_up()
        pairs = formatted_pairs(self.channel.trace(self.chosen["parameter"]), display)
        if not (dtype := _DTYPES[self.chosen["format"]]):
            return self.channel.deliver(_table(pairs.reshape(-1, 2)))
        payload = self.channel.pack(pairs, dtype)
        return self.channel.deliver(
            b"#A" + len(payload).to_bytes(2, "little" if "<" in dtype else "big") + payload
        )


def _without_argument(action: Callable[[], bytes | None], argument: str) -> bytes | None:
    if argument:
        raise ScpiError(-102)
    return action()


def _number(value: float) -> str:
    return f"{value:24.17E}"


def _line(text: str) -> bytes:
    return f"{text}\n".encode()


def _table(rows: FloatArray) -> bytes:
    return b"".join(_line(",".join(map(_number, row))) for row in rows.tolist())
