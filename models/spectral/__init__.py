"""The spectral-domain method of moments for line-fed patches with right-angled outlines. Internal.

After Wu, Alexopoulos and Fordham, "Feeding structure contribution to radiation by patch antennas with
rectangular boundaries", IEEE Trans. Antennas Propagat., 1992. `system` states the equations.
The solver is imported when it runs, so that asking for a refusal stays quick.
"""

import numpy as np
import shapely

from mwbench.core.arrays import FloatArray
from mwbench.core.progress import Monitor
from mwbench.core.units import format_quantity
from mwbench.models.device import Device, LineFeed
from mwbench.models.results import Accuracy, FieldResult, ModelResult
from mwbench.models.spectral.mesh import COINCIDENT, patch_size

__all__: list[str] = []

_FINEST_FEATURE = 1e-5  # of the patch's size


def refusal(device: Device) -> str | None:
    """Why this solver cannot take the device, or None if it can."""
    if not isinstance(device.feed, LineFeed):
        return "it needs a line feed"
    for ring in shapely.get_rings(device.metal()):
        if (np.abs(np.diff(shapely.get_coordinates(ring), axis=0)).min(axis=1) > COINCIDENT).any():
            return "it needs an outline whose edges all run along x or y"
    least = max(_FINEST_FEATURE * patch_size(device), 100 * COINCIDENT)
    sizes = {"substrate.thickness": device.substrate.height, "feed.width": device.feed.width}
    if device.feed.inset:
        sizes["feed.gap"] = device.feed.gap
    for key, size in sizes.items():
        if size < least:
            return f"{key} must be at least {format_quantity(least, 'length', 3)} for a patch of this size"
    return None


def sweep(device: Device, frequencies: FloatArray, accuracy: Accuracy, monitor: Monitor) -> ModelResult:
    from mwbench.models.spectral import response

    return response.sweep(device, frequencies, accuracy, monitor)


def fields(
    device: Device, frequency: float, accuracy: Accuracy, feed_length: float | None, monitor: Monitor
) -> FieldResult:
    from mwbench.models.spectral import currents

    return currents.fields(device, frequency, accuracy, feed_length, monitor)
