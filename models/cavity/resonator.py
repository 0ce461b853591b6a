"""What the disc and the rectangle have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import constants

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.cavity.radiation import Radiator
from mwbench.models.device import Substrate


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One resonance of the cavity. Each loss is 1/Q."""

    name: str
    frequency: float
    resistance: float  # ohm, at the feed
    radiation_loss: float
    surface_wave_loss: float
    dielectric_loss: float
    conductor_loss: float

    @property
    def loss(self) -> float:
        return self.radiation_loss + self.surface_wave_loss + self.dielectric_loss + self.conductor_loss

    def to_document(self) -> dict[str, str | float | None]:
        """A Q of None means that there is no such loss. The bandwidth is for VSWR 2 when matched."""
        losses = {
            "total": self.loss,
            "radiation": self.radiation_loss,
            "surface_wave": self.surface_wave_loss,
            "dielectric": self.dielectric_loss,
            "conductor": self.conductor_loss,
        }
        return {
            "mode": self.name,
            "frequency_hz": self.frequency,
            "resistance_ohm": self.resistance,
            **{f"q_{name}": 1 / loss if loss > 0 else None for name, loss in losses.items()},
            "bandwidth_hz": self.frequency * self.loss / 2**0.5,
            "efficiency": self.radiation_loss / self.loss,
        }


@dataclass(frozen=True, kw_only=True)
class Excitation:
    """The cavity's field for a given feed current."""

    radiator: Radiator
    dissipated: float  # W
    voltage_gradient: Callable[[FloatArray, FloatArray], tuple[ComplexArray, ComplexArray]]
    """Axes x and y to (dV/dx, dV/dy), indexed [x, y]."""


class Resonator(Protocol):
    @property
    def modes(self) -> list[Mode]:
        """In rising frequency."""

    def impedance(self, frequencies: FloatArray) -> ComplexArray:
        """In ohm, where the feed meets the patch."""

    def excite(self, frequency: float, current: complex) -> Excitation: ...


def conductor_loss(substrate: Substrate, frequencies: FloatArray) -> FloatArray:
    """1/Q of the patch and the ground: skin depth over height (Abboud's eq. 16)."""
    if substrate.conductivity is None:
        return np.zeros_like(frequencies)
    return np.asarray(
        (np.pi * frequencies * constants.mu_0 * substrate.conductivity) ** -0.5 / substrate.height
    )
