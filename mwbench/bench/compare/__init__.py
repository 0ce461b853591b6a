"""Do a measurement and a model agree? Paired resonances, the error vector, and a verdict against limits."""

from mwbench.bench.compare.comparison import Comparison, compare
from mwbench.bench.compare.limits import Check, Limits

__all__ = ["Check", "Comparison", "Limits", "compare"]
