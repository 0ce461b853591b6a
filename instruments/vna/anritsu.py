"""Anritsu ShockLine and VectorStar."""

from functools import partial

from mwbench.core.arrays import FloatArray
from mwbench.instruments.identity import Identity
from mwbench.instruments.vna.commands import Headers
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM, Capabilities
from mwbench.instruments.vna.scpi import NumberedTraceDriver, Request
from mwbench.instruments.vna.sweep import Sweep

# Each wave over unity, with the port that drives.
_WAVES = {
    FORWARD_TERM: ["USR,A2,1,PORT1", "USR,B2,1,PORT1"],
    REVERSE_TERM: ["USR,A1,1,PORT2", "USR,B1,1,PORT2"],
}


class ShockLine(NumberedTraceDriver):
    headers = Headers(power=("SOUR1:POW:PORT1", "SOUR1:POW:PORT2"), sweep_time=None)
    selection_header = "CALC1:PAR:SEL"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer.upper() == "ANRITSU" and identity.model.startswith(
            ("MS461", "MS463", "MS465")
        )

    def is_error(self, entry: str) -> bool:
        """The entries are bare text."""
        return "no error" not in entry.lower()

    def assignment(self, header: str, value: object) -> str:
        return f"{header} {0 if value == 'OFF' else value}"

    def take_control(self, sweep: Sweep) -> None:
        self.change("SENS1:HOLD:FUNC", "HOLD")
        self.change("SENS1:CORR:STAT", "OFF")
        self.change_if_known("SENS1:SWE:TYP", "LIN")
        self.change("FORM:DATA", "REAL")
        self.change("FORM:BORD", "SWAP")
        if sweep.averages > 1:
            self.change("SENS1:AVER:TYP", "POIN")  # One trigger then gives the whole average.

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        self.add_traces(list(parameters))

    def read_frequencies(self) -> FloatArray:
        return self.read_array(("SENS1:FREQ:DATA?",), 1)

    def trigger(self) -> list[str]:
        return ["TRIG:SING"]  # An average point by point holds nothing from earlier sweeps.

    def requests(self, parameter: str) -> list[Request]:
        return [(f"CALC1:PAR{self.trace_numbers[parameter]}:DATA:SDAT?",)]


class VectorStar(ShockLine):
    capabilities = Capabilities(switch_terms=True)
    max_points = 25_000

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.manufacturer.upper() == "ANRITSU" and identity.model.startswith(("MS464", "ME78"))

    def take_control(self, sweep: Sweep) -> None:
        self.change_if_known("LANG", "NATIVE")
        if self.found("FDHX") == "2":  # Blocks would come without a header.
            self.on_restore("block header", partial(self.command, "FDH2"))
            self.command("FDH1")
        super().take_control(sweep)
        # The factory's corrections act on the S-parameters, and switch terms belong with uncorrected ones.
        for header in ("FRCVCALON", "FRFCALON"):
            if self.found(header) is None:
                self.on_restore(header, partial(self.command, f"{header} 1"))
                self.attempt(f"{header} 0")
            else:
                self.change(header, "OFF")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        if FORWARD_TERM in parameters:
            self.change("SENS1:OFFS:PHAS:SYNC", "ON")
        self.add_traces([wave for parameter in parameters for wave in _WAVES.get(parameter, [parameter])])
        for number in self.trace_numbers.values():
            self.change_trace(number, "FORM", "REIM")

    def requests(self, parameter: str) -> list[Request]:
        numbers = [self.trace_numbers[definition] for definition in _WAVES.get(parameter, [parameter])]
        return [(f"CALC1:PAR{number}:SEL", "CALC1:DATA:FDAT?") for number in numbers]
