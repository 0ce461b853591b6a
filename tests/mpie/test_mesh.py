import numpy as np
import pytest
import shapely
from shapely import affinity

from mwbench.core.errors import LimitError, ModelError
from mwbench.models.mpie.mesh import Grading, make_mesh

GRADING = Grading(cell=4.0, growth=0.5, rows=(0.1, 1), chord_angle=0.35, fan=8)
BOX = shapely.box(-15, -10, 15, 10)
DISC = shapely.Point(0, 0).buffer(16, 60)
ARC = shapely.LineString([(10 * np.cos(angle), 10 * np.sin(angle)) for angle in np.linspace(-2, 2, 90)])


def mesh_of(metal, probe):
    clearance = metal.boundary.distance(shapely.Point(probe))
    return make_mesh(metal, np.array(probe, dtype=float), min(clearance / 2, 3.0), GRADING)


def assert_tiles(mesh, metal):
    """The triangles cover the metal once, and meet edge to edge."""
    assert mesh.areas.min() > 0
    union = shapely.union_all(shapely.polygons(mesh.corners))
    assert union.area == pytest.approx(mesh.areas.sum(), rel=1e-9)
    assert union.area == pytest.approx(metal.area, rel=5e-4)
    assert union.symmetric_difference(metal).area < 0.01 * metal.area
    assert len(union.interiors) == len(metal.interiors)
    free_sides = np.roll(mesh.corners, -1, axis=1) - np.roll(mesh.corners, -2, axis=1)
    assert np.hypot(*free_sides[mesh.functions < 0].T).sum() == pytest.approx(union.length)
    assert not np.bincount(mesh.functions.ravel() + 1, mesh.signs.ravel()).any()
    np.testing.assert_allclose(mesh.areas[: GRADING.fan], mesh.areas[0])


@pytest.mark.parametrize(
    ("metal", "probe"),
    [
        (BOX, (-14.4, -9.4)),
        (DISC, (15, 0)),
        (DISC - ARC.buffer(0.1), (-5, 0)),
        (BOX - shapely.box(0, -0.02, 16, 0.02), (-5, 3)),
        (BOX - shapely.Point(5, 0).buffer(0.2), (-5, 0)),
        (BOX | shapely.Polygon([(15, 0), (45, 1), (15, 1)]), (0, 0)),
        (shapely.LineString([(0, 0), (40, 0), (40, 4), (0, 4)]).buffer(0.8), (1, 0)),
    ],
    ids=["corner probe", "disc", "curved slot", "slit", "pinhole", "spike", "hairpin"],
)
def test_awkward_outlines(metal, probe):
    assert_tiles(mesh_of(metal, probe), metal)


@pytest.mark.parametrize("seed", range(12))
def test_random_slots(seed):
    random, metal = np.random.default_rng(seed), BOX if seed % 2 else DISC
    for x, y, width, angle in random.uniform([-14, -9, 0.1, 0], [8, 9, 3, 180], (3, 4)):
        metal = metal - affinity.rotate(shapely.box(x, y, x + 11, y + width), angle)
    metal = max(shapely.get_parts(metal), key=lambda part: part.area)
    assert_tiles(mesh_of(metal, metal.buffer(-0.7).representative_point().coords[0]), metal)


def test_cells_shrink_towards_the_edges_and_the_probe():
    mesh = mesh_of(BOX, (-13.5, 0))
    from_probe = np.hypot(*(mesh.corners.mean(axis=1) - [-13.5, 0]).T)
    assert mesh.areas[from_probe < 1.5].max() < mesh.areas.max() / 10
    depth = shapely.distance(BOX.boundary, shapely.points(mesh.corners[(mesh.functions < 0).any(axis=1)]))
    assert depth.max() < GRADING.cell / 25


def test_direction_and_first_point_of_an_outline_do_not_matter():
    turned = shapely.Polygon(np.roll(DISC.exterior.coords[:-1], 17, axis=0)[::-1])
    np.testing.assert_array_equal(mesh_of(turned, (5, 2)).corners, mesh_of(DISC, (5, 2)).corners)


def test_outlines_that_cannot_be_meshed_are_named():
    with pytest.raises(ModelError, match="edges of the patch touch"):
        mesh_of(shapely.Polygon(BOX.exterior, [[(15, 0), (10, 2), (10, -2)]]), (0, 0))
    angles = np.arange(3000) * 2 * np.pi / 3000
    teeth = (10 + np.arange(3000) % 2)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    with pytest.raises(LimitError, match="3,000 corners"):
        mesh_of(shapely.Polygon(teeth), (0, 0))
