"""Nodes along a patch's edges, and the band of thin cells behind them.

Every ring runs with the metal on its left. A curve is replaced by chords that enclose the same area.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from mwbench.core.arrays import BoolArray, FloatArray, IntArray
from mwbench.core.errors import LimitError, ModelError

MAX_CORNERS = 1000
MAX_VERTICES = 20_000

_CORNER = np.radians(24.0)  # a sharper turn is a corner, a gentler one is part of a curve
_BAND_DEPTH = 0.3  # of the local cell size
_BAND_ROOM = 1.6  # the band must still fit at this many times its depth, which leaves room inside it
_LONGEST_MITRE = 2.5


@dataclass(frozen=True, eq=False)
class Sizing:
    """The wanted cell size: `sizes` at `points`, growing with distance up to `largest`."""

    largest: float
    growth: float
    points: FloatArray
    sizes: FloatArray

    def __call__(self, points: FloatArray) -> FloatArray:
        grown = self.sizes + self.growth * cdist(points, self.points)
        return np.asarray(grown.min(axis=1, initial=self.largest))


@dataclass(frozen=True, eq=False)
class Band:
    """Quadrilaterals between the metal's edge and the core; segment i runs from node i to `following[i]`."""

    outer: FloatArray
    inner: FloatArray
    following: IntArray

    def core(self) -> shapely.Polygon:
        ends = np.flatnonzero(self.following <= np.arange(len(self.following)))
        shell, *holes = np.split(self.inner, ends[:-1] + 1)
        return shapely.Polygon(shell, holes)

    def split(self, segments: IntArray) -> "Band":
        """With a node in the middle of each of these segments, which are in rising order."""
        outer, inner = (
            np.insert(side, segments + 1, (side[segments] + side[self.following[segments]]) / 2, axis=0)
            for side in (self.outer, self.inner)
        )
        ends = np.flatnonzero(self.following <= np.arange(len(self.following))) + 1
        return Band(outer, inner, _following(ends + np.searchsorted(segments, ends)))


def cross(first: FloatArray, second: FloatArray) -> FloatArray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def rings_of(metal: shapely.Polygon) -> list[FloatArray]:
    """The outline and then the holes, without repeated or collinear vertices."""
    tolerance = 1e-5 * np.sqrt(metal.area)
    metal = cast(shapely.Polygon, shapely.orient_polygons(metal.normalize().simplify(tolerance)))
    if shapely.get_num_coordinates(metal) > MAX_VERTICES:
        raise LimitError(f"the outline is past the limit of {MAX_VERTICES:,} points")
    if not metal.boundary.is_simple or metal.minimum_clearance < tolerance:
        raise ModelError("two edges of the patch touch: leave a gap between them, or join them")
    return [np.array(ring.coords)[:-1, :2] for ring in (metal.exterior, *metal.interiors)]


def wanted_sizes(rings: list[FloatArray], cell: float, chord_angle: float) -> FloatArray:
    """The cell size at each vertex: small at corners, on tight curves and beside short sides."""
    kept = np.concatenate([_kept(ring, cell) for ring in rings])
    if kept.sum() > MAX_CORNERS:
        raise LimitError(f"the outline has {kept.sum():,} corners, past the limit of {MAX_CORNERS:,}")
    turns, before, after = np.hstack([_turns(ring) for ring in rings])
    following = _following(np.cumsum([len(ring) for ring in rings]))
    # The current is singular at an inward corner, and only the charge at an outward one.
    at_corner = cell / (1 + np.where(turns > 0, 0.45, 2.0) * np.abs(turns))
    straight = np.minimum(
        np.where(kept[np.argsort(following)], before, cell), np.where(kept[following], after, cell)
    )
    at_corner = np.minimum(at_corner, np.maximum(1.5 * straight, cell / 30))

    radius = (before + after) / 2 / np.maximum(np.abs(turns), 1e-9)
    on_curve = np.maximum(radius * chord_angle, np.clip(0.8 * radius, cell / 20, cell / 4))
    # A chord strays from its curve, which must not change the width of a slot or strip beside it.
    beside = chord_angle * np.sqrt(radius * 12 * _widths(rings, following, cell))
    return np.asarray(np.where(kept, at_corner, np.minimum(on_curve, np.maximum(beside, cell / 20))))


def lay_band(rings: list[FloatArray], sizing: Sizing, keep_clear: shapely.Polygon) -> Band:
    """Nodes on every ring, each with a partner inside the metal, as deep as there is room for."""
    sampled = [_sample(ring, sizing) for ring in rings]
    outer = np.vstack(sampled)
    following = _following(np.cumsum([len(ring) for ring in sampled]))
    if not Band(outer, outer, following).core().is_valid:
        raise _too_close()
    inward = np.vstack([_mitres(ring) for ring in sampled])
    depth = _BAND_DEPTH * sizing(outer)
    for _ in range(40):
        trial = Band(outer, outer + _BAND_ROOM * depth[:, None] * inward, following)
        crowded = np.flatnonzero(_crowded(trial, keep_clear))
        if not crowded.size:
            return Band(outer, outer + depth[:, None] * inward, following)
        depth[np.union1d(crowded, following[crowded])] *= 0.75
    raise _too_close()


def _too_close() -> ModelError:
    return ModelError("the patch cannot be meshed: two of its edges are too close for their length")


