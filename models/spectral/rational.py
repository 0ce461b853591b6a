"""Adaptive rational interpolation of a vector that depends on frequency.

    u(f) = sum of q_j u_j / (f - f_j)  over  Q(f) = sum of q_j / (f - f_j)

The weights q minimise |sum of q_j u_j| for |q| = 1 (minimal rational interpolation). All components of
a resonant structure's current share their poles, so n samples of the whole vector place n - 1 of them,
twice as many as samples of S11 alone. The error goes as 1 / |Q|, so the next sample is taken where |Q|
is least, and it tests the interpolant before it joins it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigvals

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import ModelError

MAX_SAMPLES = 300
_WIDE = 1.3
_LEANING = 3
_POINTS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Rational:
    nodes: FloatArray
    weights: ComplexArray
    values: ComplexArray  # [node, component]

    def __call__(self, frequencies: ArrayLike) -> ComplexArray:
        """The first component."""
        points = np.array(frequencies, dtype=float, ndmin=1)
        parts = np.array_split(points, 1 + len(points) // _POINTS_AT_ONCE)
        return np.concatenate([self.shares(part) @ self.values[:, 0] for part in parts])

    def shares(self, frequencies: FloatArray) -> ComplexArray:
        """The part that each sample has in the interpolant, indexed [frequency, node]."""
        terms = self.terms(frequencies)
        return np.asarray(terms / terms.sum(axis=1, keepdims=True))

    def terms(self, frequencies: FloatArray) -> ComplexArray:
        distance = frequencies[:, None] - self.nodes
        return np.asarray(self.weights / np.where(distance == 0, 1e-100, distance))

    def search_grid(self, points: int) -> FloatArray:
        """Frequencies across the band that resolve every pole, however narrow."""
        low, high = self.nodes.min(), self.nodes.max()
        if low == high:
            return self.nodes
        pencil = np.diag(np.r_[0j, self.nodes / high])
        pencil[0, 1:], pencil[1:, 0] = self.weights, 1
        poles = eigvals(pencil, np.diag(np.r_[0, np.ones(len(self.nodes))]))
        poles = high * poles[np.isfinite(poles)]
        narrow = poles[np.abs(poles.imag) < 4 * (high - low) / points, None]
        near = (narrow.real + narrow.imag * np.array([-8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8])).ravel()
        grid = np.r_[
            np.linspace(low, high, points),
            np.geomspace(low, high, 2 + int(8 * np.log(high / low)))[1:-1],
            near,
        ]
        return np.unique(grid[(grid >= low) & (grid <= high)])


def interpolate(
    sample: Callable[[float], ComplexArray], low: float, high: float, tolerance: float
) -> Rational:
    """An interpolant of `sample`, whose size is about 1, that foretold its last sample within `tolerance`."""
    if low == high:
        return Rational(np.array([low]), np.ones(1, dtype=complex), sample(low)[None])
    nodes, values = [low, high], [sample(low), sample(high)]
    model = _fit(nodes, values)
    # In a wide band the branch point at zero frequency enlarges the error at the low end, so every other
    # test leans that way, and both kinds must pass.
    leanings = (0, _LEANING) if high > _WIDE * low else (0,)
    passed = 0
    while len(nodes) < MAX_SAMPLES:
        grid = model.search_grid(400)
        leaning = (grid / high + 0.02) ** leanings[len(nodes) % len(leanings)]
        weakest = float(grid[np.argmin(leaning * np.abs(model.terms(grid).sum(axis=1)))])
        foretold = model.shares(np.array([weakest]))[0] @ model.values
        nodes.append(weakest)
        values.append(sample(weakest))
        model = _fit(nodes, values)
        miss = values[-1] - foretold
        error = max(abs(miss[0]), np.linalg.norm(miss) / max(1.0, np.linalg.norm(values[-1])))
        passed = passed + 1 if error < tolerance else 0
        if passed == len(leanings):
            return model
    raise ModelError(f"the sweep has more resonances than {MAX_SAMPLES} solves can follow: divide the band")


def _fit(nodes: list[float], values: list[ComplexArray]) -> Rational:
    samples = np.array(values)
    sizes = np.maximum(np.linalg.norm(samples, axis=1), 1)
    directions = np.linalg.svd(np.linalg.qr(samples.T / sizes, mode="r"))[2]
    return Rational(np.array(nodes), directions[-1].conj() / sizes, samples)
