"""Values that carry their uncertainty budget.

First-order propagation: for y = f(x1, x2, ...), the contribution of an independent source s is

    c_s(y) = sum_i (df/dx_i) c_s(x_i),        u(y)^2 = sum_s c_s(y)^2.

Contributions keep their sign and their source's name, so a source that enters twice (the room, seen in
two loads) adds or cancels as it should. Valid while f is nearly linear over the uncertainties.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

COVERAGE_FACTOR = 1.96  # 95 % of a normal distribution
_RELATIVE_STEP = 1e-6

Values: TypeAlias = Any
"""A float or an array of floats."""


@dataclass(frozen=True)
class Estimate:
    """A value, or an array of them, and the signed standard uncertainty that each named source gives it."""

    value: Values
    contributions: Mapping[str, Values] = field(default_factory=dict)

    @property
    def std(self) -> Values:
        """The combined standard uncertainty."""
        return np.sqrt(sum((np.square(part) for part in self.contributions.values()), 0.0 * self.value))

    @property
    def expanded(self) -> Values:
        """Half the width of the 95 % interval."""
        return COVERAGE_FACTOR * self.std

    def budget(self) -> pd.DataFrame:
        """Columns source, std and share (of the variance), largest first. Over an array, rms values."""
        stds = {name: _rms(part) for name, part in self.contributions.items()}
        total = math.hypot(*stds.values())
        # What cancels leaves rounding error, which is no source of uncertainty.
        rows = [(name, std, (std / total) ** 2) for name, std in stds.items() if std > 1e-6 * total]
        return pd.DataFrame(sorted(rows, key=lambda row: -row[1]), columns=["source", "std", "share"])


def as_estimate(quantity: Estimate | Values) -> Estimate:
    return quantity if isinstance(quantity, Estimate) else Estimate(quantity)


def propagate(function: Callable[..., Values], *arguments: Estimate | Values) -> Estimate:
    """`function` of the arguments' values, with their budgets carried through. It must act elementwise."""
    estimates = [as_estimate(argument) for argument in arguments]
    values = [estimate.value for estimate in estimates]
    contributions: dict[str, Values] = {}
    for index, estimate in enumerate(estimates):
        if not estimate.contributions:
            continue
        scale: Values = np.where(estimate.value == 0, estimate.std, np.abs(estimate.value))
        step = _RELATIVE_STEP * np.where(scale > 0, scale, 1.0)
        above, below = (
            function(*values[:index], estimate.value + change, *values[index + 1 :])
            for change in (step, -step)
        )
        slope = (above - below) / (2 * step)
        for name, part in estimate.contributions.items():
            contributions[name] = contributions.get(name, 0.0) + slope * part
    return Estimate(function(*values), contributions)


def _rms(values: Values) -> float:
    finite = np.asarray(values)[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if finite.size else 0.0