def _following(ends: IntArray) -> IntArray:
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = np.r_[0, ends[:-1]]
    return following


def _turns(ring: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """At each vertex: the angle turned towards the metal, and the lengths of the sides before and after."""
    after = np.roll(ring, -1, axis=0) - ring
    before = np.roll(after, 1, axis=0)
    turns = np.arctan2(cross(before, after), (before * after).sum(axis=1))
    return turns, np.hypot(*before.T), np.hypot(*after.T)


def _kept(ring: FloatArray, cell: float) -> BoolArray:
    """The vertices that become nodes: corners, and the ends of long sides."""
    turns, before, after = _turns(ring)
    return np.asarray((np.abs(turns) > _CORNER) | (np.maximum(before, after) > 0.6 * cell))


def _mitres(ring: FloatArray) -> FloatArray:
    """The step from each vertex that moves both of its sides inwards by one."""
    turns, _, length = _turns(ring)
    side = np.roll(ring, -1, axis=0) - ring
    angle = np.arctan2(side[:, 1] / length, side[:, 0] / length) + np.pi / 2 - turns / 2
    reach = np.minimum(1 / np.cos(turns / 2), _LONGEST_MITRE)
    return np.asarray(reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


def _widths(rings: list[FloatArray], following: IntArray, cell: float) -> FloatArray:
    """From each vertex straight across to another edge, on either side; infinite if none is within `cell`."""
    vertices, across = np.vstack(rings), cell * np.vstack([_mitres(ring) for ring in rings])
    sides = np.asarray(shapely.linestrings(np.stack([vertices, vertices[following]], axis=1)))
    rays = shapely.linestrings(np.stack([vertices - across, vertices + across], axis=1))
    vertex, side = shapely.STRtree(sides).query(rays, predicate="intersects")
    other = (side != vertex) & (following[side] != vertex)
    widths = np.full(len(vertices), np.inf)
    np.minimum.at(
        widths, vertex[other], shapely.distance(shapely.points(vertices[vertex[other]]), sides[side[other]])
    )
    return widths


def _sample(ring: FloatArray, sizing: Sizing) -> FloatArray:
    kept = np.flatnonzero(_kept(ring, sizing.largest))
    starts = kept if kept.size else np.array([0])
    stops = np.r_[starts[1:], starts[0] + len(ring)]
    runs = [ring[np.arange(start, stop + 1) % len(ring)] for start, stop in zip(starts, stops, strict=True)]
    return np.vstack([_sample_run(run, sizing, closed=not kept.size) for run in runs])


def _sample_run(run: FloatArray, sizing: Sizing, *, closed: bool) -> FloatArray:
    """Nodes from the start of a smooth run of vertices up to, but without, its end."""
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(run, axis=0).T))]

    def at(distances: FloatArray) -> FloatArray:
        return np.column_stack([np.interp(distances, along, axis) for axis in run.T])

    steps = np.linspace(0, along[-1], 401)
    cells = np.r_[0, np.cumsum(np.diff(steps) / sizing(at((steps[1:] + steps[:-1]) / 2)))]
    # An odd threshold keeps round dimensions away from a change in the count, which a fit would feel.
    count = max(int(cells[-1] + 0.7183), 1)
    if len(run) > 2:  # However small a curve is, its chords must keep its shape.
        count = max(count, 1 + math.ceil(np.abs(_turns(run[:-1] if closed else run)[0][1:-1]).sum() / 1.2))
    places = np.interp(np.linspace(0, cells[-1], count + 1), cells, steps)
    nodes = at(places)
    if len(run) == 2:
        return nodes[:-1]
    swept = np.r_[0, np.cumsum(cross(run[:-1] - run[0], run[1:] - run[0]))] / 2
    lost = np.diff(np.interp(places, along, swept)) - cross(nodes[:-1] - run[0], nodes[1:] - run[0]) / 2
    return _restore_area(nodes, lost, closed=closed)


def _restore_area(nodes: FloatArray, lost: FloatArray, *, closed: bool) -> FloatArray:
    """Move the nodes outwards by what gives back the area that each chord has cut off."""
    chords = np.diff(nodes, axis=0)
    across = chords + np.roll(chords, 1, axis=0)
    if not closed:  # The ends stay, so their neighbours take the whole of the end chords' loss.
        lost[[0, -1]] *= 2
    shift = (lost + np.roll(lost, 1)) / (across**2).sum(axis=1)
    shift[0] *= closed
    return np.asarray(nodes[:-1] + shift[:, None] * np.column_stack([across[:, 1], -across[:, 0]]))


def _crowded(band: Band, keep_clear: shapely.Polygon) -> BoolArray:
    """The quadrilaterals that are folded, or meet the probe or any quadrilateral but their neighbours."""
    following = band.following
    corners = np.stack([band.outer, band.outer[following], band.inner[following], band.inner], axis=1)
    sides = np.roll(corners, -1, axis=1) - corners
    crowded = np.asarray((cross(sides, np.roll(sides, -1, axis=1)) <= 0).any(axis=1))
    hulls = np.asarray(shapely.convex_hull(shapely.multipoints(corners)))
    first, second = shapely.STRtree(hulls).query(hulls, predicate="intersects")
    crowded[first[(first != second) & (following[first] != second) & (following[second] != first)]] = True
    return np.asarray(crowded | shapely.intersects(hulls, keep_clear))
