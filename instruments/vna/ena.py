"""Keysight ENA, and Copper Mountain's analyzers, which take the same commands."""

import re

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.vna.commands import Headers
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Capabilities
from mwbench.instruments.vna.scpi import NumberedTraceDriver, Request
from mwbench.instruments.vna.sweep import Sweep

# A switch term is read from the receivers of the transmission that drives the same port.
_TRANSMISSIONS = {FORWARD_TERM: "S21", REVERSE_TERM: "S12"}


class Ena(NumberedTraceDriver):
    headers = Headers(sweep_time=None)
    selection_header = "SERV:CHAN1:TRAC:ACT"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"E50[67]\d", identity.model))

    def take_control(self, sweep: Sweep) -> None:
        self.change("TRIG:SOUR", "BUS")
        self.change("INIT1:CONT", "ON")
        self.change("SENS1:CORR:STAT", "OFF")
        self.change("SENS1:SWE:TYPE", "LIN")
        self.choose_format()
        if sweep.averages > 1:
            self.change("TRIG:AVER", "ON")

    def choose_format(self) -> None:
        self.change("FORM:DATA", "REAL")  # 64 bits on these
        self.change("FORM:BORD", "SWAP")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        self.add_traces([_TRANSMISSIONS.get(parameter, parameter) for parameter in parameters])

    def read_frequencies(self) -> FloatArray:
        return self.read_array(("SENS1:FREQ:DATA?",), 1)

    def trigger(self) -> list[str]:
        return [*self.clear_average(), "TRIG:SING"]

    def requests(self, parameter: str) -> list[Request]:
        return [(f"CALC1:PAR{self.trace_numbers[parameter]}:SEL", "CALC1:DATA:SDAT?")]


class CopperMountain(Ena):
    """Sends binary data over HiSLIP only; on a raw socket the transfers are text."""

    capabilities = Capabilities(switch_terms=True)
    max_points = 200_001

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer.upper().startswith(("CMT", "COPPER MOUNTAIN"))

    @property
    def is_binary(self) -> bool:
        return "HISLIP" in self.transport.resource.upper()

    def choose_format(self) -> None:
        if self.is_binary:
            super().choose_format()
        else:
            self.change("FORM:DATA", "ASC")
            self.joins_messages = False

    def requests(self, parameter: str) -> list[Request]:
        if parameter not in _TRANSMISSIONS:
            return super().requests(parameter)
        return [(f"SENS1:DATA:RAWD? {receiver}{_TRANSMISSIONS[parameter][1:]}",) for receiver in "RT"]

    def read_array(self, request: Request, per_point: int) -> FloatArray:
        if self.is_binary:
            return super().read_array(request, per_point)
        for command in request:
            self.transport.write(command)
        reply = self.transport.read_line()
        if len(values := self.parse_numbers(reply)) != per_point * self.points:
            raise self.transport.unexpected(reply, f"a list of {per_point * self.points} numbers")
        return values
