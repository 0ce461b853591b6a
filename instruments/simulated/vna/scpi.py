"""What the simulated SCPI analyzers share. They have one channel and two ports."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi import ScpiInstrument
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, Number, ScpiError, block
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS, Channel, formatted

DISPLAY = Choice(
    "MLOGarithmic",
    "MLINear",
    "PHASe",
    "UPHase",
    "REAL",
    "IMAGinary",
    "POLar",
    "SMITh",
    "REIMaginary",
    "COMPlex",
)
_CHANNEL_NODES = ("SENSe#", "[SENSe#]", "CALCulate#", "SOURce#", "INITiate#")


@dataclass(eq=False)
class Trace:
    """`definition` is the parameter in the family's own words."""

    definition: str = "S11"
    name: str = ""
    display: str = "MLOG"


class ScpiAnalyzer(ScpiInstrument):
    frequency_range: ClassVar[Number]
    point_range: ClassVar[Number]
    power_range: ClassVar[Number] = Number(-60, 20)
    bandwidth_range: ClassVar[Number] = Number(1, 1e6)
    average_range: ClassVar[Number] = Number(1, 999, integer=True)
    ratios: ClassVar[dict[str, str]] = {}
    """Definitions other than S-parameters, with the parameter that each needs swept."""
    length_digits: ClassVar[int] = 0

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = channel = Channel(self, bench, faults)
        self.reset()
        for header, name, kind in (
            ("[SENSe#]:FREQuency:STARt", "start", self.frequency_range),
            ("[SENSe#]:FREQuency:STOP", "stop", self.frequency_range),
            ("[SENSe#]:FREQuency:CENTer", "centre", self.frequency_range),
            ("[SENSe#]:FREQuency:SPAN", "span", Number(0, self.frequency_range.high)),
            ("[SENSe#]:SWEep:POINts", "points", self.point_range),
            ("[SENSe#]:SWEep:TYPE", "sweep_type", Choice("LINear", "LOGarithmic", "CW")),
            ("[SENSe#]:BANDwidth|BWIDth[:RESolution]", "if_bandwidth", self.bandwidth_range),
            ("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", "power", self.power_range),
            ("[SENSe#]:AVERage[:STATe]", "averaging", Flag()),
            ("[SENSe#]:AVERage:COUNt", "average_count", self.average_range),
            ("[SENSe#]:CORRection[:STATe]", "correction", Flag()),
        ):
            self.setting(header, name, kind, channel)
        self.setting("FORMat:BORDer", "byte_order", Choice("NORMal", "SWAPped"))
        self.define("[SENSe#]:AVERage:CLEar", write=lambda _: channel.clear_average())
        self.define(
            "[SENSe#]:SWEep:TIME",
            write=lambda call: Number(0, 1e5).parse(call.argument()),  # The shortest time is always used.
            query=lambda _: f"{channel.sweep_time:+.11E}",
        )
        self.define("ABORt", write=lambda _: self.abort())
        self.define("SYSTem:PRESet", write=lambda _: self._stop_and_preset())

    @abstractmethod
    def preset(self) -> None:
        """Reset all but the transfer format."""

    @abstractmethod
    def is_free_running(self) -> bool: ...

    def reset(self) -> None:
        super().reset()
        self.bits = 0  # of a binary value; 0 is ASCII
        self.byte_order = "NORM"
        self.traces = [Trace()]
        self.selected: Trace | None = None
        self.preset()

    def check_suffixes(self, header: str, suffixes: tuple[int, ...]) -> None:
        if header.startswith(_CHANNEL_NODES) and suffixes[0] != 1:
            raise ScpiError(-114)

    def trigger(self, sweeps: int = 1) -> None:
        self.channel.trigger(self.swept_parameters(), sweeps)
        self.busy_until = self.channel.flag_rises_at

    def abort(self) -> None:
        self.channel.abort()
        self.busy_until = 0.0

    def swept_parameters(self) -> list[str]:
        return [self.parameter_of(trace.definition) for trace in self.traces]

    def definitions(self) -> tuple[str, ...]:
        return (*S_PARAMETERS, *self.ratios)

    def parameter_of(self, definition: str) -> str:
        if definition not in self.definitions():
            raise ScpiError(-224)
        return self.ratios.get(definition, definition)

    def active_trace(self) -> Trace:
        if self.selected is None:
            raise ScpiError(-221, "CALC measurement selection set to none")
        return self.selected

    def measured(self, definition: str, *, raw: bool = False) -> ComplexArray:
        if self.is_free_running():
            self.channel.free_run([*self.swept_parameters(), self.parameter_of(definition)])
        return self.channel.trace(self.parameter_of(definition), raw=raw)

    def payload(self, values: FloatArray) -> bytes:
        if not self.bits:
            return ",".join(f"{value:+.14E}" for value in values.tolist()).encode()
        dtype = f"{'<' if self.byte_order == 'SWAP' else '>'}f{self.bits // 8}"
        return self.channel.pack(values, dtype)

    def encode(self, values: FloatArray) -> bytes:
        return block(self.payload(values), self.length_digits) if self.bits else self.payload(values)

    def _stop_and_preset(self) -> None:
        self.abort()
        self.preset()

    def send_data(self, values: FloatArray) -> bytes:
        return self.channel.deliver(self.encode(values))

    def send_frequencies(self, _: Call) -> bytes:
        if self.channel.fault == "line-feed":  # That fault is for measured data, and has had its turn.
            self.channel.fault = None
        return self.encode(self.channel.frequencies)


