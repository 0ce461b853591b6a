"""A real sequence from the magnitudes of its Hartley transform and its first sample.

For x(0..N), H(w) = sum x(n) (cos wn + sin wn). Chen, Wu and Lee (Electronics Letters 26(12), 1990, eqs. 1
to 3) show that H(w)^2 - H(-w)^2 at 4N or more even steps of w gives the self-convolution d = x * x.
Their eq. 5 takes its square root term by term, which divides by X(z) and so amplifies rounding wherever
X has a zero outside the unit circle. Here D = X^2 is differentiated instead, on the unit circle:

    2 D X' - D' X = 0        X, D: the Fourier transforms of x and d

This is linear in x and fixes it up to a factor. Its null vector need only get the signs of H right;
the samples are then the inverse transform of the signed magnitudes.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError, ModelError

MAX_LENGTH = 2048  # the work grows with its cube
MAX_POINTS = 2**22
_CANDIDATES = 3
_MAX_REFINEMENTS = 100


def hartley_magnitudes(samples: ArrayLike, *, points: int | None = None) -> FloatArray:
    """|H| at w = 2 pi k / points. The default is four points a sample."""
    sequence = _real(samples, "the samples", 1)
    points = 4 * len(sequence) if points is None else points
    _check_sizes(len(sequence), points)
    return np.abs(_transform(sequence, points))


def from_hartley_magnitudes(
    magnitudes: ArrayLike, first_sample: float, *, length: int | None = None, tolerance: float = 1e-6
) -> FloatArray:
    """The `length` samples (default: one for every four magnitudes) that `hartley_magnitudes` came from.

    `ModelError` is raised unless they reproduce the magnitudes, in relative rms, and the first sample,
    relative to the sequence's norm, within `tolerance`. For noisy magnitudes, set it above their noise.
    """
    given = _real(magnitudes, "the magnitudes", 1)
    length = max(1, len(given) // 4) if length is None else length
    _check_sizes(length, len(given))
    if (given < 0).any():
        raise InputError("magnitudes cannot be negative")
    if first_sample == 0:
        raise InputError(
            "the first sample is zero, so it cannot fix the sign: start at the first that is not"
        )
    if not (np.isfinite(first_sample) and 0 < tolerance < 1):
        raise InputError("the first sample must be finite, and the tolerance between 0 and 1")
    if abs(first_sample) > 2 * given.max():
        raise ModelError(f"the first sample, {first_sample:.6g}, is too large for these magnitudes")
    scale = given.max() * _rms(given / given.max())  # by Parseval, the sequence's norm
    given, first = given / scale, first_sample / scale
    fits = [_refined(guess, given) for guess in _null_vectors(_self_convolution(given, first, length))]
    return np.asarray(scale * _checked(fits, first, tolerance))


def short_time_magnitudes(samples: ArrayLike, length: int) -> FloatArray:
    """`hartley_magnitudes` of frames of `length` that share one sample, a row each. Zeros fill the last."""
    sequence = _real(samples, "the samples", 1)
    if not 2 <= length <= MAX_LENGTH:
        raise InputError(f"a frame needs 2 to {MAX_LENGTH} samples, not {length}")
    padded = np.append(sequence, np.zeros(length))
    starts = range(0, max(len(sequence) - 1, 1), length - 1)
    return np.array([hartley_magnitudes(padded[start : start + length]) for start in starts])


def from_short_time_magnitudes(
    magnitudes: ArrayLike, first_sample: float, *, length: int | None = None, tolerance: float = 1e-6
) -> FloatArray:
    """The sequence behind `short_time_magnitudes`. Each frame's last sample is the next one's first."""
    samples = [first_sample]
    for index, frame in enumerate(_real(magnitudes, "the short-time magnitudes", 2)):
        try:
            if frame.any() or index == 0:
                part = from_hartley_magnitudes(frame, samples[-1], length=length, tolerance=tolerance)
            else:
                part = np.zeros_like(part)  # silence has no sign to find
            samples += part[1:].tolist()
        except (InputError, ModelError) as error:
            raise type(error)(f"frame {index}, from sample {len(samples) - 1}: {error}") from None
    return np.array(samples)


def _transform(sequence: FloatArray, points: int) -> FloatArray:
    spectrum = np.fft.fft(sequence, points)
    return spectrum.real - spectrum.imag


def _self_convolution(magnitudes: FloatArray, first: float, length: int) -> FloatArray:
    power = magnitudes**2
    odd = _transform(power - np.roll(power[::-1], 1), len(power)) / len(power)  # eq. 1
    product = odd[: 2 * length - 1]
    product[0] = first**2
    if len(power) == 4 * (length - 1):  # the last term is aliased away, but the sum of d is H(0)^2
        product[-1] += power[0] - product.sum()
    return product


def _null_vectors(product: FloatArray) -> FloatArray:
    """The sequences that come nearest to 2 D X' = D' X, a row each, best first."""
    length = (len(product) + 1) // 2
    points = 4 * length
    square = np.fft.rfft(product, points)
    slope = np.fft.rfft((np.arange(len(product)) - (length - 1)) * product, points)
    # Counting from the middle makes the two terms alike in size.
    offsets = np.arange(length) - (length - 1) / 2
    phases = np.exp(-2j * np.pi / points * np.outer(np.arange(len(square)), np.arange(length)))
    rows = (2 * np.outer(square, offsets) - slope[:, None]) * phases
    # With equal rows, a band where D is only noise still asks that X be small there.
    rows /= np.maximum(linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)
    triangle = np.linalg.qr(np.vstack([rows.real, rows.imag]), mode="r")
    return np.asarray(linalg.svd(triangle)[2][::-1][:_CANDIDATES])


def _refined(sequence: FloatArray, magnitudes: FloatArray) -> tuple[float, FloatArray]:
    """Give the magnitudes the sequence's signs and transform back, until the signs settle."""
    points = len(magnitudes)
    spectrum = _transform(sequence, points)
    for _ in range(_MAX_REFINEMENTS):
        signed = np.copysign(magnitudes, spectrum)
        sequence = _transform(signed, points)[: len(sequence)] / points
        spectrum = _transform(sequence, points)
        if (signed * spectrum >= 0).all():
            break
    return _rms(np.abs(spectrum) - magnitudes), sequence


