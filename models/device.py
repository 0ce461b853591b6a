"""A patch antenna: substrate, outline and feed, as in a device file.

The patch lies in the plane z = air_gap + thickness, above an infinite ground at z = 0.
"""

import hashlib
import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import shapely
import shapely.affinity
from pydantic import Field, PrivateAttr, model_validator

from mwbench.core.errors import InputError
from mwbench.core.settings import FilePath, Length, NonNegativeLength, Number, PositiveLength, Settings
from mwbench.core.units import format_quantity, parse_quantity

__all__ = [
    "Circle",
    "Device",
    "DxfOutline",
    "LineFeed",
    "Polygon",
    "ProbeFeed",
    "Rectangle",
    "Substrate",
    "Triangle",
]

PTFE_PERMITTIVITY = 2.05
_COAX_IMPEDANCE_SCALE = 59.9585  # ohm: Z0 = 59.9585 ln(b/a) / sqrt(eps_r)
_TOUCHING = 1e-9  # m: edges closer than this coincide

Ring = Annotated[tuple[tuple[Length, Length], ...], Field(min_length=3)]


class Substrate(Settings):
    """One dielectric sheet, with an optional air gap between it and the ground."""

    eps_r: Number = Field(ge=1)
    thickness: PositiveLength
    loss_tangent: Number = Field(default=0.0, ge=0, lt=1)
    air_gap: NonNegativeLength = 0.0
    conductivity: Number | None = Field(default=None, gt=0)  # S/m, patch and ground; None is perfect

    @property
    def permittivity(self) -> complex:
        """Relative permittivity for the time factor exp(+jwt)."""
        return self.eps_r * (1 - 1j * self.loss_tangent)

    @property
    def height(self) -> float:
        """From the ground to the patch."""
        return self.thickness + self.air_gap


class Rectangle(Settings):
    shape: Literal["rectangle"] = "rectangle"
    length: PositiveLength  # along x
    width: PositiveLength  # along y

    def outline(self) -> shapely.Polygon:
        return shapely.box(-self.length / 2, -self.width / 2, self.length / 2, self.width / 2)


class Circle(Settings):
    shape: Literal["circle"] = "circle"
    radius: PositiveLength

    def outline(self) -> shapely.Polygon:
        return shapely.Point(0, 0).buffer(self.radius, quad_segs=90)


class Triangle(Settings):
    """Equilateral, with its centroid on the origin and its apex towards +x."""

    shape: Literal["triangle"] = "triangle"
    side: PositiveLength

    def outline(self) -> shapely.Polygon:
        inradius = self.side / (2 * math.sqrt(3))
        return shapely.Polygon([(2 * inradius, 0), (-inradius, self.side / 2), (-inradius, -self.side / 2)])


class Polygon(Settings):
    """Any outline, placed as typed."""

    shape: Literal["polygon"] = "polygon"
    points: Ring
    holes: tuple[Ring, ...] = ()

    def outline(self) -> shapely.Polygon:
        return shapely.Polygon(self.points, self.holes)

    @model_validator(mode="after")
    def _check_outline(self) -> Self:
        if not shapely.Polygon(self.points).is_valid:
            raise InputError("the outline crosses itself or has no area")
        if not self.outline().is_valid:
            raise InputError("a hole crosses itself, another hole or the outline, or lies outside the patch")
        return self


class DxfOutline(Settings):
    """The outline in a DXF drawing, which is read once, when this object is made."""

    shape: Literal["dxf"] = "dxf"
    file: FilePath
    layer: str | tuple[str, ...] | None = None
    units: Literal["mm", "cm", "m", "um", "mil", "in"] | None = None  # in place of the drawing's own
    centre: bool = False  # move the middle of the bounding box to the origin; else placed as drawn

    _polygon: Polygon = PrivateAttr()

    def outline(self) -> shapely.Polygon:
        return self._polygon.outline()

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        # The cache knows a device by its repr, and an edited drawing is another device.
        return [*super().__repr_args__(), ("outline", hashlib.sha256(self.outline().wkb).hexdigest()[:32])]

    def as_polygon(self) -> Polygon:
        return self._polygon

    @model_validator(mode="after")
    def _read(self) -> Self:
        if hasattr(self, "_polygon"):  # pydantic validates again when the patch is put in a device.
            return self
        from mwbench.models.dxf import read_outline  # ezdxf is slow to import.

        layers = (self.layer,) if isinstance(self.layer, str) else self.layer or ()
        unit = parse_quantity(f"1 {self.units}", "length") if self.units else None
        outline = read_outline(self.file, layers, unit)
        if self.centre:
            middle = outline.envelope.centroid
            outline = shapely.affinity.translate(outline, -middle.x, -middle.y)
        points, *holes = (
            tuple((x, y) for x, y, *_ in ring.coords[:-1]) for ring in (outline.exterior, *outline.interiors)
        )
        # Built unchecked: the reader has checked it, and numbers with no unit are refused while a file loads.
        self._polygon = Polygon.model_construct(points=points, holes=tuple(holes))
        return self


