"""A rectangular grid with a line for every edge of the metal, so that no dimension moves to fit it.

Charge and current rise as 1/sqrt(distance) towards an edge. The cells therefore shrink towards each edge
from its metal side, and less strongly from the other side at an inward corner. Each edge's line then takes
the correction of `edge`. Grid lines move continuously with the dimensions, except where an interval
gains or loses a cell.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import shapely

from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.errors import LimitError
from mwbench.core.memory import require_memory
from mwbench.models.device import Device, LineFeed
from mwbench.models.spectral.edge import extra_loss, shortfall

COINCIDENT = 1e-9  # m: closer coordinates differ only by rounding
MAX_UNKNOWNS = 15_000  # One factorisation then takes minutes, and cannot be cancelled.

# At density 1, the largest cell and the cell at an edge stay below these fractions.
_CELLS_PER_WAVELENGTH = 9
_CELLS_PER_PATCH = 7
_EDGE_CELLS_PER_PATCH = 400
_EDGE_CELLS_PER_STRIP = 40
_EDGE_CELLS_PER_GAP = 8
_THIN_BOARD = 0.5  # more cells where they exceed the height: the pulses' steps then store more energy
_BEYOND_CORNER = 12  # times the edge cell
# Lines lie at 1, 8, 27 ... edge cells at first, and then at a ratio of exp(3 / _GRADING).
_GRADING = 2.5


@dataclass(frozen=True, eq=False)
class Mesh:
    x: FloatArray
    y: FloatArray
    metal: BoolArray  # [x cell, y cell]
    strip: slice  # the y cells of the feed line
    feed_cells: int  # the x cells before the patch begins
    edge_correction: float  # the largest
    x_extra_loss: FloatArray  # of each cell, as `extra_loss` gives it; zero away from the edges
    y_extra_loss: FloatArray

    @property
    def carries_x(self) -> BoolArray:
        """Where current flows from a cell to the next along x."""
        return self.metal & np.pad(self.metal[1:], ((0, 1), (0, 0)))

    @property
    def carries_y(self) -> BoolArray:
        return self.metal & np.pad(self.metal[:, 1:], ((0, 0), (0, 1)))

    @property
    def unknowns(self) -> int:
        """The subdomain currents and the reflected wave."""
        return int(self.carries_x.sum() + self.carries_y.sum()) + 1

    @property
    def cell_sizes(self) -> FloatArray:
        return np.concatenate([np.diff(self.x), np.diff(self.y)])

    @property
    def span(self) -> float:
        return float(max(np.ptp(self.x), np.ptp(self.y)))

    def to_document(self) -> dict[str, float]:
        return {
            "unknowns": self.unknowns,
            "smallest_cell_m": float(self.cell_sizes.min()),
            "largest_cell_m": float(self.cell_sizes.max()),
            "edge_correction_m": self.edge_correction,
        }


@dataclass(frozen=True)
class _Edge:
    """A piece of the outline across one axis."""

    position: float
    side: int  # the direction of the metal
    length: float
    width: float  # of the metal behind it
    gap: float  # to the next metal before it
    inward_corner: bool


def line_of(device: Device) -> LineFeed:
    assert isinstance(device.feed, LineFeed), "`refusal` lets only line feeds through"
    return device.feed


def patch_size(device: Device) -> float:
    """The longer side of the patch's bounding box."""
    left, bottom, right, top = device.metal().bounds
    return float(max(right - left, top - bottom))


def conductor(device: Device, start: float) -> shapely.Geometry:
    """The patch and its feed line from x = `start` onwards."""
    feed = line_of(device)
    line = shapely.box(start, feed.offset - feed.width / 2, device.feed_edge(), feed.offset + feed.width / 2)
    return shapely.union(device.metal(), line)


def make_mesh(device: Device, wavelength: float, density: float, overlap: float) -> Mesh:
    """`wavelength` is the shortest in the substrate; the subdomains cover `overlap` of the feed line."""
    left, bottom, right, top = device.metal().bounds
    x, y, metal = _coarsest_grid(conductor(device, left - overlap))
    size = math.sqrt((right - left) * (top - bottom))
    largest = 1 / math.hypot(_CELLS_PER_WAVELENGTH / wavelength, _CELLS_PER_PATCH / patch_size(device))
    largest /= 1 + _THIN_BOARD / (1 + (3 * device.substrate.height / largest) ** 2)
    x_edges = [edge for edge in _edges(x, y, metal) if edge.position > x[0]]
    y_edges = _edges(y, x, metal.T)
    x_grading = _Grading(x, x_edges, size, largest, density)
    y_grading = _Grading(y, y_edges, size, largest, density)
    _require_room(x_grading.cells, y_grading.cells, metal)
    metal = metal.repeat(x_grading.cells.astype(int), axis=0).repeat(y_grading.cells.astype(int), axis=1)
    x, y = x_grading.lines(), y_grading.lines()
    x_moves, y_moves = (_corrections(*axis, device.substrate.height) for axis in ((x, x_edges), (y, y_edges)))
    strip = np.flatnonzero(metal[0])
    return Mesh(
        x=x + x_moves,
        y=y + y_moves,
        metal=metal,
        strip=slice(strip[0], strip[-1] + 1),
        feed_cells=int(x_grading.cells[0]),
        edge_correction=float(np.abs(np.r_[x_moves, y_moves]).max()),
        x_extra_loss=_extra_losses(x, x_edges),
        y_extra_loss=_extra_losses(y, y_edges),
    )


