"""Instruments around a radiometer: read-outs of its receiver, a thermometer and a switch."""

from mwbench.instruments.radiometer.families import open_readout
from mwbench.instruments.radiometer.lakeshore import LakeShore336
from mwbench.instruments.radiometer.readout import BadReadingError, Integration, Readout, ReadoutSettings

__all__ = ["BadReadingError", "Integration", "LakeShore336", "Readout", "ReadoutSettings", "open_readout"]
