"""HP 8753 and 8720: mnemonics, `#A` blocks, a few fixed point counts, and a sweep for each parameter."""

import re
from functools import partial
from threading import Event

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.commands import CommandDriver, Headers, plain
from mwbench.instruments.vna.driver import ask_identity
from mwbench.instruments.vna.sweep import Sweep

POINT_COUNTS = (3, 11, 51, 101, 201, 401, 801, 1601)
_SWITCH_POSITIONS = {"ON": "1", "1": "1", "OFF": "0", "0": "0"}


def ask_outpiden(transport: Transport, timeout: float) -> Identity:
    """For the older models, which lack `*IDN?`."""
    return Identity.parse(transport.query("OUTPIDEN", timeout=timeout))


class Hp8753(CommandDriver):
    probes = (ask_identity, ask_outpiden)
    headers = Headers("STAR", "STOP", "POIN", "IFBW", ("POWE",), "AVERO", "AVERFACT", "SWET", "OUTPERRO")
    max_points = POINT_COUNTS[-1]

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"(HP ?)?87(19|20|22|53)", identity.model))

    def segment_points(self, points: int) -> int:
        return max((count for count in POINT_COUNTS if count <= min(points, self.max_points)), default=3)

    def assignment(self, header: str, value: object) -> str:
        if header in ("AVERO", "CORR"):
            return f"{header}{_SWITCH_POSITIONS.get(str(value), value)}"
        if header in ("POIN", "AVERFACT", "IFBW"):  # These come back as floats.
            value = plain(float(str(value)))
        return f"{header} {value}"

    def hertz(self, frequency: float) -> str:
        return f"{plain(frequency)} HZ"

    def take_control(self, sweep: Sweep) -> None:
        self.on_restore("trigger", partial(self.command, self._found_among("HOLD") or "CONT"))
        self.attempt("HOLD")
        self.change("CORR", "OFF")
        if self.found("LINFREQ") is not None:
            if sweep_type := self._found_among("LINFREQ", "LOGFREQ", "LISFREQ", "CWTIME", "POWS"):
                self.on_restore("sweep type", partial(self.command, sweep_type))
            self.command("LINFREQ")
            self.watch("LINFREQ")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        if parameter := self._found_among("S11", "S21", "S12", "S22"):
            self.on_restore("parameter", partial(self.command, parameter))
        else:
            self.warn("The parameter on the screen is not known, so it cannot be put back.")

    def read_frequencies(self) -> FloatArray:
        self.transport.write("OUTPLIML")
        return np.array(
            [self.transport.number(self.transport.read_line().split(",")[0]) for _ in range(self.points)]
        )

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        traces = []
        for parameter in parameters:
            self.command(parameter)
            if self.averages > 1:
                self.attempt("AVERREST")
            self.transport.write(f"OPC?;NUMG {self.averages};" if self.averages > 1 else "OPC?;SING;")
            self.await_completion(timeout, cancel)
            self.transport.write("FORM3;OUTPDATA;")
            traces.append(
                self.pairs(self.unpack(self.transport.read_old_block("big", 16 * self.points), ">f8"))
            )
        self.verify()
        return traces

    def _found_among(self, *choices: str) -> str | None:
        """Which of some commands that exclude each other was in force."""
        for choice in choices:
            if (reply := self.found(choice)) is None:
                break
            if self.transport.number(reply):
                return choice
        return None
