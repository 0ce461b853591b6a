"""The TM11 mode of a probe-fed disc, after Abboud, Damiano and Papiernik, IEEE Trans. AP, 1990.

    Z = R / (1 + j Q (f/f_R - f_R/f)) + j X_L                                   (10)
    f_R = alpha c / (2 pi a_eff sqrt(eps_dyn)),    alpha = 1.84118              (2)

a is the radius, H the height from ground to patch and eps the permittivity of substrate and air gap in
series. Equation numbers are the paper's. It holds for H/a < 0.5 and eps < 10, near f_R.

Departures from the printed text:
- Eq. 12 has alpha cubed where the paper prints alpha squared: only then does it equal the radiation integral.
- Bessel functions replace the polynomials of eqs. 14 and 22.
- Eq. 23 takes the total height, as the probe crosses the air gap too; eq. 20 takes the stack's loss tangent.

The static fringing capacitance of eq. 8 keeps its leading 1, as printed: Table I was computed so.
"""

import math

import numpy as np
from scipy import constants, special

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import ModelError
from mwbench.models.cavity.radiation import Radiator
from mwbench.models.cavity.resonator import Excitation, Mode, conductor_loss
from mwbench.models.device import Circle, ProbeFeed, Substrate
from mwbench.models.microstrip import stack_permittivity

ALPHA = 1.8411837813406593  # the first zero of J1'


class Disc:
    def __init__(self, substrate: Substrate, patch: Circle, feed: ProbeFeed) -> None:
        self._radius, self._height, self._feed = patch.radius, substrate.height, feed
        if self._height > 5 * self._radius:
            raise ModelError("the cavity model has no answer for a disc this much smaller than its height")
        stack = stack_permittivity(substrate)  # (1)
        self._eps = stack.real
        self._effective_radius = self._radius * math.sqrt(self._fringing(self._eps))  # (9)
        eps_dynamic = self._dynamic_capacitance(self._eps) / self._dynamic_capacitance(1.0)  # (3)
        frequency = ALPHA * constants.c / (2 * math.pi * self._effective_radius * math.sqrt(eps_dynamic))
        losses = (
            self._radiation_loss(),
            -stack.imag / stack.real,
            float(conductor_loss(substrate, np.array(frequency))),
        )
        # Eqs. 18 to 21 in one: each conductance at the rim is this susceptance times its 1/Q.
        self._susceptance = (ALPHA**2 - 1) / (4 * constants.mu_0 * self._height * frequency)
        self._coupling = float(
            special.j1(ALPHA * math.hypot(feed.x, feed.y) / self._radius) / special.j1(ALPHA)
        )
        self._mode = Mode(
            name="TM11",
            frequency=frequency,
            resistance=self._coupling**2 / (self._susceptance * sum(losses)),  # (17)
            radiation_loss=losses[0],
            surface_wave_loss=0.0,
            dielectric_loss=losses[1],
            conductor_loss=losses[2],
        )

    @property
    def modes(self) -> list[Mode]:
        return [self._mode]

    def impedance(self, frequencies: FloatArray) -> ComplexArray:
        span = constants.c / (2 * np.pi * frequencies * self._feed.radius * math.sqrt(self._eps))
        probe = constants.mu_0 * frequencies * self._height * np.log(span)  # (23)
        return np.asarray(self._coupling**2 / self._rim_admittance(frequencies) + 1j * probe)

    def excite(self, frequency: float, current: complex) -> Excitation:
        rim = current * self._coupling / complex(self._rim_admittance(np.array(frequency)))
        direction = math.atan2(self._feed.y, self._feed.x)

        def spectrum(kx: FloatArray, ky: FloatArray) -> tuple[ComplexArray, ComplexArray]:
            size = self._effective_radius
            along_x, along_y = _dipole_pattern(size * kx, size * ky, direction, np.pi * size * rim)
            return along_y, -along_x

        def gradient(x: FloatArray, y: FloatArray) -> tuple[ComplexArray, ComplexArray]:
            wavenumber = ALPHA / self._radius
            scale = rim * wavenumber / (2 * special.j1(ALPHA))
            return _dipole_pattern(wavenumber * x[:, None], wavenumber * y[None, :], direction, scale)

        heating = self._susceptance * (self._mode.dielectric_loss + self._mode.conductor_loss)
        return Excitation(
            radiator=Radiator(spectrum, 2 * np.pi * frequency / constants.c, binding=0.0),
            dissipated=abs(rim) ** 2 * heating,
            voltage_gradient=gradient,
        )

    def _rim_admittance(self, frequencies: FloatArray) -> ComplexArray:
        ratio = frequencies / self._mode.frequency
        return np.asarray(self._susceptance * (self._mode.loss + 1j * (ratio - 1 / ratio)))

    def _fringing(self, eps: float) -> float:
        """The braces of eqs. 8 and 9: static capacitance over that of parallel plates."""
        thinness = self._height / self._radius
        bracket = -math.log(2 * thinness) + 1.41 * eps + 1.77 + thinness * (0.268 * eps + 1.65)
        return 1 + 2 * thinness / (math.pi * eps) * bracket

    def _dynamic_capacitance(self, eps: float) -> float:
        """Eqs. 4 to 8, in units of eps0 pi a^2 / H."""
        return eps * (0.3525 + self._fringing(eps) / 2)

    def _radiation_loss(self) -> float:
        """Eqs. 12 and 13."""
        x = ALPHA / math.sqrt(self._eps)
        pattern = 4 / x**3 * (2 * x * special.j0(2 * x) + (x**2 - 1) * special.itj0y0(2 * x)[0])
        return float(self._height * ALPHA**3 * pattern / (4 * self._radius * (ALPHA**2 - 1) * self._eps**1.5))


def _dipole_pattern(
    u: FloatArray, v: FloatArray, direction: float, scale: complex
) -> tuple[ComplexArray, ComplexArray]:
    """The gradient of 2 scale J1(r) cos(phi - direction) at (u, v). The rim's transform has this form."""
    radius, turn = np.hypot(u, v), 2 * np.arctan2(v, u) - direction
    even, twisted = (np.asarray(scale * special.jv(order, radius), dtype=complex) for order in (0, 2))
    return (
        even * math.cos(direction) - twisted * np.cos(turn),
        even * math.sin(direction) - twisted * np.sin(turn),
    )
