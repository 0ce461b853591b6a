"""Stand-ins for a full-wave solve, near a device that has been solved."""

from mwbench.bench.surrogate.live import Surrogate

__all__ = ["Surrogate"]
