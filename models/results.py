"""What every patch solver returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import skrf

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.networks import make_network
from mwbench.models.device import Device, LineFeed

__all__ = ["Accuracy", "CurrentMap", "FieldResult", "ModelResult", "PowerSplit"]

Accuracy = Literal["draft", "normal", "fine"]
FEED_SHOWN = 0.25  # of the patch's length: how much of a feed line is mapped and drawn

FarField = Callable[[FloatArray, FloatArray], tuple[ComplexArray, ComplexArray]]
"""(theta, phi) in radians, broadcast, to (E_theta, E_phi); |E_theta|^2 + |E_phi|^2 is the realised gain."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult:
    """A sweep of one device by one solver.

    `s11` is referred to `z0`: the line's own impedance for a line feed, 50 ohm for a probe.
    `resonances` are the minima of |S11| for a line feed, and the peaks of input resistance for a probe.
    """

    solver: str
    device: Device
    frequencies: FloatArray
    s11: ComplexArray
    z0: FloatArray  # ohm, at each frequency
    resonances: tuple[float, ...]  # Hz, within the sweep
    error: FloatArray  # estimated |error| of s11 at each frequency
    frequency_error: float  # estimated relative error of the resonances
    gamma: ComplexArray | None = None  # 1/m, of a feed line
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # the solver's own figures, fit for JSON

    @property
    def impedance(self) -> ComplexArray:
        """Input impedance in ohm at the reference plane."""
        return np.asarray(self.z0 * (1 + self.s11) / (1 - self.s11), dtype=complex)

    @property
    def network(self) -> skrf.Network:
        network = make_network(
            self.frequencies,
            self.s11,
            self.z0[:, None],
            name=self.solver,
            plane=self.device.reference_plane(),
            line_impedance=isinstance(self.device.feed, LineFeed),
        )
        network.comments += f"\nComputed by the mwbench {self.solver} model"
        return network


@dataclass(frozen=True, kw_only=True)
class PowerSplit:
    """Shares of the incident power. Each is computed on its own, so `total` is a check."""

    radiated: float
    surface_wave: float
    reflected: float
    dissipated: float

    @property
    def total(self) -> float:
        return self.radiated + self.surface_wave + self.reflected + self.dissipated


@dataclass(frozen=True, eq=False, kw_only=True)
class CurrentMap:
    """Surface current in A/m for 1 W incident, on an even raster indexed [x, y]; NaN off the metal."""

    x: FloatArray
    y: FloatArray
    jx: ComplexArray
    jy: ComplexArray


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldResult:
    """Currents, power and far field of one device at one frequency."""

    solver: str
    device: Device
    frequency: float
    s11: complex
    power: PowerSplit
    currents: CurrentMap
    far_field: FarField
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
