"""Following a phase along frequency, so that square roots and logarithms keep their branch."""

import numpy as np
from scipy.ndimage import binary_opening

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray

_CALM_STEP = 0.7  # rad between neighbours, beyond the sweep's usual turning
_STEADY_RUN = 5  # points
_MAX_LEVER = 4  # how many spans of data an extrapolation to zero may cross


def wrap(phase: FloatArray) -> FloatArray:
    return np.asarray((phase + np.pi) % (2 * np.pi) - np.pi)


def follow(frequencies: FloatArray, phasor: ComplexArray, trusted: BoolArray | None = None) -> FloatArray:
    """The continuous phase of `phasor`, up to one multiple of 2 pi.

    Only runs of points that agree with their neighbours are unwrapped. Outliers and untrusted points are
    bridged at the sweep's median rate, so they cannot slip the points after them by a turn.
    """
    usable = np.isfinite(phasor)
    if trusted is not None and np.any(usable & trusted):
        usable &= trusted
    where, angle = frequencies[usable], np.angle(phasor[usable])
    if len(where) < 2:
        return np.full(len(frequencies), angle.sum())
    rate = np.median(wrap(np.diff(angle)) / np.diff(where))
    rest = angle - rate * where
    calm = binary_opening(np.abs(wrap(np.diff(rest))) < _CALM_STEP, np.ones(_STEADY_RUN - 1, dtype=bool))
    if calm.mean() > 0.25:
        steady = np.append(calm, False) | np.append(False, calm)
        where, rest = where[steady], rest[steady]
    return np.asarray(rate * frequencies + np.interp(frequencies, where, np.unwrap(rest)))


def root_near(square: ComplexArray, phase: FloatArray) -> ComplexArray:
    """The square root whose angle is nearer to `phase`."""
    root = np.sqrt(square)
    return np.where((root * np.exp(-1j * phase)).real < 0, -root, root)


def phase_at_zero(axis: FloatArray, phase: FloatArray) -> float | None:
    """A continuous phase, extrapolated from the start of a sweep to zero; None if that is too far."""
    start = axis <= max(2 * axis[0], axis[len(axis) // 10], axis[min(2, len(axis) - 1)])
    axis, phase = axis[start], phase[start]
    if len(axis) < 2 or not axis[0] < _MAX_LEVER * np.ptp(axis):
        return None
    return float(np.polynomial.polynomial.polyfit(axis / axis.max(), phase, 1)[0])


def delay_root(frequencies: FloatArray, square: ComplexArray) -> tuple[ComplexArray, bool]:
    """The continuous square root that is positive at DC, and whether the sweep settles that sign."""
    phase = follow(frequencies, square) / 2
    at_zero = phase_at_zero(frequencies, phase)
    start = phase[0] if at_zero is None else at_zero
    settled = at_zero is not None and abs(np.cos(start)) > 0.7
    return root_near(square, phase - np.pi * np.round(start / np.pi)), settled
