"""A Lake Shore 336 as the thermometer of loads and targets."""

import re
from typing import Self

from pyvisa.constants import Parity

from mwbench.core.errors import InputError, InstrumentError
from mwbench.instruments.identity import Identity
from mwbench.instruments.radiometer.clock import Clock, SystemClock
from mwbench.instruments.radiometer.readout import BadReadingError
from mwbench.instruments.transport import DEFAULT_TIMEOUT, Transport

_SERIAL = {"baud_rate": 57_600, "data_bits": 7, "parity": Parity.odd}
_MESSAGE_SPACING = 0.05  # s
_FAULTS = {
    1: "an invalid reading",
    16: "a temperature under range",
    32: "a temperature over range",
    64: "a sensor reading of zero",
    128: "a sensor over range",
}


class LakeShore336:
    """Only reads: heaters and set points stay as they are."""

    def __init__(
        self,
        resource: str,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        visa_library: str | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.transport = Transport.open(resource, timeout=timeout, visa_library=visa_library, serial=_SERIAL)
        self._clock = clock or SystemClock()
        self._quiet_until = 0.0
        try:
            self.identity = Identity.parse(self._query("*IDN?"))
            if self.identity.model != "MODEL336":
                raise InstrumentError(f"{resource} is a {self.identity}, not a Lake Shore 336")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.transport.close()

    def temperature(self, sensor: str) -> float:
        """In kelvin, at input A to D. Any fault in the reading's status raises `BadReadingError`."""
        if not re.fullmatch(r"[A-D]|D[1-5]", sensor):
            raise InputError(f"a Lake Shore 336 has the inputs A to D, not {sensor!r}")
        reading, _, condition = self._query(f"KRDG? {sensor};RDGST? {sensor}").partition(";")
        kelvin, status = self.transport.number(reading), round(self.transport.number(condition))
        if status or kelvin <= 0:
            faults = [fault for bit, fault in _FAULTS.items() if status & bit]
            fault = " and ".join(faults) or f"{kelvin:g} K with status {status}"
            raise BadReadingError(f"input {sensor} of the {self.identity} reports {fault}", "sensor fault")
        return kelvin

    def _query(self, query: str) -> str:
        if (wait := self._quiet_until - self._clock.now()) > 0:
            self._clock.sleep(min(wait, _MESSAGE_SPACING))
        try:
            return self.transport.query(query)
        finally:
            self._quiet_until = self._clock.now() + _MESSAGE_SPACING
