"""How finely a device is divided: the patch's cells and the pin's segments."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.constants import c

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import LimitError
from mwbench.core.units import format_quantity
from mwbench.models.device import ProbeFeed, Substrate
from mwbench.models.mpie.mesh import Grading, Mesh, make_mesh
from mwbench.models.results import Accuracy

MAX_UNKNOWNS = 20_000
_SIZES_PER_OCTAVE = 4
_UNKNOWNS_PER_CELL_SQUARED = 2 * math.sqrt(3)


@dataclass(frozen=True, kw_only=True)
class Resolution:
    per_wavelength: float  # cells, at the highest frequency
    per_patch: float  # cells along the side of a square of the patch's area, at least
    growth: float
    rows: tuple[float, ...]
    chords: int  # around a full circle, at least
    fan: int
    pin_segments: int  # at least
    corrections: int  # see `Probe`
    tolerance: float  # of S11, in interpolating a sweep
    frequency_error: float  # the least that is claimed for the mesh


# fmt: off
_SKETCH = Resolution(
    per_wavelength=3.7, per_patch=3.7, growth=0.85, rows=(0.3, 1), chords=11, fan=6,
    pin_segments=2, corrections=0, tolerance=3e-3, frequency_error=2e-2,
)
RESOLUTIONS: dict[Accuracy, Resolution] = {
    "draft": Resolution(
        per_wavelength=5.6, per_patch=5.6, growth=0.6, rows=(0.12, 1), chords=17, fan=8,
        pin_segments=3, corrections=1, tolerance=1e-3, frequency_error=5e-3,
    ),
    "normal": Resolution(
        per_wavelength=9.2, per_patch=9.2, growth=0.4, rows=(0.035, 0.2, 1), chords=30, fan=8,
        pin_segments=5, corrections=3, tolerance=3e-4, frequency_error=1.5e-3,
    ),
    "fine": Resolution(
        per_wavelength=14.4, per_patch=14.4, growth=0.27, rows=(0.012, 0.06, 0.26, 1), chords=48, fan=12,
        pin_segments=9, corrections=5, tolerance=1e-4, frequency_error=6e-4,
    ),
}
# fmt: on
COARSER: dict[Accuracy, Resolution] = {
    "draft": _SKETCH,
    "normal": RESOLUTIONS["draft"],
    "fine": RESOLUTIONS["normal"],
}


def mesh_patch(
    metal: shapely.Polygon, substrate: Substrate, feed: ProbeFeed, highest: float, resolution: Resolution
) -> Mesh:
    """A mesh that serves up to the frequency `highest`."""
    side = math.sqrt(metal.area)
    wanted = resolution.per_wavelength * side / _guided_wavelength(substrate, highest) / resolution.per_patch
    # Sizes come from a ladder tied to the patch, so a small change of a parameter only stretches the mesh.
    rung = math.ceil(_SIZES_PER_OCTAVE * math.log2(max(wanted, 1)))
    cell = side / resolution.per_patch / 2 ** (rung / _SIZES_PER_OCTAVE)
    _check_size(_UNKNOWNS_PER_CELL_SQUARED * (side / cell) ** 2, highest)
    fan_radius = min(
        metal.boundary.distance(shapely.Point(feed.x, feed.y)) / 2,
        1.5 * feed.aperture_radius + substrate.height,
        0.9 * cell / (2 * math.sin(math.pi / resolution.fan)),
    )
    grading = Grading(
        cell=cell,
        growth=resolution.growth,
        rows=resolution.rows,
        chord_angle=2 * math.pi / resolution.chords,
        fan=resolution.fan,
    )
    mesh = make_mesh(metal, np.array([feed.x, feed.y]), fan_radius, grading)
    _check_size(mesh.unknowns, highest)
    return mesh


def pin_heights(substrate: Substrate, highest: float, resolution: Resolution) -> FloatArray:
    """Ends of the pin's segments. They crowd towards the ground, where the aperture charges the pin."""
    faces = np.unique([0.0, substrate.air_gap, substrate.height])
    wavelengths = substrate.height * highest * math.sqrt(substrate.eps_r) / c
    total = max(resolution.pin_segments, 4 * resolution.per_wavelength * wavelengths)
    marks = np.sqrt(faces / substrate.height)
    layers = [
        np.linspace(low, high, math.ceil(total * (high - low)), endpoint=False)
        for low, high in pairwise(marks)
    ]
    return np.asarray(substrate.height * np.concatenate([*layers, [1.0]]) ** 2)


def _guided_wavelength(substrate: Substrate, frequency: float) -> float:
    """Under a wide patch. An air gap lowers the permittivity until the substrate can hold the wave alone."""
    eps = substrate.eps_r
    static = eps * substrate.height / (substrate.thickness + eps * substrate.air_gap)
    held = min((2 * math.pi * frequency / c * substrate.thickness) ** 2 * (eps - 1) / 4, 1)
    return c / frequency / math.sqrt(static + (eps - static) * held)


def _check_size(unknowns: float, highest: float) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise LimitError(
            f"at {format_quantity(highest, 'frequency', 4)} this patch needs at least {unknowns:,.0f} "
            f"unknowns, past the limit of {MAX_UNKNOWNS:,}: lower the frequency or the accuracy, or "
            "simplify the outline"
        )