class NamedTraceAnalyzer(ScpiAnalyzer):
    """Traces have names, and the format is `ASC,0`, `REAL,32` or `REAL,64`."""

    quote: ClassVar[str] = '"'

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(bench, faults, time_scale)
        self.define("FORMat[:DATA]", write=self._set_format, query=lambda _: self._show_format())
        self.define("CALCulate#:PARameter:SELect", write=self._select, query=lambda _: self.selected_name())
        self.define("CALCulate#:PARameter:DELete[:NAME]", write=self._delete)
        self.define("CALCulate#:PARameter:DELete:ALL", write=lambda _: self._delete_all())
        self.define(
            "CALCulate#:FORMat",
            write=lambda call: setattr(self.active_trace(), "display", DISPLAY.parse(call.argument())),
            query=lambda _: self.active_trace().display,
        )

    def add_trace(self, name: str, definition: str) -> Trace:
        self.parameter_of(definition)
        self.traces.append(Trace(definition, name))
        return self.traces[-1]

    def trace_named(self, name: str) -> Trace:
        for trace in self.traces:
            if trace.name == name:
                return trace
        raise ScpiError(-224)

    def catalogue(self, _: Call) -> str:
        entries = [f"{trace.name},{trace.definition.replace(',', '_')}" for trace in self.traces]
        return f"{self.quote}{','.join(entries) or 'NO CATALOG'}{self.quote}"

    def send_trace(self, trace: Trace, kind: str) -> bytes:
        display = "POL" if Choice("SDATa", "FDATa").parse(kind) == "SDAT" else trace.display
        return self.send_data(formatted(self.measured(trace.definition), display))

    def selected_name(self) -> str:
        return f"{self.quote}{self.selected.name if self.selected else ''}{self.quote}"

    def _select(self, call: Call) -> None:
        self.selected = self.trace_named(call.argument())

    def _delete(self, call: Call) -> None:
        trace = self.trace_named(call.argument())
        self.traces.remove(trace)
        if self.selected is trace:
            self.selected = None

    def _delete_all(self) -> None:
        self.traces, self.selected = [], None

    def _set_format(self, call: Call) -> None:
        if Choice("ASCii", "REAL").parse(call.argument()) == "ASC":
            self.bits = 0
        else:
            self.bits = int(Choice("32", "64").parse(call.argument(1).lstrip("+")))

    def _show_format(self) -> str:
        return f"REAL,{self.bits}" if self.bits else "ASC,0"
