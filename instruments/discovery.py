"""Listing VISA resources, and asking them what they are."""

import warnings
from dataclasses import dataclass

import pyvisa
from pyvisa.constants import InterfaceType

from mwbench.core.errors import InstrumentError
from mwbench.instruments.identity import Identity
from mwbench.instruments.link import resource_manager
from mwbench.instruments.transport import DEFAULT_TIMEOUT, Transport
from mwbench.instruments.vna.families import family_of, make_contact

_LOCAL_BUSES = (InterfaceType.gpib, InterfaceType.usb, InterfaceType.asrl)


@dataclass(frozen=True)
class Sighting:
    """`family` is None for anything but a known analyzer. `problem` says why there is no identity."""

    resource: str
    identity: Identity | None = None
    family: str | None = None
    problem: str | None = None


def list_resources(*, network: bool = False, visa_library: str | None = None) -> list[str]:
    """What is on GPIB, USB and the serial ports. With `network`, a search is also broadcast on the LAN."""
    manager = resource_manager(visa_library)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyvisa-py names each optional package that it lacks.
        try:
            if network:
                return sorted(manager.list_resources("?*::INSTR"))
            if type(manager.visalib).__module__.startswith("pyvisa_py"):
                return sorted(_list_local_with_pyvisa_py())
            return sorted(manager.list_resources("(GPIB|USB|ASRL)?*::INSTR"))
        except (OSError, ValueError, pyvisa.Error) as error:
            raise InstrumentError(f"cannot list the VISA resources: {error}") from error


def identify(resource: str, *, visa_library: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> Sighting:
    try:
        with Transport.open(resource, timeout=timeout, visa_library=visa_library) as transport:
            contact = make_contact(transport)
    except InstrumentError as error:
        return Sighting(resource, problem=str(error))
    return Sighting(resource, contact.identity, family_of(contact))


def _list_local_with_pyvisa_py() -> list[str]:
    """Its own listing broadcasts whatever the query, and filters afterwards."""
    from pyvisa_py.sessions import Session

    return [
        resource
        for (bus, kind), session in Session.iter_valid_session_classes()
        if bus in _LOCAL_BUSES and kind == "INSTR"
        for resource in session.list_resources()
    ]
