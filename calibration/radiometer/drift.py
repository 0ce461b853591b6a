"""How gain drift between views turns into uncertainty.

A result depends on the mean relative gain g_i during each view i with sensitivity s_i. A gain common to
all views cancels, so sum s_i = 0. For 1/f fluctuations whose Allan deviation is the constant A, and a
steady drift of unknown slope (standard uncertainty D), the variance of sum s_i g_i is

    -A^2 / (2 ln 2) sum_ij s_i s_j <ln|t - t'|>_ij  +  D^2 (sum_i s_i t_i)^2,

where <>_ij is the mean over t in view i and t' in view j, and t_i is the middle of view i.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from mwbench.calibration.radiometer.estimate import Values

Span = tuple[Values, Values]
"""Start and stop, in seconds."""

_FAR = 100.0  # Views further apart than this many of their lengths count as points.


def drift_std(
    sensitivities: Sequence[Values], spans: Sequence[Span], stability: float, slope: float
) -> Values:
    """`stability` is A, and `slope` is D per second."""
    views = list(zip(sensitivities, spans, strict=True))
    logarithms = sum(weight**2 * (np.log(stop - start) - 1.5) for weight, (start, stop) in views)
    for (weight, span), (other_weight, other_span) in itertools.combinations(views, 2):
        logarithms = logarithms + 2 * weight * other_weight * _mean_log_distance(span, other_span)
    flicker = np.maximum(-(stability**2) / (2 * math.log(2)) * logarithms, 0.0)
    origin = spans[0][0]
    steady = slope * sum(weight * ((start + stop) / 2 - origin) for weight, (start, stop) in views)
    return np.sqrt(flicker + steady**2)


def _mean_log_distance(first: Span, second: Span) -> Values:
    (a, b), (c, d) = first, second
    lengths = (b - a), (d - c)
    corners = (
        _antiderivative(b - c) + _antiderivative(a - d) - _antiderivative(a - c) - _antiderivative(b - d)
    )
    distance = np.abs((a - c) + (b - d)) / 2
    reach = _FAR * (lengths[0] + lengths[1])
    # Far apart, the four corners cancel to rounding error.
    return np.where(
        distance > reach, np.log(np.maximum(distance, reach)), corners / (lengths[0] * lengths[1])
    )


def _antiderivative(x: Values) -> Values:
    """ln|x| integrated twice."""
    return xlogy(x * x / 2, np.abs(x)) - 0.75 * x * x
