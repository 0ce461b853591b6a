"""The [limits] table of a bench file, and holding a comparison to it."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Self

import pandas as pd
from pydantic import Field, model_validator

from mwbench.bench.compare.pairs import PROMINENT
from mwbench.core.errors import InputError
from mwbench.core.settings import Frequency, Number, Settings, read_toml
from mwbench.core.units import format_quantity

Bound = Annotated[Number, Field(ge=0)]


@dataclass(frozen=True)
class Check:
    """One limit and what was found. A `value` of NaN could not be found, and fails."""

    key: str
    value: float
    limit: float

    @property
    def passed(self) -> bool:
        return bool(self.value <= self.limit)

    def texts(self) -> tuple[str, str]:
        """The limit and the value, for people."""
        limit, value = (
            format_quantity(each, "frequency", 4) if self.key == "max_shift" else f"{each:.4g}"
            for each in (self.limit, self.value)
        )
        lacking = (
            "no uncertainty is known" if "normalized" in self.key else "a resonance is missing or unresolved"
        )
        return limit, f"not found, as {lacking}" if math.isnan(self.value) else value

    def describe(self) -> str:
        limit, value = self.texts()
        return f"{'pass' if self.passed else 'FAIL'}  {self.key}: {value} (limit {limit})"


class Limits(Settings):
    """How far a measurement may lie from its model. A limit that is left out is not judged."""

    start: Frequency | None = None  # Points outside start to stop are left out of the comparison.
    stop: Frequency | None = None
    max_shift: Frequency | None = None
    max_shift_percent: Bound | None = None
    max_depth_error: Bound | None = None  # of |S11| at a resonance
    max_q_error_percent: Bound | None = None
    max_rms_error: Bound | None = None  # of the error vector
    max_worst_error: Bound | None = None
    max_normalized_error: Bound | None = None  # rms of the error over the combined standard uncertainty
    max_excluded_percent: Bound | None = None

    @classmethod
    def from_bench(cls, path: str | PathLike[str]) -> Self:
        """The [limits] table of a TOML file, whatever else it holds."""
        table = read_toml(path).get("limits")
        if not isinstance(table, dict):
            raise InputError(f"{path} has no [limits] table")
        try:
            return cls.from_table(table)
        except InputError as error:
            raise InputError(f"{path}: limits: {error}") from None

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.start is not None and self.stop is not None and self.stop <= self.start:
            raise InputError("stop must lie above start")
        return self


def run_checks(limits: Limits, resonances: pd.DataFrame, figures: dict[str, float]) -> tuple[Check, ...]:
    """`figures` holds the values that do not come from resonances, by their limit's key."""
    prominent = resonances[resonances["prominence"] >= PROMINENT]
    judged = prominent if len(prominent) else resonances
    differences = {
        "max_shift": judged["shift_hz"],
        "max_shift_percent": judged["shift_percent"],
        "max_depth_error": judged["measured_depth"] - judged["model_depth"],
        "max_q_error_percent": 100 * (judged["measured_q"] / judged["model_q"] - 1),
    }
    values = {key: float(column.abs().max(skipna=False)) for key, column in differences.items()} | figures
    bounds = {key: getattr(limits, key) for key in values}
    return tuple(Check(key, values[key], bound) for key, bound in bounds.items() if bound is not None)
