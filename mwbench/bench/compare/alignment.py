"""Bringing a model to a measurement's frequencies, reference impedance and plane, or saying why it cannot be."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import skrf
from scipy.interpolate import CubicSpline

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.networks import Labels, labels_of
from mwbench.core.units import format_quantity, parse_quantity
from mwbench.models import ModelResult

ImpedanceRule = Literal["auto", "line", "stated"]
"""What a measurement that does not say so is referred to: the line's own impedance, or the one it states."""

_NOMINAL_IMPEDANCE = 50.0
_SAME_FREQUENCY = 1e-9
_COARSE_STEP = 0.3  # of S between neighbours: a spline is then off by about 0.01
_PATCH_EDGE = re.compile(r"patch edge(?: moved by (\S+ mm) along \+x)?")


@dataclass(frozen=True, eq=False)
class Alignment:
    """The model at the measured frequencies, indexed [point, row, column]; NaN where it does not reach."""

    s: ComplexArray
    error: FloatArray
    covered: BoolArray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def align(measured: skrf.Network, model: ModelResult | skrf.Network, impedance: ImpedanceRule) -> Alignment:
    if impedance not in get_args(ImpedanceRule):
        raise InputError(f"impedance {impedance!r} is not one of {', '.join(get_args(ImpedanceRule))}")
    return _Aligner(measured, model).run(impedance)