class LineFeed(Settings):
    """A microstrip that arrives along +x from x = -infinity."""

    type: Literal["line"] = "line"
    width: PositiveLength
    offset: Length = 0.0  # y of the line's centre
    inset: NonNegativeLength = 0.0
    gap: NonNegativeLength = 0.0  # width of the slot on each side of an inset line
    reference: Length = 0.0  # moves the reference plane along +x: negative is towards the source

    @model_validator(mode="after")
    def _check_inset(self) -> Self:
        if self.inset > 0 and self.gap == 0:
            raise InputError("an inset needs a gap above zero between the line and the patch")
        return self


class ProbeFeed(Settings):
    """The pin of a coaxial line that comes up through the ground; an SMA pin by default."""

    type: Literal["probe"] = "probe"
    x: Length = 0.0
    y: Length = 0.0
    radius: PositiveLength = 0.635e-3
    outer_radius: PositiveLength | None = None

    @property
    def aperture_radius(self) -> float:
        """`outer_radius`, or that of a 50 ohm PTFE line around the pin."""
        if self.outer_radius is not None:
            return self.outer_radius
        return self.radius * math.exp(50 * math.sqrt(PTFE_PERMITTIVITY) / _COAX_IMPEDANCE_SCALE)

    @property
    def filling(self) -> float:
        """The permittivity that makes these radii a 50 ohm line, within the range of real insulators."""
        in_air = _COAX_IMPEDANCE_SCALE * math.log(self.aperture_radius / self.radius)
        return min(max((in_air / 50) ** 2, 1.0), 6.0)

    @model_validator(mode="after")
    def _check_radii(self) -> Self:
        if self.aperture_radius <= self.radius:
            raise InputError("outer_radius must be larger than the pin's radius")
        return self


class Device(Settings):
    """A fed patch on a grounded substrate."""

    substrate: Substrate
    patch: Rectangle | Circle | Triangle | Polygon | DxfOutline = Field(discriminator="shape")
    feed: LineFeed | ProbeFeed = Field(discriminator="type")

    def self_contained(self) -> Self:
        """The same device with a DXF patch as a polygon: what is stored or hashed must not rest on a file."""
        if isinstance(self.patch, DxfOutline):
            return self.model_copy(update={"patch": self.patch.as_polygon()})
        return self

    def metal(self) -> shapely.Polygon:
        """The patch less the slots of an inset feed, without the line that leads up to it."""
        outline, feed = self.patch.outline(), self.feed
        if not isinstance(feed, LineFeed) or feed.inset == 0:
            return outline
        edge = self.feed_edge()
        for side in (-1, 1):
            near = feed.offset + side * feed.width / 2
            low, high = sorted((near, near + side * feed.gap))
            slot = shapely.box(outline.bounds[0] - feed.gap, low, edge + feed.inset, high)
            cut = outline.difference(slot)
            if not isinstance(cut, shapely.Polygon):
                raise InputError("feed.inset: the slots beside the line cut the patch in pieces")
            outline = cut
        return outline

    def feed_edge(self) -> float:
        """The x at which a line feed meets the patch's outer edge."""
        feed = self.feed
        if not isinstance(feed, LineFeed):
            raise InputError("only a line feed meets the patch at an edge")
        outline = self.patch.outline()
        left, _, right, _ = outline.bounds
        half = feed.width / 2 - _TOUCHING
        met = outline.intersection(shapely.box(left, feed.offset - half, right, feed.offset + half))
        if met.is_empty:
            raise InputError("feed.offset: the line misses the patch")
        return float(met.bounds[0])

    def reference_plane(self) -> str:
        """Where the models' S11 is referred to, in words."""
        if isinstance(self.feed, ProbeFeed):
            return "coax aperture in the ground plane"
        shift = self.feed.reference
        return "patch edge" + (f" moved by {format_quantity(shift, 'length')} along +x" if shift else "")

    @model_validator(mode="after")
    def _check_feed(self) -> Self:
        metal, feed = self.metal(), self.feed
        if isinstance(feed, ProbeFeed):
            centre = shapely.Point(feed.x, feed.y)
            if not metal.contains(centre):
                raise InputError(f"feed.x, feed.y: the probe is off the metal, {_beside(metal, centre)}")
            if metal.boundary.distance(centre) < feed.radius - _TOUCHING:
                raise InputError("feed.x, feed.y: the probe's pin is partly off the metal")
            return self
        _, bottom, _, top = self.patch.outline().bounds
        if not bottom - _TOUCHING + feed.width / 2 <= feed.offset <= top + _TOUCHING - feed.width / 2:
            raise InputError("feed.offset, feed.width: the line misses the patch, or overhangs its side")
        return self


def _beside(metal: shapely.Polygon, point: shapely.Point) -> str:
    """Where a point that is off the metal lies, in words."""
    if shapely.Polygon(metal.exterior).contains(point):
        return "in a hole of the patch"
    left, bottom, right, top = (format_quantity(bound, "length") for bound in metal.bounds)
    return f"which spans x from {left} to {right} and y from {bottom} to {top}"
