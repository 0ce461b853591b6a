"""The limits of the spectral solver's model."""

import math

from scipy.constants import c, mu_0

from mwbench.core.errors import ModelError
from mwbench.core.units import format_quantity
from mwbench.models.device import Device
from mwbench.models.layered import Stack, surface_waves
from mwbench.models.spectral.mesh import line_of, patch_size
from mwbench.models.spectral.system import plate_wavenumber

_QUASI_STATIC_PHASE = 0.01  # rad across the patch
_DEEPEST_SKIN = 6e-6  # m: a third of half-ounce copper


def lowest_frequency(device: Device) -> float:
    """Below this the patch is a capacitor, and rounding would swamp the currents' share of the matrix."""
    return _QUASI_STATIC_PHASE * c / (2 * math.pi * patch_size(device) * math.sqrt(device.substrate.eps_r))


def require_dynamic(device: Device, frequency: float) -> None:
    if frequency < lowest_frequency(device):
        lowest = _in_words(lowest_frequency(device))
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
            f"above about {_in_words(cut_off)} the feed line also carries a second mode, "
            "which the model leaves out"
        )
    if any(wave.k_rho > beta.real for wave in surface_waves(stack)):
        warnings.append(
            f"at {_in_words(high)} the feed line leaks into a surface wave, "
            "so neither S11 nor the power split is well defined"
        )
    if conductivity and low < (thick := 1 / (math.pi * mu_0 * conductivity * _DEEPEST_SKIN**2)):
        warnings.append(
            f"below {_in_words(thick)} the skin depth exceeds {_DEEPEST_SKIN * 1e6:g} um, "
            "and the conductor loss is too low unless the metal is several times as thick"
        )
    return warnings


def _in_words(frequency: float) -> str:
    return format_quantity(frequency, "frequency", 3)
