"""The base of simulated SCPI instruments: message parsing, common commands and the error queue."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mwbench.instruments.simulated.instrument import SimulatedInstrument
from mwbench.instruments.simulated.scpi_syntax import (
    Call,
    Kind,
    Number,
    ScpiError,
    header_pattern,
    parse_message,
)

Writer = Callable[[Call], object]
Reader = Callable[[Call], str | bytes]

_QUEUE_LENGTH = 100
_OPERATION_COMPLETE, _DEVICE_ERROR, _EXECUTION_ERROR, _COMMAND_ERROR = 1, 8, 16, 32  # bits of *ESR?


@dataclass(frozen=True)
class _Command:
    header: str
    write: Writer | None
    query: Reader | None


class ScpiInstrument(SimulatedInstrument):
    """A subclass gives its `identity` and `reset`, and names its commands with `define` and `setting`.

    Headers are written as in a manual: "[SENSe#]:BANDwidth|BWIDth[:RESolution]", with `#` for a numeric
    suffix. A handler refuses by raising `ScpiError`; as on hardware, a refused query gets no reply.
    """

    identity: ClassVar[str]
    """The reply to `*IDN?`, with `SIMULATED_SERIAL` as its serial number."""
    terminator: ClassVar[bytes] = b"\n"

    def __init__(self, time_scale: float = 0.0) -> None:
        super().__init__(time_scale)
        self.errors: deque[ScpiError] = deque()
        self.event_status = 0
        self.busy_until = 0.0  # the `time.monotonic` time at which `*OPC?` answers
        self._reports_completion = False
        self._commands: list[_Command] = []
        self._known: dict[str, tuple[_Command, tuple[int, ...]]] = {}
        self.define("*IDN", query=lambda _: self.identity)
        self.define("*RST", write=lambda _: self.reset())
        self.define("*CLS", write=lambda _: self._clear_status())
        self.define("*WAI", write=lambda _: self.wait_until_idle())
        self.define("*OPC", write=lambda _: self._report_completion(), query=lambda _: self.completion())
        self.define("*ESR", query=lambda _: str(self._take_event_status()))
        self.define("*STB", query=lambda _: str(self.status_byte()))
        self.define("*TST", query=lambda _: "0")
        self.define("SYSTem:ERRor[:NEXT]", query=lambda _: self.next_error())
        self.define("SYSTem:ERRor:COUNt", query=lambda _: f"{len(self.errors):+d}")

    def reset(self) -> None:
        """What `*RST` does."""
        self.busy_until = 0.0

    def define(self, header: str, *, write: Writer | None = None, query: Reader | None = None) -> None:
        """A later definition hides an earlier one."""
        self._commands.insert(0, _Command(header, write, query))

    def define_constant(self, header: str, reply: str) -> None:
        self.define(header, query=lambda _: reply)

    def setting(self, header: str, name: str, kind: Kind, holder: object | None = None) -> None:
        """Define a command and its query for the attribute `name` of `holder` (default: the instrument)."""
        owner = self if holder is None else holder

        def write(call: Call) -> None:
            if len(call.arguments) > 1:
                raise ScpiError(-108)
            setattr(owner, name, kind.parse(call.argument()))

        def query(call: Call) -> str:
            asks_for_limit = call.arguments and isinstance(kind, Number)
            return kind.show(kind.parse(call.argument()) if asks_for_limit else getattr(owner, name))

        self.define(header, write=write, query=query)

    def start_operation(self, seconds: float) -> None:
        """Be busy for a real-life duration, as `*OPC?` and `*WAI` see it."""
        self.busy_until = time.monotonic() + seconds * self.time_scale

    def is_busy(self) -> bool:
        return time.monotonic() < self.busy_until

    def wait_until_idle(self) -> None:
        self.wait_until(lambda: self.busy_until)

    def completion(self) -> str:
        """The reply to `*OPC?`."""
        self.wait_until_idle()
        return "1"

    def report(self, error: ScpiError) -> None:
        by_class = {1: _COMMAND_ERROR, 2: _EXECUTION_ERROR}
        self.event_status |= by_class.get(-error.code // 100, _DEVICE_ERROR)
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def next_error(self) -> str:
        error = self.errors.popleft() if self.errors else ScpiError(0, "No error")
        return f'{error.code:+d},"{error.text}"'

    def status_byte(self) -> int:
        return 4 if self.errors else 0

    def check_suffixes(self, header: str, suffixes: tuple[int, ...]) -> None:
        """Refuse a channel or port that the instrument lacks. `header` is as defined."""

    def respond(self, message: bytes) -> bytes:
        replies = []
        path = ""
        for header, is_query, arguments in parse_message(message):
            try:
                name = self._resolve(header, path)
                path = path if name.startswith(":*") else name.rpartition(":")[0]
                reply = self._execute(name, is_query, arguments)
            except ScpiError as error:
                self.report(error)
                continue
            if reply is not None:
                replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        return b";".join(replies) + self.terminator if replies else b""

    def _resolve(self, header: str, path: str) -> str:
        """The full header. Within a message, one without a leading colon goes on from the last one's node."""
        for name in (header,) if header.startswith(":") else (f"{path}:{header}", f":{header}"):
            if name in self._known:
                return name
            for command in self._commands:
                if match := header_pattern(command.header).fullmatch(name):
                    suffixes = tuple(int(digits or 1) for digits in match.groups())
                    self.check_suffixes(command.header, suffixes)
                    self._known[name] = command, suffixes
                    return name
        raise ScpiError(-113)

    def _execute(self, name: str, is_query: bool, arguments: tuple[str, ...]) -> str | bytes | None:
        command, suffixes = self._known[name]
        call = Call(arguments, suffixes)
        if is_query and command.query is not None:
            return command.query(call)
        if is_query or command.write is None:
            raise ScpiError(-113)
        command.write(call)
        return None

    def _report_completion(self) -> None:
        self._reports_completion = True

    def _take_event_status(self) -> int:
        if self._reports_completion and not self.is_busy():
            self._reports_completion = False
            self.event_status |= _OPERATION_COMPLETE
        status, self.event_status = self.event_status, 0
        return status

    def _clear_status(self) -> None:
        self.errors.clear()
        self.event_status = 0
        self._reports_completion = False
