"""An Anritsu ShockLine MS46522B and a VectorStar MS4647B."""

from functools import partial
from typing import ClassVar

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, block
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS
from mwbench.instruments.simulated.vna.numbered import NumberedTraceAnalyzer
from mwbench.instruments.simulated.vna.scpi import Trace

_SHORTEST_HEADER, _FIXED_HEADER, _NO_HEADER = 0, 1, 2


class SimulatedShockLine(NumberedTraceAnalyzer):
    identity = f"ANRITSU,MS46522B,{SIMULATED_SERIAL},V2023.9.1"
    frequency_range = Number(50e3, 43.5e9)
    point_range = Number(2, 20_001, integer=True)
    average_range = Number(1, 1024, integer=True)

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.setting("SOURce#:POWer:PORT#", "power", self.power_range, self.channel)
        self.setting("SENSe#:SWEep:TYPe", "sweep_type", Choice("LINear", "LOGarithmic"), self.channel)
        self.setting("SENSe#:AVERage:TYPe", "average_type", Choice("POINtbypoint", "SWEepbysweep"))
        self.setting("SENSe#:HOLD:FUNCtion", "hold_function", Choice("CONTinuous", "HOLD"))
        self.define("TRIGger[:SEQuence][:IMMediate][:REMote]:SINGle", write=lambda _: self._trigger_single())
        self.define("CALCulate#:PARameter#:SELect", write=self.select, query=self.selected_number)
        self.define_trace_commands("CALCulate#:PARameter#")

    def preset(self) -> None:
        self.channel.preset(10e6, self.frequency_range.high, 201, if_bandwidth=1e3, power=-3.0)
        self.traces = [Trace(name) for name in sorted(S_PARAMETERS)]
        self.selected = self.traces[0]
        self.hold_function = "CONT"
        self.average_type = "POIN"
        self.header_style = _FIXED_HEADER

    def is_free_running(self) -> bool:
        return self.hold_function == "CONT"

    def next_error(self) -> str:
        return self.errors.popleft().text if self.errors else "No Error"

    def encode(self, values: FloatArray) -> bytes:
        """Text comes in a block too."""
        payload = self.payload(values)
        if self.header_style == _NO_HEADER:
            return payload
        return block(payload, 9 if self.header_style == _FIXED_HEADER else 0)

    def _trigger_single(self) -> None:
        is_by_point = self.channel.averaging and self.average_type == "POIN"
        self.trigger(self.channel.average_count if is_by_point else 1)


class SimulatedVectorStar(SimulatedShockLine):
    identity = f"ANRITSU,MS4647B,{SIMULATED_SERIAL},V2023.9.1"
    frequency_range = Number(70e3, 70e9)
    point_range = Number(2, 25_000, integer=True)
    ratios: ClassVar = {
        "USR,A2,1,PORT1": "S21",
        "USR,B2,1,PORT1": "S21",
        "USR,A1,1,PORT2": "S12",
        "USR,B1,1,PORT2": "S12",
    }

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.language = "NATIVE"
        self.has_receiver_calibration = self.has_factory_calibration = True
        self.synchronises_phase = False
        self.setting("LANG", "language", Choice("NATIVE", "LIGHT", "HP8510"))
        self.setting("FRCVCALON", "has_receiver_calibration", Flag())
        self.setting("FRFCALON", "has_factory_calibration", Flag())
        self.setting("SENSe#:OFFSet:PHASe:SYNChronize", "synchronises_phase", Flag())
        self.define_constant("SYSTem:POINt:MAXimum", "25000")
        self.define("FDHX", query=lambda _: str(self.header_style))
        for header, name, value in (
            ("FDH0", "header_style", _SHORTEST_HEADER),
            ("FDH1", "header_style", _FIXED_HEADER),
            ("FDH2", "header_style", _NO_HEADER),
            ("FMA", "bits", 0),
            ("FMB", "bits", 64),
            ("FMC", "bits", 32),
            ("LSB", "byte_order", "SWAP"),
            ("MSB", "byte_order", "NORM"),
        ):
            self.define(header, write=partial(self._assign, name, value))

    def measured(self, definition: str, *, raw: bool = False) -> ComplexArray:
        if definition.startswith("USR,A"):
            return self.incident_wave(int(definition[-1]))
        return super().measured(definition, raw=raw or definition in self.ratios)

    def _assign(self, name: str, value: object, _: Call) -> None:
        setattr(self, name, value)
