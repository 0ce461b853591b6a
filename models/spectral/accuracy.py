"""What each accuracy setting means."""

from dataclasses import dataclass

from mwbench.models.results import Accuracy


@dataclass(frozen=True)
class Level:
    density: float  # of the mesh, in cells along each axis; errors fall about as its cube
    least_error: float  # in frequency: two meshes that agree more closely than this do so by chance


LEVELS: dict[Accuracy, Level] = {
    "draft": Level(density=0.55, least_error=1e-3),
    "normal": Level(density=0.8, least_error=4e-4),
    "fine": Level(density=1.3, least_error=2e-4),
}

# The mesh error is estimated from a second, coarser mesh, whose error is about four times as large.
COMPANION_DENSITY = 0.62
