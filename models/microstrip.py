"""A microstrip line of zero thickness, from closed forms.

    gamma = j k0 sqrt(eps_eff) + alpha_c,    alpha_c = R_s exp(-1.2 (Z0 / eta0)^0.7) / (Z0 w)

eps_eff is complex, which carries the dielectric loss. The static values, the dispersion of Z0 and the
conductor loss are Hammerstad and Jensen's, and the dispersion of eps_eff is Kirschning and Jansen's, all as
given in scikit-rf's `MLine`. They hold for 0.1 <= w/h <= 100, eps_r <= 20 and h/lambda0 <= 0.13.

A substrate above an air gap is replaced by the single sheet that gives the strip the same static
capacitance. That is exact at low frequency; its dispersion is an approximation.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants, special
from skrf.media import mline

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.models.device import Substrate

__all__ = ["MicrostripLine", "microstrip_line"]

VACUUM_IMPEDANCE = constants.mu_0 * constants.c


@dataclass(frozen=True, eq=False)
class MicrostripLine:
    """The line's dominant mode at each frequency."""

    gamma: ComplexArray  # 1/m: a wave goes as exp(-gamma x)
    z0: FloatArray  # ohm
    eps_eff: FloatArray


@dataclass(frozen=True)
class Strip:
    """What does not depend on frequency. `permittivity` is that of the equivalent single sheet."""

    width: float
    height: float
    permittivity: complex
    plates: complex  # the permittivity between wide plates, which an air gap makes differ from the sheet's

    @classmethod
    def on(cls, substrate: Substrate, width: float) -> "Strip":
        permittivity = _equivalent_sheet(substrate, width) if substrate.air_gap else substrate.permittivity
        return cls(width, substrate.height, permittivity, stack_permittivity(substrate))

    @property
    def aspect(self) -> float:
        return self.width / self.height

    @property
    def static_eps_eff(self) -> complex:
        return _static_eps_eff(self.permittivity, self.aspect)

    @property
    def static_z0(self) -> float:
        return float(mline.hammerstad_zl(self.aspect) / np.sqrt(self.static_eps_eff.real))

    @property
    def end_extension(self) -> float:
        """The length that an open end's fringing field adds (Kirschning et al., as given in Qucs)."""
        u, sheet, effective = self.aspect, self.permittivity.real, self.static_eps_eff.real
        first = 0.434907 * (effective**0.81 + 0.26) / (effective**0.81 - 0.189)
        first *= (u**0.8544 + 0.236) / (u**0.8544 + 0.87)
        second = 1 + u**0.371 / (2.358 * sheet + 1)
        third = 1 + 0.5274 * np.arctan(0.084 * u ** (1.9413 / second)) / effective**0.9236
        fourth = 1 + 0.0377 * np.arctan(0.067 * u**1.456) * (6 - 5 * np.exp(0.036 * (1 - sheet)))
        fifth = 1 - 0.218 * np.exp(-7.5 * u)
        # Over an air gap the strip has its equivalent sheet's capacitance, but more of it at the edges.
        whole = effective * VACUUM_IMPEDANCE / mline.hammerstad_zl(u)
        edges = (whole - self.plates.real * u) / (whole - sheet * u)
        return float(self.height * first * third * fifth / fourth * edges)

    def eps_eff(self, frequencies: FloatArray) -> ComplexArray:
        static = self.static_eps_eff
        return np.asarray(static + self._filling(frequencies) * (self.permittivity - static), dtype=complex)

    def z0(self, frequencies: FloatArray) -> FloatArray:
        static, effective = self.static_eps_eff.real, self.eps_eff(frequencies).real
        growth = (effective - 1) / (static - 1) if static > 1 + 1e-9 else 1.0
        return np.asarray(self.static_z0 * np.sqrt(static / effective) * growth)

    def _filling(self, frequencies: FloatArray) -> FloatArray:
        """How far eps_eff has gone from its static value (0) to the sheet's (1)."""
        sheet = self.permittivity.real
        gigahertz_millimetres = frequencies * self.height * 1e-6
        return np.asarray(mline.kirsching_er(self.aspect, gigahertz_millimetres, sheet, 0.0) / sheet)


def microstrip_line(substrate: Substrate, width: float, frequencies: ArrayLike) -> MicrostripLine:
    """A line `width` metres wide, at frequencies in Hz."""
    if not width > 0:
        raise InputError("a microstrip line needs a width above zero")
    hertz = np.array(frequencies, dtype=float, ndmin=1)
    strip = Strip.on(substrate, width)
    eps_eff, z0 = strip.eps_eff(hertz), strip.z0(hertz)
    gamma = 2j * np.pi * hertz / constants.c * np.sqrt(eps_eff)
    if substrate.conductivity is not None:
        surface_resistance = np.sqrt(np.pi * hertz * constants.mu_0 / substrate.conductivity)
        gamma += surface_resistance * np.exp(-1.2 * (z0 / VACUUM_IMPEDANCE) ** 0.7) / (z0 * width)
    return MicrostripLine(gamma, z0, eps_eff.real)


def stack_permittivity(substrate: Substrate) -> complex:
    """Substrate and air gap in series, as one sheet of their total height."""
    sheet = substrate.permittivity
    return sheet * substrate.height / (substrate.thickness + substrate.air_gap * sheet)


def _static_eps_eff(permittivity: complex, aspect: float) -> complex:
    exponents = mline.hammerstad_ab(aspect, permittivity)
    return complex(mline.hammerstad_er(aspect, permittivity, *exponents))


def _equivalent_sheet(substrate: Substrate, width: float) -> complex:
    aspect = width / substrate.height
    wanted = _capacitance(substrate, width, substrate.permittivity) / _capacitance(substrate, width, 1.0)
    sheet = wanted
    for _ in range(8):  # eps_eff - 1 is all but proportional to eps_r - 1.
        sheet = 1 + (wanted - 1) * (sheet - 1) / (_static_eps_eff(sheet, aspect) - 1 or 1)
    return sheet


def _capacitance(substrate: Substrate, width: float, permittivity: complex) -> complex:
    """A strip's static capacitance over two layers, to a constant factor, by Galerkin's method.

    The charge is a sum of T_2i(2y/w) / sqrt(1 - (2y/w)^2), whose transforms are J_2i(k w/2). A charge wave
    sees the admittance k (1 + Y), where Y is that of the layers down to the ground.
    """
    arguments, transforms = _charge_transforms()
    sheet, gap = (
        np.tanh(2 * arguments * depth / width) for depth in (substrate.thickness, substrate.air_gap)
    )
    below = permittivity * (1 + permittivity * sheet * gap) / (permittivity * gap + sheet)
    potentials = (transforms / (1 + below)) @ transforms.T  # On a logarithmic grid, dk/k is constant.
    return complex(np.linalg.inv(potentials)[0, 0])


@cache
def _charge_transforms() -> tuple[FloatArray, FloatArray]:
    arguments = np.geomspace(1e-6, 1e4, 4000)
    return arguments, np.asarray(special.jv(np.arange(0, 12, 2)[:, None], arguments), dtype=float)
