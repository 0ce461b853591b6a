"""A quadrature rule for one wavenumber axis of the inverse Fourier transform.

    g(u) = 1/(2 pi) integral of G(k) exp(-j k |u|) dk  ~  sum of weight G(node) exp(-j node |u|)

The path arches over the branch point and the surface-wave poles, between 0 and K, and mirrors that
arch under them on the negative side. Beyond +-K it leaves the real axis on two rays into the lower
half plane, where the exponential decays instead of oscillating. So the slowly converging tail costs
nodes only as the logarithm of the smallest cell, and it adds no spurious loss, as the rays are
each other's mirror image. With kx and ky both on this path, kx^2 + ky^2 never meets a singularity.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from mwbench.core.arrays import ComplexArray, FloatArray

# Rays at 45 degrees would make kx^2 + ky^2 vanish; at 30 they lie midway between that and the real axis.
_RAY = np.exp(-1j * math.pi / 6)
_RAY_STEP = 0.4  # in the logarithm of k; the error falls as exp(-pi^2 / (3 step))
_ARCH_GROWTH = 4.0  # the arch's height times the span: the exponential grows by e^4 at most

Rule = tuple[ComplexArray, ComplexArray]  # nodes and weights


@dataclass(frozen=True, eq=False)
class Contour:
    """G is even, so the two arches share their values of it: `fold` adds them up."""

    nodes: ComplexArray  # the arch, then both rays
    weights: ComplexArray
    arch: int  # how many nodes lie on the arch

    @property
    def unfolded(self) -> ComplexArray:
        """`nodes`, then the negative arch."""
        return np.concatenate([self.nodes, -self.nodes[: self.arch]])

    def fold(self, values: ComplexArray) -> ComplexArray:
        """From values on `unfolded` to values on `nodes`, along the last axis and in place."""
        values[..., : self.arch] += values[..., len(self.nodes) :]
        return values[..., : len(self.nodes)]


def make_contour(fastest: float, slowest: float, span: float, finest: float) -> Contour:
    """A rule for singularities between the wavenumbers `fastest` and `slowest`, and distances up to `span`.

    It resolves the kernel down to the distance `finest`.
    """
    clearance = min(slowest, 2 * _ARCH_GROWTH / span)
    corner = slowest + clearance
    shoulder = min(0.3 * corner, _ARCH_GROWTH / span) * (1.1 + 1j)
    (rise, rise_weights), (fall, fall_weights) = _rise(shoulder, fastest), _fall(shoulder, corner)
    ray, ray_weights = _ray(min(clearance, 2 / span), 1 / finest)
    return Contour(
        np.r_[rise, fall, corner + ray, -corner - ray.conj()],
        np.r_[rise_weights, fall_weights, ray_weights, ray_weights.conj()] / (2 * math.pi),
        len(rise) + len(fall),
    )


def _rise(shoulder: complex, fastest: float) -> Rule:
    """Straight from 0 to `shoulder`, crowded towards 0 for the low end of a wide band."""
    length = math.asinh(abs(shoulder) / fastest)
    share, weights = _gauss(math.ceil(5 + 4 * length))
    scale = shoulder / math.sinh(length)
    slope = np.asarray(scale * length * np.cosh(length * share) * weights, dtype=np.complex128)
    return np.asarray(scale * np.sinh(length * share), dtype=np.complex128), slope


def _fall(shoulder: complex, corner: float) -> Rule:
    """A parabola from `shoulder` down to `corner` on the real axis."""
    run, height = corner - shoulder.real, shoulder.imag
    share, weights = _gauss(math.ceil(5 + 3.5 * run / height))
    slope = np.asarray((run - 2j * height * share) * weights, dtype=np.complex128)
    return np.asarray(shoulder + run * share - 1j * height * share**2, dtype=np.complex128), slope


def _ray(first: float, last: float) -> Rule:
    """From 0 to infinity: even steps in the logarithm from `first` to `last`, double-exponential beyond."""
    length = math.log(last / first + 1)
    s = np.arange(-2.4, length + 2.4, _RAY_STEP)
    lower, upper = np.exp(-s), np.exp(s - length)
    ray = first * np.exp(s - lower + upper) * _RAY
    return ray, np.asarray(ray * (1 + lower + upper) * _RAY_STEP, dtype=complex)


@functools.cache
def _gauss(order: int) -> tuple[FloatArray, FloatArray]:
    """On the interval from 0 to 1."""
    abscissae, weights = leggauss(order)
    return (abscissae + 1) / 2, weights / 2
