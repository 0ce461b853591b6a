"""A graded triangle mesh of a patch, and the Rao-Wilton-Glisson functions on it.

Three parts: a regular fan around the probe; rows of thin cells along every edge, where the charge is
singular; and between them a core of near-equilateral cells, on which these functions disperse least.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from mwbench.core.errors import ModelError
from mwbench.models.mpie.boundary import Band, Sizing, cross, lay_band, rings_of, wanted_sizes

# Four points on a circle have two triangulations. A slight shear picks the same one every time.
_SHEAR = np.array([[1.0, 7e-4], [3e-4, 1.0013]])
_FAN_CLEARANCE = 1.25  # fan radii: no other node comes closer, so the fan is in every triangulation


@dataclass(frozen=True, kw_only=True)
class Grading:
    """How a mesh is refined."""

    cell: float  # m, side of the largest cells
    growth: float  # increase of cell size per distance from a corner or the probe
    rows: tuple[float, ...]  # inner depths of the edge rows, as shares of the band; the last is 1
    chord_angle: float  # rad, turned between chords of a curve
    fan: int  # triangles around the probe


@dataclass(frozen=True, eq=False)
class Mesh:
    """Anticlockwise triangles, of which the first `fan` meet at the probe's axis.

    Function n carries 1 A across an inner edge. On a triangle of area A that has this edge opposite its
    vertex v it is sign * (r - v) / (2 A), and its divergence is sign / A.
    """

    nodes: FloatArray
    triangles: IntArray
    fan: int

    @cached_property
    def corners(self) -> FloatArray:
        """Indexed [triangle, vertex, axis]."""
        return self.nodes[self.triangles]

    @cached_property
    def areas(self) -> FloatArray:
        first, second, third = self.corners.transpose(1, 0, 2)
        return cross(second - first, third - first) / 2

    @cached_property
    def functions(self) -> IntArray:
        """The function on the edge opposite each vertex of each triangle; -1 on the metal's edge."""
        ends = np.sort(self.triangles[:, [[1, 2], [2, 0], [0, 1]]], axis=2)
        keys = (ends[..., 0] * len(self.nodes) + ends[..., 1]).ravel()
        _, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
        return np.where(uses == 2, np.cumsum(uses == 2) - 1, -1)[edge].reshape(-1, 3)

    @cached_property
    def signs(self) -> FloatArray:
        """+1 where the function flows out of the triangle, -1 where it flows in, 0 where there is none."""
        rising = self.triangles[:, [1, 2, 0]] < self.triangles[:, [2, 0, 1]]
        return np.where(rising, 1.0, -1.0) * (self.functions >= 0)

    @property
    def unknowns(self) -> int:
        return int(self.functions.max()) + 1

    @property
    def fan_radius(self) -> float:
        """Of the disc that has the fan's area."""
        return float(np.sqrt(self.areas[: self.fan].sum() / np.pi))

    @property
    def span(self) -> float:
        """No two points of the metal are further apart."""
        return float(np.hypot(*np.ptp(self.nodes, axis=0)))

    def current(self, amplitudes: ComplexArray, rule: FloatArray) -> ComplexArray:
        """The functions' current density [triangle, point, axis], at a rule's barycentric coordinates."""
        outflow = self.signs * amplitudes[self.functions] / (2 * self.areas[:, None])
        points = rule[:, :3] @ self.corners
        return np.asarray(np.einsum("tv,tvpa->tpa", outflow, points[:, None] - self.corners[:, :, None]))

    def smoothed(self, values: ComplexArray, points: FloatArray) -> ComplexArray:
        """At `points`, a continuous field through each node's mean of `values` [triangle, axis]."""
        sums = np.zeros((len(self.nodes), values.shape[1]), dtype=complex)
        np.add.at(sums, self.triangles, (self.areas[:, None] * values)[:, None])
        at_nodes = sums / np.bincount(self.triangles.ravel(), np.repeat(self.areas, 3))[:, None]
        # The nearest triangle, since a chord can leave a point of a curved patch just outside the mesh.
        under = shapely.STRtree(np.asarray(shapely.polygons(self.corners))).nearest(shapely.points(points))
        arms = self.corners[under] - points[:, None]
        shares = np.maximum(cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1)), 0)
        shares /= shares.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("pv,pva->pa", shares, at_nodes[self.triangles[under]]))


def make_mesh(metal: shapely.Polygon, probe: FloatArray, fan_radius: float, grading: Grading) -> Mesh:
    """Mesh `metal`. The fan's corners are `fan_radius` from `probe`, at most half way to an edge."""
    rings = rings_of(metal)
    angles = 2 * np.pi * (np.arange(grading.fan) + 0.5) / grading.fan
    fan = probe + fan_radius * np.column_stack([np.cos(angles), np.sin(angles)])
    at_fan = np.full(grading.fan, np.hypot(*(fan[1] - fan[0])))
    sizes = np.r_[wanted_sizes(rings, grading.cell, grading.chord_angle), at_fan]
    sizing = Sizing(grading.cell, grading.growth, np.vstack([*rings, fan]), sizes)
    keep_clear = shapely.Point(probe).buffer(_FAN_CLEARANCE * fan_radius)
    core = _Core(lay_band(rings, sizing, keep_clear), np.vstack([probe, fan]), keep_clear, sizing)
    mesh = _with_rows(core, grading)
    if mesh.areas.min() <= 0 or abs(mesh.areas.sum() / metal.area - 1) > 0.01:
        raise ModelError("the patch cannot be meshed: simplify its outline")
    return mesh