def _coarsest_grid(shape: shapely.Geometry) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The lines through all corners, and which cells between them are metal."""
    ordered = (np.unique(values) for values in shapely.get_coordinates(shape).T)
    x, y = (values[np.diff(values, prepend=-np.inf) > COINCIDENT] for values in ordered)
    require_memory(_block_bytes(len(x), len(y)), f"an outline with {len(x)} by {len(y)} edges", "simplify it")
    metal = shapely.contains_xy(shape, (x[:-1, None] + x[1:, None]) / 2, (y[:-1] + y[1:]) / 2)
    return x, y, metal


def _require_room(x_cells: FloatArray, y_cells: FloatArray, metal: BoolArray) -> None:
    unknowns = 2 * float(x_cells @ metal @ y_cells)
    rows, columns = float(x_cells.sum()) + 2, float(y_cells.sum())
    # The matrix and its index, the blocks that it is drawn from, and the reactions along both axes.
    size = 24 * unknowns**2 + _block_bytes(rows, columns) + 30e3 * (rows**2 + columns**2)
    advice = "lower the accuracy or the highest frequency, or check the units"
    problem = f"a system of about {unknowns:,.0f} unknowns"
    require_memory(size, problem, advice)
    if unknowns > MAX_UNKNOWNS:
        limit = f"the limit of {MAX_UNKNOWNS:,}"
        raise LimitError(f"{problem} needs {size / 1e9:.1f} GB of memory and is past {limit}: {advice}")


def _block_bytes(rows: float, columns: float) -> float:
    return 24.0 * (rows * columns) ** 2


def _edges(lines: FloatArray, across: FloatArray, metal: BoolArray) -> list[_Edge]:
    """The edges across the first axis of `metal`."""
    padded = np.pad(metal, 1)
    edges = []
    for row, length in enumerate(np.diff(across), start=1):
        crossings = np.flatnonzero(np.diff(padded[:, row]))
        spans = np.diff(lines[crossings], prepend=-np.inf, append=np.inf)
        for order, index in enumerate(crossings):
            side = -1 if order % 2 else 1
            gap, width = spans[order : order + 2][::side]
            inward = bool(padded[index : index + 2, [row - 1, row + 1]].all(axis=0).any())
            edges.append(_Edge(lines[index], side, length, width, gap, inward))
    return edges


class _Grading:
    """Divides each interval so that its cells take equal shares of the count the edges ask for."""

    def __init__(
        self, lines: FloatArray, edges: list[_Edge], size: float, largest: float, density: float
    ) -> None:
        foci = set()
        for edge in edges:
            fractions = (
                _EDGE_CELLS_PER_PATCH / size,
                _EDGE_CELLS_PER_STRIP / edge.width,
                _EDGE_CELLS_PER_GAP / edge.gap,
            )
            foci.add((edge.position, edge.side / (first := 1 / math.hypot(*fractions))))
            if edge.inward_corner:
                foci.add((edge.position, -edge.side / (_BEYOND_CORNER * first)))
        position, per_cell = np.array(list(foci)).T[:, :, None]
        even = np.linspace(0, 1, 401)
        crowded = even**4 / (even**4 + (1 - even) ** 4)
        self.corners = lines
        self.points = [start + (stop - start) * crowded for start, stop in itertools.pairwise(lines)]
        self.counts = []
        for points in self.points:
            in_cells = np.maximum(per_cell * (points - position), 0)
            asked = _GRADING * np.arcsinh(math.sinh(1 / _GRADING) * np.cbrt(in_cells))
            steps = np.hypot(np.abs(np.diff(asked)).max(axis=0), np.diff(points) / largest)
            self.counts.append(density * np.r_[0, np.cumsum(steps)])
        self.cells = np.maximum(np.round([count[-1] for count in self.counts]), 1)

    def lines(self) -> FloatArray:
        inner = [
            np.interp(count[-1] * np.arange(1, cells) / cells, count, points)
            for points, count, cells in zip(self.points, self.counts, self.cells, strict=True)
        ]
        return np.sort(np.concatenate([self.corners, *inner]))


def _corrections(lines: FloatArray, edges: list[_Edge], height: float) -> FloatArray:
    """How far each grid line moves off the metal: the mean shortfall of the edges that lie on it."""
    moves, lengths = np.zeros((2, len(lines)))
    for edge in edges:
        # Across a gap the field is as if a wall stood in its middle, much like a nearer ground.
        reach = 1 / (1 / height + 2 / edge.gap)
        distances = np.sort(edge.side * (lines - edge.position))
        index = np.searchsorted(lines, edge.position)
        moves[index] -= edge.side * edge.length * shortfall(distances, edge.width / 2, reach)
        lengths[index] += edge.length
    moves /= np.where(lengths > 0, lengths, 1)
    room = 0.4 * np.diff(lines, prepend=-np.inf, append=np.inf)
    return np.asarray(np.clip(moves, -room[:-1], room[1:]))


def _extra_losses(lines: FloatArray, edges: list[_Edge]) -> FloatArray:
    at_edge = np.zeros(len(lines) - 1)
    at_edge[[np.searchsorted(lines, edge.position) - (edge.side < 0) for edge in edges]] = 1
    return at_edge * extra_loss(np.diff(lines))
