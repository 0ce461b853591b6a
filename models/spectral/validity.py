"""What the spectral solver refuses, and where it warns."""

import math

import numpy as np
import shapely
from scipy.constants import c, mu_0

from mwbench.core.errors import ModelError
from mwbench.core.units import format_quantity
from mwbench.models.device import Device, LineFeed
from mwbench.models.layered import Stack, surface_waves
from mwbench.models.spectral.mesh import COINCIDENT, line_of
from mwbench.models.spectral.system import plate_wavenumber

_QUASI_STATIC_PHASE = 0.01  # rad across the patch
_DEEPEST_SKIN = 6e-6  # m: a third of half-ounce copper
_THINNEST_BOARD = 1e-5  # of the patch's size


def refusal(device: Device) -> str | None:
    """Why this solver cannot take the device, or None."""
    if not isinstance(device.feed, LineFeed):
        return "it needs a line feed"
    for ring in shapely.get_rings(device.metal()):
        if (np.abs(np.diff(shapely.get_coordinates(ring), axis=0)).min(axis=1) > COINCIDENT).any():
            return "it needs an outline whose edges all run along x or y"
    least = _THINNEST_BOARD * _size(device)
    if min(device.substrate.height, device.feed.width) < least:
        return f"it needs a board and a line of at least {format_quantity(least, 'length')} for this patch"
    return None


def lowest_frequency(device: Device) -> float:
    """Below this the patch is a capacitor, and rounding would swamp the currents' share of the matrix."""
    return _QUASI_STATIC_PHASE * c / (2 * math.pi * _size(device) * math.sqrt(device.substrate.eps_r))


def require_dynamic(device: Device, frequency: float) -> None:
    if frequency < lowest_frequency(device):
        lowest = format_quantity(lowest_frequency(device), "frequency", 3)
        raise ModelError(
            f"this patch is only a capacitor below {lowest}, so it has no pattern: check the units"
        )


def validity_warnings(device: Device, low: float, high: float, beta: complex) -> list[str]:
    """For the band from `low` to `high`, at whose top the line has the wavenumber `beta`."""
    warnings = []
    stack, conductivity = Stack.of(device.substrate, high), device.substrate.conductivity
    cut_off = high * math.pi / (plate_wavenumber(stack) * (line_of(device).width + 0.4 * stack.height))
    if high > cut_off:
        warnings.append(
            f"above about {format_quantity(cut_off, 'frequency', 3)} the feed line also carries a second mode, "
            "which the model leaves out"
        )
    if any(wave.k_rho > beta.real for wave in surface_waves(stack)):
        warnings.append(
            f"at {format_quantity(high, 'frequency', 3)} the feed line leaks into a surface wave, "
            "so neither S11 nor the power split is well defined"
        )
    if conductivity and low < (thick := 1 / (math.pi * mu_0 * conductivity * _DEEPEST_SKIN**2)):
        warnings.append(
            f"below {format_quantity(thick, 'frequency', 3)} the skin depth exceeds {_DEEPEST_SKIN * 1e6:g} um, "
            "and the conductor loss is too low unless the metal is several times as thick"
        )
    return warnings


def _size(device: Device) -> float:
    left, bottom, right, top = device.metal().bounds
    return float(max(right - left, top - bottom))
