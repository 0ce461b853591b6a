import numpy as np
import pytest

from mwbench.models import Device


@pytest.fixture(scope="session")
def make_device():
    """A line-fed polygon. Lengths are in mm; the keywords are keys of the substrate or of the feed."""

    def make(points=((0, -6), (10, -6), (10, 6), (0, 6)), holes=(), **keys):
        substrate, feed = {"eps_r": 3.5, "thickness": 0.8e-3}, {"type": "line", "width": 1.5e-3}
        for key, value in keys.items():
            part = feed if key in ("width", "offset", "inset", "gap", "reference") else substrate
            part[key] = value if key in ("eps_r", "loss_tangent", "conductivity") else 1e-3 * value
        points, *holes = ((1e-3 * np.array(ring)).tolist() for ring in (points, *holes))
        return Device(
            substrate=substrate, patch={"shape": "polygon", "points": points, "holes": holes}, feed=feed
        )

    return make
