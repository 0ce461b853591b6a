"""The grounded slab in the spectral domain, shared by the full-wave patch solvers. Internal."""

from mwbench.models.layered.radiation import Spectrum, far_field, radiated_power, surface_wave_power
from mwbench.models.layered.stack import Stack
from mwbench.models.layered.surface_waves import SurfaceWave, surface_waves

__all__ = [
    "Spectrum",
    "Stack",
    "SurfaceWave",
    "far_field",
    "radiated_power",
    "surface_wave_power",
    "surface_waves",
]
