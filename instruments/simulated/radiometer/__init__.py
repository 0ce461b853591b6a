"""Simulated read-outs, thermometer and switch, all looking at one simulated receiver."""

from mwbench.instruments.simulated.radiometer.accessories import SimulatedLakeShore336, SimulatedRelays
from mwbench.instruments.simulated.radiometer.base import ReceiverInstrument
from mwbench.instruments.simulated.radiometer.power_meters import SimulatedE4418B, SimulatedNrp
from mwbench.instruments.simulated.radiometer.receiver import SimulatedReceiver
from mwbench.instruments.simulated.radiometer.spectrum_analyzers import SimulatedFsl, SimulatedN9030B
from mwbench.instruments.simulated.radiometer.voltmeter import Simulated34401A

__all__ = ["RADIOMETER_MODELS", "SimulatedReceiver"]

RADIOMETER_MODELS: dict[str, type[ReceiverInstrument]] = {
    "e4418b": SimulatedE4418B,
    "nrp": SimulatedNrp,
    "34401a": Simulated34401A,
    "n9030b": SimulatedN9030B,
    "fsl": SimulatedFsl,
    "lakeshore336": SimulatedLakeShore336,
    "relays": SimulatedRelays,
}
