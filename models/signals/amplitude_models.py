"""The best amplitude that given natural resonances (f_k, Q_k) can make, their coupling being unknown.

Scattering or transmission, F = background + sum r_k / (s - s_k) + conjugate terms. |F|^2 has the poles
s_k and -s_k whatever the residues r_k, so it is linear in unknown complex numbers a_k:

    |F|^2 = polynomial(f) + sum Re(a_k / (f^2 - p_k^2)),     p_k = f_k (1 + j / (2 Q_k))

Reflection from a one-port. The feed loads the resonator, so the poles of S11 move with it, while those
of the impedance z stay. With couplings b_k >= 0, a feed reactance x, a static capacitance's
reactance c >= 0 and a sloping loss g(f):

    |S11| = g |z - 1| / |z + 1|
    z = j x f / f_mid - j c f_mid / f + sum b_k / (1 + j Q_k (f / f_k - f_k / f))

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
_ROUNDS = 4


def fit_scattering(f: FloatArray, amplitude: FloatArray, centres: FloatArray, q: FloatArray) -> Fit:
    """With no resonances, this is the background alone."""
    poles = centres * (1 + 0.5j / q)
    terms = centres**2 / q / (f[:, None] ** 2 - poles**2)
    basis = np.hstack([_polynomials(f, f[[0, -1]], _BACKGROUND_DEGREE), terms.real, terms.imag])
    floor = 0.1 * np.sqrt(np.mean(amplitude**2))
    fitted = np.ones_like(amplitude)
    for _ in range(_REWEIGHTINGS):
        # An error in power is twice the amplitude times the error in amplitude.
        weights = 1 / np.hypot(fitted, floor)
        solution, _, rank, _ = np.linalg.lstsq(basis * weights[:, None], amplitude**2 * weights, rcond=1e-10)
        fitted = np.sqrt(np.maximum(basis @ solution, 0))
    return fitted, int(rank)


def fit_reflection(f: FloatArray, amplitude: FloatArray, centres: FloatArray, q: FloatArray) -> Fit:
    """The cost has many minima, so two families of starting points are followed to their ends."""
    few = slice(None, None, 1 + len(f) // _SEARCH_POINTS)
    problem = _Reflection(f[few], amplitude[few], centres, q, f[[0, -1]])
    searched = [problem.search(reactance) for reactance in _REACTANCES]
    even = [np.append(np.full(len(q), b), [0.05, x, 1, 0]) for b in (0.3, 1.5, 6) for x in (0.2, 1)]
    leaders = [min(map(problem.descend, starts), key=problem.cost) for starts in (searched, even)]
    best = min(map(problem.cross_over, leaders), key=problem.cost)
    return amplitude + _Reflection(f, amplitude, centres, q, f[[0, -1]]).residual(best), len(best)


class _Reflection:
    """Its unknowns are (b..., c, x, g's mean, g's slope)."""

    def __init__(
        self, f: FloatArray, amplitude: FloatArray, centres: FloatArray, q: FloatArray, band: FloatArray
    ) -> None:
        modes = 1 / (1 + 1j * q * (f[:, None] / centres - centres / f[:, None]))
        self.shapes = np.column_stack([modes, -1j * band.mean() / f, 1j * f / band.mean()])
        self.loss = _polynomials(f, band, 1)
        self.amplitude = amplitude

    def residual(self, values: FloatArray) -> FloatArray:
        return np.asarray((self.loss @ values[-2:]) * _magnitude(self.shapes @ values[:-2]) - self.amplitude)

    def cost(self, values: FloatArray) -> float:
        return float(np.sum(self.residual(values) ** 2))

    def search(self, reactance: float) -> FloatArray:
        """Try each mode's couplings in turn, twice round."""
        values = np.append(np.zeros(self.shapes.shape[1] - 1), reactance)
        level = 1.0
        for mode in 2 * list(range(len(values) - 2)):
            values[mode] = 0
            trials = _magnitude(self.shapes @ values + _COUPLINGS[:, None] * self.shapes[:, mode])
            overlaps, norms = trials @ self.amplitude, np.sum(trials**2, axis=1)
            best = np.argmax(overlaps**2 / norms)
            values[mode], level = _COUPLINGS[best], overlaps[best] / norms[best]
        return np.append(values, [level, 0])

    def cross_over(self, values: FloatArray) -> FloatArray:
        """A dip is as deep overcoupled as undercoupled, and least squares cannot cross between the two."""
        for _ in range(_ROUNDS):
            before = self.cost(values)
            for mode in np.argsort(-values[:-4]):
                if values[mode] > _COUPLINGS[0]:
                    values = min(values, self.descend(self._mirrored(values, int(mode))), key=self.cost)
            if self.cost(values) > 0.95 * before:
                break
        return values

    def _mirrored(self, values: FloatArray, mode: int) -> FloatArray:
        at_centre = self.shapes[np.argmax(self.shapes[:, mode].real)]
        others = at_centre @ values[:-2] - at_centre[mode] * values[mode]
        mirrored = values.copy()
        mirrored[mode] = min((1 + others.imag**2) ** 2 / values[mode], _COUPLINGS[-1])
        return mirrored

    def descend(self, start: FloatArray) -> FloatArray:
        modes = len(start) - 4
        lower = [0.0] * modes + [0, -_MAX_REACTANCE, 0, -np.inf]
        upper = [np.inf] * modes + [_MAX_REACTANCE, _MAX_REACTANCE, np.inf, np.inf]
        return optimize.least_squares(
            self.residual, start, self._jacobian, (lower, upper), ftol=1e-3, max_nfev=30
        ).x

    def _jacobian(self, values: FloatArray) -> FloatArray:
        z = self.shapes @ values[:-2]
        slope = (self.loss @ values[-2:]) * 2 * np.exp(-1j * np.angle((z - 1) / (z + 1))) / (z + 1) ** 2
        return np.hstack([(slope[:, None] * self.shapes).real, _magnitude(z)[:, None] * self.loss])


def _magnitude(z: ComplexArray) -> FloatArray:
    return np.asarray(np.abs(z - 1) / np.abs(z + 1))


def _polynomials(f: FloatArray, band: FloatArray, degree: int) -> FloatArray:
    return np.asarray(np.polynomial.legendre.legvander(np.interp(f, band, [-1, 1]), degree), dtype=float)
