"""A simulated Keysight N9030B and Rohde & Schwarz FSL. They measure in zero span only.

The noise bandwidth is taken to equal the resolution bandwidth. Unless the detector averages power, each point
is a single sample of the noise, as on the instruments.
"""

from typing import ClassVar

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.radiometer.base import ReceiverInstrument
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, ScpiError, block

_MIXER_LIMIT = 1e-3  # W, after the attenuator
_BANDWIDTHS = [step * 10.0**power for power in range(8) for step in (1, 3)]


class _SpectrumAnalyzer(ReceiverInstrument):
    widest: ClassVar[float]

    def reset(self) -> None:
        super().reset()
        self.centre, self.span, self.resolution, self.video = 1e9, 2e9, 3e6, 3e6
        self.sweep_time, self.points, self.continuous = 0.01, 1001, True
        self.attenuation, self.unit, self.detector, self.trace_mode = 10.0, "DBM", "SAMP", "WRIT"

    def define_commands(self) -> None:
        bandwidths = Number(1, self.widest, steps=[step for step in _BANDWIDTHS if step < self.widest])
        self.setting("[SENSe]:FREQuency:CENTer", "centre", Number(0, 26.5e9))
        self.setting("[SENSe]:FREQuency:SPAN", "span", Number(0, 26.5e9))
        self.setting("[SENSe]:BANDwidth[:RESolution]", "resolution", bandwidths)
        self.setting("[SENSe]:BANDwidth:VIDeo", "video", bandwidths)
        self.setting("[SENSe]:SWEep:TIME", "sweep_time", Number(1e-6, 6000))
        self.setting("[SENSe]:SWEep:POINts", "points", Number(1, 32_001, integer=True))
        self.setting("INITiate:CONTinuous", "continuous", Flag())
        self.setting("UNIT:POWer", "unit", Choice("DBM"))
        self.define("[SENSe]:FREQuency:STARt", query=lambda _: f"{self.centre - self.span / 2:.11E}")
        self.define("[SENSe]:FREQuency:STOP", query=lambda _: f"{self.centre + self.span / 2:.11E}")
        self.define("INITiate[:IMMediate]", write=lambda _: self._sweep())

    def _averages_power(self) -> bool:
        return self.detector == "RMS"

    def _sweep(self) -> None:
        if self.span != 0:
            raise ScpiError(-221)
        seconds = self.sweep_time if self._averages_power() else self.points / self.resolution
        self.integrate(seconds, self.points, self.resolution)

    def _levels(self) -> FloatArray:
        return np.asarray(10 * np.log10(np.minimum(self.powers(), self._limit)) + 30, dtype=float)

    @property
    def _limit(self) -> float:
        return float(_MIXER_LIMIT * 10 ** (self.attenuation / 10))

    def _overloaded(self) -> bool:
        return self._powers is not None and bool(self._powers.max() > self._limit)


class SimulatedN9030B(_SpectrumAnalyzer):
    identity = f"Keysight Technologies,N9030B,{SIMULATED_SERIAL},A.26.10"
    widest = 8e6

    def reset(self) -> None:
        super().reset()
        self.average_type, self.binary, self.byte_order = "LOG", False, "NORM"

    def define_commands(self) -> None:
        super().define_commands()
        self.setting("[SENSe]:POWer[:RF]:ATTenuation", "attenuation", Number(0, 70, steps=range(0, 71, 2)))
        self.setting("[SENSe]:DETector:TRACe#", "detector", Choice("AVERage", "SAMPle"))
        self.setting("[SENSe]:AVERage:TYPE", "average_type", Choice("RMS", "LOG"))
        self.setting("TRACe#:TYPE", "trace_mode", Choice("WRITe"))
        self.setting("FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"))
        self.define("FORMat[:TRACe][:DATA]", write=self._set_format)
        self.define("*OPT", query=lambda _: '"526"')
        self.define("INSTrument:CATalog", query=lambda _: '"SA 1"')
        self.define("CONFigure", query=lambda _: "SAN")
        self.define("STATus:QUEStionable:INTegrity:CONDition", query=lambda _: str(16 * self._overloaded()))
        self.define("FETCh:SANalyzer#", query=lambda _: self._fetch())
        self.define("READ:SANalyzer#", query=lambda _: self._read())

    def _averages_power(self) -> bool:
        return (self.detector, self.average_type) == ("AVER", "RMS")

    def _set_format(self, call: Call) -> None:
        self.binary = Choice("ASCii", "REAL,64").parse(",".join(call.arguments)) != "ASC"

    def _read(self) -> str | bytes:
        self._sweep()
        return self._fetch()

    def _fetch(self) -> str | bytes:
        levels = self._levels()
        pairs = np.column_stack([np.linspace(0, self.sweep_time, len(levels)), levels]).ravel()
        if self.binary:
            return block(pairs.astype("<f8" if self.byte_order == "SWAP" else ">f8").tobytes())
        return ",".join(f"{value:.9E}" for value in pairs)


class SimulatedFsl(_SpectrumAnalyzer):
    identity = f"Rohde&Schwarz,FSL-18,{SIMULATED_SERIAL},2.50"
    widest = 20e6

    def define_commands(self) -> None:
        super().define_commands()
        self.setting("INPut:ATTenuation", "attenuation", Number(0, 50, steps=range(0, 51, 5)))
        self.setting("[SENSe]:DETector#[:FUNCtion]", "detector", Choice("RMS", "SAMPle"))
        self.setting("DISPlay[:WINDow]:TRACe#:MODE", "trace_mode", Choice("WRITe"))
        self.define("FORMat[:DATA]", write=lambda call: Choice("ASCii").parse(call.argument()))
        self.define("STATus:QUEStionable:POWer:CONDition", query=lambda _: str(int(self._overloaded())))
        self.define("TRACe#[:DATA]", query=lambda _: ",".join(f"{level:.9E}" for level in self._levels()))
