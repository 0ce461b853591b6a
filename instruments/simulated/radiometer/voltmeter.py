"""A simulated 34401A on a square-law detector, in a laboratory with 50 Hz mains."""

import numpy as np

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.radiometer.base import OVERLOAD, ReceiverInstrument
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number

_RANGES = Number(0, 1000, steps=(0.1, 1, 10, 100, 1000))
_OVER_RANGE = 1.2


class Simulated34401A(ReceiverInstrument):
    """`sensitivity` (V/W) and `offset` (V) describe the detector with its amplifier."""

    identity = f"HEWLETT-PACKARD,34401A,{SIMULATED_SERIAL},11-5-2"
    sensitivity = 1e5
    offset = 0.0
    line_frequency = 50.0

    def reset(self) -> None:
        super().reset()
        self.range, self.autorange, self.cycles, self.samples = 10.0, True, 10.0, 1
        self.autozero, self.high_impedance, self.source = True, False, "IMM"

    def define_commands(self) -> None:
        self.setting("[SENSe]:VOLTage[:DC]:RANGe:AUTO", "autorange", Flag())
        self.setting(
            "[SENSe]:VOLTage[:DC]:NPLCycles", "cycles", Number(0, 100, steps=(0.02, 0.2, 1, 10, 100))
        )
        self.setting("[SENSe]:ZERO:AUTO", "autozero", Flag())
        self.setting("INPut:IMPedance:AUTO", "high_impedance", Flag())
        self.setting("SAMPle:COUNt", "samples", Number(1, 50_000, integer=True))
        self.setting("TRIGger:SOURce", "source", Choice("IMMediate"))
        self.define("[SENSe]:VOLTage[:DC]:RANGe", write=self._set_range, query=lambda _: f"{self.range:+.8E}")
        self.define("[SENSe]:VOLTage[:DC]:RESolution", query=lambda _: f"{self.range * 1e-6:+.8E}")
        self.define("[SENSe]:FUNCtion", write=self._set_function, query=lambda _: '"VOLT"')
        self.define("ROUTe:TERMinals", query=lambda _: "FRON")
        self.define("SYSTem:REMote|LOCal", write=lambda _: None)
        self.define("INITiate", write=lambda _: self._initiate())
        self.define("FETCh", query=lambda _: self._fetch())
        self.define("READ", query=lambda _: self._read())

    def _set_range(self, call: Call) -> None:
        self.range, self.autorange = _RANGES.parse(call.argument()), False

    def _set_function(self, call: Call) -> None:
        Choice("VOLTage", "VOLTage:DC").parse(call.argument())

    def _initiate(self) -> None:
        self.integrate(self.samples * self.cycles / self.line_frequency, self.samples)

    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _fetch(self) -> str:
        volts = self.offset + self.sensitivity * self.powers()
        limit = _OVER_RANGE * (_RANGES.high if self.autorange else self.range)
        return ",".join(
            f"{volt:+.8E}" for volt in np.where(abs(volts) > limit, np.sign(volts) * OVERLOAD, volts)
        )
