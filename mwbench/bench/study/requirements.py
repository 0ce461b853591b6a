"""Conditions that a case must meet to count towards the yield."""

import math
import operator
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.units import parse_quantity

PATCH_ROWS = ("s11_db", "vswr", "resistance_ohm", "reactance_ohm")
PATCH_FIGURES = ("resonance_hz", "best_match_hz", "best_s11_db", "worst_s11_db")
TARGET_ROWS = ("emissivity", "reflectivity", "reflectivity_db", "specular_reflectivity", "specular_db")
TARGET_FIGURES = ("least_emissivity", "worst_reflectivity_db")

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FORM = re.compile(r"\s*(\w+)\s*(<=|>=|<|>)([^@]+)(?:@([^:]+)(?::([^:]+))?)?")


@dataclass(frozen=True)
class Requirement:
    """A bound on a figure of a case, or on all of its rows from `low` to `high` Hz."""

    text: str
    column: str
    relation: str
    bound: float
    low: float = 0.0
    high: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        match = _FORM.fullmatch(text)
        if match is None:
            raise InputError(f'{text!r} is no requirement: write one such as "s11_db <= -10 @ 2.4GHz:2.5GHz"')
        column, relation, bound, low, high = match.groups()
        value = parse_quantity(bound, "frequency") if column.endswith("_hz") else parse_number(bound)
        band = [parse_quantity(edge, "frequency") for edge in (low, high or low)] if low else []
        return cls(text, column, relation, value, *band)

    def check(self, is_patch: bool, frequencies: FloatArray) -> None:
        rows, figures = (PATCH_ROWS, PATCH_FIGURES) if is_patch else (TARGET_ROWS, TARGET_FIGURES)
        if self.column not in rows + figures:
            raise InputError(
                f"{self.column!r} cannot be required here: use one of {', '.join(rows + figures)}"
            )
        if self.column in figures and self.low:
            raise InputError(f"{self.column} is one figure for the whole sweep, so it takes no band")
        if not self._in_band(frequencies).any():
            raise InputError(f"none of the study's frequencies lies in the band of {self.text!r}")

    def met(self, table: pd.DataFrame, cases: pd.DataFrame) -> BoolArray:
        """For each case. One that has no value, such as no resonance in the sweep, does not meet it."""
        holds = _RELATIONS[self.relation]
        if self.column in cases:
            return np.asarray(holds(cases[self.column], self.bound), dtype=bool)
        rows = table[self._in_band(table["frequency_hz"].to_numpy())]
        everywhere = holds(rows[self.column], self.bound).groupby(rows["case"]).all()
        return np.asarray(everywhere.reindex(cases["case"], fill_value=False), dtype=bool)

    def _in_band(self, frequencies: FloatArray) -> BoolArray:
        return (frequencies >= self.low * (1 - 1e-12)) & (frequencies <= self.high * (1 + 1e-12))


def parse_number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text.strip()!r} is not a plain number")
    return value
