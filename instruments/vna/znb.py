"""Rohde & Schwarz ZNB, ZVA, ZNA and their relatives."""

from typing import ClassVar

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.vna.commands import Headers
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Capabilities
from mwbench.instruments.vna.scpi import NamedTraceDriver
from mwbench.instruments.vna.sweep import Sweep


class Znb(NamedTraceDriver):
    capabilities = Capabilities(switch_terms=True)
    headers = Headers(if_bandwidth="SENS1:BAND", averaging="SENS1:AVER:STAT")
    define_command = "CALC1:PAR:SDEF"
    catalogue_header = "CALC1:PAR:CAT"
    data_query = "CALC1:DATA? SDAT"
    ratios: ClassVar = {FORWARD_TERM: "A2D1/B2D1", REVERSE_TERM: "A1D2/B1D2"}

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer.upper().startswith("ROHDE") and identity.model.startswith(("ZN", "ZV"))

    def take_control(self, sweep: Sweep) -> None:
        self.change("INIT1:CONT", "OFF")
        self.change("SENS1:CORR:STAT", "OFF")
        self.change("SENS1:SWE:TYPE", "LIN")  # In CW mode it would not answer for its start frequency.
        self.change("SENS1:SWE:COUN", sweep.averages)
        self.change("FORM", "REAL,64")
        self.change("FORM:BORD", "SWAP")

    def read_frequencies(self) -> FloatArray:
        return self.read_array(("CALC1:DATA:STIM?",), 1)

    def trigger(self) -> list[str]:
        return [*self.clear_average(), "INIT1:IMM"]
