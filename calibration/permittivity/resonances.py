"""Finding the resonances in a sweep, and fitting each as a pole on a smooth background:

    S(x) = A / (x - p) + b0 + b1 x + b2 x^2,   x = (f - centre) / width,   f_pole = f0 (1 + j / (2 Q_loaded))

The background takes up neighbouring modes and cable delay, neither of which moves the pole. The circle's
diameter d gives the unloaded Q: Q_loaded / (1 - d) in transmission with two equal couplings, and
Q_loaded / (1 - d / 2) in reflection, where d is relative to the background.
"""

from typing import NamedTuple

import numpy as np
import scipy
import skrf

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError

_PROMINENCE = 10  # times the noise
_WINDOW = 2.0  # half-power widths on each side
_MIN_POINTS = 4  # on each side
_POOR_FIT = 0.1  # rms misfit over the circle's diameter
_MAX_PEAKS = 100


class Resonance(NamedTuple):
    frequency: float
    frequency_std: float = 0.0
    loss: float = np.nan  # 1 / Q, unloaded
    loss_std: float = np.nan
    coupling: float = 0.0  # the share of the loaded loss that is due to the probes


def find_resonances(network: skrf.Network) -> list[Resonance]:
    """Peaks of S21 in a two-port, or dips of S11 in a one-port; the lowest hundred at most."""
    if network.nports > 2 or len(network.f) < 4 * _MIN_POINTS:
        raise InputError(f"resonances are found in a one- or two-port of at least {4 * _MIN_POINTS} points")
    transmission = network.nports == 2 and bool(network.s[:, 1, 0].any())
    frequencies, s = network.f, network.s[:, int(transmission), 0]
    if not transmission:
        rate = np.median(np.angle(s[1:] * s[:-1].conj()) / np.diff(frequencies))
        s = s * np.exp(-1j * rate * frequencies)
    sign = 1 if transmission else -1
    noise = np.median(np.abs(np.diff(np.abs(s), 2))) / (0.6745 * np.sqrt(6))
    peaks = scipy.signal.find_peaks(sign * np.abs(s), prominence=max(_PROMINENCE * noise, 1e-9))[0][
        :_MAX_PEAKS
    ]
    widths = scipy.signal.peak_widths(sign * np.abs(s) ** 2, peaks)[0]
    gaps = np.diff(peaks, prepend=-len(s), append=2 * len(s))
    reaches = np.minimum(_WINDOW * widths, np.minimum(gaps[1:], gaps[:-1]) / 2).clip(min=_MIN_POINTS)
    found = []
    for peak, width, reach in zip(peaks, widths, reaches.astype(int), strict=True):
        near = slice(max(peak - reach, 0), peak + reach + 1)
        scale = max(width, 1) * (frequencies[peak + 1] - frequencies[peak])
        if resonance := _fit(frequencies[near], s[near], frequencies[peak], scale, transmission):
            found.append(resonance)
    return found


def _fit(
    frequencies: FloatArray, s: ComplexArray, centre: float, width: float, transmission: bool
) -> Resonance | None:
    x, level = (frequencies - centre) / width, np.abs(s).max()

    def linear_part(pole: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        basis = np.column_stack([1 / (x - complex(*pole)), np.ones_like(x), x, x**2])
        amplitudes = np.linalg.lstsq(basis, s)[0].astype(complex)
        return amplitudes, basis @ amplitudes - s

    def residuals(pole: FloatArray) -> FloatArray:
        return np.asarray(linear_part(pole)[1].view(float) / level)

    fit = scipy.optimize.least_squares(residuals, np.array([0.0, 0.5]))
    (amplitude, background, *_), misfit = linear_part(fit.x)
    place, half_width = fit.x
    if not (half_width > 0 and x[0] < place < x[-1]):
        return None
    diameter = abs(amplitude) / half_width
    coupling = diameter if transmission else diameter / (2 * abs(background))
    if np.sqrt(np.mean(np.abs(misfit) ** 2)) > _POOR_FIT * diameter or coupling >= 1:
        return None
    variance = 2 * fit.cost / max(2 * len(x) - 10, 1)
    slopes = np.asarray(fit.jac)
    place_std, width_std = np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes)) * variance)
    frequency = centre + width * place
    per_width = 2 * width / frequency * (1 - coupling)
    return Resonance(frequency, width * place_std, per_width * half_width, per_width * width_std, coupling)
