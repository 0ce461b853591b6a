"""Paired resonances as text: a sentence for the terminal, and a table for the window and the report."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from mwbench.core.units import format_quantity

MISSING = "–"
PAIR_HEADS = ("Measured", "Model", "Shift ± 1σ", "Depth", "Bandwidth", "−10 dB band", "Loaded Q")
PAIR_CAPTION = "The model's figures are in brackets."

_SIDES = ("measured", "model")


def number(value: float, form: str = ".3g", unit: str = "") -> str:
    return f"{value:{form}}{unit}" if math.isfinite(value) else MISSING


def hertz(value: float, digits: int = 3) -> str:
    return format_quantity(value, "frequency", digits) if math.isfinite(value) else MISSING


def pair_rows(resonances: pd.DataFrame) -> list[tuple[str, ...]]:
    """Cells under `PAIR_HEADS`."""
    rows = []
    for row in resonances.to_dict("records"):
        cells = (MISSING if pair == (MISSING, MISSING) else "{} ({})".format(*pair) for pair in _figures(row))
        rows.append((hertz(row["measured_hz"], 5), hertz(row["model_hz"], 5), _shift(row, "±"), *cells))
    return rows


def describe_pair(row: dict[Any, float]) -> str:
    if math.isnan(row["shift_hz"]):
        side, place = ("model", "model") if math.isnan(row["measured_hz"]) else ("measured", "measurement")
        frequency, level = hertz(row[f"{side}_hz"], 5), _level(row[f"{side}_depth"])
        return f"Resonance at {frequency} ({level}): in the {place} only."
    depth, bandwidth, _, quality = ("{} ({})".format(*pair) for pair in _figures(row))
    return (
        f"Resonance at {hertz(row['measured_hz'], 5)} (model {hertz(row['model_hz'], 5)}): "
        f"shift {_shift(row, '+/-')}, depth {depth}, bandwidth {bandwidth}, loaded Q {quality}."
    ).replace(MISSING, "unresolved")


def _figures(row: dict[Any, float]) -> list[tuple[str, ...]]:
    """Depth, the two bandwidths and Q, each as (measured, model)."""
    forms: dict[str, Callable[[float], str]] = {
        "depth": _level,
        "bandwidth_hz": hertz,
        "bandwidth_10db_hz": hertz,
        "q": _quality,
    }
    return [tuple(form(row[f"{side}_{key}"]) for side in _SIDES) for key, form in forms.items()]


def _shift(row: dict[Any, float], plus_minus: str) -> str:
    if math.isnan(row["shift_hz"]):
        return MISSING
    shift, uncertainty = hertz(row["shift_hz"]), hertz(row["shift_uncertainty_hz"])
    return f"{'+' * (row['shift_hz'] >= 0)}{shift} {plus_minus} {uncertainty} ({row['shift_percent']:+.2f} %)"


def _level(depth: float) -> str:
    return MISSING if math.isnan(depth) else f"{20 * math.log10(max(depth, 1e-10)):.1f} dB"


def _quality(value: float) -> str:
    return number(value, ".4g" if value > 100 else ".1f")
