"""Where the cavity model holds, and how far off it may be there.

The errors are envelopes, drawn round the differences from full-wave solves that the validation page lists.
They change no computed value.
"""

import math
from typing import TypeVar

from scipy import constants

from mwbench.core.arrays import FloatArray
from mwbench.core.units import format_quantity
from mwbench.models.cavity.resonator import Mode
from mwbench.models.device import Circle, Device, LineFeed, ProbeFeed, Rectangle
from mwbench.models.microstrip import stack_permittivity

_Hertz = TypeVar("_Hertz", float, FloatArray)

_MAX_HEIGHT = 0.06  # wavelengths in the dielectric: the thickest disc of Abboud's Table I has 0.057
_DISC_BAND = (0.7, 1.3)  # of TM11: below, the static capacitance matters; above, TM21 at 1.66


def frequency_error(device: Device, frequency: _Hertz) -> _Hertz:
    """The relative error to expect of a resonance. Fringing is approximate, so it grows with height."""
    notched = isinstance(device.feed, LineFeed) and device.feed.inset > 0
    complications = notched + (device.substrate.air_gap > 0)
    growth = 0.8 if isinstance(device.patch, Circle) else 0.4
    return 0.015 + 0.01 * complications + growth * _electrical_height(device, frequency)


def phase_error(device: Device, frequencies: FloatArray) -> FloatArray:
    """Of S11, in radians. In its notch the line is coupled to the patch, which the model leaves out."""
    inset = device.feed.inset if isinstance(device.feed, LineFeed) else 0.0
    return 0.3 * 4 * math.pi * _electrical_height(device, frequencies) * inset / device.substrate.height


def impedance_error(device: Device, frequencies: FloatArray) -> FloatArray:
    """The relative error to expect of resistances and reactances."""
    return 0.2 + 3 * _electrical_height(device, frequencies)


def validity_warnings(device: Device, frequencies: FloatArray, fundamental: Mode) -> list[str]:
    warnings = []
    height = _electrical_height(device, float(frequencies[-1]))
    if height > _MAX_HEIGHT:
        limit = format_quantity(frequencies[-1] * _MAX_HEIGHT / height, "frequency", 3)
        warnings.append(
            f"above {limit} the patch is over {_MAX_HEIGHT} wavelengths high, "
            "outside the cavity model's range of validity: use a full-wave solver"
        )
    if isinstance(device.patch, Circle):
        warnings += _disc_warnings(device, device.patch, frequencies, fundamental)
    if isinstance(device.patch, Rectangle):
        warnings += _rectangle_warnings(device, device.patch)
    return warnings


def _electrical_height(device: Device, frequency: _Hertz) -> _Hertz:
    eps = stack_permittivity(device.substrate).real
    return device.substrate.height * frequency * math.sqrt(eps) / constants.c


def _disc_warnings(device: Device, patch: Circle, frequencies: FloatArray, mode: Mode) -> list[str]:
    warnings = []
    thinness, eps = device.substrate.height / patch.radius, stack_permittivity(device.substrate).real
    if thinness >= 0.5:
        warnings.append(f"height over radius is {thinness:.2f}: the disc model is valid below 0.5")
    if eps >= 10:
        warnings.append(f"eps_r is {eps:.3g}: the disc model is valid below 10")
    low, high = (mode.frequency * ratio for ratio in _DISC_BAND)
    if frequencies[0] < low or frequencies[-1] > high:
        band = " to ".join(format_quantity(edge, "frequency", 3) for edge in (low, high))
        warnings.append(
            f"the disc model holds the TM11 mode alone, so its impedance is valid from {band} only"
        )
    if isinstance(device.feed, ProbeFeed) and math.hypot(device.feed.x, device.feed.y) < 1e-3 * patch.radius:
        warnings.append("a probe at the centre does not excite TM11, so S11 shows no resonance: set feed.x")
    return warnings


def _rectangle_warnings(device: Device, patch: Rectangle) -> list[str]:
    warnings = []
    substrate, feed = device.substrate, device.feed
    aspect = min(patch.length, patch.width) / substrate.height
    if aspect < 2:
        warnings.append(
            f"the patch's shorter side is {aspect:.2g} heights: the cavity model is valid above 2"
        )
    if substrate.eps_r > 20:
        warnings.append(f"eps_r is {substrate.eps_r:.3g}: the rectangle's closed forms are valid up to 20")
    if isinstance(feed, LineFeed) and feed.inset:
        warnings.append(
            "the cavity model has the inset's slots to first order only: confirm with a full-wave solver"
        )
    if isinstance(feed, LineFeed) and feed.width + 2 * feed.gap * bool(feed.inset) > patch.width / 2:
        warnings.append(
            "the feed takes up over half of the patch's edge, which the cavity model treats as open"
        )
    return warnings
