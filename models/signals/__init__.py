"""Three methods that work from magnitudes or on arrays. Nothing else in mwbench imports them."""

from mwbench.models.signals.adaptive import adaptive_weights, output_sinr, simulate_snapshots, steering_vector
from mwbench.models.signals.discrimination import Identification, Match, identify, identify_file
from mwbench.models.signals.hartley import (
    from_hartley_magnitudes,
    from_short_time_magnitudes,
    hartley_magnitudes,
    short_time_magnitudes,
)
from mwbench.models.signals.library import KnownObject, Library, Resonance

__all__ = [
    "Identification",
    "KnownObject",
    "Library",
    "Match",
    "Resonance",
    "adaptive_weights",
    "from_hartley_magnitudes",
    "from_short_time_magnitudes",
    "hartley_magnitudes",
    "identify",
    "identify_file",
    "output_sinr",
    "short_time_magnitudes",
    "simulate_snapshots",
    "steering_vector",
]
