"""The overlapping Allan deviation, and the best integration time.

    sigma^2(tau) = <(y[i+1] - y[i])^2> / 2,

where the y are means over adjacent intervals of length tau. The curve is fitted by

    sigma^2 = a / tau + b + c tau + d tau^2        (white noise, 1/f, random walk, steady drift)

with no term negative. The best time solves a / tau = b + c tau + 2 d tau^2. Without 1/f noise that is the
curve's minimum; with 1/f noise alone, which has no minimum, it is the knee.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, nnls

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError

MIN_SAMPLES = 32
_MIN_INTERVALS = 8
_POINTS_PER_DECADE = 6
_MIN_FILL = 0.8  # of an interval's samples
_GAP = 5.0  # sample spacings
_POWERS = np.array([-1, 0, 1, 2])


@dataclass(frozen=True)
class AllanResult:
    """`table` has the columns tau_s, deviation, deviation_std and white_noise (the fit's first term).

    `drift` is the part of the deviation at `best_time` that is not white noise. If the record is too short
    to show any, `drift_seen` is false and `best_time` is a lower limit.
    """

    table: pd.DataFrame
    best_time: float
    best_deviation: float
    drift: float
    drift_seen: bool
    warnings: tuple[str, ...] = ()


def allan_deviation(times: ArrayLike, values: ArrayLike) -> AllanResult:
    """Of samples at rising `times` in seconds. NaN marks a missing sample; no interval spans a pause."""
    seconds, samples = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
    good = int(np.isfinite(samples).sum())
    if seconds.ndim != 1 or seconds.shape != samples.shape:
        raise InputError("an Allan deviation needs one time for each value")
    if good < MIN_SAMPLES:
        raise InputError(f"an Allan deviation needs {MIN_SAMPLES} good samples or more, not {good}")
    steps = np.diff(seconds)
    if not np.all(steps > 0):
        raise InputError("an Allan deviation needs times that rise from sample to sample")
    pauses = steps > _GAP * np.median(steps)
    lengths, variances, counts = _variances(samples, np.concatenate([[0], np.cumsum(pauses)]))
    if len(lengths) < 3 or not np.all(variances > 0):
        raise InputError("the samples are constant, or too broken by gaps, for an Allan deviation")
    return _interpret(lengths * steps[~pauses].mean(), variances, counts / lengths)


def _variances(samples: FloatArray, stretch: FloatArray) -> FloatArray:
    """Rows: interval length in samples, Allan variance, and the number of differences behind it."""
    valid = np.isfinite(samples)
    sums = np.concatenate([[0.0], np.cumsum(np.where(valid, samples - samples[valid].mean(), 0.0))])
    filled = np.concatenate([[0], np.cumsum(valid)])
    longest = len(samples) // _MIN_INTERVALS
    points = int(_POINTS_PER_DECADE * np.log10(longest)) + 2
    rows = []
    for length in np.unique(np.geomspace(1, longest, points).round().astype(int)):
        count = filled[length:] - filled[:-length]
        means = (sums[length:] - sums[:-length]) / np.where(count >= _MIN_FILL * length, count, np.nan)
        differences = means[length:] - means[:-length]
        unbroken = stretch[2 * length - 1 :] == stretch[: len(differences)]
        differences = differences[unbroken & np.isfinite(differences)]
        if len(differences) >= 2 * length:
            rows.append((length, np.mean(differences**2) / 2, len(differences)))
    return np.array(rows, dtype=float).reshape(-1, 3).T


def _interpret(taus: FloatArray, variances: FloatArray, freedom: FloatArray) -> AllanResult:
    terms = _fit(taus, variances, freedom)

    def excess(tau: float) -> float:
        return float((terms * tau**_POWERS) @ [1, -1, -1, -2])

    # The last points rest on a few intervals, and turn up by chance.
    drift_seen = excess(taus[-1] / 2) < 0
    warnings = []
    if not drift_seen:
        best = float(taus[-1] / 2)
        warnings.append(f"averaging still helps at {best:.3g} s: log for longer to find the best time")
    elif excess(taus[0]) <= 0:
        best = float(taus[0])
        warnings.append("drift exceeds the noise even between samples: the best time may be shorter still")
    else:
        best = float(brentq(excess, taus[0], taus[-1]))
    parts = terms * best**_POWERS
    table = pd.DataFrame(
        {
            "tau_s": taus,
            "deviation": np.sqrt(variances),
            "deviation_std": np.sqrt(variances / (2 * freedom)),
            "white_noise": np.sqrt(terms[0] / taus),
        }
    )
    total, drift = np.sqrt([parts.sum(), parts[1:].sum()]).tolist()
    return AllanResult(table, best, total, drift, drift_seen, tuple(warnings))


def _fit(taus: FloatArray, variances: FloatArray, freedom: FloatArray) -> FloatArray:
    """Weighted by the fitted curve, since weights from the data would favour points that fell low."""
    basis = taus[:, None] ** _POWERS
    fitted = variances
    for _ in range(4):
        weights = np.sqrt(freedom) / fitted
        design = basis * weights[:, None]
        norms = np.linalg.norm(design, axis=0)
        terms: FloatArray = nnls(design / norms, variances * weights)[0] / norms
        fitted = basis @ terms
    return terms
