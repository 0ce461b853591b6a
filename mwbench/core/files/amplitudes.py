"""One trace's amplitude, from any file that `read_network` reads or from a table without phases."""

from dataclasses import replace
from os import PathLike

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.files.network import network_in, one_trace
from mwbench.core.files.parameters import find_entry, held_parameters
from mwbench.core.files.source import Source


def read_amplitudes(
    path: str | PathLike[str], parameter: str | None, notes: list[str]
) -> tuple[FloatArray, FloatArray, bool]:
    """Frequencies in Hz, linear amplitudes, and whether they may be of a reflection.

    The default `parameter` is S21 where the file holds it, or else the first that it holds.
    """
    source = replace(Source.read(path), needs_phase=False)
    network = network_in(source)
    if parameter is None:
        held = held_parameters(network)
        parameter = "S21" if "S21" in held else held[0]
        if len(held) > 1:
            source.note(None, f"of the file's {len(held)} parameters, {parameter} was used")
    trace = one_trace(source, network, parameter)
    notes += source.notes
    found = find_entry(parameter)
    return trace.f, np.abs(trace.s[:, 0, 0]), found is not None and found[0][0] == found[0][1]
