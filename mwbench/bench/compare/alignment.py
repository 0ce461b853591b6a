"""Bringing a model to a measurement's frequencies, impedance and plane, or saying why it cannot be."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import skrf
from scipy.interpolate import CubicSpline

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.networks import labels_of
from mwbench.core.resonances import typical_delay
from mwbench.core.units import format_quantity, parse_quantity
from mwbench.models import ModelResult

ImpedanceRule = Literal["auto", "line", "stated"]
"""What a measurement that does not say so is referred to: the line's own impedance, or the one it states."""

_NOMINAL_IMPEDANCE = 50.0
_SAME_FREQUENCY = 1e-9
_COARSE_STEP = 0.3  # of S between neighbours: a spline is then off by about 0.01
_PATCH_EDGE = re.compile(r"patch edge(?: moved by (-?\d[\d.]*(?:e[+-]\d\d)? mm) along \+x)?")


@dataclass(frozen=True, eq=False)
class Alignment:
    """Arrays follow the measured frequencies. `s` is the aligned model, and NaN where it does not reach.

    A one-port between real impedances was aligned as g = turn S11, then (g - mismatch) / (1 - mismatch g).
    """

    s: ComplexArray
    error: FloatArray
    covered: BoolArray
    turn: ComplexArray
    mismatch: ComplexArray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def align(measured: skrf.Network, model: ModelResult | skrf.Network, impedance: ImpedanceRule) -> Alignment:
    if impedance not in get_args(ImpedanceRule):
        raise InputError(f"impedance {impedance!r} is not one of {', '.join(get_args(ImpedanceRule))}")
    return _Aligner(measured, model).run(impedance)


