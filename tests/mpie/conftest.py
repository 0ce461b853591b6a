import numpy as np
import pytest
import shapely

from mwbench.models import Circle, Device, Polygon, ProbeFeed, Rectangle, Substrate, Triangle

MM = 1e-3


def polygon(shape):
    """From a shapely polygon in mm."""
    outline, *holes = (np.array(ring.coords[:-1]) * MM for ring in (shape.exterior, *shape.interiors))
    return Polygon(points=outline.tolist(), holes=[hole.tolist() for hole in holes])


def device(patch, x, y=0, *, eps_r, thickness, air_gap=0, **losses):
    board = Substrate(eps_r=eps_r, thickness=thickness * MM, air_gap=air_gap * MM, **losses)
    return Device(substrate=board, patch=patch, feed=ProbeFeed(x=x * MM, y=y * MM))


@pytest.fixture(scope="session")
def patches():
    """Awkward devices by name, each with a frequency near its first resonance."""
    box, disc = Rectangle(length=20 * MM, width=15 * MM), Circle(radius=20 * MM)
    ring = polygon(shapely.Point(0, 0).buffer(30, 40) - shapely.Point(0, 0).buffer(15, 40))
    slot = polygon(shapely.box(-13, -18, 13, 18) - (shapely.box(-10, -6, 10, 6) - shapely.box(-8, -4, 11, 4)))
    return {
        "corner": (device(box, -9.365, -6.865, eps_r=10.2, thickness=1.27, loss_tangent=2e-3), 2.34e9),
        "thin": (device(box, -4, eps_r=2.2, thickness=0.127, conductivity=5.8e7), 4.9e9),
        "tall": (device(box, -7, eps_r=6, thickness=9), 4e9),
        "gap": (device(disc, 8, 5, eps_r=4.4, thickness=0.8, air_gap=2, loss_tangent=0.02), 3.5e9),
        "ring": (device(ring, 18, eps_r=4.4, thickness=1.6, loss_tangent=0.02, conductivity=1e7), 1.1e9),
        "slot": (device(slot, 0, eps_r=1, thickness=5), 4.5e9),
        "triangle": (device(Triangle(side=100 * MM), -25, eps_r=2.32, thickness=1.59), 1.285e9),
    }  # fmt: skip
