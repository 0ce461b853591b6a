"""Switch terms: how the idle port reflects, which the eight-term model leaves out.

Where they cannot be measured, they follow from three or more reciprocal two-ports (Hatab, Gadringer and
Boesch, as given in scikit-rf's `compute_switch_terms`). Reciprocity makes S12 / S21, once free of switch
terms, the same constant c for all of them. In raw S-parameters that is linear in four unknowns:

    S12 - S11 S12 reverse - c S21 + c forward S22 S21 = 0

Matched lines give only two independent equations, however many there are, so one must be mismatched.
"""

from dataclasses import dataclass

import numpy as np
import skrf

from mwbench.calibration.twoports import entries, matrix
from mwbench.core.arrays import ComplexArray, FloatArray


@dataclass(frozen=True, kw_only=True)
class SwitchTerms:
    """Two one-ports: `forward` is a2 / b2 with port 1 driving, `reverse` is a1 / b1 with port 2 driving."""

    forward: skrf.Network
    reverse: skrf.Network


def unterminate(raw: ComplexArray, switch: ComplexArray) -> ComplexArray:
    """What an analyzer with matched idle ports would read. `switch` is (forward, reverse)."""
    m11, m12, m21, m22 = entries(raw)
    forward, reverse = m21 * switch[0], m12 * switch[1]
    scale = 1 / (1 - forward * reverse)
    return matrix(
        (m11 - m12 * forward) * scale,
        (m12 - m11 * reverse) * scale,
        (m21 - m22 * forward) * scale,
        (m22 - m21 * reverse) * scale,
    )


@np.errstate(all="ignore")
def indirect_switch_terms(reciprocals: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """From raw (devices, points, 2, 2): the terms, and how independent the devices are, from 0 to 1."""
    m11, m12, m21, m22 = entries(reciprocals)
    columns = np.stack([m12, -m11 * m12, -m21, m22 * m21], axis=-1).transpose(1, 0, 2)
    # Scaling the columns makes the measure of independence blind to the analyzer's gains.
    scale = 1 / np.linalg.norm(columns, axis=1, keepdims=True)
    _, singular, vectors = np.linalg.svd(np.nan_to_num(columns * scale))
    unknowns = vectors[:, -1].conj() * scale[:, 0]
    switch = np.array([unknowns[:, 3] / unknowns[:, 2], unknowns[:, 1] / unknowns[:, 0]])
    return switch, singular[:, 2] / singular[:, 0]
