"""What the SCPI analyzers share: binary blocks, `*OPC?`, and traces by name or by number."""

import re
from abc import abstractmethod
from functools import partial
from threading import Event
from typing import ClassVar

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.link import NoReplyError
from mwbench.instruments.vna.commands import CommandDriver, query_of
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Contact

_OUR_TRACE = re.compile(r"mwbench_\w+", re.IGNORECASE)
_TRACE_SUFFIXES = {FORWARD_TERM: "forward", REVERSE_TERM: "reverse"}


class ScpiDriver(CommandDriver):
    """Works on channel 1, with little-endian 64-bit transfers."""

    def __init__(self, contact: Contact, power_limit: float | None) -> None:
        super().__init__(contact, power_limit)
        self._joins_queries: bool | None = None

    @abstractmethod
    def trigger(self) -> None:
        """Start one sweep, or as many as the average takes."""

    @abstractmethod
    def read_trace(self, parameter: str) -> ComplexArray: ...

    def acquire(
        self, parameters: tuple[str, ...], timeout: float, cancel: Event | None
    ) -> list[ComplexArray]:
        if self.averages > 1:
            self.clear_average()
        self.trigger()
        self.transport.write("*OPC?")
        self.await_completion(timeout, cancel)
        return [self.read_trace(parameter) for parameter in parameters]

    def clear_average(self) -> None:
        self.transport.write("SENS1:AVER:CLE")

    def abort(self) -> None:
        self.attempt("ABOR")

    def ask_all(self, headers: list[str]) -> list[str]:
        """In one message, once that has been seen to give the same replies."""
        joined = ";:".join(map(query_of, headers))
        if self._joins_queries:
            reply = self.transport.query(joined)
            if reply.count(";") != len(headers) - 1:
                raise self.transport.unexpected(reply, f"a list of {len(headers)} settings")
            return reply.split(";")
        replies = super().ask_all(headers)
        if self._joins_queries is None:
            self._joins_queries = False
            try:
                reply = self.transport.query(joined, timeout=self.transport.timeout / 5)
            except NoReplyError:
                reply = ""
            self._joins_queries = reply.split(";") == replies
            if not self._joins_queries:
                self.contact.synchronise(self.transport.timeout)
                self.errors()
        return replies

    def read_values(self, query: str, per_point: int) -> FloatArray:
        self.transport.write(query)
        return self.unpack(self.transport.read_block(8 * per_point * self.points), "<f8")

    def read_pairs(self, query: str) -> ComplexArray:
        return self.pairs(self.read_values(query, 2))


class NamedTraceDriver(ScpiDriver):
    """Adds hidden traces of its own beside the user's, and deletes them at the end."""

    define_command: ClassVar[str]
    catalogue_header: ClassVar[str]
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

    def select(self, parameter: str) -> None:
        self.transport.write(f"CALC1:PAR:SEL '{_trace_name(parameter)}'")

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
