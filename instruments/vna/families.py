"""The families of analyzer, and how one is told from an instrument's reply."""

import math
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from mwbench.core.errors import InputError, InstrumentError
from mwbench.instruments.link import NoReplyError, UnexpectedReplyError, is_serial
from mwbench.instruments.transport import DEFAULT_TIMEOUT, Transport
from mwbench.instruments.vna.analyzer import Analyzer
from mwbench.instruments.vna.anritsu import ShockLine, VectorStar
from mwbench.instruments.vna.driver import Contact, Driver, Probe
from mwbench.instruments.vna.ena import CopperMountain, Ena
from mwbench.instruments.vna.hp8753 import Hp8753
from mwbench.instruments.vna.librevna import LibreVna
from mwbench.instruments.vna.nanovna import NanoVna
from mwbench.instruments.vna.nanovna2 import NanoVna2
from mwbench.instruments.vna.pna import Pna
from mwbench.instruments.vna.wiltron360 import Wiltron360
from mwbench.instruments.vna.znb import Znb

ENTRY_POINT_GROUP = "mwbench.analyzers"

_DRIVERS: dict[str, type[Driver]] = {
    "pna": Pna,
    "wiltron360": Wiltron360,
    "ena": Ena,
    "cmt": CopperMountain,
    "znb": Znb,
    "vectorstar": VectorStar,
    "shockline": ShockLine,
    "hp8753": Hp8753,
    "librevna": LibreVna,
    "nanovna2": NanoVna2,
    "nanovna": NanoVna,
}
FAMILIES = tuple(_DRIVERS)
"""The built-in families. Each has a simulator of the same name."""


def open_analyzer(
    resource: str,
    family: str | None = None,
    *,
    power_limit: float | None = None,
    visa_library: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Analyzer:
    """Connect to an analyzer. Nothing on it changes before `configure`.

    `family` is detected if left out. `power_limit` is in dBm. `timeout` is the wait, in seconds, for an
    ordinary reply; the wait for a sweep follows from the sweep.
    """
    if family is not None:
        driver_of(family)  # A wrong name is reported before anything is opened.
    transport = Transport.open(resource, timeout=timeout, visa_library=visa_library)
    return attach(transport, family, power_limit=power_limit)


def attach(transport: Transport, family: str | None, *, power_limit: float | None = None) -> Analyzer:
    """The analyzer at the far end of `transport`, which it takes over."""
    try:
        if power_limit is not None and not math.isfinite(power_limit):
            raise InputError(f"the power limit must be a number of dBm, not {power_limit}")
        contact = make_contact(transport, family)
        name = family.lower() if family else family_of(contact)
        if name is None:
            raise InstrumentError(
                f"{transport.resource} is a {contact.identity}, which is not a network analyzer that mwbench "
                f"knows: if it takes the commands of a family, name that ({_names()})"
            )
        driver = driver_of(name)(contact, power_limit)
        if power_limit is not None and not driver.capabilities.power:
            raise InstrumentError(
                f"the {contact.identity} cannot set its power, so it cannot keep a power limit"
            )
    except BaseException:
        transport.close()
        raise
    return Analyzer(name, driver)


def make_contact(transport: Transport, family: str | None = None) -> Contact:
    """Try each way of asking for an identity briefly, then the likeliest with the whole time-out."""
    if family is not None:
        probes = list(driver_of(family).probes)
    else:
        drivers = [*_DRIVERS.values(), *_added_drivers().values()]
        if is_serial(transport.resource):
            drivers.sort(key=lambda driver: not driver.uses_serial_port)
        probes = list(dict.fromkeys(probe for driver in drivers for probe in driver.probes))
    tries = [(probe, transport.timeout / 5) for probe in probes] + [(probes[0], transport.timeout)]
    for index, (probe, timeout) in enumerate(tries):
        if contact := _try_probe(transport, probe, timeout, is_first=index == 0):
            return contact
    expected = f" as a {family} would" if family else ""
    raise InstrumentError(
        f"{transport.resource} does not say what it is{expected}: is it on, and set to remote?"
    )


def family_of(contact: Contact) -> str | None:
    drivers = {**_added_drivers(), **_DRIVERS}
    return next((name for name, driver in drivers.items() if driver.recognises(contact.identity)), None)


def driver_of(family: str) -> type[Driver]:
    name = family.lower()
    if name in _DRIVERS:
        return _DRIVERS[name]
    if (entry := _entry_points().get(name)) is None:
        raise InputError(f"unknown family {family!r}; the families are {_names()}")
    try:
        driver = entry.load()
    except Exception as error:  # Another package's import may fail in any way.
        raise InstrumentError(f"the driver {entry.value} cannot be loaded: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise InstrumentError(f"{entry.value} is not a subclass of mwbench.instruments.Driver")
    return driver


def _try_probe(transport: Transport, probe: Probe, timeout: float, *, is_first: bool) -> Contact | None:
    if not is_first:
        transport.discard()
    try:
        identity = probe(transport, timeout)
    except (NoReplyError, UnexpectedReplyError):
        return None
    if not (identity.manufacturer and identity.model):  # A reply left over from another program, perhaps.
        return None
    contact = Contact(transport, identity, probe)
    if not is_first:
        contact.synchronise(transport.timeout)
    return contact


def _added_drivers() -> dict[str, type[Driver]]:
    """A broken one is passed over here, and reports its fault when it is named."""
    drivers = {}
    for name in _entry_points():
        with suppress(InstrumentError):
            drivers[name] = driver_of(name)
    return drivers


@cache
def _entry_points() -> dict[str, EntryPoint]:
    entries = entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name.lower(): entry for entry in entries if entry.name.lower() not in _DRIVERS}


def _names() -> str:
    return ", ".join([*_DRIVERS, *_entry_points()])
