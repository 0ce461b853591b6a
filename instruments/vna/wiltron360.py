"""Wiltron 360 and 360B: three-letter mnemonics, `#A` blocks, and no queries but the output commands.

Two things are avoided on purpose. A device clear resets the instrument, and a frequency list of our own
(`IFV`) would erase its calibration; so the axis is the one that it makes of a start and a stop.
"""

import re
from functools import partial
from threading import Event

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.driver import Contact, Driver
from mwbench.instruments.vna.sweep import Sweep, SweepState

SIMULATED_SOFTWARE = "99.99"
"""The software version of our simulator: the identity has no serial number to mark."""

_CHANNELS = {"S11": "CH1", "S12": "CH2", "S21": "CH3", "S22": "CH4"}
_DISPLAY = "D14 " + " ".join(f"{channel} {parameter}" for parameter, channel in _CHANNELS.items())
_PRIMARY_ERRORS = {4: "syntax error", 8: "parameter out of range", 16: "action not possible"}
_SECOND_BYTE_HAS_NEWS = 32
_SECOND_ERRORS = {2: "self-test failed", 4: "hardware error"}


def ask_oid(transport: Transport, timeout: float) -> Identity:
    """Fixed fields that may touch: model (4), two frequencies (9 each), two levels and software (6 each)."""
    transport.write("OID")
    reply = transport.read_until(b"\n", timeout=timeout).decode("latin-1").strip("\r\n")
    if not re.fullmatch(r"[ \w]{4}[ \d.+-]{30}[ \w.]{6}", reply):
        raise transport.unexpected(reply, "the identity of a Wiltron 360")
    software = reply[34:].strip()
    return Identity("Wiltron", reply[:4].strip(), "", software, simulated=software == SIMULATED_SOFTWARE)


class Wiltron360(Driver):
    probes = (ask_oid,)
    has_safe_device_clear = False
    max_points = 501
    seconds_per_point = 0.01

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self._frequencies: FloatArray = np.empty(0)
        self._found_power: float | None = None
        self._power: float | None = None
        self._has_averaged = False

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer == "Wiltron" and identity.model.startswith("360")

    def segment_points(self, points: int) -> int:
        return min(points, self.max_points)

    def set_up(self, sweep: Sweep, parameters: tuple[str, ...]) -> SweepState:
        if not self.has_changes():
            self._note_as_found()
        self.command("HLD")
        self._power = None
        if (power := self.power_to_set(sweep.power, self._found_power)) is not None:
            self.command(f"PWR {power:.2f} DBM")
            self._power = self.transport.query_number(f"PWR {power:.2f} DBM OAP")
            if self._found_power is None:
                self.warn("The instrument did not report the power that it had, so that cannot be put back.")
        self._set_band(sweep.start, sweep.stop)
        if sweep.points > 1:
            self.command("FHI")
        averages = self._set_averages(sweep.averages)
        self._frequencies = self._read_frequencies()
        return SweepState(self._frequencies, power=self._power, averages=averages)

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        self.transport.write(f"{_DISPLAY} HLD TRS WFS ONP")
        self.transport.wait(timeout, cancel)
        if self.transport.number(self.transport.read_line()) != len(self._frequencies):
            raise self.changed("the number of points")
        # ORD is raw whether or not correction is on, so the user's calibration is never touched.
        size = 16 * len(self._frequencies)
        traces = [self.pairs(self._read_values(f"{_CHANNELS[name]} ORD", size)) for name in parameters]
        self.verify()
        return traces

    def verify(self) -> None:
        if not np.array_equal(self._read_frequencies(), self._frequencies):
            raise self.changed("the frequencies")
        if self._found_power is not None and self.transport.query_number("PWR OAP") != self._power:
            raise self.changed("the power")
        super().verify()

    def errors(self) -> list[str]:
        primary = self._read_status("OPB")
        errors = [text for bit, text in _PRIMARY_ERRORS.items() if primary & bit]
        if primary & _SECOND_BYTE_HAS_NEWS:
            second = self._read_status("OEB")
            errors += [text for bit, text in _SECOND_ERRORS.items() if second & bit]
        if errors:
            self.transport.write("CSB")
        return errors

    def _note_as_found(self) -> None:
        frequencies = self._read_frequencies()
        try:
            self._found_power = self.transport.query_number("PWR OAP", timeout=self.transport.timeout / 5)
        except NoReplyError:
            self.contact.synchronise(self.transport.timeout)
            self.errors()
        self.on_restore("front panel", partial(self.transport.write, "RTL"))
        self.on_restore("sweeping", partial(self.command, "CTN"))
        self.on_restore("axis", partial(self._put_back_axis, frequencies))
        if self._found_power is not None:
            level = self.power_to_set(None, self._found_power)
            self.on_restore("power", partial(self.command, f"PWR {level:.2f} DBM"))

    def _put_back_axis(self, frequencies: FloatArray) -> None:
        self._set_band(frequencies[0], frequencies[-1])
        for density in ("FHI", "FME", "FLO"):  # Only the count of points tells which was in use.
            self.command(density)
            now = self._read_frequencies()
            if len(now) == len(frequencies) and np.allclose(now, frequencies, rtol=1e-9):
                return
        self.warn("The start and stop were put back, but not the frequencies between them.")

    def _set_band(self, start: float, stop: float) -> None:
        commands = [f"SRT {start / 1e9:.9f} GHZ", f"STP {stop / 1e9:.9f} GHZ"]
        if start == stop:
            self.command(f"CWF {start / 1e9:.9f} GHZ")
        elif self.attempt(commands[0]):
            self.command(commands[1])
        else:  # A start above the present stop is out of range.
            self.command(commands[1])
            self.command(commands[0])

    def _set_averages(self, averages: int) -> int | None:
        """Averaging cannot be read, so it is left alone until some is asked for."""
        if averages > 1:
            self._has_averaged = True
            self.on_restore("averaging", partial(self.command, "AOF"))
        if not self._has_averaged:
            return None
        self.command(f"AVG {averages} XX1" if averages > 1 else "AOF")
        return averages

    def _read_frequencies(self) -> FloatArray:
        return self._read_values("OFV", None)

    def _read_values(self, command: str, size: int | None) -> FloatArray:
        self.transport.write(f"FMB LSB {command}")
        return self.unpack(self.transport.read_old_block("little", size), "<f8")

    def _read_status(self, command: str) -> int:
        self.transport.write(command)
        return self.transport.read_exactly(1)[0]