def best_delay(frequencies: FloatArray, measured: ComplexArray, model: ComplexArray) -> float:
    """The round-trip time that, added to the model, brings it nearest the measurement."""
    if len(frequencies) < 3:
        return 0.0
    stride = max(1, len(frequencies) // 200)
    frequencies, product = frequencies[::stride], (measured * model.conj())[::stride]
    turns = np.angle(product[1:] * product[:-1].conj()) / np.diff(frequencies)
    delay = -float(np.median(turns)) / (2 * np.pi)
    for cycles in (2, 0.05, 0.001):
        trials = delay + np.linspace(-cycles, cycles, 81) / frequencies[-1]
        delay = float(trials[np.argmax((np.exp(2j * np.pi * trials[:, None] * frequencies) @ product).real)])
    return delay


class _Aligner:
    def __init__(self, measured: skrf.Network, model: ModelResult | skrf.Network) -> None:
        self.measured = measured
        self.result = model if isinstance(model, ModelResult) else None
        self.model = model.network if isinstance(model, ModelResult) else model
        self.notes: list[str] = []
        self.warnings: list[str] = []
        low, high = self.model.f[0] * (1 - _SAME_FREQUENCY), self.model.f[-1] * (1 + _SAME_FREQUENCY)
        self.covered = (measured.f >= low) & (measured.f <= high)
        if not self.covered.any():
            raise InputError(
                f"the measurement ({_band(measured)}) has no point in the model's band ({_band(self.model)})"
            )
        self.frequencies = measured.f[self.covered]
        nearest = np.searchsorted(self.model.f, self.frequencies * (1 - _SAME_FREQUENCY)).clip(
            max=len(self.model.f) - 1
        )
        shared = np.allclose(self.model.f[nearest], self.frequencies, rtol=2 * _SAME_FREQUENCY, atol=0)
        self.shared_points = nearest if shared else None

    def run(self, impedance: ImpedanceRule) -> Alignment:
        ours, theirs = labels_of(self.measured), labels_of(self.model)
        self._describe_interpolation()
        s = self._to_plane(self._resampled(self.model.s), ours, theirs)
        s = self._to_impedance(s, ours, theirs, impedance)
        whole = np.full(self.measured.s.shape, np.nan, dtype=complex)
        whole[self.covered] = s
        error = np.zeros(len(self.measured.f))
        if self.result is not None:
            error = np.interp(self.measured.f, self.result.frequencies, self.result.error)
        return Alignment(whole, error, self.covered, tuple(self.notes), tuple(self.warnings))

    def _resampled(self, values: ComplexArray) -> ComplexArray:
        if self.shared_points is not None:
            return np.asarray(values[self.shared_points])
        return np.asarray(CubicSpline(self.model.f, values)(self.frequencies))

    def _describe_interpolation(self) -> None:
        if self.shared_points is not None:
            return
        self.notes.append("The model was interpolated to the measured frequencies.")
        inside = (self.model.f[1:] >= self.frequencies[0]) & (self.model.f[:-1] <= self.frequencies[-1])
        step = float(np.abs(np.diff(self.model.s, axis=0))[inside].max())
        if step > _COARSE_STEP or len(self.model.f) < 5:
            self.warnings.append(
                f"the model's {len(self.model.f)} points are too far apart to interpolate well "
                f"(S changes by up to {step:.2f} between them)"
            )

    def _to_plane(self, s: ComplexArray, ours: Labels, theirs: Labels) -> ComplexArray:
        here, there = _edge_shift(ours.plane), _edge_shift(theirs.plane)
        if ours.plane is not None and ours.plane == theirs.plane:
            self.notes.append(f"Reference plane of both: {ours.plane}.")
        elif here is not None and there is not None and self.result and self.result.gamma is not None:
            self.notes.append(f"The model was moved along its line to the measured plane: {ours.plane}.")
            return np.asarray(
                s * np.exp(2 * self._resampled(self.result.gamma) * (here - there))[:, None, None]
            )
        elif ours.plane is None or theirs.plane is None:
            planes = (
                f"{name}: {plane or 'not stated'}"
                for name, plane in (("measured", ours.plane), ("model", theirs.plane))
            )
            self.notes.append(f"The reference planes ({'; '.join(planes)}) are taken to coincide.")
        elif "thru" in ours.plane and there is not None:
            self.notes.append(
                f"The calibration's reference plane ({ours.plane}) is taken to lie at the model's ({theirs.plane})."
            )
        else:
            self.warnings.append(
                f"the reference planes are named differently (measured: {ours.plane}; model: {theirs.plane}) "
                "and were not moved: if they lie apart, phases and error vectors are off"
            )
        return s

    def _to_impedance(
        self, s: ComplexArray, ours: Labels, theirs: Labels, rule: ImpedanceRule
    ) -> ComplexArray:
        stated, own = self.measured.z0[self.covered], self._resampled(self.model.z0)
        if theirs.line_impedance and (ours.line_impedance or rule == "line"):
            self.notes.append("Both are referred to the line's own impedance.")
            return s
        if theirs.line_impedance and rule == "auto" and _may_be_nominal(stated, ours):
            known = f" ({_ohms(own)})" if self.result else ""
            self.warnings.append(
                f"the measurement states a reference impedance of 50 ohm, as files do after TRL, and was taken to be "
                f"referred to the line's own{known} like the model: choose with --impedance line or stated"
            )
            return s
        if ours.line_impedance or rule == "line" or (theirs.line_impedance and self.result is None):
            line, other, ohms = (
                ("model", "measurement", stated) if theirs.line_impedance else ("measurement", "model", own)
            )
            self.warnings.append(
                f"the {line} is referred to its line's own impedance, which is not known here, and the {other} to "
                f"{_ohms(ohms)}: they were compared as they are, which is right only if the two are equal"
            )
            return s
        if np.allclose(stated, own, rtol=1e-9, atol=0) and self._same_waves(stated):
            self.notes.append(f"Both are referred to {_ohms(stated)}.")
            return s
        self.notes.append(
            f"The model was renormalised from a reference impedance of {_ohms(own)} to {_ohms(stated)}."
        )
        return np.asarray(skrf.network.renormalize_s(s, own, stated, self.measured.s_def, self.model.s_def))

    def _same_waves(self, impedance: ComplexArray) -> bool:
        """Power waves and pseudo-waves differ only where the impedance is complex."""
        return bool(self.measured.s_def == self.model.s_def or not impedance.imag.any())


def _may_be_nominal(stated: ComplexArray, labels: Labels) -> bool:
    """Other programs write R 50 after TRL. mwbench labels such files, so its unlabelled ones mean it."""
    ours = labels.plane is not None and ("thru" in labels.plane or _edge_shift(labels.plane) is not None)
    return bool((stated == _NOMINAL_IMPEDANCE).all()) and not ours


def _edge_shift(plane: str | None) -> float | None:
    """How far from the patch's edge a line-fed model's plane lies; None for any other plane."""
    match = _PATCH_EDGE.fullmatch(plane or "")
    return None if match is None else parse_quantity(match[1] or "0 mm", "length")


def _band(network: skrf.Network) -> str:
    return " to ".join(format_quantity(network.f[end], "frequency") for end in (0, -1))


def _ohms(impedance: ComplexArray) -> str:
    low, high = (f"{value:.3g}" for value in (impedance.real.min(), impedance.real.max()))
    return f"{low} ohm" if low == high else f"{low} to {high} ohm"
