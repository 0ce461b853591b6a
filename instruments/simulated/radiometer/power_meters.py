"""A simulated Keysight E4418B and Rohde & Schwarz NRP. What they reply on overload is an assumption."""

import math

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.radiometer.base import OVERLOAD, ReceiverInstrument
from mwbench.instruments.simulated.scpi_syntax import Choice, Flag, Number, ScpiError

MAX_POWER = 0.1  # W


class SimulatedE4418B(ReceiverInstrument):
    identity = f"Agilent Technologies,E4418B,{SIMULATED_SERIAL},A1.09.01"

    def reset(self) -> None:
        super().reset()
        self.frequency, self.unit = 50e6, "DBM"
        self.count, self.automatic_count, self.step_detection = 4, True, True
        self.continuous, self.source, self.settling = False, "IMM", True

    def define_commands(self) -> None:
        self.setting("[SENSe#]:FREQuency[:CW]", "frequency", Number(1e3, 1e12))
        self.setting("UNIT#:POWer", "unit", Choice("W", "DBM"))
        self.setting("[SENSe#]:AVERage:COUNt", "count", Number(1, 1024, integer=True))
        self.setting("[SENSe#]:AVERage:COUNt:AUTO", "automatic_count", Flag())
        self.setting("[SENSe#]:AVERage:SDETect", "step_detection", Flag())
        self.setting("INITiate#:CONTinuous", "continuous", Flag())
        self.setting("TRIGger#:SOURce", "source", Choice("IMMediate", "BUS", "HOLD"))
        self.setting("TRIGger#:DELay:AUTO", "settling", Flag())
        self.define("INITiate#[:IMMediate]", write=lambda _: self._initiate())
        self.define("FETCh#", query=lambda _: self._fetch())
        self.define("READ#", query=lambda _: self._read())

    def _initiate(self) -> None:
        if self.continuous:
            raise ScpiError(-213)
        self.integrate(self.count / 20)

    def _read(self) -> str:
        if self.source != "IMM":
            raise ScpiError(-214)
        self._initiate()
        return self._fetch()

    def _fetch(self) -> str:
        if self.continuous:
            self.integrate(self.count / 20)
        watts = float(self.powers()[0])
        if watts > MAX_POWER:
            self.report(ScpiError(-231, "Data questionable;Input Overload"))
            watts = MAX_POWER
        return f"{watts if self.unit == 'W' else 10 * math.log10(watts) + 30:+.8E}"


class SimulatedNrp(ReceiverInstrument):
    identity = f"Rohde&Schwarz,NRP33S,{SIMULATED_SERIAL},02.50"

    def reset(self) -> None:
        super().reset()
        self.frequency, self.aperture, self.continuous = 50e6, 0.02, False
        self.count, self.automatic_count, self.averaging, self.termination = 4, True, True, "REP"

    def define_commands(self) -> None:
        counts = Number(1, 65_536, integer=True, steps=[2**power for power in range(17)])
        self.setting("[SENSe#]:FREQuency", "frequency", Number(0, 110e9))
        self.setting("[SENSe#][:POWer][:AVG]:APERture", "aperture", Number(10e-6, 2))
        self.setting("[SENSe#]:AVERage:COUNt", "count", counts)
        self.setting("[SENSe#]:AVERage:COUNt:AUTO", "automatic_count", Flag())
        self.setting("[SENSe#]:AVERage[:STATe]", "averaging", Flag())
        self.setting("[SENSe#]:AVERage:TCONtrol", "termination", Choice("REPeat", "MOVing"))
        self.setting("INITiate:CONTinuous", "continuous", Flag())
        self.define("[SENSe#]:FUNCtion", write=lambda call: Choice("POWer:AVG").parse(call.argument()))
        self.define("INITiate[:IMMediate]", write=lambda _: self._initiate())
        self.define("STATus:OPERation:CONDition", query=lambda _: "16" if self.is_busy() else "0")
        self.define("FETCh#", query=lambda _: self._fetch())

    def _initiate(self) -> None:
        self.integrate(2 * self.aperture * (self.count if self.averaging else 1))

    def _fetch(self) -> str:
        watts = self.powers()[0]
        return f"{OVERLOAD if watts > MAX_POWER else watts:.8E}"
