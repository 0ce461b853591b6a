"""Pairing the resonances of a measurement with those of a model."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.resonances import Resonance, find_resonances

MAX_SHIFT = 0.15  # relative: dips further apart are not the same resonance
PROMINENT = 0.1  # of the power: a lesser dip may come and go with a small change, so it needs no partner

_FIGURES = {
    "hz": "frequency",
    "depth": "depth",
    "bandwidth_hz": "bandwidth",
    "bandwidth_10db_hz": "matched_bandwidth",
    "q": "loaded_q",
}
_COLUMNS = ["shift_hz", "shift_percent", "shift_uncertainty_hz", "prominence"]
_COLUMNS += [f"{side}_{name}" for name in _FIGURES for side in ("measured", "model")]


def resonances_in(frequencies: FloatArray, s11: ComplexArray, usable: BoolArray) -> list[Resonance]:
    """The dips that lie within a run of usable points."""
    runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    return [
        resonance
        for first, after in runs
        for resonance in find_resonances(frequencies[first:after], s11[first:after])
    ]


def pair_up(
    measured: list[Resonance], model: list[Resonance]
) -> list[tuple[Resonance | None, Resonance | None]]:
    """Partners that are near in frequency and alike in prominence, then the rest with None, by frequency."""
    here, there = (np.log([dip.frequency for dip in dips]) for dips in (measured, model))
    nearness = np.maximum(1 - (np.subtract.outer(here, there) / MAX_SHIFT) ** 2, 0)
    # Weighting by the lesser prominence keeps a faint dip from taking a strong one's partner.
    gains = (
        nearness * np.minimum.outer(*([dip.prominence for dip in dips] for dips in (measured, model))) ** 0.25
    )
    chosen = {
        int(row): int(column)
        for row, column in zip(*linear_sum_assignment(-gains), strict=True)
        if gains[row, column] > 0
    }
    pairs: list[tuple[Resonance | None, Resonance | None]] = [
        (ours, model[chosen[row]] if row in chosen else None) for row, ours in enumerate(measured)
    ]
    pairs += [(None, model[column]) for column in set(range(len(model))) - set(chosen.values())]
    return sorted(pairs, key=lambda pair: next(each.frequency for each in pair if each))


def pair_table(
    pairs: list[tuple[Resonance | None, Resonance | None]],
    frequencies: FloatArray,
    uncertainty: FloatArray,
    frequency_error: float,
) -> pd.DataFrame:
    """One row for each resonance. The shift is measured less model; a missing partner's figures are NaN."""
    rows = []
    for ours, theirs in pairs:
        row = {"prominence": max(each.prominence for each in (ours, theirs) if each)}
        for side, resonance in (("measured", ours), ("model", theirs)):
            if resonance is not None:
                row |= {f"{side}_{name}": getattr(resonance, figure) for name, figure in _FIGURES.items()}
        if ours and theirs:
            from_s11 = float(np.interp(ours.frequency, frequencies, uncertainty)) / max(ours.slope, 1e-300)
            row["shift_hz"] = ours.frequency - theirs.frequency
            row["shift_percent"] = 100 * row["shift_hz"] / theirs.frequency
            row["shift_uncertainty_hz"] = math.hypot(from_s11, frequency_error * theirs.frequency)
        rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float)
