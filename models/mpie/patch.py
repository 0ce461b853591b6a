"""The reactions between the patch's functions f, by Galerkin's method:

    Z_mn = integral over the patch, twice, of [ a(rho) f_m . f_n + p(rho) div f_m div f_n ]
           + Zs * integral of f_m . f_n,

with a = j w G_A and p = G_phi / (j w). Each kernel is a few static images, integrated once per mesh for
triangles that are near each other, and a smooth remainder, tabulated once per frequency.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.spatial import KDTree

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.core.progress import Monitor
from mwbench.models.layered import Stack
from mwbench.models.layered.images import Images
from mwbench.models.layered.sommerfeld import Contour
from mwbench.models.mpie import kernels
from mwbench.models.mpie.mesh import Mesh
from mwbench.models.mpie.quadrature import EDGE_CROWDED, QUADRATIC, QUINTIC, points_of

_Job = TypeVar("_Job")

SPLINE_DEGREE = 5
_NEAR = 1.7  # pairs closer than this many times the sum of their radii are near
_TABLE_POINTS = 4096
_PAIRS_PER_JOB = 4000  # near pairs
_ROWS_PER_JOB = 48


class PatchBlock:
    """What one mesh needs at every frequency of a band."""

    def __init__(
        self, mesh: Mesh, stack: Stack, contour: Contour, radii: FloatArray, monitor: Monitor
    ) -> None:
        self._mesh, self._nodes, self._monitor = mesh, contour.nodes, monitor
        self._cells = _cells(mesh)
        self._images = Images(stack)
        tests, self._near_sources = _near_pairs(self._cells)
        self._near_starts = np.searchsorted(tests, np.arange(len(mesh.triangles) + 1))
        self._image_moments = self._integrate_images(tests, self._near_sources)
        self._batches = _independent_batches(mesh)

        spline = make_interp_spline(radii, contour.weights(radii)[0], k=SPLINE_DEGREE)
        table = mesh.span * np.linspace(0, 1, _TABLE_POINTS) ** 2
        self._to_spline = spline.c
        self._to_table = BSpline.design_matrix(table, spline.t, SPLINE_DEGREE)
        self._images_in_table = self._images.in_space(np.maximum(table, table[1]))
        self._table_scale = (_TABLE_POINTS - 1) / math.sqrt(mesh.span)

    def fill(self, stack: Stack, matrix: ComplexArray) -> ComplexArray:
        """Add to `matrix` a part of Z that, with its transpose, makes the whole.

        Returns the mean over each triangle of the potential p of a unit divergence spread over the fan.
        """
        strengths = self._images.strengths(stack)
        remainder = self._to_table @ (self._to_spline @ self._images.remainder(stack, self._nodes))
        tables = np.stack([remainder + self._images_in_table @ strengths, remainder])
        near = (self._near_starts, self._near_sources, self._near_moments(stack, strengths))
        fan = self._mesh.fan
        potentials = np.zeros((len(self._mesh.triangles), fan), dtype=complex)

        def fill_rows(tests: IntArray) -> None:
            kernels.fill_rows(self._cells, tests, *near, tables, self._table_scale, matrix, potentials)

        for batch in self._batches:
            self._in_threads(fill_rows, batch)
        potentials[:fan] += np.tril(potentials[:fan], -1).T
        return np.asarray(potentials.mean(axis=1))

    def _near_moments(self, stack: Stack, strengths: ComplexArray) -> ComplexArray:
        both = (self._image_moments.reshape(-1, len(strengths)) @ strengths.view(float)).view(complex)
        both = both.reshape(-1, 6, 2)
        moments = np.column_stack([both[:, :, 0], both[:, 0, 1]])
        # The metal's surface impedance is a kernel Zs delta(rho), which a triangle shares with itself alone.
        own, sheet = self._near_starts[1:] - 1, stack.surface_impedance / self._mesh.areas
        moments[own, 0] += sheet
        moments[own, 5] += sheet * (self._cells.vertices**2).sum(axis=(1, 2)) / 12
        return moments

    def _integrate_images(self, tests: IntArray, sources: IntArray) -> FloatArray:
        # The larger triangle's potential is the smoother one over the other, so the smaller is sampled.
        bulk = self._mesh.areas * self._cells.radii**2
        swap = bulk[tests] > 1.37 * bulk[sources]
        pairs = np.column_stack([np.where(swap, sources, tests), np.where(swap, tests, sources)])
        moments = np.zeros((len(pairs), 6, len(self._images.depths)))
        self._in_threads(
            lambda part: kernels.image_moments(self._cells, pairs[part], self._images.depths, moments[part]),
            [slice(start, start + _PAIRS_PER_JOB) for start in range(0, len(pairs), _PAIRS_PER_JOB)],
        )
        moments[swap] = moments[swap][:, [0, 3, 4, 1, 2, 5]]
        return moments / (2 * math.pi)

    def _in_threads(self, work: Callable[[_Job], None], jobs: Sequence[_Job]) -> None:
        def checked(job: _Job) -> None:
            self._monitor.check()
            work(job)

        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
            list(pool.map(checked, jobs))


def _cells(mesh: Mesh) -> kernels.Cells:
    centres = mesh.corners.mean(axis=1)
    vertices = mesh.corners - centres[:, None]
    reach = np.hypot(vertices[..., 0], vertices[..., 1])
    # The crowded rule collapses onto its first vertex, which must be a thin triangle's tip.
    tip = (reach + 1e-4 * vertices @ [1, 0.37]).argmax(axis=1)
    from_tip = np.take_along_axis(vertices, ((tip[:, None] + np.arange(3)) % 3)[..., None], axis=1)
    rules = [points_of(from_tip, rule) for rule in (QUADRATIC, QUINTIC, EDGE_CROWDED)]
    return kernels.Cells(centres, reach.max(axis=1), vertices, mesh.functions, mesh.signs, *rules)


def _near_pairs(cells: kernels.Cells) -> tuple[IntArray, IntArray]:
    """Test and source triangles with source <= test, sorted."""
    found = KDTree(cells.centres).query_ball_point(cells.centres, 2 * _NEAR * cells.radii)
    first = np.repeat(np.arange(len(found)), [len(group) for group in found])
    second = np.concatenate(found).astype(np.int64)
    distance = np.hypot(*(cells.centres[first] - cells.centres[second]).T)
    near = distance < _NEAR * (cells.radii[first] + cells.radii[second])
    keys = np.maximum(first, second)[near] * len(found) + np.minimum(first, second)[near]
    return np.divmod(np.unique(keys), len(found))


def _independent_batches(mesh: Mesh) -> list[list[IntArray]]:
    """Jobs of triangles, in batches within which none share a function: threads then write different rows."""
    taken: list[set[int]] = [set() for _ in range(mesh.unknowns)]
    colours = []
    for functions in mesh.functions.tolist():
        used = [taken[function] for function in functions if function >= 0]
        colours.append(min({0, 1, 2, 3}.difference(*used)))
        for colours_on_edge in used:
            colours_on_edge.add(colours[-1])
    batches = (np.flatnonzero(np.equal(colours, colour))[::-1].copy() for colour in range(4))
    return [np.array_split(batch, len(batch) // _ROWS_PER_JOB + 1) for batch in batches if batch.size]
