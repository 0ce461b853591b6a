"""Green's functions of a grounded slab, from its TE and TM transmission lines.

From below: a ground of surface impedance Zs, an air gap, the substrate, and air. A current sheet
on top of the substrate, with spectrum J(k) = integral of J(r) exp(+j k.r), makes there the field

    E(k) = -Z_TM u (u.J) - Z_TE v (v.J),      u = k / k_rho,  v = z x u,
    1 / Z = Y_up + Y_down,

where Y_up and Y_down are the admittances seen along z. In a layer, with g^2 = k_rho^2 - eps k0^2,
the TE line has the impedance j w mu0 / g and the TM line g / (j w eps0 eps).

Valid for complex k_rho whose square is not below the real axis at less than eps_r k0^2:
there lie the branch cut and the surface-wave poles, which a contour must pass above.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c, epsilon_0, mu_0

from mwbench.core.arrays import ComplexArray
from mwbench.models.device import Substrate

Polarization = Literal["TE", "TM"]
LineState = tuple[ComplexArray, ComplexArray]  # voltage, and current towards the ground


@dataclass(frozen=True)
class Stack:
    """The layers at one frequency."""

    frequency: float
    permittivity: complex  # relative, of the substrate
    thickness: float
    air_gap: float = 0.0
    surface_impedance: complex = 0j  # ohm, of one face of the metal

    @classmethod
    def of(cls, substrate: Substrate, frequency: float) -> Self:
        conductivity = substrate.conductivity
        resistance = math.sqrt(math.pi * frequency * mu_0 / conductivity) if conductivity else 0.0
        return cls(
            frequency, substrate.permittivity, substrate.thickness, substrate.air_gap, resistance * (1 + 1j)
        )

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.frequency

    @property
    def k0(self) -> float:
        return self.omega / c

    @property
    def k_substrate(self) -> float:
        """The substrate's wavenumber without loss: no pole lies beyond it."""
        return self.k0 * math.sqrt(self.permittivity.real)

    @property
    def height(self) -> float:
        return self.thickness + self.air_gap

    def lossless(self) -> Self:
        """The same stack without the resistive parts of its materials."""
        return replace(
            self, permittivity=self.permittivity.real, surface_impedance=1j * self.surface_impedance.imag
        )

    def impedances(self, k_rho: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """Z_TE and Z_TM in ohm, for source and field on top of the substrate."""
        return self._impedances(np.asarray(k_rho, dtype=complex) ** 2)

    def potentials(self, k_rho_squared: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """The mixed-potential kernels (a, p) in E = -a J - p k (k.J), for k_rho other than zero.

        They are a = j w G_A and p = G_phi / (j w).
        """
        squared = np.asarray(k_rho_squared, dtype=complex)
        te, tm = self._impedances(squared)
        return te, (tm - te) / squared

    def resonance(self, decay: ComplexArray) -> dict[Polarization, tuple[ComplexArray, ComplexArray]]:
        """Numerator and denominator of each impedance, where `decay` is g in air.

        Both carry the factor exp(-g d) of each layer, so that neither overflows.
        """
        series, shunt = 1j * self.omega * mu_0, 1j * self.omega * epsilon_0
        te = tm = (np.asarray(self.surface_impedance), np.asarray(1 + 0j))
        in_air = decay**2
        for permittivity, thickness in ((1, self.air_gap), (self.permittivity, self.thickness)):
            if thickness > 0:
                squared = in_air - (permittivity - 1) * self.k0**2
                cosh, sinh = _scaled_hyperbolics(np.sqrt(squared), thickness)
                te = _through(te, cosh, series * sinh, squared * sinh / series)
                tm = _through(tm, cosh, squared * sinh / (shunt * permittivity), shunt * permittivity * sinh)
        return {
            "TE": (te[0], te[1] + te[0] * decay / series),
            "TM": (tm[0] * decay, tm[1] * decay + tm[0] * shunt),
        }

    def _impedances(self, k_rho_squared: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        # Adding 0j turns a negative zero positive, which keeps real k_rho on the upper side of the cut.
        parts = self.resonance(np.sqrt(k_rho_squared - self.k0**2 + 0j))
        return parts["TE"][0] / parts["TE"][1], parts["TM"][0] / parts["TM"][1]


def _scaled_hyperbolics(g: ComplexArray, thickness: float) -> tuple[ComplexArray, ComplexArray]:
    """cosh(g d) and sinh(g d) / g, both times exp(-g d)."""
    exponent = np.where(g == 0, 1e-30, -2 * thickness * g)
    change = np.expm1(exponent)
    return np.asarray(1 + change / 2, dtype=complex), np.asarray(thickness * change / exponent, dtype=complex)


def _through(below: LineState, cosh: ComplexArray, series: ComplexArray, shunt: ComplexArray) -> LineState:
    voltage, current = below
    return cosh * voltage + series * current, shunt * voltage + cosh * current
