"""VISA drivers for network analyzers. Their simulators are in `mwbench.instruments.simulated`."""

from mwbench.instruments.check import CheckReport, check_instrument, replay_transcript
from mwbench.instruments.identity import Identity
from mwbench.instruments.link import LinkError
from mwbench.instruments.transport import Transport
from mwbench.instruments.vna.analyzer import Analyzer
from mwbench.instruments.vna.driver import Capabilities, Driver
from mwbench.instruments.vna.families import FAMILIES, open_analyzer
from mwbench.instruments.vna.sweep import Sweep, SweepState

__all__ = [
    "FAMILIES",
    "Analyzer",
    "Capabilities",
    "CheckReport",
    "Driver",
    "Identity",
    "LinkError",
    "Sweep",
    "SweepState",
    "Transport",
    "check_instrument",
    "open_analyzer",
    "replay_transcript",
]
