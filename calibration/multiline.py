"""Multiline TRL at all frequencies at once.

Line i reads as the transfer matrix M_i = k A diag(z_i, 1 / z_i) B, with z_i = exp(-gamma l_i), l_i its
length beyond the thru's, and error boxes A and B. Any two weighted sums U and V of the M_i give

    U adj(V) - V adj(U) = A diag(mu, -mu) A^-1        adj(V) U - adj(U) V = B^-1 diag(mu, -mu) B

so the eigenvectors are the columns of A and the rows of B, each up to a factor. Noise matters least when
the weights span conj(z) and conj(1 / z), and the data give that span with no estimate: it dominates
G_ij = trace(M_i adj(M_j)) = z_i / z_j + z_j / z_i. The thru and the reflect then fix the factors.

This is the weighting of Hatab, Gadringer and Boesch (IEEE Trans. Instrum. Meas. 72, 2023, as given in
scikit-rf's `TUGMultilineTRL`), with their 4 x 4 eigenproblem split into two 2 x 2 ones in closed form.
The planes are at the thru's centre. It holds for one mode on lines of one impedance, with no leakage.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from mwbench.calibration.error_terms import Boxes
from mwbench.calibration.phase import follow, phase_at_zero, root_near, wrap
from mwbench.calibration.propagation import line_phases, phase_margin, slope_over_length
from mwbench.calibration.twoports import entries, transfer
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray

MIN_PHASE_MARGIN = 20.0  # degrees
_CLEARLY_PASSIVE = 0.4  # |e11 e22|: the other root would need a gain of 2.5 round the thru
_CLEAR_DRIFT = 0.15  # rad
_STEADY_START = 5  # points


@dataclass(frozen=True)
class Choices:
    """The weights and branches of one solution. With these held, it is analytic in the sweeps."""

    weights: ComplexArray  # (2, lines, points)
    eigenvalue: ComplexArray
    lags: FloatArray  # (lines, points)
    reflect_phase: FloatArray
    sign_disputed: bool  # the estimate and the extrapolation to DC favour opposite signs of the reflect


class Solved(NamedTuple):
    boxes: Boxes
    gamma: ComplexArray
    reflect: ComplexArray


class _Normalised(NamedTuple):
    """A = [[1, e00], [c1, 1]] diag(a, 1) and B = diag(b, 1) [[1, c2], [-e33, 1]], less a and b."""

    directivity: ComplexArray  # e00 and e33
    c: ComplexArray  # c1 and -c2: minus each source match over a or b
    ab: ComplexArray
    tracking: ComplexArray
    z: ComplexArray  # (lines, points)

    @property
    def loop_gain(self) -> FloatArray:
        """|e11 e22|, which the wrong eigenvalue turns into its inverse."""
        return np.asarray(np.abs(self.c[0] * self.c[1] * self.ab))

    def scaled_reflects(self, reflect: ComplexArray) -> ComplexArray:
        """The reflect times a, and times b."""
        raw = np.array([reflect[:, 0, 0], reflect[:, 1, 1]])
        return np.asarray((raw - self.directivity) / (1 - self.c * raw))


@np.errstate(all="ignore")
def choose(
    frequencies: FloatArray,
    lines: ComplexArray,
    reflect: ComplexArray,
    extra: FloatArray,
    *,
    eps_eff: float,
    reflect_estimate: complex,
    reflect_offset: float,
) -> Choices:
    """`lines` (lines, points, 2, 2) starts with the thru; all sweeps are free of switch terms."""
    t = transfer(lines)
    weights = _weights(t)
    eigenvalue, lags = _choose_eigenvalue(frequencies, t, weights, extra, eps_eff)
    normalised = _normalise(t, weights, eigenvalue)
    beta = slope_over_length(lags, extra).real
    expected = np.angle(reflect_estimate) - 2 * beta * reflect_offset
    square = normalised.scaled_reflects(reflect).prod(axis=0) / normalised.ab * np.exp(-2j * expected)
    trusted = phase_margin(beta, extra) >= MIN_PHASE_MARGIN / 2
    departure, disputed = _anchor(beta, follow(frequencies, square, trusted) / 2, trusted)
    return Choices(weights, eigenvalue, lags, expected + departure, disputed)


@np.errstate(all="ignore")
def solve(lines: ComplexArray, reflect: ComplexArray, extra: FloatArray, choices: Choices) -> Solved:
    normalised = _normalise(transfer(lines), choices.weights, choices.eigenvalue)
    scaled = normalised.scaled_reflects(reflect)
    reflection = root_near(scaled.prod(axis=0) / normalised.ab, choices.reflect_phase)
    factors = scaled / reflection
    match = -normalised.c * factors
    boxes = Boxes(
        normalised.directivity, match, factors + normalised.directivity * match, normalised.tracking
    )
    exponents = 1j * choices.lags - np.log(normalised.z * np.exp(1j * choices.lags))
    return Solved(boxes, slope_over_length(exponents, extra), reflection)


def _weights(t: ComplexArray) -> ComplexArray:
    t11, t12, t21, t22 = entries(t)
    scale = np.nan_to_num(1 / np.sqrt(t11 * t22 - t12 * t21), posinf=0, neginf=0)
    if len(t) == 2:
        return np.asarray(np.eye(2)[:, :, None] * scale)
    t11, t12, t21, t22 = (np.nan_to_num(entry * scale).T for entry in entries(t))
    half = t11[:, :, None] * t22[:, None, :] - t12[:, :, None] * t21[:, None, :]
    gram = half + half.transpose(0, 2, 1)
    _, vectors = np.linalg.eigh(gram @ gram.conj())
    return np.asarray(vectors[:, :, -2:].conj().T * scale)


def _choose_eigenvalue(
    frequencies: FloatArray, t: ComplexArray, weights: ComplexArray, extra: FloatArray, eps_eff: float
) -> tuple[ComplexArray, FloatArray]:
    """The root that makes the error boxes passive, which needs no estimate; and each line's phase lag."""
    (p, q, r), _ = _pencils(t, weights)
    # The other root can be 0 / 0, as with ideal error boxes; it would invert the loop gain and z.
    eigenvalue = root_near(p * p + q * r, np.angle(p))
    trial = _normalise(t, weights, eigenvalue)
    swap = trial.loop_gain > 1
    lags = line_phases(frequencies, np.where(swap, 1 / trial.z, trial.z), extra, eps_eff)
    # Where even the better root is barely passive, the trend of the other points decides.
    unclear = np.minimum(trial.loop_gain, 1 / trial.loop_gain) > _CLEARLY_PASSIVE
    trend = extra[:, None] * _smoothed(frequencies, slope_over_length(lags, extra).real)
    misfits = [np.abs(wrap(sign * np.angle(trial.z) + trend)).sum(axis=0) for sign in (1, -1)]
    swap = np.where(unclear, misfits[1] < misfits[0], swap)
    return np.where(swap, -eigenvalue, eigenvalue), np.where(unclear, trend, lags)


