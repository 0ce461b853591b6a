"""The one reader of S-parameter files. A file's content, not its name, says which format it is."""

import re
import warnings
from os import PathLike

import numpy as np
import skrf

from mwbench.core.arrays import IntArray
from mwbench.core.errors import InputError
from mwbench.core.files.citi import read_citi
from mwbench.core.files.delimited import MAX_TITLE_LINES
from mwbench.core.files.numbers import require_finite
from mwbench.core.files.parameters import MISSING, Sweep, find_entry, missing_parameters, name_of
from mwbench.core.files.source import Source
from mwbench.core.files.touchstone import ports_in_name, read_touchstone
from mwbench.core.files.touchstone_header import is_option_line
from mwbench.core.files.traces import read_traces
from mwbench.core.networks import make_network
from mwbench.core.units import MAX_POINTS, format_quantity

_HEAD_LINES = 50  # where a format's own first line is looked for, below any titles


def read_network(
    path: str | PathLike[str],
    *,
    notes: list[str] | None = None,
    parameter: str | None = None,
    sort: bool = False,
) -> skrf.Network:
    """Read Touchstone 1 or 2, CITI, Keysight or Rohde & Schwarz CSV, or a table with named columns.

    What had to be assumed is appended to `notes`. Parameters that the file lacks are zero, and are named
    there (without `notes`, in a `UserWarning`) and by `missing_parameters`.
    `parameter`, such as "S21", picks one trace and returns it as a one-port.
    Frequencies out of order are refused unless `sort` is set, which keeps the first of any repeats.
    """
    source = Source.read(path)
    network = network_in(source, sort=sort)
    if parameter is not None:
        network = one_trace(source, network, parameter)
    _report_missing(source, network, aloud=notes is None)
    if notes is not None:
        notes += source.notes
    return network


def network_in(source: Source, *, sort: bool = False) -> skrf.Network:
    sweep = _read_any(source)
    source.limit(len(sweep.frequencies), MAX_POINTS, "points")
    order = _rising_order(source, sweep, sort)
    network = make_network(sweep.frequencies[order], sweep.s[order], sweep.z0[order], source.path.stem)
    network.comments = "\n".join(filter(None, sweep.comments))
    network.s_def = sweep.waves
    if sweep.noise is not None:
        frequencies, figure, magnitude, angle, resistance = sweep.noise.T
        reflection = magnitude * np.exp(1j * np.radians(angle))
        network.set_noise_a(skrf.Frequency.from_f(frequencies, unit="Hz"), figure, reflection, resistance)
    return network


def _read_any(source: Source) -> Sweep:
    if any(line.text.lstrip().upper().startswith("CITIFILE") for line in source.lines[:_HEAD_LINES]):
        return read_citi(source)
    top = (line.text for line in source.lines[:MAX_TITLE_LINES])
    if any(is_option_line(text) or text.lstrip().lower().startswith("[version]") for text in top):
        return read_touchstone(source)
    named_touchstone = ports_in_name(source.path) or source.path.suffix.lower() in (".ts", ".snp")
    if named_touchstone and any(line.text.lstrip().startswith("#") for line in source.lines):
        return read_touchstone(source)
    if sweep := read_traces(source):
        return sweep
    if named_touchstone or any(re.match(r"\s*#\s*[kmg]?hz\s", line.text.lower()) for line in source.lines):
        return read_touchstone(source)
    cause = "no Touchstone option line, CITIFILE line or row of column heads was found"
    raise source.error(None, f"{cause}; a table needs heads such as 'frequency (GHz), S11 re, S11 im'")


def _rising_order(source: Source, sweep: Sweep, sort: bool) -> IntArray:
    frequencies, lines = sweep.frequencies, sweep.lines
    require_finite(source, frequencies, lines)
    require_finite(source, np.abs(sweep.s), lines)
    if frequencies.min() < 0:
        raise source.error(int(lines[frequencies.argmin()]), "the frequency is negative")
    steps = np.diff(frequencies)
    if (steps > 0).all():
        return np.arange(len(frequencies))
    order = np.unique(frequencies, return_index=True)[1]
    if (steps < 0).all():
        source.note(None, "the sweep runs downwards, and was reversed")
        return order
    point = int(np.argmax(steps <= 0)) + 1
    before, here = (format_quantity(value, "frequency", 12) for value in frequencies[point - 1 : point + 1])
    cause = f"the frequency {here} does not rise above the {before} before it"
    if not sort:
        raise source.error(int(lines[point]), f"{cause}; if segments overlap, use `mwbench convert --sort`")
    repeats = len(frequencies) - len(order)
    source.note(int(lines[point]), f"{cause}: the points were sorted and {repeats} repeat(s) left out")
    return order


def one_trace(source: Source, network: skrf.Network, parameter: str) -> skrf.Network:
    found = find_entry(parameter)
    if found is None or found[1].strip():
        raise InputError(f"{parameter!r} is not the name of an S-parameter, such as S21")
    (row, column), name = found[0], name_of(found[0])
    if max(row, column) > network.nports or name in missing_parameters(network):
        raise source.error(None, f"there is no {name} in this {network.nports}-port file")
    trace = make_network(network.f, network.s[:, row - 1, column - 1], network.z0[:, row - 1], network.name)
    comments = [line for line in network.comments.splitlines() if not line.startswith(MISSING)]
    if network.nports > 1:
        comments.append(f"This one trace is {name} of {source.path.name}")
    trace.comments, trace.s_def = "\n".join(comments), network.s_def
    return trace


def _report_missing(source: Source, network: skrf.Network, aloud: bool) -> None:
    if missing := missing_parameters(network):
        listed = ", ".join(missing[:15]) + (" and more" if len(missing) > 15 else "")
        source.note(None, f"the file does not hold {listed}: zeros stand in, and are not measurements")
        if aloud:
            warnings.warn(source.notes[-1], stacklevel=3)
    elif network.nports == 2 and network.s[:, :, 0].all() and not network.s[:, :, 1].any():
        source.note(None, "S12 and S22 are zero throughout, as from an analyzer that does not measure them")
