"""The inverse black-body problem: how a source's area is spread over temperature, from its spectrum.

A black source with a(T) dT square metres at temperatures from T to T + dT radiates, in watts per hertz,

    W(f) = (2 pi h f^3 / c^2) integral a(T) / (exp(h f / k T) - 1) dT.

This Fredholm equation of the first kind is ill-posed. As proposed by Dou and Hodgson (IEEE Trans. AP, 1992),
it is solved by Tikhonov's method: on a grid of temperatures, with W = K a and noise sigma,

    minimise  |(K a - W) / sigma|^2 + lambda^2 |L a|^2,        optionally with a >= 0,

where L takes differences of order 0, 1 or 2. lambda maximises the marginal likelihood of the spectrum.
With order 2 and a >= 0 the problem is then solved twice more, each difference divided by sqrt(a) from the
pass before: where there is little area there is little room for structure, so noise grows no false peaks.

The grid must enclose the source's temperatures. Where h f << k T the kernel is proportional to f^2 T, so the
spectrum holds the one number integral a T dT, and says nothing of the curve's shape.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import constants
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.errors import InputError, LimitError, ModelError

__all__ = ["AreaTemperatureResult", "blackbody_spectrum", "invert_spectrum"]

MAX_TEMPERATURES = 401
MAX_FREQUENCIES = 100_000
MIN_INDEPENDENT_VALUES = 4.0  # fewer cannot tell one peak from two
_DYNAMIC_RANGE = 1e10  # of the weighted kernel; more would drown its small singular values in rounding
_TRIAL_NOISE = 1e-3
_LEAST_NOISE = 1e-7
_REFINEMENTS = 8
_ADAPTIVE_PASSES = 2
_LEAST_HEIGHT = 0.01  # of the peak; lets area return where a pass found none


@dataclass(frozen=True)
class AreaTemperatureResult:
    """`table` has the columns temperature_k, area_m2_per_k, std_m2_per_k and resolution_k.

    `independent_values` counts the numbers that the spectrum fixes; the rest of the curve comes from the
    regularisation. If `resolved` is false all of its shape does, and its uncertainty is NaN; `moment`, the
    integral of a T dT in m^2 K, is known even then. `misfit` is the rms residual in units of the noise.
    """

    table: pd.DataFrame
    fitted: FloatArray
    regularization: float
    independent_values: float
    resolved: bool
    moment: float
    moment_std: float
    relative_noise: float
    misfit: float
    warnings: tuple[str, ...] = ()


def blackbody_spectrum(frequencies: ArrayLike, temperatures: ArrayLike, areas: ArrayLike) -> FloatArray:
    """W(f) in W/Hz, from a(T) in m^2/K at rising temperatures."""
    kernel = _kernel(np.asarray(frequencies, dtype=float), _checked_grid(temperatures))
    return np.asarray(kernel @ np.asarray(areas, dtype=float), dtype=float)


def invert_spectrum(
    frequencies: ArrayLike,
    power: ArrayLike,
    temperatures: ArrayLike,
    *,
    relative_noise: float | None = None,
    power_std: ArrayLike | None = None,
    order: int = 2,
    nonnegative: bool = True,
    regularization: float | None = None,
) -> AreaTemperatureResult:
    """a(T) on the grid `temperatures`, from `power` in W/Hz.

    Give the noise as a fraction of the power or as `power_std`. With neither, it is taken to be a fraction,
    and estimated. A given `regularization` (lambda) is used as it is, in a single pass.
    """
    hertz, watts = _checked_spectrum(frequencies, power)
    grid = _checked_grid(temperatures)
    _check_options(len(grid), order, regularization)
    kernel, penalty = _kernel(hertz, grid), _penalty(np.ones(len(grid)), order)
    if not kernel.max() > 0:
        raise InputError(
            "nothing on this grid of temperatures radiates at these frequencies: check the units"
        )
    sigma = _noise(watts, relative_noise, power_std)
    if relative_noise is None and power_std is None:
        trial = _Problem(kernel, watts, sigma, penalty)
        sigma = sigma * max(trial.noise_factor(), _LEAST_NOISE / _TRIAL_NOISE)
    problem = _Problem(kernel, watts, sigma, penalty)
    strength = regularization or problem.best_strength(nonnegative)
    areas = problem.nonnegative(strength) if nonnegative else problem.unconstrained(strength)
    resolved = problem.resolution_diagonal(strength).sum() >= MIN_INDEPENDENT_VALUES
    # Lower orders would answer the weights with spikes, and an unresolved curve has no shape to sharpen.
    if nonnegative and order == 2 and regularization is None and resolved and areas.any():
        for _ in range(_ADAPTIVE_PASSES):
            adapted = _Problem(kernel, watts, sigma, _penalty(areas / areas.max() + _LEAST_HEIGHT, order))
            areas = adapted.nonnegative(adapted.best_strength(nonnegative))
    # Resolution and uncertainty are those of the first pass, which has assumed nothing of the shape.
    return _describe(problem, strength, areas, hertz, grid)


class _Problem:
    """The weighted problem, and its singular value decomposition in the variables L a."""

    def __init__(self, kernel: FloatArray, power: FloatArray, sigma: FloatArray, penalty: FloatArray) -> None:
        self.kernel, self.power, self.penalty = kernel, power, penalty
        typical_area = power.max() / kernel.sum(axis=1).max()
        self.sigma = np.maximum(sigma, kernel.max(axis=1) * typical_area / _DYNAMIC_RANGE)
        self.noise = sigma
        self.points = float(
            np.sum((sigma / self.sigma) ** 2)
        )  # A row whose sigma was raised counts for less.
        weighted = np.column_stack([kernel, power]) / self.sigma[:, None]
        reduced = _triangle(weighted)
        self.matrix, self.data = reduced[:, :-1], reduced[:, -1]
        inverse = solve_triangular(penalty, np.eye(len(penalty)))
        left, singular, right = np.linalg.svd(self.matrix @ inverse)
        size = len(penalty) + 1
        self.singular: FloatArray = np.pad(singular, (0, size - len(singular)))
        self.projections = np.pad(left.T @ self.data, (0, size - len(left)))
        self.modes: FloatArray = np.pad(inverse @ right.T, ((0, 0), (0, 1)))

    def _likelihood_terms(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Trial lambdas, and for each the two terms of -2 ln(marginal likelihood)."""
        trials = self.singular[0] * np.logspace(-14, 1, 151)
        variances = 1 + (self.singular / trials[:, None]) ** 2
        return trials, (self.projections**2 / variances).sum(axis=1), np.log(variances).sum(axis=1)

    def noise_factor(self) -> float:
        """The most likely ratio of the true noise to sigma."""
        _, squares, logarithms = self._likelihood_terms()
        best = np.argmin(self.points * np.log(squares) + logarithms)
        return float(np.sqrt(squares[best] / self.points))

    def best_strength(self, nonnegative: bool) -> float:
        trials, squares, logarithms = self._likelihood_terms()
        strength = float(trials[np.argmin(squares + logarithms)])
        # At the maximum, lambda^2 |L a|^2 equals the number of values that the data fix. With a >= 0, that
        # number is counted over the unknowns which the constraint leaves free.
        for _ in range(_REFINEMENTS if nonnegative else 0):
            areas = self.nonnegative(strength)
            if not areas.any():
                break
            fixed = self._values_fixed(strength, areas > 0)
            strength = float(np.sqrt(fixed) / np.linalg.norm(self.penalty @ areas))
        return strength

    def _values_fixed(self, strength: float, free: BoolArray) -> float:
        triangle = _triangle(self.penalty[:, free])
        singular = np.linalg.svdvals(solve_triangular(triangle, self.matrix[:, free].T, trans="T"))
        return float(np.sum(singular**2 / (singular**2 + strength**2)))

    def unconstrained(self, strength: float) -> FloatArray:
        amplitudes = self.singular * self.projections / (self.singular**2 + strength**2)
        return np.asarray(self.modes @ amplitudes, dtype=float)

    def nonnegative(self, strength: float) -> FloatArray:
        stacked = np.vstack([self.matrix, strength * self.penalty])
        norms = np.linalg.norm(stacked, axis=0)
        try:
            scaled = nnls(stacked / norms, np.pad(self.data, (0, len(norms))), maxiter=100 * len(norms))[0]
        except RuntimeError:
            raise ModelError("the non-negative fit did not converge: use fewer temperatures") from None
        return np.asarray(scaled / norms, dtype=float)

    def covariance_factor(self, strength: float) -> FloatArray:
        """F, with F F^T the covariance of a: the noise, and what the smoothing may hide."""
        return self.modes / np.sqrt(self.singular**2 + strength**2)

    def resolution_diagonal(self, strength: float) -> FloatArray:
        """How much of a spike at each temperature comes back at that temperature."""
        passed = self.singular**2 / (self.singular**2 + strength**2)
        duals = self.penalty.T @ self.penalty @ self.modes
        return np.asarray((self.modes * duals) @ passed, dtype=float)


