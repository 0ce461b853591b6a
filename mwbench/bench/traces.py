"""One S-parameter along frequency, in the forms that are plotted."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import skrf
from numpy.typing import ArrayLike

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.networks import flagged_bands, flagged_points, labels_of
from mwbench.core.resonances import find_resonances
from mwbench.models import LineFeed, ModelResult

_FLOOR = 1e-10  # -200 dB stands for zero
COVERAGE = 2  # Bands are drawn at this many standard uncertainties.


def decibels(values: ArrayLike) -> Any:
    return 20 * np.log10(np.maximum(np.abs(values), _FLOOR))


def renormalised(reflection: ComplexArray, old: FloatArray, new: FloatArray | float) -> ComplexArray:
    """A reflection coefficient against another real reference impedance."""
    step = (new - old) / (new + old)
    return np.asarray((reflection - step) / (1 - step * reflection))


def format_impedance(value: complex, digits: int = 1) -> str:
    return f"{value.real:.{digits}f} {'-' if value.imag < 0 else '+'} j{abs(value.imag):.{digits}f}"


@dataclass(frozen=True, eq=False)
class Trace:
    """`z0` is the reference impedance in ohm, or None where it is that of a line, and unknown."""

    frequencies: FloatArray
    values: ComplexArray
    z0: FloatArray | None
    flagged: BoolArray
    reference: str  # the plane and the impedance, in words

    @classmethod
    def of_network(
        cls, network: skrf.Network, entry: tuple[int, int], model: ModelResult | None = None
    ) -> Self:
        """A line-fed `model` supplies the line's impedance, which TRL does not measure."""
        z0: FloatArray | None = network.z0[:, entry[0]].real
        labels = labels_of(network)
        if labels.line_impedance:
            known = model is not None and isinstance(model.device.feed, LineFeed)
            z0 = np.interp(network.f, model.frequencies, model.z0) if model and known else None
        reference = _reference(labels.plane or "none (uncorrected)", z0, labels.line_impedance)
        return cls(network.f, network.s[:, entry[0], entry[1]], z0, flagged_points(network), reference)

    @classmethod
    def of_model(cls, model: ModelResult, beside: skrf.Network | None = None) -> Self:
        """The model, renormalised if the measurement `beside` it is referred to a fixed impedance."""
        values, z0, on_line = model.s11, model.z0, isinstance(model.device.feed, LineFeed)
        if beside is not None and not labels_of(beside).line_impedance:
            z0 = np.interp(model.frequencies, beside.f, beside.z0[:, 0].real)
            values, on_line = renormalised(values, model.z0, z0), False
        reference = _reference(model.device.reference_plane(), z0, on_line)
        return cls(model.frequencies, values, z0, np.zeros(len(values), dtype=bool), reference)

    @property
    def gigahertz(self) -> FloatArray:
        return self.frequencies / 1e9

    @property
    def decibels(self) -> FloatArray:
        return np.asarray(decibels(self.values))

    @property
    def degrees(self) -> FloatArray:
        return np.degrees(np.angle(self.values))

    def impedance(self, *, in_ohm: bool) -> ComplexArray:
        """Z in ohm, or Z / Z0."""
        gap = 1 - self.values
        normalised = (1 + self.values) / np.where(np.abs(gap) < _FLOOR, _FLOOR, gap)
        return np.asarray(normalised * self.z0 if in_ohm and self.z0 is not None else normalised)

    def band(self, standard: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lower and upper magnitude in dB, for a standard uncertainty of the complex value."""
        magnitude, reach = np.abs(self.values), COVERAGE * standard
        return decibels(np.maximum(magnitude - reach, 0)), decibels(magnitude + reach)

    def nearest(self, frequency: float) -> int:
        return int(np.argmin(np.abs(self.frequencies - frequency)))

    def deepest_dips(self, count: int) -> list[float]:
        """The frequencies, rising, of the deepest resonances at points that are not flagged."""
        dips = find_resonances(self.frequencies, self.values)
        dips = [dip for dip in dips if not self.flagged[self.nearest(dip.frequency)]]
        return sorted(dip.frequency for dip in sorted(dips, key=lambda dip: dip.depth)[:count])


def flagged_ranges(x: FloatArray, flagged: BoolArray) -> tuple[tuple[float, float], ...]:
    """The flagged stretches of an axis, widened by half a step so that a single point shows."""
    half = float(np.median(np.diff(x))) / 2 if len(x) > 1 else 0.0
    return tuple((low - half, high + half) for low, high in flagged_bands(x, flagged))


def _reference(plane: str, z0: FloatArray | None, on_line: bool) -> str:
    impedance = "the line's own impedance"
    if z0 is not None:
        value = f"{z0[len(z0) // 2]:.4g} Ω"
        impedance = f"{impedance} (modelled, {value} mid-band)" if on_line else value
    return f"Plane: {plane}. Referred to {impedance}."
