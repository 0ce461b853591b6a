"""Any instrument that moves a mirror, throws a switch or powers the noise diode on the user's commands."""

from collections.abc import Iterable

from mwbench.instruments.radiometer.readout import check_errors
from mwbench.instruments.transport import Transport


class CommandSwitch:
    """With `scpi`, each command is waited for and its errors are read; without, it is only sent."""

    def __init__(self, transport: Transport, *, scpi: bool = True) -> None:
        self.transport = transport
        self._scpi = scpi
        if scpi:
            transport.write("*CLS")

    def send(self, commands: Iterable[str]) -> None:
        for command in commands:
            self.transport.write(command)
            if self._scpi:
                self.transport.query_number("*OPC?")
                check_errors(self.transport, command)
