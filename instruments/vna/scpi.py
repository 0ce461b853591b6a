"""What the SCPI analyzers share: binary blocks, `*OPC?`, and traces by name or by number."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from threading import Event
from typing import ClassVar

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.identity import printable
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.vna.commands import CommandDriver, query_of
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Contact, wave_ratio

_OUR_TRACE = re.compile(r"mwbench_\w+", re.IGNORECASE)
_TRACE_SUFFIXES = {FORWARD_TERM: "forward", REVERSE_TERM: "reverse"}

Request = tuple[str, ...]
"""Commands that end in a query for an array."""


class ScpiDriver(CommandDriver):
    """Works on channel 1, with little-endian 64-bit transfers.

    To save round trips, data, settings and errors are asked for in one message, once the instrument has
    answered joined queries. Should that fail before it has ever worked, commands go one by one.
    """

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self.joins_messages: bool | None = None  # None until it has been tried
        self._has_read_joined = False

    @abstractmethod
    def trigger(self) -> list[str]:
        """The commands that start a new sweep, or as many as a new average takes."""

    @abstractmethod
    def requests(self, parameter: str) -> list[Request]:
        """One for the parameter itself, or two for the waves whose ratio it is."""

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        self._send([*self.trigger(), "*OPC?"], joined=self._has_read_joined)
        self.await_completion(timeout, cancel)
        groups = [self.requests(parameter) for parameter in parameters]
        requests = [request for group in groups for request in group]
        read = self._read_joined if self.joins_messages else self._read_singly
        arrays = map(self.pairs, read(requests))
        return [
            next(arrays) if len(group) == 1 else wave_ratio(next(arrays), next(arrays)) for group in groups
        ]

    def read_array(self, request: Request, per_point: int) -> FloatArray:
        self._send(request, joined=False)
        return self.unpack(self.transport.read_block(8 * per_point * self.points), "<f8")

    def clear_average(self) -> list[str]:
        return ["SENS1:AVER:CLE"] if self.averages > 1 else []

    def abort(self) -> None:
        self.attempt("ABOR")

    def _read_singly(self, requests: list[Request]) -> list[FloatArray]:
        arrays = [self.read_array(request, 2) for request in requests]
        self.verify()
        if self.joins_messages is None:
            self._try_joining()
        return arrays

    def _read_joined(self, requests: list[Request]) -> list[FloatArray]:
        self.joins_messages = self._has_read_joined
        self._send([*chain(*requests), *map(query_of, self.watched), self.headers.error], joined=True)
        payloads = self.transport.read_blocks(len(requests), 16 * self.points)
        reply = self.transport.read_line()
        *settings, entry = reply.split(";", len(self.watched))
        if len(settings) < len(self.watched):
            raise self.transport.unexpected(reply, f"a list of {len(self.watched)} settings")
        self.joins_messages = self._has_read_joined = True
        self.compare(settings)
        if self.is_error(entry):
            raise self.reported([printable(entry), *self.errors()])
        return [self.unpack(payload, "<f8") for payload in payloads]

    def _try_joining(self) -> None:
        self.joins_messages = False
        self._send(list(map(query_of, self.watched)), joined=True)
        with suppress(NoReplyError):
            reply = self.transport.read_line(timeout=self.transport.timeout / 5)
            self.joins_messages = reply.split(";") == list(self.watched.values())
        if not self.joins_messages:
            self.contact.synchronise(self.transport.timeout)
            self.errors()

    def _send(self, commands: Sequence[str], *, joined: bool) -> None:
        # Each header but a common command's starts again from the root.
        for message in [";:".join(commands).replace(";:*", ";*")] if joined else commands:
            self.transport.write(message)


class NamedTraceDriver(ScpiDriver):
    """Adds hidden traces of its own beside the user's, and deletes them at the end."""

    define_command: ClassVar[str]
    catalogue_header: ClassVar[str]
    data_query: ClassVar[str]
    ratios: ClassVar[dict[str, str]]
    """The family's names for the switch terms."""

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        if selected := (self.found("CALC1:PAR:SEL") or "").strip("'\""):
            self.on_restore("selection", partial(self.command, f"CALC1:PAR:SEL '{selected}'"))
        self.on_restore("traces", self._remove_traces)
        # Traces not wanted go, since each driven port costs a pass. So do those that a killed run left.
        kept = self._delete_traces()
        for parameter in parameters:
            if (name := _trace_name(parameter)).lower() not in kept:
                self.command(f"{self.define_command} '{name}','{self.ratios.get(parameter, parameter)}'")
        self.command(f"CALC1:PAR:SEL '{_trace_name(parameters[0])}'")
        self.watch(self.catalogue_header)

    def requests(self, parameter: str) -> list[Request]:
        return [(f"CALC1:PAR:SEL '{_trace_name(parameter)}'", self.data_query)]

    def _remove_traces(self) -> None:
        if self._delete_traces():
            self.warn("The instrument would not delete the traces named mwbench_*.")

    def _delete_traces(self) -> set[str]:
        """Returns the names, in lower case, of those that stayed."""
        names = _OUR_TRACE.findall(self.transport.query(f"{self.catalogue_header}?"))
        return {name.lower() for name in names if not self.attempt(f"CALC1:PAR:DEL '{name}'")}


class NumberedTraceDriver(ScpiDriver):
    """Adds traces after the user's. Where there is no room, it borrows the user's and puts them back."""

    selection_header: ClassVar[str]
    """Its query gives the number of the active trace."""

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self.trace_numbers: dict[str, int] = {}

    def add_traces(self, definitions: list[str]) -> None:
        """Sets `trace_numbers`, by definition."""
        if (active := self.found(self.selection_header)) is not None:
            number = round(self.transport.number(active))
            self.on_restore("selection", partial(self.command, f"CALC1:PAR{number}:SEL"))
        header = "CALC1:PAR:COUN"
        self.remember(header)
        users = round(self.transport.number(self.found(header) or "0"))
        wanted = users + len(definitions)
        has_room = self.attempt(f"{header} {wanted}") and float(self.ask(header) or wanted) == wanted
        if not has_room:
            self.command(f"{header} {max(users, len(definitions))}")
        self.watch(header)
        first = users + 1 if has_room else 1
        self.trace_numbers = {definition: first + index for index, definition in enumerate(definitions)}
        for definition, number in self.trace_numbers.items():
            self.change_trace(number, "DEF", definition)

    def change_trace(self, number: int, node: str, value: str) -> None:
        header = f"CALC1:PAR{number}:{node}"
        if number <= float(self.found("CALC1:PAR:COUN") or number):
            self.remember(header)
        self.command(f"{header} {value}")
        self.watch(header)


def _trace_name(parameter: str) -> str:
    return f"mwbench_{_TRACE_SUFFIXES.get(parameter, parameter)}"
