"""Sommerfeld integrals as fixed weights, so that a sweep pays for its Bessel functions once.

    F(rho) = 1 / (2 pi) * integral from 0 to infinity of  f(k) s(k) B(k rho) k dk

f is the stack's response, which changes with frequency and is smooth beyond its poles. s is the spectrum
of a source within `extent` of the axis and B a Bessel function; these oscillate, and do not change.
The path arches over the branch point and the poles and then follows the real axis, where f is interpolated
octave by octave and the rest is integrated finely. There each radius has its own smooth cut-off,
past which the oscillations cancel. Valid for f that falls at least as 1 / k^2 in all.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray
from scipy import special

from mwbench.core.arrays import ComplexArray, FloatArray

Wavenumbers = NDArray[Any]  # real or complex
Factor = Callable[[Wavenumbers], Wavenumbers]

_ARCH_RULE = leggauss(8)
_OCTAVE_NODES = leggauss(10)[0]
_TO_LEGENDRE = np.linalg.inv(legvander(_OCTAVE_NODES, len(_OCTAVE_NODES) - 1))
_FINE_RULE, _FINE_PHASE = leggauss(16), 20.0  # rad of oscillation that one fine panel takes
_CUT_MIDDLE, _CUT_WIDTH, _CUT_END = 45.0, 8.0, 80.0  # of k rho; it leaves exp(-width^2 / 4) behind


def bessel_j0(x: Wavenumbers) -> Wavenumbers:
    return np.asarray(special.jv(0, x) if np.iscomplexobj(x) else special.j0(x))


def disc_spectrum(x: Wavenumbers) -> Wavenumbers:
    """2 J1(x) / x: the mean of J0 over a disc."""
    x = np.where(x == 0, 1e-30, x)
    return np.asarray(2 * (special.jv(1, x) if np.iscomplexobj(x) else special.j1(x)) / x)


class Contour:
    """A path for every frequency of a band: k0 is at least `lowest`, and no pole is beyond `highest`.

    Radii go up to `span`. Detail finer than about 2 / `limit` is smoothed.
    """

    def __init__(self, lowest: float, highest: float, span: float, limit: float) -> None:
        self._landing = 2 * highest
        self._limit = max(limit, 64 * self._landing)
        self._arch, self._arch_weights = _panels(_arch_corners(lowest, self._landing, span), _ARCH_RULE)
        octaves = math.ceil(math.log2(self._limit / self._landing))
        self._octaves = self._landing * 2.0 ** np.arange(octaves + 1)
        tail = self._octaves[:-1, None] * (3 + _OCTAVE_NODES) / 2
        self.nodes: ComplexArray = np.concatenate([self._arch, tail.ravel()])

    def weights(
        self,
        radii: FloatArray,
        *,
        bessel: Factor = bessel_j0,
        spectra: Factor = lambda k: np.ones((1, len(k))),
        extent: float = 0.0,
    ) -> ComplexArray:
        """Indexed [source, radius, node]: the product with f at `nodes` is F. `spectra` is [source, k]."""
        clear = np.maximum(radii - extent, _CUT_END / (self._limit - self._landing))
        return self._cut_weights(radii, clear, bessel, spectra, extent)

    def axial_weights(self, spectra: Factor, extent: float) -> ComplexArray:
        """Indexed [source, node], for rho = 0 and an s that is the product of two rings' spectra.

        Two rings of one radius leave a part that does not oscillate, and a tail of 1 / limit.
        Richardson's rule removes it, from two cut-offs an octave apart.
        """
        clear = _CUT_END / (self._limit - self._landing) * np.array([1, 2])
        both = self._cut_weights(np.zeros(2), clear, bessel_j0, spectra, extent)
        return np.asarray(2 * both[:, 0] - both[:, 1])

    def _cut_weights(
        self, radii: FloatArray, clear: FloatArray, bessel: Factor, spectra: Factor, extent: float
    ) -> ComplexArray:
        """At each radius the integrand is cut off as if it oscillated as cos(k clear)."""
        arch = spectra(self._arch) * self._arch * self._arch_weights
        parts = [arch[:, None, :] * bessel(np.outer(radii, self._arch))]
        for start, stop in pairwise(self._octaves):
            part = np.zeros((len(arch), len(radii), len(_OCTAVE_NODES)))
            alive = (start - self._landing) * clear < _CUT_END
            if alive.any():
                count = math.ceil((stop - start) * (radii[alive].max() + extent) / _FINE_PHASE) + 1
                k, step = _panels(np.linspace(start, stop, count + 1), _FINE_RULE)
                cut = special.erfc((np.outer(clear[alive], k - self._landing) - _CUT_MIDDLE) / _CUT_WIDTH) / 2
                lagrange = legvander(2 * k / start - 3, len(_OCTAVE_NODES) - 1) @ _TO_LEGENDRE
                sources = (spectra(k) * k * step)[:, :, None] * lagrange
                part[:, alive] = (cut * bessel(np.outer(radii[alive], k))) @ sources
            parts.append(part)
        return np.asarray(np.concatenate(parts, axis=2) / (2 * math.pi))


def table_radii(finest: float, wavenumber: float, span: float) -> FloatArray:
    """Radii from 0 to past `span` that resolve a detail `finest` at the axis, and a wave further out."""
    radii = [0.0]
    while radii[-1] < span or len(radii) < 8:
        radii.append(radii[-1] + min(0.12 * (radii[-1] + finest), 0.5 / wavenumber))
    return np.array(radii)


def _arch_corners(lowest: float, landing: float, span: float) -> ComplexArray:
    """No panel is much longer than its distance from the real axis."""
    height = min(landing / 4, 2 / span)  # higher, and the Bessel functions would grow
    steps = max(math.ceil(math.log(3 * height / lowest) / math.log(2.5)), 1)
    rise = (1 + 1j) * height * 2.5 ** np.arange(-steps, 0)
    level = np.linspace(height, landing - height, math.ceil(landing / height / 1.5) + 1) + 1j * height
    return np.concatenate([[0], rise, level, [landing]])


def _panels(corners: Wavenumbers, rule: tuple[FloatArray, FloatArray]) -> tuple[Wavenumbers, Wavenumbers]:
    half = np.diff(corners)[:, None] / 2
    return (corners[:-1, None] + half * (1 + rule[0])).ravel(), (half * rule[1]).ravel()
