"""Opening a read-out by what it says it is. A new family is one class and one line here."""

from collections.abc import Mapping
from typing import Any

from mwbench.core.errors import InputError, InstrumentError
from mwbench.instruments.identity import Identity
from mwbench.instruments.radiometer.power_meters import KeysightPowerMeter, RohdeSchwarzPowerSensor
from mwbench.instruments.radiometer.readout import Readout
from mwbench.instruments.radiometer.spectrum_analyzers import (
    KeysightSpectrumAnalyzer,
    RohdeSchwarzSpectrumAnalyzer,
)
from mwbench.instruments.radiometer.voltmeter import Voltmeter34401A
from mwbench.instruments.transport import DEFAULT_TIMEOUT, Transport

_DRIVERS: tuple[type[Readout], ...] = (
    KeysightPowerMeter,
    RohdeSchwarzPowerSensor,
    Voltmeter34401A,
    KeysightSpectrumAnalyzer,
    RohdeSchwarzSpectrumAnalyzer,
)


def open_readout(
    resource: str,
    *,
    family: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    visa_library: str | None = None,
    serial: Mapping[str, Any] | None = None,
) -> Readout:
    """`family` picks a driver for an instrument that is not recognised but takes the same commands."""
    drivers = [driver for driver in _DRIVERS if family in (None, driver.family)]
    families = ", ".join(driver.family for driver in _DRIVERS)
    if not drivers:
        raise InputError(f"{family!r} is not a family of read-outs: use one of {families}")
    transport = Transport.open(resource, timeout=timeout, visa_library=visa_library, serial=serial)
    try:
        identity = Identity.parse(transport.query("*IDN?"))
        for driver in drivers:
            if family or driver.recognizes(identity):
                return driver(transport, identity)
        raise InstrumentError(
            f"{resource} is a {identity}, not a known read-out: give its family ({families})"
        )
    except BaseException:
        transport.close()
        raise