class _Core:
    """A Delaunay mesh inside the band. Its nodes are the probe's, the band's inner ones, and free ones."""

    def __init__(self, band: Band, probe: FloatArray, keep_clear: shapely.Polygon, sizing: Sizing) -> None:
        self.band, self.probe, self.sizing = band, probe, sizing
        self.region = band.core()
        self.open_region = self.region.difference(keep_clear)
        shapely.prepare([self.region, self.open_region])
        self.free = self._lattice()
        self._triangulate()
        while self._refine():
            self._triangulate()
        for _ in range(2):
            self._relax()
            self._triangulate()

    @property
    def nodes(self) -> FloatArray:
        return np.vstack([self.probe, self.band.inner, self.free])

    def _has_room(self, points: FloatArray, margin: float) -> BoolArray:
        """Whether each point is in the core, and `margin` local cell sizes from its edge."""
        distance = shapely.distance(self.region.boundary, shapely.points(points))
        inside = shapely.contains_xy(self.open_region, *points.T)
        return np.asarray(inside & (distance > margin * self.sizing(points)))

    def _lattice(self) -> FloatArray:
        """Equilateral cells wherever the largest size is wanted."""
        cell = self.sizing.largest
        low, high = np.reshape(self.region.bounds, (2, 2))
        reach = np.ceil((high - low) / cell / 1.7).astype(int) + 1
        column, row = (grid.ravel() for grid in np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1])
        points = (low + high) / 2 + cell * np.column_stack([column + row % 2 / 2, row * np.sqrt(0.75)])
        points = points[shapely.contains_xy(self.open_region, *points.T)]
        clear = KDTree(self.probe).query(points)[0] > 0.63 * cell
        return np.asarray(points[clear & self._has_room(points, 0.53) & (self.sizing(points) > 0.77 * cell)])

    def _triangulate(self) -> None:
        """Segments of the band that the triangulation does not follow are halved until it does."""
        for _ in range(12):
            nodes = self.nodes
            scaled = (nodes - nodes.mean(axis=0)) / np.ptp(nodes, axis=0).max()
            # A far frame keeps rows of collinear nodes off the hull, where they would make flat triangles.
            frame = 3.0 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
            found = Delaunay(np.vstack([scaled @ _SHEAR, frame])).simplices.astype(np.int64)
            start, stop = len(self.probe) + np.array([np.arange(len(self.band.inner)), self.band.following])
            base = len(nodes) + len(frame)
            missing = np.flatnonzero(~np.isin(start * base + stop, found * base + np.roll(found, -1, axis=1)))
            if not missing.size:
                found = found[(found < len(nodes)).all(axis=1)]
                self.triangles = found[shapely.contains_xy(self.region, *nodes[found].mean(axis=1).T)]
                return
            self.band = self.band.split(missing)
        raise ModelError("the patch cannot be meshed: it has a spike or a neck that is too narrow")

    def _refine(self) -> bool:
        """Add the circumcentres of cells that are too large, largest first. False if there are none."""
        corners = self.nodes[self.triangles[(self.triangles != 0).all(axis=1)]]
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        turned = (second**2).sum(axis=1)[:, None] * first - (first**2).sum(axis=1)[:, None] * second
        offset = turned[:, ::-1] * [-1, 1] / (2 * cross(first, second))[:, None]
        centres = corners[:, 0] + offset
        sizes = self.sizing(centres)
        excess = np.round(np.hypot(*offset.T) / sizes * (1 + 1e-3 * offset[:, 0] / sizes), 6)
        wanted = np.flatnonzero((excess > 0.76) & self._has_room(centres, 0.4))
        taken: list[int] = []
        for index in wanted[np.argsort(-excess[wanted], kind="stable")]:
            if (np.hypot(*(centres[taken] - centres[index]).T) > 0.8 * sizes[index]).all():
                taken.append(int(index))
        self.free = np.vstack([self.free, centres[taken]])
        return bool(taken)

    def _relax(self) -> None:
        """Move each free node to the mean of its neighbours."""
        start, stop = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        first = len(self.nodes) - len(self.free)
        for _ in range(4):
            sums = np.column_stack([np.bincount(start, axis[stop]) for axis in self.nodes.T])
            moved = sums[first:] / np.bincount(start)[first:, None]
            self.free = np.where(self._has_room(moved, 0.1)[:, None], moved, self.free)


def _with_rows(core: _Core, grading: Grading) -> Mesh:
    """The core's cells, the fan first, and then the band cut into rows."""
    band, count = core.band, len(core.band.outer)
    in_fan = (core.triangles == 0).any(axis=1)
    nodes, triangles = [core.nodes], [core.triangles[in_fan], core.triangles[~in_fan]]
    inner = len(core.probe) + np.arange(count)
    for depth in (*grading.rows[-2::-1], 0.0):
        outer = sum(map(len, nodes)) + np.arange(count)
        nodes.append(band.outer + depth * (band.inner - band.outer))
        quads = np.column_stack([outer, outer[band.following], inner[band.following], inner])
        corners = np.vstack(nodes)[quads]
        first, second = (np.hypot(*(corners[:, i] - corners[:, i + 2]).T) for i in (0, 1))
        # The shorter diagonal; where they are alike, each in turn, which favours no direction.
        bias = np.where(np.arange(count) % 2, 1.02, 1 / 1.02)
        quads = np.where((first < bias * second)[:, None], quads, np.roll(quads, 1, axis=1))
        triangles += [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
        inner = outer
    return Mesh(np.vstack(nodes), np.vstack(triangles), int(in_fan.sum()))
