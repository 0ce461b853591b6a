"""The best amplitude that given natural resonances (f_k, Q_k) can make, their coupling being unknown.

Scattering or transmission, F = background + sum r_k / (s - s_k) + conjugate terms. |F|^2 has the poles
s_k and -s_k whatever the residues r_k, so it is linear in unknown complex numbers a_k:

    |F|^2 = polynomial(f) + sum Re(a_k / (f^2 - p_k^2)),     p_k = f_k (1 + j / (2 Q_k))

Reflection from a one-port. The feed loads the resonator, so the poles of S11 move with it, while those
of the impedance z stay. With couplings b_k >= 0, a feed reactance x and a sloping loss g(f):

    |S11| = g |z - 1| / |z + 1|,     z = j x f / f_mid + sum b_k / (1 + j Q_k (f / f_k - f_k / f))

Each fit returns the amplitude and the number of its free parameters.
"""

import numpy as np
from scipy import optimize

from mwbench.core.arrays import ComplexArray, FloatArray

Fit = tuple[FloatArray, int]

_BACKGROUND_DEGREE = 2
_REWEIGHTINGS = 3
_COUPLINGS = np.geomspace(0.01, 100, 25)
_REACTANCES = (-1.0, -0.3, 0.0, 0.3, 0.7, 1.5)
_MAX_REACTANCE = 3.0
_SEARCH_POINTS = 2000
_STARTS = 3


def fit_scattering(f: FloatArray, amplitude: FloatArray, centres: FloatArray, q: FloatArray) -> Fit:
    """With no resonances, this is the background alone."""
    poles = centres * (1 + 0.5j / q)
    terms = centres**2 / q / (f[:, None] ** 2 - poles**2)
    basis = np.hstack([_polynomials(f, _BACKGROUND_DEGREE), terms.real, terms.imag])
    floor = 0.1 * np.sqrt(np.mean(amplitude**2))
    fitted = np.ones_like(amplitude)
    for _ in range(_REWEIGHTINGS):
        # An error in power is twice the amplitude times the error in amplitude.
        weights = 1 / np.hypot(fitted, floor)
        solution, _, rank, _ = np.linalg.lstsq(basis * weights[:, None], amplitude**2 * weights, rcond=1e-10)
        fitted = np.sqrt(np.maximum(basis @ solution, 0))
    return fitted, int(rank)


def fit_reflection(f: FloatArray, amplitude: FloatArray, centres: FloatArray, q: FloatArray) -> Fit:
    """A coarse search over the couplings for several reactances, then least squares from the best."""
    modes = 1 / (1 + 1j * q * (f[:, None] / centres - centres / f[:, None]))
    shapes = np.column_stack([modes, 1j * f / f.mean()])  # z = shapes @ (b, x)
    loss = _polynomials(f, 1)

    def residual(values: FloatArray) -> FloatArray:
        return np.asarray((loss @ values[-2:]) * _magnitude(shapes @ values[:-2]) - amplitude)

    def jacobian(values: FloatArray) -> FloatArray:
        z = shapes @ values[:-2]
        slope = (loss @ values[-2:]) * 2 * np.exp(-1j * np.angle((z - 1) / (z + 1))) / (z + 1) ** 2
        return np.hstack([(slope[:, None] * shapes).real, _magnitude(z)[:, None] * loss])

    few = slice(None, None, 1 + len(f) // _SEARCH_POINTS)
    starts = [_search(shapes[few], amplitude[few], reactance) for reactance in _REACTANCES]
    starts.sort(key=lambda start: np.sum(residual(start) ** 2))
    lower = [0.0] * len(q) + [-_MAX_REACTANCE, 0, -np.inf]
    upper = [np.inf] * len(q) + [_MAX_REACTANCE, np.inf, np.inf]
    solutions = [
        optimize.least_squares(residual, start, jacobian, (lower, upper), ftol=1e-4, max_nfev=40)
        for start in starts[:_STARTS]
    ]
    return amplitude + min(solutions, key=lambda solution: solution.cost).fun, len(q) + 3


def _search(shapes: ComplexArray, amplitude: FloatArray, reactance: float) -> FloatArray:
    """(b, x, g) after trying each mode's couplings in turn, twice round."""
    values = np.append(np.zeros(shapes.shape[1] - 1), reactance)
    level = 1.0
    for mode in 2 * list(range(len(values) - 1)):
        values[mode] = 0
        trials = _magnitude(shapes @ values + _COUPLINGS[:, None] * shapes[:, mode])
        overlaps, norms = trials @ amplitude, np.sum(trials**2, axis=1)
        best = np.argmax(overlaps**2 / norms)
        values[mode], level = _COUPLINGS[best], overlaps[best] / norms[best]
    return np.append(values, [level, 0])


def _magnitude(z: ComplexArray) -> FloatArray:
    return np.asarray(np.abs(z - 1) / np.abs(z + 1))


def _polynomials(f: FloatArray, degree: int) -> FloatArray:
    return np.asarray(
        np.polynomial.legendre.legvander(np.interp(f, f[[0, -1]], [-1, 1]), degree), dtype=float
    )
