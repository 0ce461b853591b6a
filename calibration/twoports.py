"""Two-port algebra on arrays of shape (..., 2, 2), spelled out because numpy is slow on small matrices."""

import numpy as np
from numpy.typing import ArrayLike

from mwbench.core.arrays import ComplexArray


def matrix(m11: ArrayLike, m12: ArrayLike, m21: ArrayLike, m22: ArrayLike) -> ComplexArray:
    result = np.empty((*np.broadcast(m11, m12, m21, m22).shape, 2, 2), dtype=complex)
    result[..., 0, 0], result[..., 0, 1], result[..., 1, 0], result[..., 1, 1] = m11, m12, m21, m22
    return result


def entries(m: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray, ComplexArray]:
    """m11, m12, m21 and m22."""
    return m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]


def matched_line(transmission: ArrayLike) -> ComplexArray:
    return matrix(0, transmission, transmission, 0)


def flipped(s: ComplexArray) -> ComplexArray:
    return s[..., ::-1, ::-1]


def cascade(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    a11, a12, a21, a22 = entries(first)
    b11, b12, b21, b22 = entries(second)
    echo = 1 / (1 - a22 * b11)
    return matrix(
        a11 + a12 * a21 * b11 * echo, a12 * b12 * echo, a21 * b21 * echo, b22 + b12 * b21 * a22 * echo
    )


def transfer(s: ComplexArray) -> ComplexArray:
    """T such that (b1, a1) = T (a2, b2): a matched line is diag(exp(-gamma l), exp(gamma l))."""
    s11, s12, s21, s22 = entries(s)
    return matrix(s12 - s11 * s22 / s21, s11 / s21, -s22 / s21, 1 / s21)


def as_two_port(s: ComplexArray) -> ComplexArray:
    """A two-port as it is; a one-port on both ports, with nothing between them."""
    return s if s.shape[-1] == 2 else matrix(s[..., 0, 0], 0, 0, s[..., 0, 0])
