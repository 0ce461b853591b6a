"""A Keysight E5071C and a Copper Mountain M5180."""

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, ScpiError
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS
from mwbench.instruments.simulated.vna.numbered import NumberedTraceAnalyzer
from mwbench.instruments.simulated.vna.scpi import Trace


class SimulatedEna(NumberedTraceAnalyzer):
    identity = f"Agilent Technologies,E5071C,{SIMULATED_SERIAL},B.13.30"
    frequency_range = Number(9e3, 20e9)
    point_range = Number(2, 20_001, integer=True)
    length_digits = 6

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.setting(
            "TRIGger[:SEQuence]:SOURce", "trigger_source", Choice("INTernal", "EXTernal", "MANual", "BUS")
        )
        self.setting("TRIGger[:SEQuence]:AVERage", "triggers_whole_average", Flag())
        self.setting("INITiate#:CONTinuous", "is_continuous", Flag())
        self.define("INITiate#[:IMMediate]", write=lambda _: self._initiate())
        self.define("TRIGger[:SEQuence]:SINGle", write=lambda _: self._trigger_from_bus())
        self.define("SERVice:CHANnel#:TRACe:ACTive", query=self.selected_number)
        self.define_constant("SOURce#:POWer:ATTenuation", "0")
        self.define_trace_commands("CALCulate#:TRACe#")

    def preset(self) -> None:
        self.channel.preset(300e3, self.frequency_range.high, 201, if_bandwidth=70e3, power=0.0)
        self.traces = [Trace()]
        self.selected = self.traces[0]
        self.trigger_source = "INT"
        self.triggers_whole_average = self._is_armed = False
        self.is_continuous = True

    def is_free_running(self) -> bool:
        return self.is_continuous and self.trigger_source == "INT"

    def _initiate(self) -> None:
        self._is_armed = self.trigger_source != "INT"
        if not self._is_armed:
            self.trigger()

    def _trigger_from_bus(self) -> None:
        if self.trigger_source != "BUS" or not (self.is_continuous or self._is_armed):
            raise ScpiError(-211)
        self._is_armed = False
        is_averaging = self.channel.averaging and self.triggers_whole_average
        self.trigger(self.channel.average_count if is_averaging else 1)


class SimulatedCopperMountain(SimulatedEna):
    identity = f"CMT, M5180, {SIMULATED_SERIAL}, 25.3.1/2"
    frequency_range = Number(300e3, 18e9)
    point_range = Number(2, 200_001, integer=True)
    length_digits = 8

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.distance_unit = "MET"
        self.setting(
            "CALCulate#:CORRection:EDELay:DISTance:UNITs", "distance_unit", Choice("METer", "FEET", "INCH")
        )
        self.define("SENSe#:DATA:CORRdata", query=self._send_corrected)
        self.define("SENSe#:DATA:RAWData", query=self._send_raw)

    def encode(self, values: FloatArray) -> bytes:
        if self.bits and not self.over_hislip:
            raise ScpiError(-221, "Binary transfer needs HiSLIP")
        return super().encode(values)

    def _send_corrected(self, call: Call) -> bytes:
        return self.send_data(self.measured(Choice(*S_PARAMETERS).parse(call.argument())).view(float))

    def _send_raw(self, call: Call) -> bytes:
        """With a unit wave from the source, test receiver Tij reads the same as raw Sij."""
        names = (kind + name[1:] for kind in "STR" for name in S_PARAMETERS)
        kind, receiver, source = tuple(Choice(*names).parse(call.argument()))
        wave = self.measured(f"S{receiver}{source}", raw=True)
        if kind == "R":
            wave = wave * 0 + 1 if receiver == source else self.incident_wave(int(source))
        return self.send_data(wave.view(float))
