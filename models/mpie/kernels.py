"""Compiled loops over pairs of triangles. They release the interpreter's lock, so threads can share them.

Six moments of a kernel G describe a pair. With s and s' measured from the two centroids, and <> the mean
over both triangles: <G>, <s G> (x, y), <s' G> (x, y) and <s.s' G>.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar, cast

import numba
import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_SMOOTH = 0.8  # triangle radii: a source this far away is smooth enough for the quintic rule


def _compiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    jit = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
    return cast(Callable[_Arguments, _Result], jit(function))


class Cells(NamedTuple):
    """The triangles, as the loops read them. Points are as from `quadrature.points_of`."""

    centres: FloatArray
    radii: FloatArray  # to the furthest vertex
    vertices: FloatArray  # from the centre
    functions: IntArray
    signs: FloatArray
    quadratic: FloatArray
    quintic: FloatArray
    crowded: FloatArray


@_compiled
def image_moments(cells: Cells, pairs: IntArray, depths: FloatArray, moments: FloatArray) -> None:
    """Add the moments of 1 / sqrt(rho^2 + depth^2) to `moments` [pair, moment, depth].

    The first triangle of a pair is sampled; the second is integrated in closed form where it is close.
    """
    sides = np.empty((3, 3))
    for pair in range(len(pairs)):
        test, source = pairs[pair, 0], pairs[pair, 1]
        dx = cells.centres[test, 0] - cells.centres[source, 0]
        dy = cells.centres[test, 1] - cells.centres[source, 1]
        gap = max(math.sqrt(dx * dx + dy * dy) - cells.radii[test] - cells.radii[source], 0.0)
        vertices, samples = cells.vertices[source], cells.quintic[source]
        _measure_sides(vertices, sides)
        for image in range(len(depths)):
            depth = depths[image]
            reach = math.sqrt(gap * gap + depth * depth) / _SMOOTH
            points = cells.quintic[test] if reach > cells.radii[test] else cells.crowded[test]
            for point in range(len(points)):
                x, y, weight = points[point, 0], points[point, 1], points[point, 2]
                if reach > cells.radii[source]:
                    mean, mean_x, mean_y = _sampled_potential(samples, x + dx, y + dy, depth)
                else:
                    mean, mean_x, mean_y = _exact_potential(vertices, sides, x + dx, y + dy, depth)
                moments[pair, 0, image] += weight * mean
                moments[pair, 1, image] += weight * mean * x
                moments[pair, 2, image] += weight * mean * y
                moments[pair, 3, image] += weight * mean_x
                moments[pair, 4, image] += weight * mean_y
                moments[pair, 5, image] += weight * (x * mean_x + y * mean_y)


@_compiled
def _measure_sides(vertices: FloatArray, sides: FloatArray) -> None:
    """Each side's direction and length."""
    for side in range(3):
        x = vertices[(side + 1) % 3, 0] - vertices[side, 0]
        y = vertices[(side + 1) % 3, 1] - vertices[side, 1]
        length = math.sqrt(x * x + y * y)
        sides[side, 0], sides[side, 1], sides[side, 2] = x / length, y / length, length


@_compiled
def _sampled_potential(samples: FloatArray, x: float, y: float, depth: float) -> tuple[float, float, float]:
    """The means of 1 / R and s' / R over a triangle, seen from (x, y)."""
    mean = mean_x = mean_y = 0.0
    for sample in range(len(samples)):
        dx, dy = x - samples[sample, 0], y - samples[sample, 1]
        value = samples[sample, 2] / math.sqrt(dx * dx + dy * dy + depth * depth)
        mean += value
        mean_x += value * samples[sample, 0]
        mean_y += value * samples[sample, 1]
    return mean, mean_x, mean_y


@_compiled
def _exact_potential(
    vertices: FloatArray, sides: FloatArray, x: float, y: float, depth: float
) -> tuple[float, float, float]:
    """The same means in closed form: a logarithm for each side, less depth times the solid angle."""
    squared = depth * depth
    xs = (vertices[0, 0] - x, vertices[1, 0] - x, vertices[2, 0] - x)
    ys = (vertices[0, 1] - y, vertices[1, 1] - y, vertices[2, 1] - y)
    ranges = (
        math.sqrt(xs[0] * xs[0] + ys[0] * ys[0] + squared),
        math.sqrt(xs[1] * xs[1] + ys[1] * ys[1] + squared),
        math.sqrt(xs[2] * xs[2] + ys[2] * ys[2] + squared),
    )
    total = total_x = total_y = 0.0
    cosines = ranges[0] * ranges[1] * ranges[2]
    for start in range(3):
        stop = (start + 1) % 3
        along_x, along_y, length = sides[start, 0], sides[start, 1], sides[start, 2]
        offset = xs[start] * along_y - ys[start] * along_x
        begin = xs[start] * along_x + ys[start] * along_y
        both = ranges[start] + ranges[stop]
        logarithm = math.log((both + length) / max(both - length, 1e-16 * length))
        flux = (
            (offset * offset + squared) * logarithm + (begin + length) * ranges[stop] - begin * ranges[start]
        )
        total += offset * logarithm
        total_x += flux * along_y / 2
        total_y -= flux * along_x / 2
        cosines += (xs[start] * xs[stop] + ys[start] * ys[stop] + squared) * ranges[(start + 2) % 3]
    area = sides[0, 2] * sides[1, 2] * (sides[0, 0] * sides[1, 1] - sides[0, 1] * sides[1, 0]) / 2
    if depth > 0:
        total -= 2 * depth * math.atan2(2 * area * depth, cosines)
    return total / area, (total_x + x * total) / area, (total_y + y * total) / area


