"""A Rohde & Schwarz ZNB40."""

from typing import ClassVar

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, ScpiError
from mwbench.instruments.simulated.vna.scpi import NamedTraceAnalyzer, Trace
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM


class _WholeHertz(Number):
    def show(self, value: float) -> str:
        return f"{value:.0f}"


class SimulatedZnb(NamedTraceAnalyzer):
    identity = f"Rohde-Schwarz,ZNB40-2Port,{SIMULATED_SERIAL},2.90"
    frequency_range = Number(100e3, 40e9)
    point_range = Number(1, 100_001, integer=True)
    ratios: ClassVar = {"A2D1/B2D1": FORWARD_TERM, "A1D2/B1D2": REVERSE_TERM}
    bandwidth_range = _WholeHertz(1, 1e6)
    quote = "'"

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.channel.unswept = self.channel.not_a_number
        self.setting("INITiate#:CONTinuous[:ALL]", "is_continuous", Flag())
        self.setting("[SENSe#]:SWEep:COUNt", "sweep_count", Number(1, 100_000, integer=True))
        self.setting("OUTPut#[:STATe]", "output", Flag())
        self.setting("CONFigure:CHANnel#:MEASure[:STATe]", "is_measuring", Flag())
        self.define("[SENSe#]:FREQuency:STARt", write=self._set_start, query=self._show_start)
        self.define("INITiate#[:IMMediate][:DUMMy]", write=lambda _: self._initiate())
        self.define("CALCulate#:PARameter:SDEFine", write=self._add)
        self.define("CALCulate#:PARameter:CATalog", query=self.catalogue)
        self.define(
            "CALCulate#:PARameter:MEASure",
            query=lambda call: f"'{self.trace_named(call.argument()).definition}'",
        )
        self.define("CALCulate#:DATA:STIMulus", query=self.send_frequencies)
        self.define(
            "CALCulate#:DATA", query=lambda call: self.send_trace(self.active_trace(), call.argument())
        )
        self.define_constant("INSTrument:PORT:COUNt", "2")
        self.define_constant("INSTrument:NSELect", "1")
        for header in (
            "DISPlay:LAYout[:GRID]",
            "DISPlay[:WINDow#]:TRACe:EFEed",
            "SYSTem:DISPlay:UPDate",
            "[SENSe#]:SWEep:TIME:AUTO",
            "TRIGger#[:SEQuence]:SOURce",
        ):
            self.define(header, write=Call.argument)  # Accepted, with no effect on the data.

    def preset(self) -> None:
        self.channel.preset(10e6, 40e9, 201, if_bandwidth=10e3, power=-10.0)
        self.traces = [Trace("S21", "Trc1")]
        self.selected = self.traces[0]
        self.is_continuous = self.output = self.is_measuring = True
        self.sweep_count = 1

    def is_free_running(self) -> bool:
        return self.is_continuous

    def _set_start(self, call: Call) -> None:
        self.channel.start = self.frequency_range.parse(call.argument())

    def _show_start(self, _: Call) -> str:
        if self.channel.sweep_type == "CW":
            raise ScpiError(-221)
        return self.frequency_range.show(self.channel.start)

    def _initiate(self) -> None:
        if self.is_continuous or self.is_busy():
            raise ScpiError(-213)
        self.trigger(self.sweep_count)

    def _add(self, call: Call) -> None:
        """A name in use is redefined, and the trace becomes the active one."""
        name, definition = call.argument(), Choice(*self.definitions()).parse(call.argument(1))
        self.traces = [trace for trace in self.traces if trace.name != name]
        self.selected = self.add_trace(name, definition)
