"""A patch's outline from the model space of a DXF drawing.

What could be read in two ways is refused: a guess would be solved as if it were the user's antenna.
"""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import ezdxf.path
import numpy as np
import shapely
from ezdxf.document import Drawing
from ezdxf.filemanagement import read, readfile
from ezdxf.lldxf.validator import is_binary_dxf_file
from scipy.spatial import KDTree

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import FileFormatError, LimitError, MwbenchError
from mwbench.core.text import read_text

MAX_BYTES = 50_000_000
MAX_ENTITIES = 20_000
MAX_BLOCK_DEPTH = 16

# Metres per unit, by the value of the header variable $INSUNITS.
_INSUNITS = {
    1: 0.0254,
    2: 0.3048,
    4: 1e-3,
    5: 1e-2,
    6: 1.0,
    8: 25.4e-9,
    9: 25.4e-6,
    12: 1e-9,
    13: 1e-6,
    14: 0.1,
}
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE"}
_SAGITTA = 2e-5  # of a curve's size: how far its chords may stray from it
_JOINED = 1e-4  # of the drawing's size: ends this close are one point
_LARGEST_PATCH = 5.0  # m

Layers = dict[str, list[FloatArray]]
"""The curves on each layer, each as points (x, y, z) in drawing units."""


def read_outline(path: Path, layers: Sequence[str], unit: float | None) -> shapely.Polygon:
    """The one piece of metal on `layers` (none: any), in metres. `unit`, in metres, overrides the file's."""
    text = None if _is_binary(path) else read_text(path, MAX_BYTES)
    try:
        drawing, states_units = _open(path, text)
        found = _curves(drawing, layers)
        outline = _nest(_rings(_chosen(found, layers)))
        return _in_metres(outline, unit or _unit(drawing, states_units))
    except MwbenchError as error:
        raise type(error)(f"{path.name} {error}") from None
    except Exception as error:  # On a damaged file ezdxf raises built-in errors of many kinds.
        detail = " ".join(str(error).split())[:120] or "it ends early"
        raise FileFormatError(f"{path.name} cannot be read as a DXF drawing: {detail}") from None


def _is_binary(path: Path) -> bool:
    try:
        return path.stat().st_size <= MAX_BYTES and is_binary_dxf_file(str(path))
    except OSError:
        return False  # Reading it as text names the cause.


def _open(path: Path, text: str | None) -> tuple[Drawing, bool]:
    """The drawing, and whether it states its units: ezdxf gives metres to a file with no header."""
    if text is None:
        return readfile(path), b"$INSUNITS" in path.read_bytes()
    text = "\n".join(line.rstrip() for line in text.split("\n"))  # ezdxf would skip a padded entity name.
    if not re.search(r"^ *SECTION$", text, re.MULTILINE):
        raise FileFormatError("is not a DXF drawing")
    return read(io.StringIO(text.lstrip())), "$INSUNITS" in text


def _unit(drawing: Drawing, states_units: bool) -> float:
    code = drawing.header.get("$INSUNITS", 0) if states_units else 0
    if code not in _INSUNITS:
        cause = "has no units" if code == 0 else f"has units that do not suit a patch ($INSUNITS = {code})"
        raise FileFormatError(f'{cause}: give them in the device file, such as units = "mm"')
    return _INSUNITS[code]


def _in_metres(outline: shapely.Polygon, unit: float) -> shapely.Polygon:
    # Rounding to picometres keeps the polygon short when it is written out.
    scaled = shapely.transform(outline, lambda points: np.round(points * unit, 12))
    left, bottom, right, top = scaled.bounds
    size = max(right - left, top - bottom)
    if size > _LARGEST_PATCH:
        raise FileFormatError(
            f'is {size:.4g} m across, so its units are wrong: set them, such as units = "mm"'
        )
    return scaled


def _curves(drawing: Drawing, wanted: Sequence[str]) -> Layers:
    """The curves of the visible and the wanted layers. Hatches count on a layer that has nothing else."""
    hidden = {layer.dxf.name.lower() for layer in drawing.layers if layer.is_off() or layer.is_frozen()}
    names = {name.lower() for name in wanted}
    lines: Layers = {}
    hatches: Layers = {}
    for count, (layer, entity) in enumerate(_entities(drawing.modelspace(), "0", 0)):
        if count >= MAX_ENTITIES:
            raise LimitError(f"is past the limit of {MAX_ENTITIES:,} entities")
        if layer.lower() in hidden - names or entity.dxf.get("invisible", 0):
            continue
        if not names or layer.lower() in names:
            _refuse_width(entity)
        for curve in _paths(entity):
            (hatches if entity.dxftype() == "HATCH" else lines).setdefault(layer, []).append(_points(curve))
    return hatches | lines


