"""Continuing an evenly spaced sweep past its ends, so that a cut in the time domain rings outside it.

A sum of echoes obeys x_n = -(a_1 x_(n-1) + ... + a_p x_(n-p)). Burg's recursion finds coefficients whose
prediction never grows: what it cannot foresee, such as noise, dies away.
"""

import numpy as np
import scipy

from mwbench.core.arrays import ComplexArray

_MAX_ORDER = 64
_EXHAUSTED = 1e-14  # share of the power left unexplained, below which only rounding remains


def continued(values: ComplexArray, before: int, after: int) -> ComplexArray:
    """`values` with this many predicted points at each end, along the first axis."""
    if values.ndim > 1:
        return np.stack([continued(values[:, index], before, after) for index in range(values.shape[1])], 1)
    coefficients = _burg(values, min(_MAX_ORDER, len(values) // 3))
    earlier = _predict(values[::-1], coefficients.conj(), before)[::-1]
    return np.concatenate([earlier, values, _predict(values, coefficients, after)])


def _burg(values: ComplexArray, order: int) -> ComplexArray:
    coefficients = np.array([1], dtype=complex)
    forward, backward = values[1:], values[:-1]
    floor = _EXHAUSTED * np.vdot(values, values).real
    for _ in range(order):
        power = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        if not power > floor:
            break
        reflection = -2 * np.vdot(backward, forward) / power
        padded = np.append(coefficients, 0)
        coefficients = padded + reflection * padded[::-1].conj()
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection.conj() * forward)[:-1],
        )
    return coefficients


def _predict(values: ComplexArray, coefficients: ComplexArray, count: int) -> ComplexArray:
    silence = np.zeros(count, dtype=complex)
    if len(coefficients) == 1 or not count:
        return silence
    state = scipy.signal.lfiltic([1], coefficients, values[::-1][: len(coefficients) - 1])
    return np.asarray(scipy.signal.lfilter([1], coefficients, silence, zi=state)[0], dtype=complex)