@_compiled
def fill_rows(
    cells: Cells,
    tests: IntArray,
    near_starts: IntArray,
    near_sources: IntArray,
    near_moments: ComplexArray,
    tables: ComplexArray,
    table_scale: float,
    matrix: ComplexArray,
    fan_potentials: ComplexArray,
) -> None:
    """Add each test triangle's reaction with those before it, and half that with itself, to `matrix`.

    `tables` [0] holds the kernels (a, p) and [1] their remainders, at the index table_scale * sqrt(rho). The
    remainders serve the near pairs, listed by test triangle, whose images are in `near_moments`: six of a,
    and <p>. <p> with the first few triangles is also kept, in `fan_potentials`.
    """
    moments = np.empty(7, dtype=np.complex128)
    for test in tests:
        near = near_starts[test]
        for source in range(test + 1):
            is_near = near_sources[near] == source  # Each list ends with the test triangle itself.
            # A triangle meets itself through two rules, as coinciding points would overrate the peak.
            points = cells.quintic[test] if source == test else cells.quadratic[test]
            dx = cells.centres[test, 0] - cells.centres[source, 0]
            dy = cells.centres[test, 1] - cells.centres[source, 1]
            table = tables[1 if is_near else 0]
            _table_moments(points, cells.quadratic[source], dx, dy, table, table_scale, moments)
            if is_near:
                for moment in range(7):
                    moments[moment] += near_moments[near, moment]
                near += 1
            if source < fan_potentials.shape[1]:
                fan_potentials[test, source] = moments[6]
            _scatter(cells.vertices, cells.functions, cells.signs, test, source, moments, matrix)


@_compiled
def _table_moments(
    points: FloatArray,
    samples: FloatArray,
    dx: float,
    dy: float,
    table: ComplexArray,
    scale: float,
    moments: ComplexArray,
) -> None:
    plain = test_x = test_y = source_x = source_y = both = scalar = 0j
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        mean = mean_x = mean_y = 0j
        for sample in range(3):
            sample_x, sample_y = samples[sample, 0], samples[sample, 1]
            place = scale * math.sqrt(math.sqrt((x + dx - sample_x) ** 2 + (y + dy - sample_y) ** 2))
            index = int(place)
            weight = points[point, 2] * samples[sample, 2]
            above = weight * (place - index)
            value = (weight - above) * table[index, 0] + above * table[index + 1, 0]
            scalar += (weight - above) * table[index, 1] + above * table[index + 1, 1]
            mean += value
            mean_x += value * sample_x
            mean_y += value * sample_y
        plain += mean
        test_x += mean * x
        test_y += mean * y
        source_x += mean_x
        source_y += mean_y
        both += mean_x * x + mean_y * y
    moments[0], moments[1], moments[2], moments[3] = plain, test_x, test_y, source_x
    moments[4], moments[5], moments[6] = source_y, both, scalar


@_compiled
def _scatter(
    vertices: FloatArray,
    functions: IntArray,
    signs: FloatArray,
    test: int,
    source: int,
    moments: ComplexArray,
    matrix: ComplexArray,
) -> None:
    """The reaction of two functions is <(s - v).(s' - v') a> / 4 + <p>, times their signs."""
    share = 0.5 if source == test else 1.0
    for row in range(3):
        if functions[test, row] < 0:
            continue
        x, y = vertices[test, row, 0], vertices[test, row, 1]
        common = (moments[5] - x * moments[3] - y * moments[4]) * 0.25 + moments[6]
        along_x, along_y = (moments[1] - x * moments[0]) * 0.25, (moments[2] - y * moments[0]) * 0.25
        for column in range(3):
            if functions[source, column] >= 0:
                value = common - along_x * vertices[source, column, 0] - along_y * vertices[source, column, 1]
                sign = share * signs[test, row] * signs[source, column]
                matrix[functions[test, row], functions[source, column]] += sign * value
