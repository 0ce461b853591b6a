"""The numbers of a device that can be varied: their scales, bounds and usual tolerances."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mwbench.core.errors import InputError
from mwbench.core.units import format_quantity
from mwbench.models import Device, LineFeed

REFERENCE = "feed.reference"
DELAY = "plane.delay"
"""The round-trip time from the model's plane to the measured one. It is not a key of the device."""

_PLAIN_NUMBERS = ("eps_r", "loss_tangent", "conductivity")
_NEVER_NEGATIVE = ("loss_tangent", "air_gap", "inset", "gap")
_RELATIVE_STEPS = {
    "substrate.eps_r": 0.02,
    "substrate.thickness": 0.04,
    "substrate.conductivity": 0.3,
    "patch.length": 0.01,
    "patch.width": 0.01,
    "patch.radius": 0.01,
    "patch.side": 0.01,
    "feed.width": 0.04,
    "feed.radius": 0.05,
    "feed.outer_radius": 0.05,
}


@dataclass(frozen=True)
class Parameter:
    """A key, and a `step` that changes S11 well beyond a mesh's noise yet about linearly.

    A `relative` parameter is stepped in its logarithm, in which resonances move most evenly.
    """

    key: str
    step: float
    relative: bool = False
    least: float = -math.inf

    @classmethod
    def of(cls, device: Device, key: str) -> "Parameter":
        if key == DELAY:
            return cls(key, 1e-12)
        try:
            value = device.value_of(key)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if value is None:
            raise InputError(f"{key} is not set: give it a starting value in the device file")
        if not isinstance(value, float):
            raise InputError(f"{key} is not a number, so it cannot be varied")
        name = key.rpartition(".")[2]
        if key in _RELATIVE_STEPS:
            return cls(key, _RELATIVE_STEPS[key], True, 1.0 if name == "eps_r" else 0.0)
        substrate = device.substrate
        steps = {"loss_tangent": 0.001, "air_gap": 0.02 * substrate.height / substrate.eps_r}
        step = steps.get(name, 0.005 * math.sqrt(device.patch.outline().area))
        return cls(key, step, False, 0.0 if name in _NEVER_NEGATIVE else -math.inf)

    def moved(self, value: float, steps: float) -> float:
        return max(
            value * math.exp(steps * self.step) if self.relative else value + steps * self.step, self.least
        )

    def steps_between(self, value: float, other: float) -> float:
        if self.relative:
            return math.log(other / value) / self.step if other > 0 else -math.inf
        return (other - value) / self.step

    def step_size(self, value: float) -> float:
        """One step at `value`, in the parameter's own unit."""
        return self.step * value if self.relative else self.step


def plane_key(device: Device) -> str:
    """The parameter that moves this device's reference plane."""
    return REFERENCE if isinstance(device.feed, LineFeed) else DELAY


def usual_tolerance(key: str, value: float) -> float:
    """How far, as a standard deviation, a board and its fixture commonly stray from the drawing."""
    tolerances = {
        "substrate.eps_r": (0.01 if value < 3.5 else 0.03) * value,
        "substrate.thickness": 0.03 * value,
        "substrate.loss_tangent": 0.0005 + 0.3 * value,
        "substrate.conductivity": 0.3 * value,
        "substrate.air_gap": 10e-6 + 0.05 * value,
        "feed.x": 0.1e-3,
        "feed.y": 0.1e-3,
        REFERENCE: 0.1e-3,
        DELAY: 2e-12,
    }
    return tolerances.get(key, 30e-6)


def describe_value(key: str, value: float, digits: int = 6) -> str:
    """A parameter's value with its unit."""
    if not math.isfinite(value):
        return "unknown"
    value = float(f"{value:.{digits}g}") if digits < 6 else value
    if key.rpartition(".")[2] in _PLAIN_NUMBERS:
        return f"{value:.6g}"
    return format_quantity(value, "time" if key == DELAY else "length")


def leaves(table: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key of a settings table, with its value."""
    if isinstance(table, Mapping | tuple | list):
        for name, item in table.items() if isinstance(table, Mapping) else enumerate(table):
            yield from leaves(item, f"{prefix}{name}.")
    else:
        yield prefix.removesuffix("."), table
