"""What a `skrf.Network` says about itself: plane, reference impedance, origin and doubtful points.

These labels are comment lines, so they travel through Touchstone files and other tools show them.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import skrf
from numpy.typing import ArrayLike

from mwbench.core.arrays import BoolArray, FloatArray

__all__ = ["Labels", "flagged_bands", "flagged_points", "labels_of", "make_network", "set_labels"]

SIMULATED_NOTE = "SIMULATED data: not measured on hardware"
_PLANE = "Reference plane: "
_LINE_IMPEDANCE = "Reference impedance: the line's own (R in the option line is nominal)"
_FLAGGED = "Flagged by the calibration, Hz: "
_BAND = re.compile(r"(\d[\d.]*(?:e[+-]?\d+)?) to (\d[\d.]*(?:e[+-]?\d+)?)")


@dataclass(frozen=True)
class Labels:
    """`line_impedance` means that S is referred to the line's own impedance, whatever `z0` says."""

    simulated: bool = False
    plane: str | None = None
    line_impedance: bool = False
    flagged: tuple[tuple[float, float], ...] = ()


def make_network(
    frequencies: ArrayLike, s: ArrayLike, z0: ArrayLike = 50.0, name: str | None = None, **labels: Any
) -> skrf.Network:
    """A network from frequencies in Hz and S of shape (points,) or (points, ports, ports)."""
    matrix = np.asarray(s, dtype=complex)
    if matrix.ndim == 1:
        matrix = matrix[:, None, None]
    frequency = skrf.Frequency.from_f(np.asarray(frequencies, dtype=float), unit="Hz")
    network = skrf.Network(frequency=frequency, s=matrix, z0=z0, name=name)
    return set_labels(network, **labels) if labels else network


def labels_of(network: skrf.Network) -> Labels:
    lines = _comment_lines(network)
    planes = [line.removeprefix(_PLANE).rstrip(".") for line in lines if line.startswith(_PLANE)]
    bands = _BAND.findall(" ".join(line for line in lines if line.startswith(_FLAGGED)))
    return Labels(
        simulated=SIMULATED_NOTE in lines,
        plane=planes[0] if planes else None,
        line_impedance=_LINE_IMPEDANCE in lines,
        flagged=tuple((float(low), float(high)) for low, high in bands),
    )


def set_labels(network: skrf.Network, **changes: Any) -> skrf.Network:
    """Change the named fields of a network's `Labels` in place, and return the network."""
    labels = replace(labels_of(network), **changes)
    lines = [SIMULATED_NOTE] if labels.simulated else []
    if labels.plane:
        lines.append(_PLANE + " ".join(labels.plane.split()))
    if labels.line_impedance:
        lines.append(_LINE_IMPEDANCE)
    lines += [f"{_FLAGGED}{float(low)!r} to {float(high)!r}" for low, high in labels.flagged]
    ours = (SIMULATED_NOTE, _PLANE, _LINE_IMPEDANCE, _FLAGGED)
    lines += [line for line in _comment_lines(network) if line and not line.startswith(ours)]
    network.comments = "\n".join(lines)
    return network


def flagged_bands(frequencies: FloatArray, flagged: BoolArray) -> tuple[tuple[float, float], ...]:
    """The first and last frequency of each run of flagged points."""
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2)
    return tuple((float(frequencies[first]), float(frequencies[after - 1])) for first, after in edges)


def flagged_points(network: skrf.Network) -> BoolArray:
    """Which of a network's points its calibration flagged."""
    flagged = np.zeros(len(network.f), dtype=bool)
    for low, high in labels_of(network).flagged:
        flagged |= (network.f >= low * (1 - 1e-12)) & (network.f <= high * (1 + 1e-12))
    return flagged


def _comment_lines(network: skrf.Network) -> list[str]:
    return [line.strip() for line in (network.comments or "").splitlines()]