def _checked(fits: list[tuple[float, FloatArray]], first: float, tolerance: float) -> FloatArray:
    """The best fit with the sign of `first`, if it is right and alone. All is relative to the norm."""

    def first_error(sequence: FloatArray) -> float:
        return float(abs(abs(sequence[0]) - abs(first)))

    misfit, best = min(fits, key=lambda fit: (fit[0] > tolerance, fit[0] + first_error(fit[1])))
    if misfit > tolerance:
        raise ModelError(
            f"no sequence of {len(best)} samples with this first sample was found for these magnitudes: "
            f"the best misses them by {misfit:.1e}, and the tolerance is {tolerance:g}"
        )
    if first_error(best) > tolerance:
        raise ModelError(f"the magnitudes ask for a first sample {abs(best[0] / first):.6g} times that given")
    error = 3 * misfit + 1e-14
    if min(abs(first), abs(best[0])) <= error:
        raise InputError(
            "the first sample is zero to within the magnitudes' error, so it cannot fix the sign"
        )
    for other_misfit, other in fits:
        distance = min(linalg.norm(other - best), linalg.norm(other + best))
        if (
            other_misfit <= error
            and first_error(other) <= error + first_error(best)
            and distance > 10 * tolerance
        ):
            raise ModelError("more than one sequence fits these magnitudes to within their error")
    return best if best[0] * first > 0 else -best


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _real(values: ArrayLike, name: str, dimensions: int) -> FloatArray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != dimensions or not array.size:
        raise InputError(f"{name} must be a {dimensions}-dimensional array of real numbers")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array.astype(float)


def _check_sizes(length: int, points: int) -> None:
    if length > MAX_LENGTH or points > MAX_POINTS:
        limits = f"{MAX_LENGTH:,} samples and {MAX_POINTS:,} magnitudes"
        raise LimitError(f"a sequence is limited to {limits}: use short-time magnitudes")
    if length < 1 or points < max(1, 4 * (length - 1)):
        raise InputError(
            f"{length} samples need at least {max(1, 4 * (length - 1))} magnitudes, not {points}"
        )
