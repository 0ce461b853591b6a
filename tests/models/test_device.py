import math

import ezdxf
import pytest

from mwbench.core.errors import InputError
from mwbench.models.device import Device, DxfOutline, LineFeed, Polygon, ProbeFeed, Rectangle, Substrate

BOARD = Substrate(eps_r=2.2, thickness="1.5 mm")
BOX = [(-15, -10), (15, -10), (15, 10), (-15, 10)]
SLOT = [(2, -1), (8, -1), (8, 1), (2, 1)]
DEVICE_FILE = """
[substrate]
eps_r = 2.2
thickness = "1.5 mm"
[patch]
shape = "dxf"
file = "patch.dxf"
[feed]
type = "probe"
x = "-5 mm"
"""


def metres(points):
    return [(x * 1e-3, y * 1e-3) for x, y in points]


def box(space, points=BOX, **attributes):
    space.add_lwpolyline(points, close=True, dxfattribs=attributes)


@pytest.fixture
def draw(tmp_path):
    """Save what a function draws as patch.dxf."""

    def save(sketch, *, units=4, version="R2010", **options):
        drawing = ezdxf.new(version, units=units)
        sketch(drawing.modelspace())
        drawing.saveas(tmp_path / "patch.dxf", **options)
        return tmp_path / "patch.dxf"

    return save


def area(path, **keys):
    return DxfOutline(file=path, **keys).outline().area * 1e6


@pytest.mark.parametrize(
    ("x", "cause"),
    [("20 mm", "off the metal, which spans x from -15 mm"), ("5 mm", "in a hole"), ("14.7 mm", "partly off")],
)
def test_probe_off_the_metal(x, cause):
    patch = Polygon(points=metres(BOX), holes=[metres(SLOT)])
    with pytest.raises(InputError, match=cause):
        Device(substrate=BOARD, patch=patch, feed=ProbeFeed(x=x))


def test_crossing_outline_and_stray_hole():
    with pytest.raises(InputError, match="crosses itself"):
        Polygon(points=metres([(0, 0), (10, 10), (10, 0), (0, 12)]))
    with pytest.raises(InputError, match="lies outside"):
        Polygon(points=metres(SLOT), holes=[metres(BOX)])


def test_default_coax_is_50_ohm_ptfe():
    assert ProbeFeed().aperture_radius == pytest.approx(2.095e-3, abs=2e-6)


def test_inset_cuts_two_slots():
    feed = LineFeed(width="2 mm", inset="5 mm", gap="1 mm")
    device = Device(substrate=BOARD, patch=Rectangle(length="30 mm", width="20 mm"), feed=feed)
    assert device.metal().area == pytest.approx(590e-6)
    assert device.self_contained() is device


def test_stored_device_outlives_its_drawing(draw, tmp_path):
    drawing = draw(lambda space: (box(space), space.add_circle((5, 0), 3)))
    (tmp_path / "device.toml").write_text(DEVICE_FILE)
    device = Device.load(tmp_path / "device.toml")
    drawing.unlink()
    device.self_contained().save(tmp_path / "stored.toml")
    stored = Device.load(tmp_path / "stored.toml")
    assert stored == device.self_contained()
    assert stored.metal().area * 1e6 == pytest.approx(600 - 9 * math.pi, abs=0.01)


def test_edited_drawing_is_another_device(draw):
    first = DxfOutline(file=draw(box))
    second = DxfOutline(file=draw(lambda space: box(space, SLOT)))
    assert first != second
    assert repr(first) != repr(second)
    assert Device(substrate=BOARD, patch=first, feed=ProbeFeed()).metal().area == pytest.approx(600e-6)


def loose_lines_and_arcs(space):
    space.add_line((-10, 5), (10, 5))
    space.add_line((10, 5), (-10, 5))  # drawn twice
    space.add_line((-10, -5), (10.0001, -5))
    space.add_arc((10, 0), 5, -90, 90)
    space.add_arc((10, 0), 5, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})  # mirrored


def scaled_block(space):
    box(space.doc.blocks.new("patch"))
    space.add_blockref("patch", (100, 50), dxfattribs={"xscale": 2, "rotation": 30})


