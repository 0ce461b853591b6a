"""Keysight power meters (E4418B, N1911A, N1913A and their kin) and Rohde & Schwarz NRP sensors."""

import math
import time
from threading import Event

from mwbench.core.progress import Monitor
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.radiometer.readout import Integration, Readout, ReadoutSettings, check_errors

_KEYSIGHT_RATE = 20.0  # readings a second, at the speed that *RST sets
_KEYSIGHT_MAX_COUNT = 1024
_NRP_APERTURE = 0.02  # s
_NRP_MEASURING = 16  # bit of the operation status
_POLL_INTERVAL = 0.005  # s


class KeysightPowerMeter(Readout):
    family = "keysight-power-meter"
    unit = "W"
    identity_pattern = r"(keysight|agilent|hewlett)[^,]*,(E441[6-9]|N191[1-4]|N8262|EPM|U20\d\d|U848)"

    def _configure(self, settings: ReadoutSettings) -> Integration:
        count = min(max(round(settings.integration_time * _KEYSIGHT_RATE), 1), _KEYSIGHT_MAX_COUNT)
        self._send(
            "*RST",
            "INIT:CONT OFF",
            "TRIG:SOUR IMM",
            "TRIG:DEL:AUTO ON",  # Each reading waits for a filter full of new samples.
            "UNIT:POW W",
            f"SENS:FREQ {settings.frequency:.0f}",
            "SENS:AVER:COUN:AUTO OFF",
            "SENS:AVER:SDET OFF",  # Step detection would shorten the filter unannounced.
            f"SENS:AVER:COUN {count}",
        )
        ask = self.transport.query_number
        return Integration(
            ask("SENS:AVER:COUN?") / _KEYSIGHT_RATE, settings.bandwidth, f"{ask('SENS:FREQ?'):g} Hz"
        )

    def read(self, cancel: Event | None = None) -> float:
        self._start("READ?", cancel)
        reading = self._read_numbers()
        # An overload can come as a plausible number, with an entry in the error queue.
        check_errors(self.transport, "READ?")
        return float(self._usable(reading)[0])


class RohdeSchwarzPowerSensor(Readout):
    family = "rs-power-sensor"
    unit = "W"
    identity_pattern = r"rohde[^,]*,NRP"

    def _configure(self, settings: ReadoutSettings) -> Integration:
        # The chopper makes two apertures of each count, and counts are powers of two.
        count = 2 ** max(math.ceil(math.log2(settings.integration_time / (2 * _NRP_APERTURE))), 0)
        self._send(
            "*RST",
            "INIT:CONT OFF",
            'SENS:FUNC "POW:AVG"',
            f"SENS:FREQ {settings.frequency:.0f}",
            "SENS:AVER:COUN:AUTO OFF",
            f"SENS:AVER:COUN {count}",
            "SENS:AVER:STAT ON",
            "SENS:AVER:TCON REP",  # A moving average would carry one reading into the next.
            f"SENS:POW:AVG:APER {settings.integration_time / (2 * count):.6g}",
        )
        ask = self.transport.query_number
        seconds = 2 * ask("SENS:AVER:COUN?") * ask("SENS:POW:AVG:APER?")
        return Integration(seconds, settings.bandwidth, f"{ask('SENS:FREQ?'):g} Hz")

    def read(self, cancel: Event | None = None) -> float:
        """Near the sensor's own noise a reading may be negative."""
        self.transport.write("INIT:IMM")
        deadline = time.monotonic() + self._patience
        while round(self.transport.query_number("STAT:OPER:COND?")) & _NRP_MEASURING:
            Monitor(cancel=cancel).check()
            if time.monotonic() > deadline:
                raise NoReplyError(f"the {self.identity} did not finish within {self._patience:.3g} s")
            time.sleep(_POLL_INTERVAL)
        self._start("FETCH?", cancel)
        reading = self._read_numbers()[:1]
        check_errors(self.transport, "FETCH?")
        return float(self._usable(reading)[0])