def _smoothed(frequencies: FloatArray, beta: FloatArray) -> FloatArray:
    return np.asarray(frequencies * median_filter(beta / np.maximum(frequencies, 1), 9, mode="mirror"))


def _pencils(t: ComplexArray, weights: ComplexArray) -> tuple[tuple[ComplexArray, ...], ...]:
    """p, q and r of the traceless matrices [[p, q], [r, -p]] that A and B diagonalise."""
    (u11, u12, u21, u22), (v11, v12, v21, v22) = map(entries, np.einsum("wlf,lfij->wfij", weights, t))
    diagonal, cross = (u11 * v22 - v11 * u22) / 2, (v12 * u21 - u12 * v21) / 2
    return (
        (diagonal + cross, u12 * v11 - u11 * v12, u21 * v22 - u22 * v21),
        (diagonal - cross, u12 * v22 - u22 * v12, u21 * v11 - u11 * v21),
    )


def _normalise(t: ComplexArray, weights: ComplexArray, eigenvalue: ComplexArray) -> _Normalised:
    (p1, q1, r1), (p2, q2, r2) = _pencils(t, weights)
    mu = root_near(p1 * p1 + q1 * r1, np.angle(eigenvalue))
    e00, c1, e33, c2 = -q1 / (p1 + mu), r1 / (p1 + mu), r2 / (p2 + mu), q2 / (p2 + mu)
    t11, t12, t21, t22 = entries(t)
    scale = (1 - e00 * c1) * (1 + e33 * c2)
    # The transmissions of the lines with the normalised boxes removed.
    s21 = scale / (t22 - c1 * t12 - c2 * (t21 - c1 * t11))
    s12 = s21 * (t11 * t22 - t12 * t21) / scale
    z = s21 / s21[0] * np.sqrt(s12 / s12[0] * s21[0] / s21)
    return _Normalised(np.array([e00, e33]), np.array([c1, -c2]), s12[0] * s21[0], s21[0], z)


def _anchor(beta: FloatArray, departure: FloatArray, trusted: BoolArray) -> tuple[FloatArray, bool]:
    """Add the half turns that put the reflect's departure from its estimate near zero.

    An estimate is safest at the start of a sweep. Where it fits poorly, its offset is wrong, and the
    departure is followed back to beta = 0, where no offset matters.
    """
    usable = trusted if trusted.any() else ~trusted
    known = departure[usable]
    turns = np.round(np.median(known[:_STEADY_START]) / np.pi)
    at_zero = phase_at_zero(np.abs(beta[usable]), known)
    if at_zero is None:
        # Too narrow a band to follow back, but a clear drift can still show that the offset is far out.
        drift = abs(np.median(known[-_STEADY_START:]) - np.median(known[:_STEADY_START]))
        at_odds = drift > _CLEAR_DRIFT and drift * abs(beta[usable][0]) > np.pi / 2 * np.ptp(beta[usable])
        return departure - np.pi * turns, bool(at_odds)
    disputed = np.cos(at_zero - np.pi * turns) < -0.7
    if disputed and np.abs(known - np.pi * turns).max() > np.pi / 3:
        turns += 1
    return departure - np.pi * turns, bool(disputed)