def annotated(space):
    box(space)
    space.add_hatch().paths.add_polyline_path(BOX)
    space.add_text("patch")
    space.add_line((-20, 0), (20, 0), dxfattribs={"layer": "axes"})
    space.add_linear_dim((0, 15), BOX[2], BOX[3]).render()
    space.doc.layers.add("old").off()
    box(space, SLOT, layer="old")


@pytest.mark.parametrize(
    ("sketch", "expected"),
    [
        (loose_lines_and_arcs, 200 + 25 * math.pi),
        (lambda space: space.add_lwpolyline([(0, 0, 1), (10, 0, 1)], "xyb", close=True), 25 * math.pi),
        (lambda space: space.add_ellipse((0, 0), (10, 0), 0.5), 50 * math.pi),
        (lambda space: space.add_polyline2d([*BOX, BOX[0]]), 600),
        (lambda space: space.add_hatch().paths.add_polyline_path(BOX), 600),
        (scaled_block, 1200),
        (annotated, 600),
    ],
)
def test_ways_of_drawing(draw, sketch, expected):
    assert area(draw(sketch)) == pytest.approx(expected, rel=1e-4)


def test_units_binary_files_and_centring(draw):
    assert area(draw(box, units=9)) == pytest.approx(600 * 0.0254**2)
    assert area(draw(box, units=0), units="cm") == pytest.approx(60000)
    assert area(draw(box, fmt="bin")) == pytest.approx(600)
    centred = DxfOutline(file=draw(lambda space: box(space, SLOT)), centre=True)
    assert centred.outline().bounds == pytest.approx((-3e-3, -1e-3, 3e-3, 1e-3))


def test_layers(draw):
    path = draw(lambda space: (box(space, layer="Board"), box(space, SLOT, layer="Top")))
    assert area(path, layer="top") == pytest.approx(12)
    assert area(path, layer=["Board", "Top"]) == pytest.approx(588)
    with pytest.raises(InputError, match=r"several layers.*'Board', 'Top'"):
        area(path)
    with pytest.raises(InputError, match="no curves on layer 'Copper'"):
        area(path, layer="Copper")


@pytest.mark.parametrize(
    ("sketch", "options", "cause"),
    [
        (box, {"units": 0}, "has no units"),
        (lambda space: space.add_circle((0, 0), 9), {"version": "R12", "units": 0}, "has no units"),
        (box, {"units": 6}, "30 m across"),
        (lambda space: space.add_text("empty"), {}, "no closed outline"),
        (lambda space: space.add_lwpolyline(BOX), {}, r"no closed outline: a curve ends .* \(-15, -10\)"),
        (lambda space: (space.add_lwpolyline(BOX), box(space, SLOT)), {}, "not closed"),
        (lambda space: box(space, [(0, 0), (9, 9), (9, 0), (0, 9)]), {}, "crosses itself"),
        (lambda space: (box(space), space.add_circle((40, 0), 5)), {}, "lie apart"),
        (lambda space: box(space, const_width=1), {}, "with a width"),
        (lambda space: box(space, extrusion=(0, 1, 1)), {}, "not flat"),
    ],
)
def test_unusable_drawings(draw, sketch, options, cause):
    with pytest.raises(InputError, match=cause):
        area(draw(sketch, **options))


def test_file_with_no_header_has_no_units(tmp_path):
    path = tmp_path / "bare.dxf"
    path.write_text("0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\n0\n10\n0\n20\n0\n40\n1\n0\nENDSEC\n0\nEOF\n")
    with pytest.raises(InputError, match="has no units"):
        area(path)
    assert area(path, units="mm") == pytest.approx(math.pi, rel=1e-4)


def test_damaged_files(draw):
    path = draw(box)
    text = path.read_text()
    path.write_text(text[: len(text) // 2])
    with pytest.raises(InputError, match="cannot be read as a DXF drawing"):
        area(path)
    path.write_text("a shopping list")
    with pytest.raises(InputError, match="not a DXF drawing"):
        area(path)
    with pytest.raises(InputError, match="cannot read"):
        area(path.with_name("missing.dxf"))


def test_a_drawing_whose_lines_are_padded_reads_the_same(draw):
    path = draw(box)
    path.write_text(path.read_text().replace("\n", "  \n"))
    assert area(path) == pytest.approx(600)
