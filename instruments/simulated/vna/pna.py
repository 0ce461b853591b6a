"""A Keysight PNA, with the frequency range of one that has millimetre-wave extenders."""

from typing import ClassVar

import numpy as np

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, ScpiError
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS, formatted
from mwbench.instruments.simulated.vna.scpi import NamedTraceAnalyzer, Trace
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM

_BANDWIDTHS = [step * 10**decade for decade in range(7) for step in (1, 2, 3, 5, 7)]
_SNP_DISPLAYS = {
    "RI": ("REAL", "IMAG"),
    "MA": ("MLIN", "PHAS"),
    "DB": ("MLOG", "PHAS"),
    "AUTO": ("MLOG", "PHAS"),
}


class SimulatedPna(NamedTraceAnalyzer):
    identity = f"Keysight Technologies,N5222B,{SIMULATED_SERIAL},A.13.50.09"
    frequency_range = Number(900, 120e9)
    point_range = Number(1, 100_003, integer=True)
    bandwidth_range = Number(1, 7e6, steps=_BANDWIDTHS)
    average_range = Number(1, 65_536, integer=True)
    ratios: ClassVar = {"a2/b2,1": FORWARD_TERM, "a1/b1,2": REVERSE_TERM}

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.setting("TRIGger[:SEQuence]:SOURce", "trigger_source", Choice("IMMediate", "MANual", "EXTernal"))
        self.setting("[SENSe#]:SWEep:GROups:COUNt", "group_count", Number(1, 2e6, integer=True))
        self.setting("[SENSe#]:AVERage:MODE", "average_mode", Choice("SWEep", "POINt"))
        self.setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", Choice(*_SNP_DISPLAYS))
        self.setting("OUTPut[:STATe]", "output", Flag())
        self.define("[SENSe#]:SWEep:MODE", write=self._set_mode, query=lambda _: self._present_mode())
        self.define("INITiate#:CONTinuous", write=self._set_continuous, query=self._is_continuous)
        self.define("INITiate#[:IMMediate]", write=lambda _: self._initiate())
        self._define_measurement_commands()
        for header, reply in (
            ("*OPT", '"200"'),
            ("SYSTem:CHANnels:CATalog", '"1"'),
            ("SYSTem:ACTive:CHANnel", "+1"),
            ("SYSTem:CAPability:HARDware:PORTs:COUNt", "+2"),
        ):
            self.define_constant(header, reply)

    def _define_measurement_commands(self) -> None:
        self.define("CALCulate#:PARameter[:DEFine][:EXTended]", write=self._add)
        self.define("CALCulate#:PARameter:MODify[:EXTended]", write=self._modify)
        self.define("CALCulate#:PARameter:CATalog[:EXTended]", query=self.catalogue)
        self.define(
            "CALCulate#:PARameter:MNUMber[:SELect]",
            write=lambda call: setattr(self, "selected", self._numbered(call.argument())),
            query=lambda _: f"{self.traces.index(self.active_trace()) + 1:+d}",
        )
        self.define("SYSTem:ACTive:MEASurement", query=lambda _: self.selected_name())
        self.define("SYSTem:MEASurement:CATalog", query=lambda _: self._list_numbers())
        self.define("DISPlay:WINDow#:CATalog", query=lambda _: self._list_numbers())
        self.define("DISPlay:WINDow#:TRACe#:FEED", write=lambda call: self.trace_named(call.argument()))
        self.define("CALCulate#[:MEASure#]:X[:VALues]", query=self.send_frequencies)
        self.define("SENSe#:X[:VALues]", query=self.send_frequencies)
        self.define(
            "CALCulate#:DATA", query=lambda call: self.send_trace(self.active_trace(), call.argument())
        )
        self.define(
            "CALCulate#:MEASure#:DATA:SDATA", query=lambda call: self.send_trace(self._of(call), "SDATA")
        )
        self.define(
            "CALCulate#:MEASure#:DATA:FDATA", query=lambda call: self.send_trace(self._of(call), "FDATA")
        )
        self.define("CALCulate#:MEASure#:PARameter", query=lambda call: f'"{self._of(call).definition}"')
        self.define("CALCulate#[:MEASure#]:DATA:SNP:PORTs", query=self._send_matrix)

    def preset(self) -> None:
        self.channel.preset(10e6, 26.5e9, 201, if_bandwidth=100e3, power=-5.0)
        self.traces = [Trace("S11", "CH1_S11_1")]
        self.selected = self.traces[0]
        self.mode = "CONT"
        self.trigger_source = "IMM"
        self.group_count = 1
        self.average_mode = "SWE"
        self.snp_format = "AUTO"
        self.output = True

    def is_free_running(self) -> bool:
        return self.mode == "CONT" and self.trigger_source == "IMM"

    def _set_mode(self, call: Call) -> None:
        mode = Choice("HOLD", "CONTinuous", "SINGle", "GROups").parse(call.argument())
        if mode == "HOLD" and self.is_free_running():
            self.channel.free_run(self.swept_parameters())
        self.abort()
        self.mode = mode
        if mode in ("SING", "GRO") and self.trigger_source == "IMM":
            self.trigger(self.group_count if mode == "GRO" else 1)

    def _present_mode(self) -> str:
        if self.mode in ("SING", "GRO") and self.trigger_source == "IMM" and not self.channel.is_sweeping():
            self.mode = "HOLD"
        return self.mode

    def _set_continuous(self, call: Call) -> None:
        self.trigger_source = "IMM" if Flag().parse(call.argument()) else "MAN"

    def _is_continuous(self, _: Call) -> str:
        return Flag().show(self.trigger_source != "MAN")

    def _initiate(self) -> None:
        if self.trigger_source != "MAN":
            raise ScpiError(-213)
        self.trigger()

    def _add(self, call: Call) -> None:
        if any(trace.name == call.argument() for trace in self.traces):
            raise ScpiError(-221, "Duplicate measurement name")
        self.add_trace(call.argument(), ",".join((call.argument(1), *call.arguments[2:])).replace(" ", ""))

    def _modify(self, call: Call) -> None:
        self.parameter_of(call.argument())
        self.active_trace().definition = call.argument()

    def _numbered(self, number: str) -> Trace:
        return self.traces[int(Number(1, len(self.traces), integer=True).parse(number)) - 1]

    def _of(self, call: Call) -> Trace:
        return self._numbered(str(call.suffixes[1]))

    def _list_numbers(self) -> str:
        return '"' + (",".join(str(index + 1) for index in range(len(self.traces))) or "EMPTY") + '"'

    def _send_matrix(self, call: Call) -> bytes:
        """The frequencies, then a run for each part of S11, S21, S12 and S22."""
        ports = {Choice("1", "2").parse(port.strip()) for port in ",".join(call.arguments).split(",")}
        if self.is_free_running():
            self.channel.free_run(self.swept_parameters())
        traces = [self.channel.trace(name) for name in S_PARAMETERS if set(name[1:]) <= ports]
        runs = [formatted(trace, display) for trace in traces for display in _SNP_DISPLAYS[self.snp_format]]
        return self.send_data(np.concatenate([self.channel.frequencies, *runs]))
