"""A simulated Lake Shore 336, and a relay unit that selects the receiver's source."""

from scipy.constants import zero_Celsius

from mwbench.instruments.identity import SIMULATED_SERIAL
from mwbench.instruments.simulated.radiometer.base import ReceiverInstrument
from mwbench.instruments.simulated.scpi_syntax import Call, Choice, ScpiError

_INPUTS = ("A", "B", "C", "D")
_INVALID = 1
_SOURCE_RELAYS = {"(@101)": "hot", "(@102)": "cold", "(@103)": "scene"}
_DIODE_RELAY = "(@201)"


class SimulatedLakeShore336(ReceiverInstrument):
    """An input with no sensor reads 0 K, and its status says that the reading is invalid."""

    identity = f"LSCI,MODEL336,{SIMULATED_SERIAL}/{SIMULATED_SERIAL},2.9"
    terminator = b"\r\n"

    def define_commands(self) -> None:
        self.define("KRDG", query=lambda call: self._readings(call, 0.0))
        self.define("CRDG", query=lambda call: self._readings(call, zero_Celsius))
        self.define(
            "RDGST", query=lambda call: f"{self._status(Choice(*_INPUTS).parse(call.argument())):03d}"
        )

    def _status(self, name: str) -> int:
        return self.receiver.sensor_status.get(name, 0 if name in self.receiver.sensors else _INVALID)

    def _readings(self, call: Call, zero: float) -> str:
        chosen = Choice("0", *_INPUTS).parse(call.argument())
        sensors, now = self.receiver.sensors, self.receiver.now()
        kelvins = [
            sensors[name](now) if name in sensors else 0.0 for name in _INPUTS if chosen in ("0", name)
        ]
        return ",".join(f"{kelvin - zero:+08.3f}" for kelvin in kelvins)


class SimulatedRelays(ReceiverInstrument):
    """Closing channel 101, 102 or 103 selects the hot load, cold load or scene. 201 powers the diode."""

    identity = f"mwbench,relay unit,{SIMULATED_SERIAL},1"

    def define_commands(self) -> None:
        self.define("ROUTe:CLOSe", write=lambda call: self._throw(call.argument(), closed=True))
        self.define("ROUTe:OPEN", write=lambda call: self._throw(call.argument(), closed=False))

    def _throw(self, channel: str, *, closed: bool) -> None:
        if channel == _DIODE_RELAY:
            self.receiver.diode_on = closed
        elif _SOURCE_RELAYS.get(channel) not in self.receiver.sources:
            raise ScpiError(-222)
        elif closed:
            self.receiver.view = _SOURCE_RELAYS[channel]
