"""The propagation constant gamma = alpha + j beta from the transmissions z = exp(-gamma l) of lines.

The logarithm leaves whole turns open. The phase of each line is followed along frequency; the turns of
the shortest come from the estimate and from the shape of the dispersion, and each longer line takes its
turns from the shorter ones. The shortest line must turn by under 180 degrees between points, unless the
sweep has so few that the estimate alone decides. eps_eff = -(gamma c / w)^2.
"""

import numpy as np
from scipy.constants import speed_of_light

from mwbench.calibration.phase import follow, wrap
from mwbench.core.arrays import ComplexArray, FloatArray

_SPARSE = 16  # points
_TURNS_TRIED = 8  # on each side of the estimate, and of the group delay
_ESTIMATE_SPREAD = 0.2  # of ln(beta): what a rough estimate is good for
_DISPERSION_SPREAD = 0.015  # of ln(beta): how far a real line strays from either ideal shape


def wavenumber(frequencies: FloatArray) -> FloatArray:
    return 2 * np.pi * frequencies / speed_of_light


def eps_eff_of(gamma: ComplexArray, frequencies: FloatArray) -> ComplexArray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return -((gamma / wavenumber(frequencies)) ** 2)


def slope_over_length(values: FloatArray | ComplexArray, lengths: FloatArray) -> ComplexArray:
    """The least-squares slope of `values` (lines, points). The thru counts as one line among the others."""
    centred = lengths - lengths.mean()
    return np.asarray(centred @ values / (centred @ centred), dtype=complex)


def phase_margin(beta: FloatArray, lengths: FloatArray) -> FloatArray:
    """Degrees from the nearest multiple of 180, for the best pair of lines."""
    differences = np.unique(np.abs(lengths[:, None] - lengths))
    sine = np.abs(np.sin(differences[:, None] * beta)).max(axis=0)
    return np.asarray(np.degrees(np.arcsin(np.nan_to_num(sine))))


def line_phases(frequencies: FloatArray, z: ComplexArray, extra: FloatArray, eps_eff: float) -> FloatArray:
    """The continuous phase lag of each line, from z (lines, points) and the length beyond the thru's."""
    first, *others = [index for index in np.argsort(np.abs(extra), kind="stable") if extra[index]]
    lags = np.zeros(z.shape)
    beta = _shortest_beta(frequencies, z, extra, first, eps_eff)
    lags[first] = beta * extra[first]
    known = [0, first]
    for index in others:
        rest = -follow(frequencies, z[index] * np.exp(1j * beta * extra[index]))
        # A wrong length costs least at the start of the sweep.
        turns = np.round(np.median(rest[: len(rest) // 10 + 1]) / (2 * np.pi))
        lags[index] = beta * extra[index] + rest - 2 * np.pi * turns
        known.append(index)
        beta = slope_over_length(lags[known], extra[known]).real
    return lags


def _shortest_beta(
    frequencies: FloatArray, z: ComplexArray, extra: FloatArray, index: int, eps_eff: float
) -> FloatArray:
    k0, length = wavenumber(frequencies), extra[index]
    estimate = np.sqrt(eps_eff) * k0
    prior = estimate if len(k0) < _SPARSE else 0 * estimate
    beta = prior - follow(frequencies, z[index] * np.exp(1j * prior * length)) / length
    sample = np.unique(np.linspace(int(k0[0] == 0), len(k0) - 1, 64).astype(int))
    step = 2 * np.pi / abs(length)
    by_delay = np.polynomial.polynomial.polyfit(k0[sample], beta[sample], 1)[0] if len(sample) > 2 else 0.0
    centres = np.round(np.array([np.median(estimate - beta), -by_delay]) / step)
    turns = np.unique(centres[:, None] + np.arange(-_TURNS_TRIED, _TURNS_TRIED + 1))
    candidates = beta[sample] + step * turns[:, None]
    cost = _implausibility(candidates, k0[sample], eps_eff)
    misfit = wrap(np.angle(z[:, None, sample]) + extra[:, None, None] * candidates)
    cost += 20 * np.median(np.nan_to_num(1 - np.cos(misfit)), axis=2).max(axis=0)
    return np.asarray(beta + step * turns[np.argmin(cost)])


def _implausibility(beta: FloatArray, k0: FloatArray, eps_eff: float) -> FloatArray:
    """Minus a log-probability for each row of `beta`, with heavy tails, since any one clue can be wrong."""
    index = np.log(np.maximum(np.abs(beta) / k0, 1e-9))
    from_estimate = np.median(index, axis=1) - np.log(eps_eff) / 2
    cutoff_squared = np.median(k0**2 - beta**2, axis=1, keepdims=True).clip(min=0)
    hollow_index = np.log(np.maximum(1 - cutoff_squared / k0**2, 1e-9)) / 2
    from_tem = np.abs(index - np.median(index, axis=1, keepdims=True))
    from_shape = np.minimum(np.median(from_tem, axis=1), np.median(np.abs(index - hollow_index), axis=1))
    backwards = np.mean(beta < 0, axis=1)  # as when the thru and a line are exchanged
    return np.asarray(
        np.minimum(2 * np.log1p((from_estimate / _ESTIMATE_SPREAD) ** 2), 9)  # a wrong unit has no bound
        + 3 * np.log1p((from_shape / _DISPERSION_SPREAD) ** 2)
        + 7 * backwards
    )
