"""Adaptive rational interpolation of a vector that depends on frequency.

    u(f) = sum of q_j u_j / (f - f_j)  over  Q(f) = sum of q_j / (f - f_j)

Some samples are the nodes f_j, and the weights q fit the spare ones by least squares; a spare sample that
is missed becomes a node (the AAA algorithm, for vectors). All components of a resonant structure's current
share their poles, so one spare sample can place as many poles as there are nodes: S11 alone would need
twice the samples. The error goes as the product of the distances to the spare samples, over |Q|.
The next sample is taken where that is largest, and it tests the interpolant before it joins it.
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
_FIT_MARGIN = 0.02
_POINTS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Rational:
    nodes: FloatArray
    weights: ComplexArray
    values: ComplexArray  # [node, component]
    spare: FloatArray  # the frequencies of the other samples

    @property
    def samples(self) -> int:
        return len(self.nodes) + len(self.spare)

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

    def weakest(self, leaning: float) -> float:
        """Where the error should be largest, if it also falls as this power of the frequency."""
        grid, high = self.search_grid(400), self.nodes.max()
        doubt = np.prod(np.abs(grid[:, None] - self.spare) / np.ptp(self.nodes), axis=1)
        doubt /= np.abs(self.terms(grid).sum(axis=1)) * (grid / high + 0.02) ** leaning + 1e-300
        return float(grid[doubt.argmax()])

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
    if high - low < 1e-10 * high:
        return Rational(np.array([low]), np.ones(1, dtype=complex), sample(low)[None], np.zeros(0))
    frequencies = [low, high, (low + high) / 2]
    values, nodes = [sample(frequency) for frequency in frequencies], [0, 1]
    # In a wide band the branch point at zero frequency enlarges the error at the low end, so every other
    # test leans that way, and both kinds must pass.
    leanings = (0, _LEANING) if high > _WIDE * low else (0,)
    passed = 0
    while len(frequencies) < MAX_SAMPLES:
        model = _fit(np.array(frequencies), np.array(values), nodes, tolerance * _FIT_MARGIN)
        if passed == len(leanings):
            return model
        frequencies.append(model.weakest(leanings[len(frequencies) % len(leanings)]))
        values.append(sample(frequencies[-1]))
        foretold = model.shares(np.array(frequencies[-1:])) @ model.values
        passed = passed + 1 if _misses(foretold, values[-1][None])[0] < tolerance else 0
    raise ModelError(f"the sweep has more resonances than {MAX_SAMPLES} solves can follow: divide the band")


def _fit(frequencies: FloatArray, values: ComplexArray, nodes: list[int], tolerance: float) -> Rational:
    """Adds to `nodes`, the indices of the samples that serve as such, until the spare ones are met."""
    compact = np.asarray(np.linalg.qr(values.T, mode="r")).T  # The same distances, in fewer components.
    while True:
        spare = np.setdiff1d(np.arange(len(frequencies)), nodes)
        slopes = (compact[spare, :, None] - compact[nodes].T) / (
            frequencies[spare, None, None] - frequencies[nodes]
        )
        loewner = slopes.reshape(-1, len(nodes))
        scale = np.maximum(np.linalg.norm(loewner, axis=0), 1e-100)
        weights = np.linalg.svd(loewner / scale, full_matrices=False)[2][-1].conj() / scale
        model = Rational(
            frequencies[nodes], np.asarray(weights, dtype=complex), values[nodes], frequencies[spare]
        )
        misses = _misses(model.shares(model.spare) @ model.values, values[spare])
        if len(spare) == 1 or misses.max() < tolerance:
            return model
        nodes.append(int(spare[misses.argmax()]))


def _misses(found: ComplexArray, true: ComplexArray) -> FloatArray:
    """For each row, the error of the first component or that of the whole vector, whichever is larger."""
    whole = np.linalg.norm(found - true, axis=1) / np.maximum(np.linalg.norm(true, axis=1), 1)
    return np.asarray(np.maximum(np.abs(found - true)[:, 0], whole))
