"""Touchstone 1 in Hz and real and imaginary parts, with the digits to read back bit for bit."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import skrf
from pydantic_core import to_json
from skrf.constants import K_BOLTZMANN, T0

from mwbench.core.arrays import FloatArray
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.core.files.touchstone import WAVES_COMMENT
from mwbench.core.networks import labels_of
from mwbench.core.text import single_lines

_PAIRS_PER_LINE = 4
_NOT_RENORMALISED = "Data is not renormalized: the 'Port Impedance' comments hold, and R is nominal"


def write_touchstone(
    network: skrf.Network, path: str | PathLike[str], *, comments: Sequence[str] = ()
) -> None:
    """Write `touchstone_text` atomically. The name must end in .sNp, for N ports."""
    extension = f".s{network.nports}p"
    if Path(path).suffix.lower() != extension:
        raise InputError(
            f"cannot write {path}: a {network.nports}-port needs a name that ends in {extension}"
        )
    try:
        text = touchstone_text(network, comments=comments)
    except InputError as error:
        raise InputError(f"cannot write {path}: {error}") from None
    write_atomic(path, text)


def touchstone_text(network: skrf.Network, *, comments: Sequence[str] = ()) -> str:
    """A network as Touchstone 1, under `comments` and its own.

    Impedances that one R cannot state follow each point as "Port Impedance" comments, which mwbench,
    scikit-rf and HFSS read. A network referred to its line's own impedance gets only the nominal R.
    """
    _check_writable(network)
    z0 = network.z0
    median = float(np.median(z0.real))
    resistance = median if median > 0 else 50.0
    remarks = [line for line in single_lines([network.comments or ""]) if line != _NOT_RENORMALISED]
    remarks = [line for line in single_lines(comments) if line not in remarks] + remarks
    points = _points(network)
    if needs_impedance_comments(network):
        remarks += [_NOT_RENORMALISED, WAVES_COMMENT.format(network.s_def)]
        impedances = _format_rows(np.ascontiguousarray(z0).view(float))
        points = [f"{point}\n! Port Impedance {row}" for point, row in zip(points, impedances, strict=True)]
    option_line = f"# Hz S RI R {repr(resistance).removesuffix('.0')}"
    return "\n".join([*map(_comment, remarks), option_line, *points, *_noise_lines(network), ""])


def needs_impedance_comments(network: skrf.Network) -> bool:
    z0 = network.z0
    return not (labels_of(network).line_impedance or ((z0 == z0[0, 0].real).all() and z0[0, 0].real > 0))


def _check_writable(network: skrf.Network) -> None:
    frequencies = network.f
    if not len(frequencies):
        raise InputError("the network has no points")
    if not (np.isfinite(frequencies).all() and frequencies[0] >= 0 and (np.diff(frequencies) > 0).all()):
        raise InputError("Touchstone needs rising frequencies, none below zero")
    finite = np.isfinite(network.s).all(axis=(1, 2)) & np.isfinite(network.z0).all(axis=1)
    if not finite.all():
        raise InputError(f"the values at {frequencies[finite.argmin()]:.12g} Hz are not finite")


def _comment(text: str) -> str:
    # After "! ", scikit-rf and HFSS would take these words for data.
    return f"!{text}" if re.match("gamma|port", text, re.IGNORECASE) else f"! {text}"


def _format_rows(table: FloatArray) -> list[str]:
    # This JSON writer finds the shortest exact digits several times faster than repr() does.
    return to_json(table.tolist()).decode()[2:-2].replace(",", " ").split("] [")


def _points(network: skrf.Network) -> list[str]:
    """One text a point. A two-port goes by columns on one line; others by rows, four pairs a line."""
    ports = network.nports
    s = network.s.transpose(0, 2, 1).reshape(-1, 1, 4) if ports == 2 else network.s
    numbers = np.ascontiguousarray(s, dtype=complex).view(float)
    width = 2 * _PAIRS_PER_LINE
    lines = [
        numbers[:, row, start : start + width]
        for row in range(numbers.shape[1])
        for start in range(0, numbers.shape[2], width)
    ]
    lines[0] = np.column_stack([network.f, lines[0]])
    return ["\n  ".join(point) for point in zip(*map(_format_rows, lines), strict=True)]


def _noise_lines(network: skrf.Network) -> list[str]:
    """The four noise parameters, from the chain correlation matrix that scikit-rf keeps."""
    if not network.noisy or network.nports != 2:
        return []
    correlation = network.noise / (4 * K_BOLTZMANN * T0)
    resistance, z0 = correlation[:, 0, 0].real, network.z0[0, 0]
    with np.errstate(all="ignore"):
        susceptance = correlation[:, 0, 1].imag / resistance
        admittance = np.sqrt(correlation[:, 1, 1].real / resistance - susceptance**2) + 1j * susceptance
        figure = 10 * np.log10(1 + 2 * (correlation[:, 0, 1].real + resistance * admittance.real))
        reflection = (1 - z0 * admittance) / (1 + z0 * admittance)
    frequencies = network.noise_freq.f
    table = np.column_stack(
        [frequencies, figure, np.abs(reflection), np.angle(reflection, deg=True), resistance / z0.real]
    )
    if frequencies[0] > network.f[-1] or not np.isfinite(table).all():
        return ["! The noise parameters were left out: Touchstone 1 cannot hold them"]
    return _format_rows(table)
