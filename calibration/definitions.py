"""Standards whose response is known beforehand: by a datasheet's coefficients, or by a data file.

A termination Z lies behind an offset line of delay t, lossless impedance Z0 and loss L (ohm/s at 1 GHz):

    alpha l = L t sqrt(f / 1 GHz) / (2 Z0)        beta l = 2 pi f t + alpha l
    Zc      = Z0 + (1 - j) L sqrt(f / 1 GHz) / (4 pi f)

with 1 / Z = j w C(f) for an open, Z = j w L(f) for a short and Z = R + j w L(f) for a load. This is the
skin-effect model of coaxial kits; define a waveguide standard by its data.
"""

from pathlib import Path
from typing import Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator
from skrf.network import renormalize_s

from mwbench.calibration.grids import describe_grid
from mwbench.calibration.twoports import matrix
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.core.settings import FilePath, Impedance, NonNegativeLength, Number, Settings, Time

Termination = Literal["open", "short", "load"]
TERMINATIONS: tuple[Termination, ...] = ("short", "open", "load")
SYSTEM_IMPEDANCE = 50.0

# The units in which datasheets print C0..C3 and L0..L3.
_CAPACITANCE_UNITS = np.array([1e-15, 1e-27, 1e-36, 1e-45])
_INDUCTANCE_UNITS = np.array([1e-12, 1e-24, 1e-33, 1e-42])
_SMALLEST_FREQUENCY = 1.0  # Hz: the skin-effect impedance is singular at DC


class Offset(Settings):
    """A uniform line, or else a data file that holds the whole response of the standard."""

    delay: Time | None = None  # one way
    loss_gohm_per_s: Number = Field(default=0.0, ge=0, lt=1e4)
    offset_impedance: Impedance | None = None  # default: the system's
    data: FilePath | None = None

    @model_validator(mode="after")
    def _check_data_stand_alone(self) -> Self:
        if self.data and (self.delay or self.loss_gohm_per_s or self.offset_impedance):
            raise InputError("data holds the whole response, so it cannot be combined with an offset line")
        return self

    def _offset(self, frequencies: FloatArray, system: float) -> ComplexArray:
        frequencies = np.maximum(frequencies, _SMALLEST_FREQUENCY)
        delay, lossless = self.delay or 0.0, self.offset_impedance or system
        skin = self.loss_gohm_per_s * 1e9 * np.sqrt(frequencies / 1e9)
        passage = np.exp(-(1 + 1j) * skin * delay / (2 * lossless) - 2j * np.pi * frequencies * delay)
        impedance = lossless + (1 - 1j) * skin / (4 * np.pi * frequencies)
        step = (impedance - system) / (impedance + system)
        echo = 1 - (step * passage) ** 2
        reflection, transmission = step * (1 - passage**2) / echo, passage * (1 - step**2) / echo
        return matrix(reflection, transmission, transmission, reflection)


class Thru(Offset):
    """`length` belongs to TRL and the 2x-thru; the offset keys define the thru of SOLT."""

    file: FilePath | None = None
    length: NonNegativeLength = 0.0

    def response(self, frequencies: FloatArray, system: float) -> ComplexArray:
        if self.data:
            return _tabulated(self.data, frequencies, system, ports=2)
        return self._offset(frequencies, system)


class Definition(Offset):
    """An open, a short or a load. With no keys it is ideal."""

    c: tuple[Number, ...] = Field(default=(), max_length=4)  # 1e-15 F, 1e-27 F/Hz, 1e-36 F/Hz^2, ...
    l: tuple[Number, ...] = Field(default=(), max_length=4)  # noqa: E741  1e-12 H, 1e-24 H/Hz, ...
    resistance: Impedance | None = None

    @model_validator(mode="after")
    def _check_coefficients(self) -> Self:
        if self.data and (self.c or self.l or self.resistance):
            raise InputError("data holds the whole response, so it cannot be combined with coefficients")
        if any(0 < abs(value) < 1e-9 for value in (*self.c, *self.l)):
            raise InputError(
                "c and l are in the units of a datasheet (1e-15 F, 1e-27 F/Hz, ...; 1e-12 H, ...), not in SI"
            )
        return self

    def reflection(self, kind: Termination, frequencies: FloatArray, system: float) -> ComplexArray:
        if self.data:
            return _tabulated(self.data, frequencies, system, ports=1)[:, 0, 0]
        jw = 2j * np.pi * frequencies
        if kind == "open":
            admittance = jw * _polynomial(self.c, _CAPACITANCE_UNITS, frequencies) * system
            end = (1 - admittance) / (1 + admittance)
        else:
            resistance = self.resistance or (system if kind == "load" else 0.0)
            impedance = resistance + jw * _polynomial(self.l, _INDUCTANCE_UNITS, frequencies)
            end = (impedance - system) / (impedance + system)
        line = self._offset(frequencies, system)
        return np.asarray(line[:, 0, 0] + line[:, 1, 0] ** 2 * end / (1 - line[:, 1, 1] * end))


class KnownStandard(Definition):
    file: FilePath | None = None
    file2: FilePath | None = None  # port 2's sweep, where each port has a one-port file
    port2: Definition | None = None  # where port 2 has another standard, such as one of the other sex

    def check_keys(self, kind: Termination) -> None:
        unused = {"open": ("l", "resistance"), "short": ("c",), "load": ("c",)}[kind]
        for key in unused:
            if getattr(self, key) or getattr(self.port2, key, None):
                raise InputError(f"the {kind} does not use the key {key!r}")

    def response(self, kind: Termination, frequencies: FloatArray, system: float) -> ComplexArray:
        """The standards on both ports, as a two-port that does not transmit."""
        first, second = (each.reflection(kind, frequencies, system) for each in (self, self.port2 or self))
        return matrix(first, 0, 0, second)


def _polynomial(coefficients: tuple[float, ...], units: FloatArray, frequencies: FloatArray) -> FloatArray:
    padded = np.pad(np.array(coefficients, dtype=float), (0, len(units) - len(coefficients)))
    return np.asarray(np.polynomial.polynomial.polyval(frequencies, padded * units))


def _tabulated(path: Path, frequencies: FloatArray, system: float, ports: int) -> ComplexArray:
    """A definition is smooth, unlike a raw sweep, so it is interpolated; it is never extrapolated."""
    network = read_network(path)
    if network.nports != ports:
        raise InputError(f"the definition {path} is a {network.nports}-port, not a {ports}-port")
    if frequencies[0] < network.f[0] * (1 - 1e-9) or frequencies[-1] > network.f[-1] * (1 + 1e-9):
        raise InputError(
            f"the definition {path} has {describe_grid(network.f)}, "
            f"which does not cover the sweep's {describe_grid(frequencies)}"
        )
    s = network.s if np.all(network.z0 == system) else renormalize_s(network.s, network.z0, system)
    return np.asarray(
        scipy.interpolate.CubicSpline(network.f, s)(frequencies) if len(s) > 1 else s, dtype=complex
    )
