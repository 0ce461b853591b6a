"""Keysight PNA, PNA-L and PNA-X."""

import re
from typing import ClassVar

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.vna.commands import Headers
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Capabilities
from mwbench.instruments.vna.scpi import NamedTraceDriver
from mwbench.instruments.vna.sweep import Sweep


class Pna(NamedTraceDriver):
    capabilities = Capabilities(switch_terms=True)
    headers = Headers(power=("SOUR1:POW1", "SOUR1:POW2"))
    min_points = 1
    max_points = 100_001
    define_command = "CALC1:PAR:EXT"
    catalogue_header = "CALC1:PAR:CAT:EXT"
    data_query = "CALC1:DATA? SDATA"
    ratios: ClassVar = {FORWARD_TERM: "a2/b2,1", REVERSE_TERM: "a1/b1,2"}

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(re.match(r"N52\d\d|E83[56]\d|E880\d|N338\d", identity.model))

    def take_control(self, sweep: Sweep) -> None:
        self.remember("SENS1:SWE:MODE")
        self.attempt("SENS1:SWE:MODE HOLD")
        self.change("TRIG:SOUR", "IMM")
        self.change("SENS1:CORR:STAT", "OFF")
        self.change("SENS1:SWE:TYPE", "LIN")
        self.change("FORM", "REAL,64")
        self.change("FORM:BORD", "SWAP")
        if sweep.averages > 1:
            self.change("SENS1:SWE:GRO:COUN", sweep.averages)

    def read_frequencies(self) -> FloatArray:
        return self.read_array(("CALC1:X?",), 1)

    def trigger(self) -> list[str]:
        return [*self.clear_average(), "SENS1:SWE:MODE GRO" if self.averages > 1 else "SENS1:SWE:MODE SING"]
