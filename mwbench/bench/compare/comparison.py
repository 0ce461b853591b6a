"""A measurement against a model: where the resonances lie, and the error vector against its uncertainty."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import skrf

from mwbench.bench.compare.alignment import ImpedanceRule, align, best_delay
from mwbench.bench.compare.limits import Check, Limits, run_checks
from mwbench.bench.compare.pairs import PROMINENT, pair_table, pair_up, resonances_in
from mwbench.bench.compare.traces import one_port, require_finite, uncertainty_of
from mwbench.bench.compare.wording import describe_pair
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import missing_parameters
from mwbench.core.files.parameters import name_of
from mwbench.core.networks import SIMULATED_NOTE, flagged_points, labels_of
from mwbench.core.units import format_quantity
from mwbench.models import ModelResult

COVERAGE = 2  # Differences within this many combined standard uncertainties count as agreement.
_LEAST_UNCERTAINTY = 1e-9  # Less is rounding, not a statement of uncertainty.


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Arrays follow the measured frequencies, and `residual` is NaN at the points that were left out.

    Between multiports, `residual` is that of the S-parameter that differs most at each frequency, `rms_error`
    is over all of them, and the resonances are those of S11.
    """

    frequencies: FloatArray
    residual: ComplexArray  # measured less model
    uncertainty: FloatArray  # standard, of measurement and model combined
    resonances: pd.DataFrame
    rms_error: float
    flagged_points: int
    checks: tuple[Check, ...]
    simulated: bool
    notes: tuple[str, ...]  # what was reconciled or assumed
    warnings: tuple[str, ...]

    @property
    def excluded_points(self) -> int:
        """Flagged by the calibration, or outside the model's or the limits' band."""
        return int(np.isnan(self.residual).sum())

    @property
    def worst_error(self) -> float:
        return float(np.nanmax(np.abs(self.residual)))

    @property
    def worst_frequency(self) -> float:
        return float(self.frequencies[np.nanargmax(np.abs(self.residual))])

    @property
    def normalized_error(self) -> float:
        """The rms of error over uncertainty: about 1 or less in agreement. NaN with no uncertainty."""
        return _rms(_normalized(self.residual, self.uncertainty))

    @property
    def within_uncertainty(self) -> float:
        """The share of the points that agree within `COVERAGE` uncertainties. NaN with no uncertainty."""
        ratios = _normalized(self.residual, self.uncertainty)
        return float(np.mean(ratios <= COVERAGE)) if ratios.size else math.nan

    @property
    def passed(self) -> bool | None:
        """None where no limit was set."""
        return all(check.passed for check in self.checks) if self.checks else None

    def summary(self) -> list[str]:
        lines = [f"{SIMULATED_NOTE}."] if self.simulated else []
        pairs = [describe_pair(row) for row in self.resonances.to_dict("records")]
        return [*lines, *(pairs or ["No resonance was found."]), *self.describe_verdict()]

    def describe_verdict(self) -> list[str]:
        lines = [*self.describe_errors(), *self.notes, *(check.describe() for check in self.checks)]
        return lines if self.passed is None else [*lines, f"Verdict: {'PASS' if self.passed else 'FAIL'}"]

    def describe_errors(self) -> list[str]:
        worst_at = format_quantity(self.worst_frequency, "frequency", 5)
        lines = [f"Error vector: {self.rms_error:.3g} rms, {self.worst_error:.3g} at worst ({worst_at})."]
        if not math.isnan(self.normalized_error):
            lines.append(
                f"That is {self.normalized_error:.3g} times the combined uncertainty (rms); "
                f"{self.within_uncertainty:.0%} of the points agree within {COVERAGE} uncertainties."
            )
        outside = self.excluded_points - self.flagged_points
        lines.append(
            f"Compared {len(self.frequencies) - self.excluded_points} of {len(self.frequencies)} points"
            + (
                f"; {self.flagged_points} flagged by the calibration were left out"
                if self.flagged_points
                else ""
            )
            + (f"; {outside} lie outside the band." if outside else ".")
        )
        return lines

    def to_document(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "simulated": self.simulated,
            "resonances": self.resonances.to_dict("records"),
            "rms_error": self.rms_error,
            "worst_error": self.worst_error,
            "worst_frequency_hz": self.worst_frequency,
            "normalized_error": self.normalized_error,
            "within_uncertainty": self.within_uncertainty,
            "points": len(self.frequencies),
            "excluded_points": self.excluded_points,
            "flagged_points": self.flagged_points,
            "checks": [{**vars(check), "passed": check.passed} for check in self.checks],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def compare(
    measured: skrf.Network,
    model: ModelResult | skrf.Network,
    *,
    uncertainty: FloatArray | None = None,
    limits: Limits | None = None,
    port: int | None = None,
    impedance: ImpedanceRule = "auto",
) -> Comparison:
    """Compare at the measured frequencies.

    `uncertainty` is the standard uncertainty of each complex measured S11; left out, it is the trace's noise.
    `port` picks one reflection of a multiport. `impedance` says what an unlabelled measurement is referred
    to: the "line" itself or the "stated" value; "auto" takes a stated 50 ohm for the line's own, and warns.
    """
    measured = one_port(measured, port)
    model = model if isinstance(model, ModelResult) else one_port(model, port)
    other = model.network if isinstance(model, ModelResult) else model
    entries = _shared_entries(measured, other)
    limits = limits or Limits()
    aligned = align(measured, model, impedance)
    frequencies, own = measured.f, uncertainty_of(measured, uncertainty)
    band = (frequencies >= (limits.start or 0)) & (frequencies <= (limits.stop or math.inf))
    doubtful = np.interp(frequencies, other.f, flagged_points(other)) > 1e-6
    flagged = (flagged_points(measured) | doubtful) & band & aligned.covered
    usable = band & aligned.covered & ~flagged
    if not usable.any():
        raise InputError(
            "no point is left to compare: all are flagged by the calibration or outside the band"
        )

    differences = (measured.s - aligned.s)[usable][:, entries]
    residual = np.full(len(frequencies), np.nan, dtype=complex)
    residual[usable] = differences[np.arange(len(differences)), np.abs(differences).argmax(axis=1)]
    combined = np.hypot(own, aligned.error)
    ours, theirs = measured.s[:, 0, 0], aligned.s[:, 0, 0]
    pairs = pair_up(resonances_in(frequencies, ours, usable), resonances_in(frequencies, theirs, usable))
    frequency_error = model.frequency_error if isinstance(model, ModelResult) else 0.0
    resonances = pair_table(pairs, frequencies, own, frequency_error)
    figures = {
        "max_rms_error": _rms(differences),
        "max_worst_error": float(np.abs(differences).max()),
        "max_normalized_error": _rms(_normalized(residual, combined)),
        "max_excluded_percent": 100 * (1 - float(usable.sum() / band.sum())),
    }
    notes = [*aligned.notes]
    if uncertainty is None:
        notes.append("The measurement's uncertainty is taken as its trace noise alone.")
    if measured.nports > 1:
        notes.append(f"Errors are over {entries.sum()} S-parameters; resonances are those of S11.")
    return Comparison(
        frequencies=frequencies,
        residual=residual,
        uncertainty=combined,
        resonances=resonances,
        rms_error=figures["max_rms_error"],
        flagged_points=int(flagged.sum()),
        checks=run_checks(limits, resonances, figures),
        simulated=labels_of(measured).simulated or labels_of(other).simulated,
        notes=tuple(notes),
        warnings=(
            *aligned.warnings,
            *_plane_warnings(frequencies[usable], ours[usable], theirs[usable]),
            *_coverage_warnings(band, usable, resonances),
        ),
    )


def _shared_entries(measured: skrf.Network, model: skrf.Network) -> BoolArray:
    """Which S-parameters both hold."""
    require_finite(measured, "measurement")
    require_finite(model, "model")
    if measured.nports != model.nports:
        raise InputError(
            f"the measurement is a {measured.nports}-port and the model a {model.nports}-port: "
            "name the port whose reflection to compare (--port)"
        )
    missing = {*missing_parameters(measured), *missing_parameters(model)}
    ports = range(1, measured.nports + 1)
    entries = np.array([[name_of((row, column)) not in missing for column in ports] for row in ports])
    if not entries.any():
        raise InputError("the measurement and the model hold no S-parameter in common")
    return entries


def _plane_warnings(frequencies: FloatArray, measured: ComplexArray, model: ComplexArray) -> list[str]:
    """Labels may be absent or wrong, so look in the data too."""
    error = _rms(measured - model)
    if error < 0.02 or len(frequencies) < 5:
        return []
    delay = best_delay(frequencies, measured, model)
    remaining = _rms(measured - model * np.exp(-2j * np.pi * frequencies * delay))
    if remaining > error / 3:
        return []
    return [
        f"the reference planes seem to differ: a round trip of {format_quantity(delay, 'time', 3)} added "
        f"to the model would bring the rms error from {error:.3g} to {remaining:.2g}"
    ]


def _coverage_warnings(band: BoolArray, usable: BoolArray, resonances: pd.DataFrame) -> list[str]:
    warnings = []
    if usable.sum() < band.sum() / 2:
        warnings.append(f"only {usable.sum()} of {band.sum()} points could be compared")
    alone = int((resonances["shift_hz"].isna() & (resonances["prominence"] >= PROMINENT)).sum())
    rough = int((resonances["measured_hz"].notna() & resonances["measured_q"].isna()).sum())
    if rough:
        warnings.append(
            f"the sweep does not resolve {rough} of the measured dips, so their figures are rough"
        )
    if alone:
        warnings.append(f"{alone} of the resonances found no partner in the other trace")
    return warnings


def _normalized(residual: ComplexArray, uncertainty: FloatArray) -> FloatArray:
    """Empty where no uncertainty is known."""
    compared = ~np.isnan(residual) & ~np.isnan(uncertainty)
    if not compared.any() or np.median(uncertainty[compared]) < _LEAST_UNCERTAINTY:
        return np.zeros(0)
    return np.asarray(np.abs(residual[compared]) / np.maximum(uncertainty[compared], _LEAST_UNCERTAINTY))


def _rms(values: ComplexArray | FloatArray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2))) if values.size else math.nan
