"""Emissivities measured in several logs, beside the model's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mwbench.bench.radiometer.summary import RadiometerSummary, summarize_log
from mwbench.core.errors import CalibrationError
from mwbench.models.emissivity import Target, solve_emissivity

_CURVE_POINTS = 61
_CURVE_COLUMNS = ["frequency_hz", "theta_deg", "polarization", "emissivity"]


@dataclass(frozen=True)
class EmissivityComparison:
    """`table` has a row and `lines` a sentence per log. `curve` is the model along the column `axis`.

    The curve is drawn only for one plate, whose model is instant; other targets have just their own points.
    """

    table: pd.DataFrame
    axis: str
    curve: pd.DataFrame
    lines: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def compare_emissivity(paths: Sequence[str | PathLike[str]]) -> EmissivityComparison:
    """Each log is of a target at a known temperature, at one frequency, angle and polarisation."""
    rows, lines, warnings, targets = [], [], [], []
    for path in map(Path, paths):
        summary = summarize_log(path)
        row, statement = _row(summary, path)
        modelled = "" if math.isnan(row["model_emissivity"]) else f" Model: {row['model_emissivity']:.4f}."
        rows.append(row)
        lines.append(f"{path.name}{' (SIMULATED)' if summary.simulated else ''}: {statement}{modelled}")
        warnings += [f"{path.name}: {warning}" for warning in summary.warnings]
        targets.append(summary.record.target)
    table = pd.DataFrame(rows)
    axis = "frequency_hz" if table["frequency_hz"].nunique() > table["theta_deg"].nunique() else "theta_deg"
    curve = pd.DataFrame(columns=_CURVE_COLUMNS)
    if (target := targets[0]) and target.get("shape") == "plate" and targets.count(target) == len(targets):
        curve = _model_curve(Target.from_table(target), table, axis)
    return EmissivityComparison(table, axis, curve, tuple(lines), tuple(warnings))


def _row(summary: RadiometerSummary, path: Path) -> tuple[dict[str, Any], str]:
    scene, retrieval = summary.record.scene, summary.emissivity
    if retrieval is None:
        raise CalibrationError(
            f"the bench cannot resolve 1 - e from {path}: it needs a target whose temperature is known "
            "(scene.sensor or scene.temperature) and well away from that of its surroundings"
        )
    row = {
        "log": path.name,
        "simulated": summary.simulated,
        "frequency_hz": summary.record.calibration.receiver.frequency,
        "theta_deg": round(math.degrees(scene.angle), 10),
        "polarization": scene.polarization,
        "emissivity": float(retrieval.emissivity.value),
        "emissivity_std": float(retrieval.emissivity.std),
        "resolved": retrieval.resolved,
        "model_emissivity": scene.emissivity.value if scene.emissivity else math.nan,
    }
    return row, retrieval.statement


def _model_curve(target: Target, table: pd.DataFrame, axis: str) -> pd.DataFrame:
    frequencies, angles = np.unique(table["frequency_hz"]), np.unique(table["theta_deg"])
    if axis == "frequency_hz":
        frequencies = np.linspace(0.9 * frequencies[0], 1.1 * frequencies[-1], _CURVE_POINTS)
    else:
        angles = np.linspace(0, max(60.0, angles[-1]), _CURVE_POINTS)
    polarizations = sorted(set(table["polarization"]))
    return solve_emissivity(target, frequencies, np.radians(angles), polarizations=polarizations).table[
        _CURVE_COLUMNS
    ]
