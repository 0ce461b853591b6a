"""One solved wave, and its rows in the result's tables."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.results import decibels

Row = dict[str, float | str]


@dataclass(frozen=True)
class Scattered:
    """Lists over the propagating orders, the specular one first. Powers are over the incident power."""

    m: list[int]
    n: list[int]
    te: list[float]
    tm: list[float]
    amplitude_error: float = 0.0  # what ringing was left, on the square root of the total
    settled: bool = True

    @property
    def total(self) -> float:
        return sum(self.te) + sum(self.tm)

    @property
    def specular(self) -> float:
        return self.te[0] + self.tm[0]

    def turned(self) -> "Scattered":
        """The answer to a normal wave whose E is turned by 90 degrees, which leaves the array as it was."""
        te, tm = [self.tm[0], *self.te[1:]], [self.te[0], *self.tm[1:]]
        return replace(self, m=[-n for n in self.n], n=self.m, te=te, tm=tm)


@dataclass(frozen=True)
class Point:
    incidence: Incidence
    scattered: Scattered
    error: float = 0.0
    specular_error: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def row(self) -> Row:
        total, specular = self.scattered.total, self.scattered.specular
        return self.incidence.columns() | {
            "reflectivity": total,
            "specular_reflectivity": specular,
            "emissivity": 1 - total,
            "reflectivity_db": decibels(total),
            "specular_db": decibels(specular),
            "reflectivity_error": self.error,
            "specular_error": self.specular_error,
        }

    def mode_rows(self, period: float) -> list[Row]:
        scattered, columns = self.scattered, self.incidence.columns()
        sines = self.incidence.order_sines(period, np.array(scattered.m), np.array(scattered.n))
        orders = zip(scattered.m, scattered.n, sines.T.tolist(), scattered.te, scattered.tm, strict=True)
        return [
            columns
            | {
                "m": m,
                "n": n,
                "scattered_theta_deg": math.degrees(math.asin(min(math.hypot(x, y), 1))),
                "scattered_phi_deg": math.degrees(math.atan2(y, x)),
                "reflectivity": te + tm,
                "h_reflectivity": te,
                "v_reflectivity": tm,
            }
            for m, n, (x, y), te, tm in orders
        ]