def _describe(
    problem: _Problem, strength: float, areas: FloatArray, frequencies: FloatArray, grid: FloatArray
) -> AreaTemperatureResult:
    widths, factor = _cell_widths(grid), problem.covariance_factor(strength)
    diagonal = problem.resolution_diagonal(strength)
    values = float(diagonal.sum())
    resolved = values >= MIN_INDEPENDENT_VALUES
    fitted = problem.kernel @ areas
    table = pd.DataFrame(
        {
            "temperature_k": grid,
            "area_m2_per_k": areas,
            "std_m2_per_k": np.linalg.norm(factor, axis=1) if resolved else np.nan,
            "resolution_k": np.gradient(grid) / np.maximum(diagonal, np.gradient(grid) / np.ptp(grid)),
        }
    )
    misfit = float(np.linalg.norm((fitted - problem.power) / problem.sigma) / np.sqrt(problem.points))
    positive = problem.power > 0
    noise = float(np.median(problem.noise[positive] / problem.power[positive]))
    return AreaTemperatureResult(
        table,
        fitted,
        regularization=strength,
        independent_values=values,
        resolved=resolved,
        moment=float(widths * grid @ areas),
        moment_std=float(np.linalg.norm(widths * grid @ factor)),
        relative_noise=noise,
        misfit=misfit,
        warnings=(*_shape_doubts(table, values, frequencies), *_fit_doubts(misfit, noise, problem.points)),
    )