def _entities(entities: Iterable[Any], parent_layer: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Each entity with its layer, and the contents of blocks where they are inserted."""
    if depth > MAX_BLOCK_DEPTH:
        raise LimitError(f"has blocks nested past the limit of {MAX_BLOCK_DEPTH}")
    for entity in entities:
        if not entity.dxf.is_supported("layer"):
            continue
        layer = parent_layer if entity.dxf.layer == "0" else entity.dxf.layer
        yield layer, entity
        if entity.dxftype() == "INSERT":
            copies = entity.multi_insert() if entity.mcount > 1 else entity.virtual_entities()
            yield from _entities(copies, layer, depth + 1)


def _refuse_width(entity: Any) -> None:
    if entity.dxftype() in ("LWPOLYLINE", "POLYLINE") and entity.has_width:
        raise FileFormatError("has a polyline with a width: draw the metal's edge with lines of zero width")


def _paths(entity: Any) -> list[Any]:
    kind = entity.dxftype()
    if kind == "HATCH":
        paths = list(ezdxf.path.from_hatch(entity))
    elif kind in ("LWPOLYLINE", "POLYLINE") and entity.has_arc:
        return [path for part in entity.virtual_entities() for path in _paths(part)]
    elif kind in _CURVES or kind in ("LWPOLYLINE", "POLYLINE"):
        paths = [ezdxf.path.make_path(entity, segments=16)]  # One Bezier curve per quadrant is 0.03 % off.
    else:
        return []
    return [path for path in paths if len(path)]


def _points(path: Any) -> FloatArray:
    controls = np.array(path.control_vertices())
    if not np.isfinite(controls).all():
        raise FileFormatError("has a coordinate that is not a number")
    size = np.ptp(controls, axis=0).max()
    return np.array(list(path.flattening(_SAGITTA * size, segments=1))) if size else controls


def _chosen(found: Layers, wanted: Sequence[str]) -> list[FloatArray]:
    names = ", ".join(repr(name) for name in sorted(found)) or "none"
    for name in wanted:
        if name.lower() not in {layer.lower() for layer in found}:
            raise FileFormatError(f"has no curves on layer {name!r} (layers with curves: {names})")
    if wanted:
        found = {layer: found[layer] for layer in found if layer.lower() in map(str.lower, wanted)}
    elif sum(any(line.is_closed for line in _joined(curves)) for curves in found.values()) > 1:
        raise FileFormatError(f"has closed outlines on several layers: set layer to one of {names}")
    return list(itertools.chain.from_iterable(found.values()))


def _joined(curves: list[FloatArray]) -> list[shapely.LineString]:
    """The curves chained end to end, less any drawn twice and any lone straight line, such as an axis."""
    tolerance = _JOINED * np.ptp(np.vstack(curves)[:, :2], axis=0).max()
    ends = np.array([curve[[0, -1], :2] for curve in curves]).reshape(-1, 2)
    first_nearby = [min(group) for group in KDTree(ends).query_ball_point(ends, tolerance)]
    distinct = {}
    for curve, (start, stop) in zip(curves, ends[first_nearby].reshape(-1, 2, 2), strict=True):
        line = shapely.LineString([start, *curve[1:-1, :2], stop])
        if line.length > 0:
            distinct[line.normalize().wkb] = line
    chains = list(distinct.values())
    closed = [line for line in chains if line.is_closed]
    merged = shapely.line_merge(shapely.MultiLineString([line for line in chains if not line.is_closed]))
    return closed + [line for line in shapely.get_parts(merged) if len(line.coords) > 2]


def _rings(curves: list[FloatArray]) -> list[shapely.Polygon]:
    chains = _joined(curves) if curves else []
    if not chains:
        raise FileFormatError("has no closed outline")
    *plane, depth = np.ptp(np.vstack(curves), axis=0)
    if depth > _JOINED * max(plane):
        raise FileFormatError("is not flat: draw the outline in one plane parallel to x and y")
    for chain in chains:
        if not chain.is_closed:
            cause = (
                "an outline that is not closed" if any(c.is_closed for c in chains) else "no closed outline"
            )
            x, y = chain.coords[0]
            raise FileFormatError(f"has {cause}: a curve ends or branches at ({x:.6g}, {y:.6g})")
        if not chain.is_simple or len(chain.coords) < 4:
            raise FileFormatError("has an outline that crosses itself")
    return [shapely.Polygon(chain) for chain in chains]


def _nest(rings: list[shapely.Polygon]) -> shapely.Polygon:
    """The largest ring is the patch, and the others are its holes."""
    outer, *holes = sorted(rings, key=lambda ring: -ring.area)
    outline = shapely.Polygon(outer.exterior, [hole.exterior for hole in holes])
    if not outline.is_valid:
        raise FileFormatError("has outlines that cross or lie apart: a patch is one outline and its holes")
    return outline
