"""A model's results as JSON and in words, the same for the command line, the window and a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mwbench.bench.traces import decibels, format_impedance
from mwbench.core.units import format_quantity
from mwbench.models import Device, FieldResult, LineFeed, ModelResult
from mwbench.models.patterns import AntennaFigures


def model_document(result: ModelResult) -> dict[str, Any]:
    """A whole model result for JSON. These keys are also what `mwbench model --json` prints."""
    return {
        "solver": result.solver,
        "device": result.device.self_contained().to_table(),
        "reference_plane": result.device.reference_plane(),
        "resonances_hz": list(result.resonances),
        "z0_ohm": reference_impedance(result),
        "frequency_error": result.frequency_error,
        "warnings": list(result.warnings),
        "details": dict(result.details),
        "frequencies_hz": result.frequencies,
        "s11": result.s11,
        "s11_error": result.error,
        "z0_by_frequency_ohm": result.z0,
        "gamma_per_m": result.gamma,
    }


def reference_impedance(result: ModelResult) -> float:
    """One figure for an impedance that drifts with frequency: its median over the sweep."""
    return float(np.median(result.z0))


def model_from_document(stored: Mapping[str, Any]) -> ModelResult:
    def complex_values(pairs: Any) -> Any:
        return None if pairs is None else np.array(pairs, dtype=float).view(complex)[:, 0]

    return ModelResult(
        solver=stored["solver"],
        device=Device.from_table(stored["device"]),
        frequencies=np.array(stored["frequencies_hz"], dtype=float),
        s11=complex_values(stored["s11"]),
        z0=np.array(stored["z0_by_frequency_ohm"], dtype=float),
        resonances=tuple(stored["resonances_hz"]),
        error=np.array(stored["s11_error"], dtype=float),
        frequency_error=float(np.array(stored["frequency_error"], dtype=float)),
        gamma=complex_values(stored["gamma_per_m"]),
        warnings=tuple(stored["warnings"]),
        details=stored["details"],
    )


def describe_model(result: ModelResult) -> list[str]:
    line_fed = isinstance(result.device.feed, LineFeed)
    impedance = f"{reference_impedance(result):.1f} ohm" + (", the line's own" if line_fed else "")
    kind = "minima of |S11|" if line_fed else "peaks of input resistance"
    found = ", ".join(format_quantity(frequency, "frequency", 5) for frequency in result.resonances)
    best = int(np.argmin(np.abs(result.s11)))
    match = result.impedance[best]
    return [
        f"Solver: {result.solver}",
        f"Reference: {result.device.reference_plane()}; {impedance}",
        f"Resonances ({kind}): {found or 'none within these frequencies'}",
        f"Best match among the points: {decibels(result.s11[best]):.1f} dB at "
        f"{format_quantity(result.frequencies[best], 'frequency', 5)}, {format_impedance(match)} ohm",
        f"Estimated error: {100 * result.frequency_error:.2g} % in frequency, "
        f"up to {result.error.max():.2g} in S11",
    ]


def describe_fields(fields: FieldResult, figures: AntennaFigures) -> list[str]:
    power = fields.power
    return [
        f"Computed by the {fields.solver} model at {format_quantity(fields.frequency, 'frequency')}",
        f"Incident power: {power.radiated:.1%} radiated, {power.surface_wave:.1%} surface wave, "
        f"{power.reflected:.1%} reflected, {power.dissipated:.1%} dissipated (sum {power.total:.1%})",
        f"Radiation efficiency {figures.radiation_efficiency:.1%}; "
        f"directivity {figures.directivity_dbi:.2f} dBi, "
        f"gain {figures.gain_dbi:.2f} dBi, realised gain {figures.realised_gain_dbi:.2f} dBi",
    ]
