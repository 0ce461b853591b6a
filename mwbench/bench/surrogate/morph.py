"""A trace that follows a parameter by sliding along the frequency axis as well as by changing.

    S(x + sum t_i w_i(x); t) = S0(x) + sum t_i d_i(x),    x = ln f

t_i counts steps of parameter i, w_i is the slide of one step and d_i is what the slide leaves over. This is
exact to first order, like a Taylor series; unlike one, it carries a resonance many bandwidths without
deforming it. From a second solve S1, w minimises the integral of |S1(x + w) - S0(x)|^2 + w'^2.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from mwbench.bench.compare.pairs import pair_up
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.resonances import find_resonances

LEAST_POINTS = 5
_ANCHORING = 0.1  # Where the trace has no feature, this holds the slide at zero.
_MAX_STEP_SLIDE = 0.05


@dataclass(frozen=True, eq=False)
class Trace:
    """A model's S11 against x = ln f. Beyond its ends it carries on round a circle, as a resonance does."""

    x: FloatArray
    s11: ComplexArray

    def __call__(self, x: FloatArray) -> ComplexArray:
        values = np.asarray(self._spline(np.clip(x, self.x[0], self.x[-1])))
        for beyond, end in ((x < self.x[0], [0, 1, 2]), (x > self.x[-1], [-1, -2, -3])):
            if beyond.any():
                values[beyond] = _round_circle(self.x[end], self.s11[end], x[beyond])
        return values

    def slope(self, x: FloatArray) -> ComplexArray:
        return np.asarray(self._spline(np.clip(x, self.x[0], self.x[-1]), 1))

    @cached_property
    def _spline(self) -> "CubicSpline[np.complex128]":
        return CubicSpline(self.x, self.s11)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What one step of a parameter does: `slide` is w and `change` is d."""

    x: FloatArray
    slide: FloatArray
    change: ComplexArray

    @classmethod
    def between(cls, base: Trace, stepped: Trace, steps: float) -> "Sensitivity":
        slide = _best_slide(base, stepped)
        return cls(base.x, slide / steps, (stepped(base.x + slide) - base.s11) / steps)

    def on(self, x: FloatArray, *, carried: FloatArray | float = 0.0) -> "Sensitivity":
        """On another grid, for a trace that has since slid by `carried`."""
        moved = _rising(self.x + carried)
        return Sensitivity(x, np.interp(x, moved, self.slide), np.interp(x, moved, self.change))


def morph(base: Trace, moves: Iterable[tuple[Sensitivity, float]]) -> Trace:
    """The trace after so many steps of each parameter. The sensitivities must be on its grid."""
    x, s11 = base.x, base.s11
    for sensitivity, steps in moves:
        x, s11 = x + steps * sensitivity.slide, s11 + steps * sensitivity.change
    return Trace(_rising(x, base.x), s11)


def _rising(x: FloatArray, original: FloatArray | None = None) -> FloatArray:
    """Where one resonance overtakes another, the axis is squeezed and not folded."""
    least = 1e-12 if original is None else 0.05 * np.diff(original)
    floor = np.append(0, np.cumsum(np.broadcast_to(least, len(x) - 1)))
    rest = x - floor
    return np.asarray(floor + (np.maximum.accumulate(rest) + np.minimum.accumulate(rest[::-1])[::-1]) / 2)


def _round_circle(known_x: FloatArray, known: ComplexArray, x: FloatArray) -> ComplexArray:
    """The bilinear function through three points, kept passive."""
    first, second = (known[1:] - known[0]) / (known_x[1:] - known_x[0])
    near, far = known_x[1:] - known_x[0]
    offset = x - known_x[0]
    denominator = second * (far - offset) + first * (offset - near)
    step = np.divide(
        first * second * (far - near) * offset,
        denominator,
        out=np.zeros_like(denominator),
        where=denominator != 0,
    )
    values = known[0] + step
    return np.asarray(values / np.maximum(np.abs(values) / max(1, abs(known[0])), 1))


def _best_slide(base: Trace, stepped: Trace) -> FloatArray:
    slide = _resonance_slide(base, stepped)
    widths, stiffness = np.gradient(base.x), 1 / np.diff(base.x)
    for _ in range(5):
        slope, mismatch = stepped.slope(base.x + slide), base.s11 - stepped(base.x + slide)
        weight = np.abs(slope) ** 2
        diagonal = widths * (weight + _ANCHORING) + np.append(0, stiffness) + np.append(stiffness, 0)
        pull = widths * (weight * slide + (slope.conj() * mismatch).real)
        slide = solveh_banded(np.array([np.append(0, -stiffness), diagonal]), pull)
        slide = np.clip(slide, -_MAX_STEP_SLIDE, _MAX_STEP_SLIDE)
    return slide


def _resonance_slide(base: Trace, stepped: Trace) -> FloatArray:
    """A first guess from the dips, since a narrow one may not overlap its moved self."""
    before, after = (find_resonances(np.exp(trace.x), trace.s11) for trace in (base, stepped))
    moves = np.log(
        [(old.frequency, new.frequency) for old, new in pair_up(before, after) if old and new]
    ).reshape(-1, 2)
    moves = moves[np.abs(moves[:, 1] - moves[:, 0]) < _MAX_STEP_SLIDE]
    if not len(moves):
        return np.zeros_like(base.x)
    return np.asarray(np.interp(base.x, moves[:, 0], moves[:, 1] - moves[:, 0]))
