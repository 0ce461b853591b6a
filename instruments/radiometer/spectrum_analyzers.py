"""Spectrum analyzers in zero span: the mean power of one sweep.

They are not reset, so that a preamplifier or an external mixer stays as the operator set it.
"""

from abc import abstractmethod
from threading import Event
from typing import ClassVar

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.instruments.radiometer.readout import Integration, Readout, ReadoutSettings

_POINTS = 101


class _SpectrumAnalyzer(Readout):
    unit = "W"
    _preparation: ClassVar[tuple[str, ...]]
    _attenuation: ClassVar[str]
    _overload_query: ClassVar[str]
    _overload_bits: ClassVar[int]

    def _configure(self, settings: ReadoutSettings) -> Integration:
        ask = self.transport.query_number
        self._send("INIT:CONT OFF", "FREQ:SPAN 0", f"FREQ:CENT {settings.frequency:.0f}", "UNIT:POW DBM")
        # An analyzer may move to its limit with no error.
        if abs(ask("FREQ:CENT?") - settings.frequency) > 1:
            raise InputError(f"the {self.identity} cannot tune to {settings.frequency / 1e9:g} GHz")
        attenuation = ask(f"{self._attenuation}?") if settings.attenuation is None else settings.attenuation
        self._send(
            *self._preparation,
            f"{self._attenuation} {attenuation:g}",  # Setting it, even unchanged, ends automatic attenuation.
            f"BAND:RES {min(settings.bandwidth, ask('BAND:RES? MAX')):.0f}",
            f"SWE:POIN {_POINTS}",
            f"SWE:TIME {settings.integration_time:.6g}",
        )
        bandwidth = ask("BAND:RES?")
        scale = (
            f"{bandwidth:g} Hz at {settings.frequency:g} Hz, {ask(f'{self._attenuation}?'):g} dB attenuation"
        )
        return Integration(ask("SWE:TIME?"), min(bandwidth, settings.bandwidth), scale)

    def read(self, cancel: Event | None = None) -> float:
        levels = self._sweep(cancel)
        if len(levels) != _POINTS:
            raise self.transport.unexpected(f"{len(levels)} points", f"a trace of {_POINTS}")
        if round(self.transport.query_number(self._overload_query)) & self._overload_bits:
            raise self._overload()
        # The mean of noise in decibels is too low.
        return float(np.mean(1e-3 * 10 ** (self._usable(levels) / 10)))

    @abstractmethod
    def _sweep(self, cancel: Event | None) -> FloatArray:
        """A new trace, in dBm."""


class KeysightSpectrumAnalyzer(_SpectrumAnalyzer):
    family = "keysight-spectrum-analyzer"
    identity_pattern = r"(keysight|agilent)[^,]*,N90[0-4]\d[AB]"
    _preparation = (
        "TRAC:TYPE WRIT",
        "SENS:DET:TRAC AVER",
        "SENS:AVER:TYPE RMS",
        "FORM REAL,64",
        "FORM:BORD SWAP",
    )
    _attenuation = "SENS:POW:ATT"
    _overload_query, _overload_bits = "STAT:QUES:INT:COND?", 16 | 32  # input overload, over range

    def _sweep(self, cancel: Event | None) -> FloatArray:
        self._start("READ:SAN1?", cancel)
        pairs = self.transport.read_block(2 * 8 * _POINTS)  # time and level
        return np.frombuffer(pairs, "<f8")[1::2]


class RohdeSchwarzSpectrumAnalyzer(_SpectrumAnalyzer):
    family = "rs-spectrum-analyzer"
    identity_pattern = r"rohde[^,]*,(FS[LPUVW]|FPL|FPS)"
    _preparation = ("DISP:TRAC:MODE WRIT", "DET RMS", "FORM ASC")
    _attenuation = "INP:ATT"
    _overload_query, _overload_bits = "STAT:QUES:POW:COND?", 1 | 4  # of the input, and of the IF

    def _sweep(self, cancel: Event | None) -> FloatArray:
        self._start("INIT;*WAI;:TRAC1? TRACE1", cancel)
        return self._read_numbers()
