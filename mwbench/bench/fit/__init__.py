"""Which values of a device's parameters make its model match a measurement, and which one is to blame."""

from mwbench.bench.fit.explanation import Explanation, explain
from mwbench.bench.fit.fitting import fit
from mwbench.bench.fit.result import Estimate, FitResult

__all__ = ["Estimate", "Explanation", "FitResult", "explain", "fit"]
