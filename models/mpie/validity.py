"""What no finer mesh would mend: the current is even round the pin, and the metal is a good conductor."""

import math

import numpy as np
import shapely
from scipy.constants import c, mu_0

from mwbench.core.arrays import FloatArray
from mwbench.core.units import format_quantity
from mwbench.models.device import Device, ProbeFeed
from mwbench.models.mpie.bore import polarizability

_DIPOLE_DOUBT = 0.15  # share of the pin's and the bore's effect that is counted as error
_THICK_PIN = 0.35  # k a in the substrate
_LARGE_ERROR = 0.01


def probe_of(device: Device) -> ProbeFeed:
    assert isinstance(device.feed, ProbeFeed), "refusal() turns other feeds away"
    return device.feed


def frequency_error(device: Device) -> float:
    """A dipole alpha moves a resonance by up to alpha over the cavity's volume, and `bore` is approximate."""
    feed, height = probe_of(device), device.substrate.height
    pin = 2 * math.pi * feed.radius**2 * height
    dipole = max(abs(polarizability(feed, height)), pin)
    return _DIPOLE_DOUBT * dipole / (device.metal().area * height)


def impedance_error(device: Device, frequencies: FloatArray) -> FloatArray:
    """In ohm. The pin's reactance is w mu0 h / (2 pi) times a logarithm of distances, which is in doubt by
    the square of the pin's radius over its distance from an edge, or over the wavelength / 2 pi.
    """
    feed, substrate = probe_of(device), device.substrate
    clearance = device.metal().boundary.distance(shapely.Point(feed.x, feed.y))
    electrical = 2 * np.pi * frequencies / c * math.sqrt(substrate.eps_r) * feed.radius
    doubt = 0.03 + (feed.radius / clearance) ** 2 / 4 + electrical**2
    return np.asarray(frequencies * mu_0 * substrate.height * doubt)


def warnings(device: Device, highest: float) -> list[str]:
    feed, substrate = probe_of(device), device.substrate
    found = []
    thick = _THICK_PIN * c / (2 * math.pi * feed.radius * math.sqrt(substrate.eps_r))
    overmoded = c / (math.pi * (feed.radius + feed.aperture_radius) * math.sqrt(feed.filling))
    if highest > min(thick, overmoded):
        limit = format_quantity(min(thick, overmoded), "frequency", 3)
        found.append(f"above {limit} the coax is too wide for the model's even current round the pin")
    if frequency_error(device) > _LARGE_ERROR:
        found.append("the coax is wide for so small a patch: check feed.radius and feed.outer_radius")
    if substrate.conductivity:
        skin_depth = 1 / math.sqrt(math.pi * highest * mu_0 * substrate.conductivity)
        if skin_depth > substrate.height / 10:
            found.append("the skin depth is over a tenth of the patch's height, so the metal's loss is rough")
    return found


def mesh_warnings(shift: float, accuracy: str) -> list[str]:
    if shift <= _LARGE_ERROR or accuracy == "draft":
        return []
    return [f"a resonance moves by {100 * shift:.1f} % between two meshes, so it may be that far off"]
