"""LibreVNA-GUI's SCPI server with a device connected. Unlike the real one, it serves several clients."""

import time
from dataclasses import dataclass

import numpy as np

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.bench import SimulatedBench
from mwbench.instruments.simulated.faults import Faults
from mwbench.instruments.simulated.scpi import ScpiInstrument
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, Flag, parse_number
from mwbench.instruments.simulated.vna.channel import S_PARAMETERS, Channel

_TRUTH = Flag("TRUE", "FALSE")
_PARAMETER = Choice(*S_PARAMETERS)
_MOST_POINTS = 4501


@dataclass(frozen=True)
class _Clamped:
    """A number that is silently held to its range."""

    low: float
    high: float
    integer: bool = True

    def parse(self, text: str) -> float:
        value = min(max(parse_number(text), self.low), self.high)
        return round(value) if self.integer else value

    def show(self, value: float) -> str:
        return f"{value:.0f}" if self.integer else f"{value:g}"


class SimulatedLibreVna(ScpiInstrument):
    identity = f"LibreVNA,LibreVNA-GUI,{SIMULATED_SERIAL},1.6.0"

    def __init__(self, bench: SimulatedBench, faults: Faults, time_scale: float) -> None:
        super().__init__(time_scale)
        self.channel = channel = Channel(self, bench, faults)
        channel.not_a_number = complex(np.nan, np.nan)
        self.reset()
        for header, name, kind in (
            ("VNA:FREQuency:START", "start", _Clamped(100e3, 6e9)),
            ("VNA:FREQuency:STOP", "stop", _Clamped(100e3, 6e9)),
            ("VNA:ACQuisition:POINTS", "points", _Clamped(2, _MOST_POINTS)),
            ("VNA:ACQuisition:IFBW", "if_bandwidth", _Clamped(6, 50e3)),
            ("VNA:ACQuisition:AVG", "average_count", _Clamped(1, 999)),
            ("VNA:STIMulus:LVL", "power", _Clamped(-40, 0, integer=False)),
        ):
            self.setting(header, name, kind, channel)
        self.setting("VNA:SWEEPTYPE", "sweep_type", Choice("LIN", "LOG"), channel)
        self.setting("DEVice:MODE", "mode", Choice("VNA", "GEN", "SA"))
        self.setting("VNA:SWEEP", "swept_quantity", Choice("FREQUENCY", "POWER"))
        self.define("DEVice:CONNect", write=lambda _: None, query=lambda _: SIMULATED_SERIAL)
        self.define_constant("DEVice:INFo:LIMits:MAXPoints", str(_MOST_POINTS))
        self.define(
            "VNA:ACQuisition:SINGLE", write=self._set_single, query=lambda _: _TRUTH.show(self.is_single)
        )
        self.define("VNA:ACQuisition:FINished", query=lambda _: _TRUTH.show(self._is_finished()))
        self.define("VNA:TRACe:DATA", query=self._send)
        self.define_constant("VNA:TRACe:LIST", ",".join(self.traces))
        self._define_trace_setting("PARAMeter", _PARAMETER)
        self._define_trace_setting("TYPE", Choice("OVERWRITE", "MAXHOLD", "MINHOLD"))
        self.define("VNA:CALibration:ACTIVE", query=lambda _: "SOLT_12" if channel.correction else "None")
        self.define("VNA:CALibration:RESET", write=lambda _: setattr(channel, "correction", False))
        self.define("SYSTem:ERRor[:NEXT]")  # There is no queue, only *ESR?.

    def reset(self) -> None:
        super().reset()
        self.channel.preset(1e6, 6e9, 501, if_bandwidth=1000, power=-10.0)
        self.channel.averaging = True
        self.mode, self.swept_quantity = "VNA", "FREQUENCY"
        self.is_single = self._is_just_triggered = False
        self.traces = {name: {"PARAMeter": name, "TYPE": "OVERWRITE"} for name in sorted(S_PARAMETERS)}

    def _define_trace_setting(self, node: str, kind: Choice) -> None:
        def write(call: Call) -> None:
            name, _, value = call.argument().partition(" ")
            self.traces[_PARAMETER.parse(name)][node] = kind.parse(value.strip())

        self.define(f"VNA:TRACe:{node}", write=write, query=lambda call: self._trace(call)[node])

    def _trace(self, call: Call) -> dict[str, str]:
        return self.traces[_PARAMETER.parse(call.argument())]

    def _set_single(self, call: Call) -> None:
        self.is_single = _TRUTH.parse(call.argument())
        if self.is_single:
            self.channel.trigger(S_PARAMETERS, self.channel.average_count)
            self._is_just_triggered = self.channel.fault != "stale-flag"

    def _is_finished(self) -> bool:
        """No sweep is over by the first poll, whatever the time scale."""
        was_just_triggered, self._is_just_triggered = self._is_just_triggered, False
        return not was_just_triggered and time.monotonic() >= self.channel.flag_rises_at

    def _send(self, call: Call) -> bytes:
        parameter = self._trace(call)["PARAMeter"]
        if not self.is_single:
            self.channel.free_run(S_PARAMETERS)
        points = zip(self.channel.frequencies.tolist(), self.channel.trace(parameter).tolist(), strict=True)
        return self.channel.deliver(",".join(f"[{f:g},{s.real:g},{s.imag:g}]" for f, s in points).encode())
