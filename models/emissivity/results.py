"""What the emissivity solvers return."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mwbench.models.emissivity.target import Target

FLOOR_DB = -200.0


def decibels(power: float) -> float:
    return max(10 * math.log10(power), FLOOR_DB) if power > 0 else FLOOR_DB


@dataclass(frozen=True)
class Incidence:
    """A plane wave that arrives from the direction (theta, phi), in radians."""

    frequency: float
    theta: float
    phi: float
    polarization: str

    def keys(self) -> dict[str, float | str]:
        # Rounding undoes the trip through radians, so that 15 degrees is 15.0 in a table.
        return {
            "frequency_hz": self.frequency,
            "theta_deg": round(math.degrees(self.theta), 10),
            "phi_deg": round(math.degrees(self.phi), 10),
            "polarization": self.polarization,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class EmissivityResult:
    """An infinite target at each frequency, angle and polarisation.

    `table` has a row for each: frequency_hz, theta_deg, phi_deg, polarization, reflectivity (all scattered
    power over the incident), specular_reflectivity, emissivity, reflectivity_error (estimated, absolute),
    reflectivity_db and specular_db. `modes` has a row for each propagating Floquet order (m, n) of each.
    """

    target: Target
    method: str  # "closed-form" or "fdtd"
    table: pd.DataFrame
    modes: pd.DataFrame
    warnings: tuple[str, ...] = ()


def table_row(incidence: Incidence, total: float, specular: float, error: float) -> dict[str, float | str]:
    return incidence.keys() | {
        "reflectivity": total,
        "specular_reflectivity": specular,
        "emissivity": 1 - total,
        "reflectivity_error": error,
        "reflectivity_db": decibels(total),
        "specular_db": decibels(specular),
    }


def frame(rows: Sequence[dict[str, float | str]]) -> pd.DataFrame:
    return pd.DataFrame(rows)
