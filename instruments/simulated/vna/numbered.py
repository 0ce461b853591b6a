"""Simulated analyzers whose traces go by number: Keysight ENA, Copper Mountain and Anritsu."""

from typing import ClassVar

from mwbench.core.arrays import ComplexArray
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Number, ScpiError
from mwbench.instruments.simulated.vna.channel import formatted, formatted_pairs
from mwbench.instruments.simulated.vna.scpi import DISPLAY, ScpiAnalyzer, Trace
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM

_BITS = {"ASC": 0, "REAL": 64, "REAL32": 32}
_BY_DRIVEN_PORT = ("S11", "S21", FORWARD_TERM), ("S22", "S12", REVERSE_TERM)


class NumberedTraceAnalyzer(ScpiAnalyzer):
    most_traces: ClassVar[int] = 16

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.define("FORMat[:DATA]", write=self._set_format, query=self._show_format)
        self.define(
            "CALCulate#:PARameter:COUNt", write=self._set_count, query=lambda _: f"{len(self.traces):+d}"
        )
        self.define(
            "CALCulate#:PARameter#:DEFine",
            write=self._define,
            query=lambda call: self.trace_of(call).definition,
        )
        self.define("CALCulate#:PARameter#:SELect", write=self.select)
        self.define("SENSe#:FREQuency:DATA", query=self.send_frequencies)
        self.define_trace_commands("CALCulate#[:SELected]")

    def define_trace_commands(self, node: str) -> None:
        """Under a node that stands for the selected trace or, with a second suffix, a numbered one."""
        self.define(
            f"{node}:FORMat",
            write=lambda call: setattr(self.trace_of(call), "display", DISPLAY.parse(call.argument())),
            query=lambda call: self.trace_of(call).display,
        )
        self.define(
            f"{node}:DATA:SDATa", query=lambda call: self.send_data(formatted(self._values(call), "POL"))
        )
        self.define(
            f"{node}:DATA:FDATa",
            query=lambda call: self.send_data(
                formatted_pairs(self._values(call), self.trace_of(call).display)
            ),
        )

    def swept_parameters(self) -> list[str]:
        """All receivers listen whenever a trace drives their source port."""
        wanted = set(super().swept_parameters())
        return [name for group in _BY_DRIVEN_PORT if wanted & set(group) for name in group]

    def incident_wave(self, driven_port: int) -> ComplexArray:
        """What comes back from the idle port's termination, for a unit wave from the source."""
        _, transmission, term = _BY_DRIVEN_PORT[driven_port - 1]
        outgoing = self.measured(transmission, raw=True)
        return outgoing * self.channel.trace(term)

    def trace_of(self, call: Call) -> Trace:
        if len(call.suffixes) < 2:
            return self.active_trace()
        if not 1 <= call.suffixes[1] <= len(self.traces):
            raise ScpiError(-114)
        return self.traces[call.suffixes[1] - 1]

    def select(self, call: Call) -> None:
        self.selected = self.trace_of(call)

    def selected_number(self, _: Call) -> str:
        return str(self.traces.index(self.active_trace()) + 1)

    def _values(self, call: Call) -> ComplexArray:
        return self.measured(self.trace_of(call).definition)

    def _set_count(self, call: Call) -> None:
        count = int(Number(1, self.most_traces, integer=True).parse(call.argument()))
        self.traces = self.traces[:count] + [Trace() for _ in range(count - len(self.traces))]
        if self.selected not in self.traces:
            self.selected = self.traces[0]

    def _define(self, call: Call) -> None:
        definition = ",".join((call.argument(), *call.arguments[1:])).upper()
        self.parameter_of(definition)
        self.trace_of(call).definition = definition

    def _set_format(self, call: Call) -> None:
        self.bits = _BITS[Choice("ASCii", "REAL", "REAL32").parse(call.argument())]

    def _show_format(self, _: Call) -> str:
        return next(name for name, bits in _BITS.items() if bits == self.bits)
