"""A 34401A voltmeter, or a successor that takes its commands, on a square-law detector."""

from threading import Event

from mwbench.core.errors import InputError
from mwbench.instruments.link import is_serial
from mwbench.instruments.radiometer.readout import Integration, Readout, ReadoutSettings

_LINE_CYCLES = (100, 10, 1, 0.2, 0.02)
_MAX_SAMPLES = 500
_TOLERANCE = 0.1  # of the integration time


class Voltmeter34401A(Readout):
    family = "34401a"
    unit = "V"
    identity_pattern = r"(keysight|agilent|hewlett)[^,]*,344(01|10|11|6\d|70)A"
    _samples = 1

    def _configure(self, settings: ReadoutSettings) -> Integration:
        cycles, samples = _divide(settings.integration_time * settings.line_frequency)
        if is_serial(self.transport.resource):
            self.transport.write("SYST:REM")
        self._send(
            "*RST",
            'FUNC "VOLT"',
            f"VOLT:DC:RANG {settings.voltage_range:g}",  # Autoranging would put steps in the gain.
            f"VOLT:NPLC {cycles:g}",
            "ZERO:AUTO ON",
            "TRIG:SOUR IMM",
            f"SAMP:COUN {samples}",
        )
        ask = self.transport.query_number
        self._samples = round(ask("SAMP:COUN?"))
        seconds = self._samples * ask("VOLT:NPLC?") / settings.line_frequency
        return Integration(seconds, settings.bandwidth, f"{ask('VOLT:DC:RANG?'):g} V range")

    def read(self, cancel: Event | None = None) -> float:
        self._start("READ?", cancel)
        volts = self._read_numbers()
        if len(volts) != self._samples:
            raise self.transport.unexpected(f"{len(volts)} readings", f"a list of {self._samples}")
        return float(self._usable(volts).mean())


def _divide(total: float) -> tuple[float, int]:
    """Line cycles per sample, and samples. Longer samples are quieter, and reject hum."""
    if total > _LINE_CYCLES[0] * _MAX_SAMPLES:
        raise InputError("the integration time is too long for the voltmeter: average the log afterwards")
    for cycles in _LINE_CYCLES:
        samples = max(round(total / cycles), 1)
        if abs(samples * cycles - total) <= _TOLERANCE * total or (cycles == 1 and total > 1):
            break
    return cycles, samples
