"""LibreVNA, through the SCPI server of LibreVNA-GUI. Its transfers are text, of about six digits."""

import math
import time
from threading import Event

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InstrumentError
from mwbench.core.progress import Monitor
from mwbench.instruments.identity import Identity, printable
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.vna.commands import CommandDriver, Headers
from mwbench.instruments.vna.driver import Contact
from mwbench.instruments.vna.sweep import Sweep

_POLL_INTERVAL = 0.005  # s
_STALE_FLAG_TIME = 0.5  # s: "finished" has been seen to stay true for 0.4 s after a trigger
_FAILURE_BITS = 16 | 32
_OLD_REFUSAL = "ERROR"  # Version 1.3 answers this where later ones stay silent.


class LibreVna(CommandDriver):
    headers = Headers(
        start="VNA:FREQ:START",
        stop="VNA:FREQ:STOP",
        points="VNA:ACQ:POINTS",
        if_bandwidth="VNA:ACQ:IFBW",
        power=("VNA:STIM:LVL",),
        averaging=None,
        average_count="VNA:ACQ:AVG",
        sweep_time=None,
    )
    max_points = 4501

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        if contact.identity.serial == "Not connected":
            raise InstrumentError(
                "LibreVNA-GUI is running, but has no device: connect one in its Device menu"
            )
        self._requested: tuple[float, float] = (0, 0)
        self._frequencies: FloatArray = np.empty(0)

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer == "LibreVNA"

    def errors(self) -> list[str]:
        status = self.transport.query("*ESR?")
        if status == _OLD_REFUSAL:  # The settings that are read back still show a refusal.
            self.transport.discard()
            return []
        return ["a command failed"] if int(self.transport.number(status)) & _FAILURE_BITS else []

    def ask(self, header: str) -> str | None:
        reply = super().ask(header)
        return None if reply == _OLD_REFUSAL else reply

    def hertz(self, frequency: float) -> str:
        return str(round(frequency))

    def take_control(self, sweep: Sweep) -> None:
        self._requested = round(sweep.start), round(sweep.stop)
        self.remember("VNA:ACQ:SINGLE")
        self.change("DEV:MODE", "VNA")
        self.change("VNA:SWEEP", "FREQUENCY")
        self.change_if_known("VNA:SWEEPTYPE", "LIN")
        # The only command that turns a calibration off also deletes its measurements.
        self.watch("VNA:CAL:ACTIVE")
        calibration = self.found("VNA:CAL:ACTIVE")
        if self.ask("VNA:CAL:ACTIVE") != calibration:
            raise InstrumentError(
                "the calibration in LibreVNA-GUI was switched between sweeps: connect again"
            )
        if calibration and not calibration.upper().startswith("NONE"):
            self.applies_own_calibration = True
            self.warn(
                f"LibreVNA-GUI applies its calibration ({printable(calibration)}), so sweeps are not raw: "
                "turn it off there for raw data."
            )

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        for name in parameters:  # A trace's name is only a name.
            self.change_if_known(f"VNA:TRAC:PARAM {name}", name)
            self.change_if_known(f"VNA:TRAC:TYPE {name}", "OVERWRITE")

    def read_frequencies(self) -> FloatArray:
        """From the settings, since the traces give too few digits for a narrow sweep."""
        ends = []
        for header, requested in zip((self.headers.start, self.headers.stop), self._requested, strict=True):
            reply = self.transport.query(f"{header}?")
            ends.append(requested if reply == f"{requested:g}" else self.transport.number(reply))
        self._frequencies = np.linspace(ends[0], ends[1], self.points)
        return self._frequencies

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        self.transport.write("VNA:ACQ:SINGLE TRUE")
        self._await_sweep(timeout, cancel)
        traces = [self._read_trace(parameter) for parameter in parameters]
        self.verify()
        return traces

    def _await_sweep(self, timeout: float, cancel: Event | None) -> None:
        """The flag counts once it has been seen to fall, or can no longer be the last sweep's."""
        has_started = False
        for poll in range(math.ceil((timeout + _STALE_FLAG_TIME) / _POLL_INTERVAL)):
            Monitor(cancel=cancel).check()
            reply = self.transport.query("VNA:ACQ:FIN?")
            if reply not in ("TRUE", "FALSE"):
                raise self.transport.unexpected(reply, "TRUE or FALSE")
            if reply == "TRUE" and (has_started or poll * _POLL_INTERVAL >= _STALE_FLAG_TIME):
                return
            has_started |= reply == "FALSE"
            time.sleep(_POLL_INTERVAL)
        raise NoReplyError(f"the {self.contact.identity} did not finish its sweep within {timeout:.3g} s")

    def _read_trace(self, parameter: str) -> ComplexArray:
        reply = self.transport.query(f"VNA:TRAC:DATA? {parameter}")
        values = self.parse_numbers(reply.replace("[", " ").replace("]", " "))
        if len(values) != 3 * self.points or not reply.endswith("]"):
            raise self.transport.unexpected(reply, f"a trace of {self.points} points")
        table = values.reshape(-1, 3)
        if not np.allclose(table[:, 0], self._frequencies, rtol=1e-5, atol=1):
            raise self.changed("the frequencies")
        return self.pairs(table[:, 1:].ravel())
