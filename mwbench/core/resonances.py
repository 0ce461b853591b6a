"""Finding resonances: exactly in a model's response, and robustly in a noisy sweep.

In a sweep, a resonance is a peak of the absorbed power 1 - |S11|^2. Round it, S11 is fitted by a circle on
a slowly turning background,

    S11(x) = (a + b x + c x^2) / (1 + d x),    x = (f - f_peak) / half the window,

whose least magnitude gives the frequency and the depth, and whose pole gives the loaded Q.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy import ndimage, signal

from mwbench.core.arrays import ComplexArray, FloatArray

__all__ = ["Resonance", "estimate_noise", "find_resonances", "locate_peaks"]

LEAST_ABSORPTION = 0.01  # A dip must absorb this much more of the power than its surroundings.
MATCHED = 10 ** (-10 / 20)
_NOISE_MARGIN = 8  # Noise alone spans about 7 standard deviations over a few thousand points.
_FIT_POINTS = 5


@dataclass(frozen=True)
class Resonance:
    """A minimum of |S11|. What the sweep cannot resolve is NaN."""

    frequency: float
    depth: float  # |S11|
    prominence: float  # the share of the power that it absorbs beyond its surroundings
    loaded_q: float
    matched_bandwidth: float  # Hz, where |S11| is below -10 dB
    slope: float  # |dS11/df| in 1/Hz: an error in S11 moves the resonance by about error / slope

    @property
    def bandwidth(self) -> float:
        """Between the half-power points, in Hz."""
        return self.frequency / self.loaded_q


def locate_peaks(
    function: Callable[[FloatArray], FloatArray], grid: FloatArray, prominence: float
) -> FloatArray:
    """The maxima of a smooth function that stand out by `prominence`, from a grid that resolves them."""
    peaks = signal.find_peaks(function(grid), prominence=prominence)[0]
    low, high = grid[peaks - 1], grid[peaks + 1]
    rows = np.arange(peaks.size)
    for _ in range(2 if peaks.size else 0):
        trials = np.linspace(low, high, 21, axis=1)
        values = function(trials.ravel()).reshape(trials.shape)
        best = np.argmax(values[:, 1:-1], axis=1) + 1
        low, high = trials[rows, best - 1], trials[rows, best + 1]
    if not peaks.size:
        return np.zeros(0)
    left, middle, right = (values[rows, best + step] for step in (-1, 0, 1))
    offset = (right - left) / np.maximum(2 * middle - left - right, 1e-300)
    return np.asarray((low + high) / 2 + np.clip(offset, -2, 2) * (high - low) / 4)


def estimate_noise(values: ComplexArray) -> FloatArray:
    """The rms of complex white noise along a smooth trace, from a running median of its sixth differences."""
    if len(values) < 16:
        return np.zeros(len(values))
    points = np.arange(len(values), dtype=float)
    values = values * np.exp(2j * np.pi * points * typical_delay(points, values))  # A long line is no noise.
    typical = ndimage.median_filter(np.abs(np.diff(values, 6)), size=min(101, len(values) - 6), mode="mirror")
    return np.asarray(np.pad(typical, 3, mode="edge") / math.sqrt(math.comb(12, 6) * math.log(2)))


def find_resonances(frequencies: FloatArray, s11: ComplexArray) -> list[Resonance]:
    """The dips of a sweep that stand out from its noise, in rising frequency."""
    noise = estimate_noise(s11)
    # Averaging over neighbours lets a broad, shallow dip rise above heavy noise.
    span = (
        min(math.ceil((_NOISE_MARGIN * np.median(noise) / (1.5 * LEAST_ABSORPTION)) ** 2), len(s11) // 200)
        // 2
        * 2
        + 1
    )
    padded = np.pad(1 - np.abs(s11) ** 2, span // 2, mode="reflect")
    absorbed = np.convolve(padded, np.full(span, 1 / span), mode="valid")
    least = np.maximum(LEAST_ABSORPTION, _NOISE_MARGIN * noise * math.sqrt(2 / span))
    peaks, shape = signal.find_peaks(absorbed, prominence=least, width=0)
    magnitude = np.sqrt(np.abs(1 - absorbed))
    found, delay = [], typical_delay(frequencies, s11) if peaks.size else 0.0
    for peak, width, prominence in zip(peaks, shape["widths"], shape["prominences"], strict=True):
        reach = max(math.ceil(width / 2), _FIT_POINTS // 2)
        window = slice(max(peak - reach, 0), peak + reach + 1)
        frequency, depth, loaded_q, slope = _fit_dip(
            frequencies[window], s11[window], frequencies[peak], delay
        )
        matched = _matched_bandwidth(frequencies, magnitude, int(peak))
        found.append(Resonance(frequency, depth, float(prominence), loaded_q, matched, slope))
    return sorted(found, key=lambda resonance: resonance.frequency)


def typical_delay(frequencies: FloatArray, values: ComplexArray) -> float:
    """The median group delay, which resonances hardly change where they fill less than half the sweep."""
    turns = np.angle(values[1:] * values[:-1].conj()) / np.diff(frequencies)
    return -float(np.median(turns)) / (2 * np.pi)


def _fit_dip(
    frequencies: FloatArray, s11: ComplexArray, centre: float, delay: float
) -> tuple[float, float, float, float]:
    """Frequency, depth, loaded Q and slope."""
    half = (frequencies[-1] - frequencies[0]) / 2
    x = (frequencies - centre) / half
    as_sampled = float(centre), float(np.abs(s11).min()), math.nan, float(abs(s11[-1] - s11[0]) / (2 * half))
    if len(x) < _FIT_POINTS:
        return as_sampled
    # A line before the resonator turns the circle faster than the fit can follow, so try without it too.
    fits = (_fit_rational(x, s11 * np.exp(2j * np.pi * half * x * each)) for each in (0, delay))
    _, numerator, tilt = min(fits, key=lambda fit: fit[0])
    fine = np.linspace(x[0], x[-1], 2001)
    fitted = polynomial.polyval(fine, numerator) / (1 + tilt * fine)
    least = int(np.argmin(np.abs(fitted)))
    if least in (0, fine.size - 1):  # The fit does not describe this dip.
        return as_sampled
    frequency = centre + half * fine[least]
    width = 2 * half * abs((1 / tilt).imag) if tilt else math.inf
    # A dip that falls between two samples, or a pole far outside the window, gives no Q.
    resolved = np.diff(frequencies).min() / 4 < width < 40 * half
    slope = float(abs(fitted[least + 1] - fitted[least - 1]) / (half * (fine[2] - fine[0])))
    return (
        float(frequency),
        float(abs(fitted[least])),
        float(frequency / width) if resolved else math.nan,
        slope,
    )


def _fit_rational(x: FloatArray, s11: ComplexArray) -> tuple[float, ComplexArray, complex]:
    """Misfit, numerator and d. Gauss-Newton steps remove the bias that noise gives Levy's linear fit."""
    powers = np.vander(x, 3, increasing=True)
    terms = np.linalg.lstsq(np.column_stack([powers, -x * s11]), s11)[0]
    for _ in range(4):
        denominator = 1 + terms[-1] * x
        fitted = powers @ terms[:-1] / denominator
        terms += np.linalg.lstsq(np.column_stack([powers, -x * fitted]) / denominator[:, None], s11 - fitted)[
            0
        ]
    return float(np.linalg.norm(s11 - fitted)), terms[:-1].astype(complex), complex(terms[-1])


def _matched_bandwidth(frequencies: FloatArray, magnitude: FloatArray, dip: int) -> float:
    outside = np.flatnonzero(magnitude >= MATCHED)
    place = int(np.searchsorted(outside, dip))
    if magnitude[dip] >= MATCHED or place in (0, outside.size):
        return math.nan
    below, above = outside[place - 1], outside[place]
    low, high = (
        np.interp(MATCHED, magnitude[pair], frequencies[pair])
        for pair in ([below + 1, below], [above - 1, above])
    )
    return float(high - low)
