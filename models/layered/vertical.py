"""Sources with axial symmetry inside the stack: vertical currents, a radial sheet on top, a ground aperture.

They excite the TM line alone. With h and e the Hankel transforms of H_phi and E_rho, eps relative and
g^2 = k^2 - eps k0^2,

    -(h' / eps)' + g^2 h / eps = k J_z / eps,        e = -h' / (j w eps0 eps),

with e = e_aperture - Zs h on the ground, and on top h - J_rho = j w eps0 e / g_air. J_z is piecewise linear
between given heights, and each segment is solved exactly, which leaves K h = r at the heights. The reaction
-<E, J> of two sources is then (local - r K^-1 r) / (j w eps0). Valid for k as in `stack`, but not zero.

The sources, in order: a hat of 1 A at each height, the top one flowing on as a radial sheet current;
such a sheet alone, of unit divergence (J_rho = 1 / k); and the aperture field e = 1 / k.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.constants import epsilon_0

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.layered.stack import Stack

TOP, SHEET, APERTURE = -3, -2, -1

# Taylor series in x^2 of (1/3 - p) / x^2 and (1/6 - q) / x^2, with p and q as in `_overlaps`.
_SAME_END = (1 / 45, -2 / 945, 1 / 4725, -2 / 93555, 1382 / 638512875)
_OTHER_END = (7 / 360, -31 / 15120, 127 / 604800, -73 / 3421440, 1414477 / 653837184000)


def reactions(stack: Stack, heights: FloatArray, k: ComplexArray) -> ComplexArray:
    """Indexed [k, source, source], and symmetric. The aperture's own entry is minus an admittance.

    `heights` run from the ground to the top and include the substrate's lower face.
    """
    length, eps, x = _segments(stack, heights, k)
    coth, csch = _hyperbolics(x)
    (same, other), (same_rest, other_rest) = _overlaps(x)
    scale, shunt, count = length / eps, 1j * stack.omega * epsilon_0, len(heights)
    in_air = np.sqrt(k**2 - stack.k0**2 + 0j)

    line = _assembled(x * coth / (length * eps), -x * csch / (length * eps))
    line[:, 0, 0] += shunt * stack.surface_impedance
    line[:, -1, -1] += in_air

    drive = np.zeros((len(k), count, count + 2), dtype=complex)
    drive[:, :, :count] = k[:, None, None] * _assembled(scale * same, scale * other)
    drive[:, -1, TOP:APERTURE] += (in_air / k)[:, None]
    drive[:, 0, APERTURE] = shunt / k

    local = np.zeros((len(k), count + 2, count + 2), dtype=complex)
    across = np.outer(k, length) ** 2
    local[:, :count, :count] = _assembled(
        scale * (1 / 3 - across * same_rest), scale * (1 / 6 - across * other_rest)
    )
    local[:, TOP:APERTURE, TOP:APERTURE] += (in_air / k**2)[:, None, None]
    return np.asarray((local - drive.transpose(0, 2, 1) @ np.linalg.solve(line, drive)) / shunt)


def equivalent_sheets(stack: Stack, heights: FloatArray, k: FloatArray) -> ComplexArray:
    """Indexed [k, source]: the J_rho on top that makes the same field above. For k up to the substrate's.

    It is the source's own sheet less the h that it drives into a short across the top, found by reciprocity
    from the line's free solution, which stays exact at a pole and at grazing incidence.
    """
    length, eps, x = _segments(stack, heights, k.astype(complex))
    shunt = 1j * stack.omega * epsilon_0
    free = np.ones((len(k), len(heights)), dtype=complex)
    slope = np.full(len(k), shunt * stack.surface_impedance)  # h' / eps
    for index, (phase, scale) in enumerate(zip(x.T, length * eps, strict=True)):
        free[:, index + 1] = free[:, index] * np.cosh(phase) + slope * scale * np.sinh(phase) / phase
        slope = slope * np.cosh(phase) + free[:, index] * phase * np.sinh(phase) / scale
    (same, other), _ = _overlaps(x)
    hats = k[:, None] * np.einsum("kij,kj->ki", _assembled(length / eps * same, length / eps * other), free)
    sheets = -np.column_stack([hats, np.zeros(len(k)), shunt / k]) / slope[:, None]
    sheets[:, TOP:APERTURE] += 1 / k[:, None]
    return np.asarray(sheets)


def _segments(
    stack: Stack, heights: FloatArray, k: ComplexArray
) -> tuple[FloatArray, ComplexArray, ComplexArray]:
    """Each segment's length and permittivity, and x = g times length, indexed [k, segment]."""
    length = np.diff(heights)
    eps = np.where(heights[:-1] + length / 2 > stack.air_gap, stack.permittivity, 1 + 0j)
    x = np.sqrt(k[:, None] ** 2 - eps * stack.k0**2) * length
    return length, eps, np.where(x == 0, 1e-12, x)


def _hyperbolics(x: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """coth and csch, without overflow."""
    change = np.expm1(-2 * x)
    return np.asarray(-1 - 2 / change), -2 * np.exp(-x) / change


def _overlaps(x: ComplexArray) -> tuple[tuple[ComplexArray, ComplexArray], tuple[ComplexArray, ComplexArray]]:
    """Means p and q of sinh(x u) / sinh(x) times u and 1 - u; then (1/3 - p) / x^2 and (1/6 - q) / x^2."""
    coth, csch = _hyperbolics(x)
    squared, small = x**2, np.abs(x) < 0.25
    same, other = (x * coth - 1) / squared, (1 - x * csch) / squared
    same_rest = np.where(small, polyval(squared, _SAME_END), (1 / 3 - same) / squared)
    other_rest = np.where(small, polyval(squared, _OTHER_END), (1 / 6 - other) / squared)
    same = np.where(small, 1 / 3 - squared * same_rest, same)
    other = np.where(small, 1 / 6 - squared * other_rest, other)
    return (same, other), (same_rest, other_rest)


def _assembled(same: ComplexArray, other: ComplexArray) -> ComplexArray:
    """Tridiagonal matrices [k, height, height] from each segment's entries [k, segment]."""
    lower = np.arange(same.shape[1])
    matrix = np.zeros((len(same), len(lower) + 1, len(lower) + 1), dtype=complex)
    matrix[:, lower, lower] = same
    matrix[:, lower + 1, lower + 1] += same
    matrix[:, lower, lower + 1] = matrix[:, lower + 1, lower] = other
    return matrix
