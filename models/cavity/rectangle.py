"""A rectangular patch as a sum of cavity modes, each a parallel resonator.

    Z = sum over m, n of  p_mn^2 / (j w C (1 - (f_mn/f)^2) + G_mn(f))
    psi_mn = sqrt(e_m e_n) cos(m pi x'/L') cos(n pi y'/W'),    e_0 = 1, otherwise 2
    f_mn^2 = (c/2)^2 (m^2 / (L'^2 eps_x) + n^2 / (W'^2 eps_y))

x' and y' start at a corner of the cavity and p_mn is psi_mn averaged over the feed. Along x the patch is a
wide microstrip, with eps_x its effective permittivity at f_mn and L' its length with both open ends'
extensions; likewise along y. C is the static capacitance. G_mn is the dielectric, conductor, space-wave and
surface-wave loss. Modes far above the sweep are inductors, summed in closed form.

It holds for a height well under a wavelength and under the patch's sides. The notch of an inset feed shifts
each f_mn to first order. Coupling between modes, by the notch or by their radiation, is left out.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import constants

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.core.errors import LimitError
from mwbench.models.cavity.radiation import Radiator
from mwbench.models.cavity.resonator import Excitation, Mode, conductor_loss
from mwbench.models.device import LineFeed, ProbeFeed, Rectangle, Substrate
from mwbench.models.microstrip import VACUUM_IMPEDANCE, Strip

MAX_HALF_WAVES = 12  # along a side, at the top of the sweep
_RESONANT_REACH = 3  # Modes up to this many times the top frequency are resonators,
_SERIES_REACH = 24  # and those up to this many times add their f^3 term to the inductance.
_STRIP_PER_PIN_RADIUS = math.exp(1.5)  # A flat current this wide has the pin's inductance.
_BLOCK = 20_000  # terms summed at once: they stay in the processor's cache


@dataclass(frozen=True)
class _Axis:
    """The patch as a microstrip resonator along x or y, and where the feed lies on it."""

    strip: Strip
    size: float  # with both extensions
    feed_centre: float  # from the patch's centre
    feed_width: float

    @classmethod
    def of(cls, substrate: Substrate, along: float, across: float, centre: float, width: float) -> "_Axis":
        strip = Strip.on(substrate, across)
        return cls(strip, along + 2 * strip.end_extension, centre, width)

    @property
    def capacitance(self) -> float:
        return self.size * math.sqrt(self.strip.static_eps_eff.real) / (constants.c * self.strip.static_z0)

    @property
    def fundamental(self) -> float:
        """The half-wave frequency, without dispersion."""
        return constants.c / (2 * self.size * math.sqrt(self.strip.static_eps_eff.real))

    def squared_frequency(self, orders: IntArray, across: IntArray, at: FloatArray) -> ComplexArray:
        """This axis's share of f_mn^2; the imaginary part is the dielectric loss."""
        eps_eff = self.strip.eps_eff(at)
        # The side edges are what lowers eps_eff. In a mode that varies across the strip, psi^2 is twice
        # its mean there, so they count twice.
        eps_eff = np.where(across == 0, eps_eff, eps_eff**2 / self.strip.plates)
        return np.asarray((orders * constants.c / (2 * self.size)) ** 2 / eps_eff)

    def shape(self, orders: IntArray, position: float | FloatArray) -> FloatArray:
        return np.asarray(_norm(orders) * np.cos(orders * np.pi * (position / self.size + 0.5)))

    def slope(self, orders: IntArray, position: FloatArray) -> FloatArray:
        rate = orders * np.pi / self.size
        return np.asarray(-_norm(orders) * rate * np.sin(rate * (position + self.size / 2)))

    def coupling(self, orders: IntArray) -> FloatArray:
        return self.shape(orders, self.feed_centre) * np.sinc(orders * self.feed_width / (2 * self.size))

    def means(self, orders: IntArray, start: float, length: float) -> tuple[FloatArray, FloatArray]:
        """The integrals of `shape` squared and `slope` squared over a stretch, divided by `size`."""
        rate, share = orders * np.pi / self.size, _norm(orders) ** 2 * length / (2 * self.size)
        ripple = np.cos(rate * (2 * start + length + self.size)) * np.sinc(rate * length / np.pi)
        return share * (1 + ripple), share * (1 - ripple) * rate**2

    def transforms(self, orders: IntArray, wavenumber: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Fourier transforms of `shape`, and of its value at the far wall less that at the near one."""
        half, quarter_turns = wavenumber * self.size / 2, orders * np.pi / 2
        sine, phase = np.sin(half + quarter_turns), _norm(orders) * 1j**orders
        both = np.sinc((half + quarter_turns) / np.pi) + (-1.0) ** orders * np.sinc(
            (half - quarter_turns) / np.pi
        )
        return np.asarray(phase * (self.size / 2 * both), dtype=complex), 2j * phase * sine


class Box:
    """The cavity under a rectangular patch, for frequencies up to `top`."""

    def __init__(
        self, substrate: Substrate, patch: Rectangle, feed: LineFeed | ProbeFeed, top: float
    ) -> None:
        self._substrate, self._feed = substrate, feed
        x, y, width = _port(substrate, patch, feed)
        self._x = _Axis.of(substrate, patch.length, patch.width, x, 0.0)
        self._y = _Axis.of(substrate, patch.width, patch.length, y, width)
        half_waves = top / min(self._x.fundamental, self._y.fundamental)
        if half_waves > MAX_HALF_WAVES:
            raise LimitError(
                f"the patch is {half_waves:.3g} half waves across at the top of the sweep, "
                f"past the cavity model's limit of {MAX_HALF_WAVES}"
            )
        self._capacitance = (self._x.capacitance + self._y.capacitance) / 2
        self._select_modes(max(top, min(self._x.fundamental, self._y.fundamental)))
        if isinstance(feed, ProbeFeed):
            self._inductive += self._pin_correction(patch, feed)
        self._order = 10 + math.ceil(top * math.hypot(self._x.size, self._y.size) * np.pi / constants.c)
        self._space_loss, self._surface_loss = self._radiation_losses()

    @property
    def modes(self) -> list[Mode]:
        heating = conductor_loss(self._substrate, self._frequencies)
        loss = self._space_loss + self._surface_loss + self._dielectric_loss + heating
        resistance = self._coupling**2 / (2 * np.pi * self._frequencies * self._capacitance * loss)
        return [
            Mode(
                name=f"TM{m}{n}" if max(m, n) < 10 else f"TM{m},{n}",
                frequency=float(self._frequencies[index]),
                resistance=float(resistance[index]),
                radiation_loss=float(self._space_loss[index]),
                surface_wave_loss=float(self._surface_loss[index]),
                dielectric_loss=float(self._dielectric_loss[index]),
                conductor_loss=float(heating[index]),
            )
            for index, (m, n) in enumerate(zip(self._m, self._n, strict=True))
        ]

    def impedance(self, frequencies: FloatArray) -> ComplexArray:
        blocks = np.array_split(frequencies, math.ceil(frequencies.size * self._m.size / _BLOCK))
        resonant = np.concatenate([self._responses(block) @ self._coupling**2 for block in blocks])
        inductive = frequencies**2 * (self._inductive + frequencies**2 * self._cubic)
        return np.asarray(
            (self._static + resonant - inductive) / (2j * np.pi * frequencies * self._capacitance)
        )

    def excite(self, frequency: float, current: complex) -> Excitation:
        at = np.array([frequency])
        susceptance = 2 * np.pi * frequency * self._capacitance
        m, n = np.append(0, self._m), np.append(0, self._n)
        voltages = (
            current / (1j * susceptance) * np.append(self._static, self._responses(at)[0] * self._coupling)
        )
        table = np.zeros((m.max() + 1, n.max() + 1), dtype=complex)
        table[m, n] = voltages
        along_x, along_y = (np.arange(count) for count in table.shape)

        def spectrum(kx: FloatArray, ky: FloatArray) -> tuple[ComplexArray, ComplexArray]:
            body_x, walls_x = self._x.transforms(along_x, kx[..., None])
            body_y, walls_y = self._y.transforms(along_y, ky[..., None])
            return np.sum(body_x @ table * walls_y, axis=-1), -np.sum(walls_x @ table * body_y, axis=-1)

        def gradient(x: FloatArray, y: FloatArray) -> tuple[ComplexArray, ComplexArray]:
            x, y = x[:, None], y[:, None]
            return (
                np.asarray(self._x.slope(along_x, x) @ table @ self._y.shape(along_y, y).T, dtype=complex),
                np.asarray(self._x.shape(along_x, x) @ table @ self._y.slope(along_y, y).T, dtype=complex),
            )

        heating = np.append(-(1 / self._static).imag, self._heating(at, (self._frequencies / frequency) ** 2))
        wavenumber = 2 * np.pi * frequency / constants.c
        return Excitation(
            radiator=Radiator(spectrum, wavenumber, wavenumber * self._binding_length),
            dissipated=float(susceptance * np.sum(np.abs(voltages) ** 2 * heating)),
            voltage_gradient=gradient,
        )

    @property
    def _binding_length(self) -> float:
        return self._substrate.thickness * (1 - 1 / self._substrate.eps_r)

    @property
    def _static(self) -> complex:
        """The response of mode (0, 0), the patch as a lossy capacitor."""
        eps_eff = self._x.strip.static_eps_eff + self._y.strip.static_eps_eff
        return eps_eff.real / eps_eff

    def _select_modes(self, top: float) -> None:
        m, n = (np.arange(int(_SERIES_REACH * top / axis.fundamental) + 1) for axis in (self._x, self._y))
        undispersed = np.hypot(m[:, None] * self._x.fundamental, n * self._y.fundamental)
        undispersed[0, 0] = np.inf
        coupling = self._x.coupling(m)[:, None] * self._y.coupling(n)
        near = undispersed < _RESONANT_REACH * top
        self._cubic = float(np.sum((coupling / undispersed**2)[~near] ** 2))
        m, n = np.nonzero(near)
        frequencies = undispersed[near]
        for _ in range(3):  # eps_eff changes slowly, so the resonance settles at once.
            squared = self._x.squared_frequency(m, n, frequencies) + self._y.squared_frequency(
                n, m, frequencies
            )
            frequencies = np.sqrt(np.abs(squared) ** 2 / squared.real)
        frequencies = frequencies * self._notch_shift(m, n)
        rising = np.argsort(frequencies)
        self._m, self._n, self._frequencies = m[rising], n[rising], frequencies[rising]
        self._coupling = coupling[near][rising]
        self._dielectric_loss = (squared.imag / squared.real)[rising]
        self._inductive = self._static_sum() - float(np.sum((self._coupling / self._frequencies) ** 2))

    def _notch_shift(self, m: IntArray, n: IntArray) -> FloatArray | float:
        """Cutting away electric energy raises a mode; magnetic energy lowers it. Fringing narrows the cut."""
        feed = self._feed
        if not isinstance(feed, LineFeed):
            return 1.0
        width = feed.width + 2 * max(feed.gap - self._y.strip.end_extension, 0)
        shape_x, slope_x = self._x.means(m, -self._x.size / 2, feed.inset)
        shape_y, slope_y = self._y.means(n, feed.offset - width / 2, width)
        squared_wavenumber = np.pi**2 * ((m / self._x.size) ** 2 + (n / self._y.size) ** 2)
        magnetic = (slope_x * shape_y + shape_x * slope_y) / squared_wavenumber
        return np.asarray(np.exp((shape_x * shape_y - magnetic) / 2))

    def _static_sum(self) -> float:
        """p_mn^2 / f_mn^2 over all modes but (0, 0). The sum over m is a line's Green's function."""
        place = self._x.feed_centre / self._x.size + 0.5
        n = np.arange(1, min(math.ceil(40 * self._y.size / self._y.feed_width), 100_000))
        decay = n * np.pi * self._y.fundamental / self._x.fundamental
        images = (
            (1 + np.exp(-2 * decay * place)) * (1 + np.exp(-2 * decay * (1 - place))) / -np.expm1(-2 * decay)
        )
        total = 1 / 3 - place * (1 - place) + np.sum(self._y.coupling(n) ** 2 * images / (2 * decay))
        return float(total * (np.pi / self._x.fundamental) ** 2)

    def _pin_correction(self, patch: Rectangle, feed: ProbeFeed) -> float:
        """An addition to `_static_sum`. Fringing lowers the cavity's inductance per square below mu0 h, but
        between the pin and the nearest edge the field is that of parallel plates."""
        per_square = 1 / (4 * self._capacitance * self._x.fundamental * self._y.fundamental)
        clearance = min(patch.length / 2 - abs(feed.x), patch.width / 2 - abs(feed.y))
        lacking = (constants.mu_0 * self._substrate.height - per_square) * math.log(clearance / feed.radius)
        return 2 * math.pi * self._capacitance * lacking

    def _radiation_losses(self) -> tuple[FloatArray, FloatArray]:
        m, n = self._m[:, None, None], self._n[:, None, None]

        def spectrum(kx: FloatArray, ky: FloatArray) -> tuple[ComplexArray, ComplexArray]:
            (body_x, walls_x), (body_y, walls_y) = self._x.transforms(m, kx), self._y.transforms(n, ky)
            return body_x * walls_y, -walls_x * body_y

        wavenumbers = 2 * np.pi * self._frequencies[:, None, None] / constants.c
        radiator = Radiator(spectrum, wavenumbers, wavenumbers * self._binding_length)
        space, surface = radiator.powers(self._order, symmetric=True)
        susceptance = 2 * np.pi * self._frequencies * self._capacitance
        return space / susceptance, surface / susceptance

    def _heating(self, frequencies: FloatArray, detuning: FloatArray) -> FloatArray:
        """Dielectric and conductor loss as G / (w C). `detuning` is (f_mn/f)^2."""
        return self._dielectric_loss + detuning * conductor_loss(self._substrate, frequencies)

    def _responses(self, frequencies: FloatArray) -> ComplexArray:
        """j w C over each mode's admittance, indexed [frequency, mode]."""
        ratio = self._frequencies / frequencies[:, None]
        detuning = ratio * ratio
        # Radiation is computed at resonance. Its conductance then rises as f^2, as a short slot's does,
        # levels off above, and dies away below.
        radiation = (self._space_loss + self._surface_loss) * 2 * ratio / (1 + detuning * detuning)
        return np.asarray(
            1 / (1 - detuning - 1j * (radiation + self._heating(frequencies[:, None], detuning)))
        )


def _norm(orders: IntArray) -> FloatArray:
    return np.where(orders == 0, 1.0, math.sqrt(2))


def _port(substrate: Substrate, patch: Rectangle, feed: LineFeed | ProbeFeed) -> tuple[float, float, float]:
    """The centre (x, y) and the width of the flat current that stands for the feed."""
    if isinstance(feed, ProbeFeed):
        return feed.x, feed.y, _STRIP_PER_PIN_RADIUS * feed.radius
    line = Strip.on(substrate, feed.width)
    # The parallel-plate guide with the line's impedance and speed.
    width = VACUUM_IMPEDANCE * line.height / (line.static_z0 * math.sqrt(line.static_eps_eff.real))
    return feed.inset - patch.length / 2, feed.offset, width