def _shape_doubts(table: pd.DataFrame, values: float, frequencies: FloatArray) -> Iterator[str]:
    grid, areas, resolution = table[["temperature_k", "area_m2_per_k", "resolution_k"]].to_numpy().T
    if values < MIN_INDEPENDENT_VALUES:
        rayleigh_jeans = constants.h * frequencies.max() < constants.k * grid.mean()
        cause = "lies in the Rayleigh-Jeans range" if rayleigh_jeans else "is too narrow or too noisy"
        known = "only the moment (area times temperature) is measured" if rayleigh_jeans else "widen it"
        yield (
            f"the spectrum {cause} and fixes only {values:.1f} independent values, so the curve's shape "
            f"comes from the regularisation, not from the data: {known}"
        )
        return
    peak = np.argmax(areas)
    if max(areas[0], areas[-1]) > 0.2 * areas[peak]:
        yield "the distribution is high at an end of the grid: the source may have temperatures beyond it"
    if np.gradient(grid)[peak] > resolution[peak] / 2:
        yield "the grid is coarser than the spectrum can resolve: use more temperatures"
    if areas.min() < -0.2 * areas[peak]:
        yield "the curve swings well below zero, so it holds ripples that are not real: require a >= 0"


def _fit_doubts(misfit: float, noise: float, points: float) -> Iterator[str]:
    if misfit > 1 + 4 / np.sqrt(2 * points):
        yield (
            f"the fit misses the spectrum by {misfit:.3g} times its noise: the noise is understated, the "
            "grid is too narrow, or the source is not black"
        )
    if noise > 0.1:
        yield f"the noise, or the departure from a black source, is {noise:.0%} of the spectrum"