def best_delay(frequencies: FloatArray, measured: ComplexArray, model: ComplexArray) -> float:
    """The round-trip time that, added to the model, brings it nearest the measurement."""
    product, stride = measured * model.conj(), max(1, len(frequencies) // 200)
    frequencies, product = frequencies[::stride], product[::stride]
    delay = typical_delay(frequencies, product)
    for cycles in (2, 0.05, 0.001):
        trials = delay + np.linspace(-cycles, cycles, 81) / frequencies[-1]
        delay = float(trials[np.argmax((np.exp(2j * np.pi * trials[:, None] * frequencies) @ product).real)])
    return delay


def edge_shift(plane: str | None) -> float | None:
    """How far from the patch's edge a line-fed model's plane lies; None for any other plane."""
    match = _PATCH_EDGE.fullmatch(plane or "")
    return None if match is None else parse_quantity(match[1] or "0 mm", "length")


class _Aligner:
    def __init__(self, measured: skrf.Network, model: ModelResult | skrf.Network) -> None:
        self.measured = measured
        self.result = model if isinstance(model, ModelResult) else None
        self.model = model.network if isinstance(model, ModelResult) else model
        self.ours, self.theirs = labels_of(measured), labels_of(self.model)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        grid = self.model.f
        low, high = grid[0] * (1 - _SAME_FREQUENCY), grid[-1] * (1 + _SAME_FREQUENCY)
        self.covered = (measured.f >= low) & (measured.f <= high)
        if not self.covered.any():
            raise InputError(
                f"the measurement ({_band(measured)}) has no point in the model's band ({_band(self.model)})"
            )
        self.frequencies = measured.f[self.covered]
        nearest = np.searchsorted(grid, self.frequencies * (1 - _SAME_FREQUENCY)).clip(max=len(grid) - 1)
        shared = np.allclose(grid[nearest], self.frequencies, rtol=2 * _SAME_FREQUENCY, atol=0)
        self.shared_points = nearest if shared else None

    def run(self, impedance: ImpedanceRule) -> Alignment:
        self._describe_interpolation()
        turn = self._turn_to_plane()
        s = self._resampled(self.model.s) * turn[:, None, None]
        stated, own = self.measured.z0[self.covered], self._resampled(self.model.z0)
        mismatch = np.zeros_like(turn)
        if self._needs_renormalizing(stated, own, impedance):
            s = skrf.network.renormalize_s(s, own, stated, self.measured.s_def, self.model.s_def)
            mismatch = ((stated - own) / (stated + own))[:, 0]
        error = np.zeros(len(self.measured.f))
        if self.result is not None:
            error = np.interp(self.measured.f, self.result.frequencies, self.result.error)
        s, turn, mismatch = (self._spread(values) for values in (s, turn, mismatch))
        return Alignment(s, error, self.covered, turn, mismatch, tuple(self.notes), tuple(self.warnings))

    def _spread(self, values: ComplexArray) -> ComplexArray:
        whole = np.full((len(self.covered), *values.shape[1:]), np.nan, dtype=complex)
        whole[self.covered] = values
        return whole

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

    def _turn_to_plane(self) -> ComplexArray:
        ours, theirs = self.ours.plane, self.theirs.plane
        here, there = edge_shift(ours), edge_shift(theirs)
        both = f"measured: {ours or 'not stated'}; model: {theirs or 'not stated'}"
        if ours is not None and ours == theirs:
            self.notes.append(f"Reference plane of both: {ours}.")
        elif here is not None and there is not None and self.result and self.result.gamma is not None:
            self.notes.append(f"The model was moved along its line to the measured reference plane: {ours}.")
            return np.exp(2 * self._resampled(self.result.gamma) * (here - there))
        elif ours is None or theirs is None or ("thru" in ours and there is not None):
            self.notes.append(f"The reference planes are taken to coincide ({both}).")
        else:
            self.warnings.append(
                f"the reference planes are named differently ({both}) and were not moved: "
                "if they lie apart, phases and error vectors are off"
            )
        return np.ones(len(self.frequencies), dtype=complex)

    def _needs_renormalizing(self, stated: ComplexArray, own: ComplexArray, rule: ImpedanceRule) -> bool:
        """Says what is done about the two reference impedances, whatever that is."""
        ours, theirs = self.ours.line_impedance or rule == "line", self.theirs.line_impedance
        # Power waves and pseudo-waves differ only where the impedance is complex.
        same_waves = self.measured.s_def == self.model.s_def or not stated.imag.any()
        if ours and theirs:
            self.notes.append("Both are referred to the line's own impedance.")
        elif theirs and rule == "auto" and self._may_be_nominal(stated):
            self.warnings.append(
                "the measurement states a reference impedance of 50 ohm, as files do after TRL, and was "
                f"taken to be referred to the line's own{f' ({_ohms(own)})' if self.result else ''}, "
                "like the model: choose with --impedance line or stated"
            )
        elif ours or (theirs and self.result is None):
            line, other = ("measurement", "model") if ours else ("model", "measurement")
            self.warnings.append(
                f"the reference impedance of the {line} is its line's own, which is not known here, and "
                f"that of the {other} is {_ohms(own if ours else stated)}: they were compared as they are, "
                "which is right only if the two are equal"
            )
        elif same_waves and np.allclose(stated, own, rtol=1e-9, atol=0):
            self.notes.append(f"Both are referred to {_ohms(stated)}.")
        else:
            self.notes.append(
                f"The model was renormalised from a reference impedance of {_ohms(own)} to {_ohms(stated)}."
            )
            return True
        return False

    def _may_be_nominal(self, stated: ComplexArray) -> bool:
        """Other programs write R 50 after TRL. mwbench labels such files, so its unlabelled ones mean it."""
        plane = self.ours.plane or ""
        ours = edge_shift(plane) is not None or "thru" in plane or "standards" in plane
        return bool((stated == _NOMINAL_IMPEDANCE).all()) and not ours


def _band(network: skrf.Network) -> str:
    return " to ".join(format_quantity(network.f[end], "frequency") for end in (0, -1))


def _ohms(impedance: ComplexArray) -> str:
    low, high = (f"{value:.3g}" for value in (impedance.real.min(), impedance.real.max()))
    return f"{low} ohm" if low == high else f"{low} to {high} ohm"
