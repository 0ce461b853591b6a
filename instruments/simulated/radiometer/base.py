"""What the simulated instruments around the receiver share."""

import math

from mwbench.core.arrays import FloatArray
from mwbench.instruments.simulated.radiometer.receiver import SimulatedReceiver
from mwbench.instruments.simulated.scpi import ScpiInstrument
from mwbench.instruments.simulated.scpi_syntax import ScpiError

OVERLOAD = 9.9e37


class ReceiverInstrument(ScpiInstrument):
    """A subclass names its commands in `define_commands`, and gives their defaults in `reset`."""

    def __init__(self, receiver: SimulatedReceiver | None = None, time_scale: float = 0.0) -> None:
        super().__init__(time_scale)
        self.receiver = receiver or SimulatedReceiver()
        self._powers: FloatArray | None = None
        self.reset()
        self.define_commands()

    def define_commands(self) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        super().reset()
        self._powers = None

    def integrate(self, seconds: float, parts: int = 1, bandwidth: float = math.inf) -> None:
        self._powers = self.receiver.integrate(seconds, parts, bandwidth)
        self.start_operation(seconds)

    def powers(self) -> FloatArray:
        """The latest measurement in watts, once it is finished."""
        self.wait_until_idle()
        if self._powers is None:
            raise ScpiError(-230)
        return self._powers