def _kernel(frequencies: FloatArray, grid: FloatArray) -> FloatArray:
    photons = constants.h * frequencies[:, None]
    with np.errstate(over="ignore"):
        occupation = 1 / np.expm1(photons / (constants.k * grid))
    spectral = 2 * np.pi * photons * (frequencies[:, None] / constants.c) ** 2 * occupation
    return np.asarray(spectral * _cell_widths(grid), dtype=float)


def _cell_widths(grid: FloatArray) -> FloatArray:
    """Weights of the trapezoidal rule."""
    return np.convolve(np.diff(grid), [0.5, 0.5])


def _penalty(heights: FloatArray, order: int) -> FloatArray:
    """L as a square triangle. A weak multiple of the identity pins what differences cannot see."""
    identity = np.eye(len(heights))
    local = np.convolve(heights, np.ones(order + 1) / (order + 1), mode="valid")
    differences = np.diff(identity, order, axis=0) / np.sqrt(local)[:, None]
    rows = [differences, identity * (2 / len(heights)) ** order] if order else [differences]
    return _triangle(np.vstack(rows))


def _triangle(matrix: FloatArray) -> FloatArray:
    """R of a QR factorisation: |R x| = |matrix x| for every x, with no more rows than columns."""
    return np.asarray(np.linalg.qr(matrix, mode="r"), dtype=float)


def _noise(power: FloatArray, relative: float | None, absolute: ArrayLike | None) -> FloatArray:
    if absolute is not None:
        sigma = np.asarray(absolute, dtype=float)
        if relative is not None:
            raise InputError("give the noise as a fraction or per point, not both")
        if sigma.shape not in ((), power.shape) or not np.all((sigma > 0) & np.isfinite(sigma)):
            raise InputError("the power's uncertainty must be above zero at every frequency")
        return np.broadcast_to(sigma, power.shape)
    if relative is not None and not 0 < relative < 1:
        raise InputError(f"the relative noise must lie between 0 and 1 (0.001 is 0.1 %), not {relative:g}")
    if not np.all(power > 0):
        raise InputError("a spectrum with zero or negative power needs an uncertainty per point, and no dB")
    return power * (relative or _TRIAL_NOISE)


def _checked_spectrum(frequencies: ArrayLike, power: ArrayLike) -> tuple[FloatArray, FloatArray]:
    hertz, watts = np.asarray(frequencies, dtype=float), np.asarray(power, dtype=float)
    if hertz.ndim != 1 or hertz.shape != watts.shape or len(hertz) < 3:
        raise InputError("a spectrum needs three or more frequencies, with one power for each")
    if len(hertz) > MAX_FREQUENCIES:
        raise LimitError(f"a spectrum of {len(hertz):,} points is past the limit of {MAX_FREQUENCIES:,}")
    if not (np.isfinite([hertz, watts]).all() and hertz.min() > 0 and watts.max() > 0):
        raise InputError("a spectrum needs finite values, frequencies above zero, and some power")
    return hertz, watts


def _checked_grid(temperatures: ArrayLike) -> FloatArray:
    grid = np.asarray(temperatures, dtype=float)
    if grid.ndim != 1 or len(grid) < 5 or not (np.all(np.diff(grid, prepend=0) > 0) and grid[-1] < np.inf):
        raise InputError("the grid needs five or more rising temperatures, all above 0 K")
    return grid


def _check_options(size: int, order: int, regularization: float | None) -> None:
    if size > MAX_TEMPERATURES:
        raise LimitError(f"a grid of {size:,} temperatures is past the limit of {MAX_TEMPERATURES}")
    if order not in (0, 1, 2):
        raise InputError(f"the operator's order must be 0, 1 or 2, not {order}")
    if regularization is not None and not 0 < regularization < np.inf:
        raise InputError("the regularisation parameter must be above zero")
