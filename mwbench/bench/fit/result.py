"""What a fit returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mwbench.bench.parameters import describe_value
from mwbench.core.atomic import write_atomic
from mwbench.core.networks import SIMULATED_NOTE
from mwbench.core.text import single_lines
from mwbench.models import Device, ModelResult


class Estimate(NamedTuple):
    """In SI. `std` includes the model's own error, and is infinite for a parameter with no effect."""

    value: float
    std: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult:
    parameters: dict[str, Estimate]
    budget: pd.DataFrame  # by key: start, and the parts of std: std_scatter, std_calibration, std_model
    correlations: pd.DataFrame
    model: ModelResult  # a true solve of the fitted device
    rms_error: float
    start_rms_error: float
    excluded_points: int
    solves: int
    converged: bool
    simulated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def device(self) -> Device:
        return self.model.device

    def save_device(self, path: str | PathLike[str]) -> None:
        """The fitted device as a device file, headed by the fit's figures and warnings."""
        self.device.self_contained().save(path)
        remarks = single_lines(
            ["Fitted by mwbench.", *self.summary(), *(f"Warning: {w}" for w in self.warnings)]
        )
        body = Path(path).read_text(encoding="utf-8")
        write_atomic(path, "".join(f"# {remark}\n" for remark in remarks) + body)

    def summary(self) -> list[str]:
        lines = [f"{SIMULATED_NOTE}."] if self.simulated else []
        for key, row in self._rows().items():
            std, *parts = (
                describe_value(key, row[name], 2)
                for name in ("std", "std_scatter", "std_calibration", "std_model")
            )
            value, start = (describe_value(key, row[name]) for name in ("value", "start"))
            lines.append(
                f"{key} = {value} +/- {std} (was {start}; "
                f"errors: scatter {parts[0]}, calibration {parts[1]}, model {parts[2]})"
            )
        keys, matrix = list(self.parameters), self.correlations.to_numpy()
        lines += [
            f"Correlation of {keys[row]} and {keys[column]}: {matrix[row, column]:+.3f}"
            for row in range(len(keys))
            for column in range(row + 1, len(keys))
        ]
        return [*lines, self.describe_gain(), *self.notes]

    def describe_gain(self) -> str:
        return (
            f"The rms error vector went from {self.start_rms_error:.3g} to {self.rms_error:.3g} "
            f"({self.model.solver} model, {self.solves} solves)."
        )

    def to_document(self) -> dict[str, Any]:
        return {
            "parameters": self._rows(),
            "correlations": self.correlations.to_dict("index"),
            "solver": self.model.solver,
            "device": self.device.self_contained().to_table(),
            "rms_error": self.rms_error,
            "start_rms_error": self.start_rms_error,
            "excluded_points": self.excluded_points,
            "solves": self.solves,
            "converged": self.converged,
            "simulated": self.simulated,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _rows(self) -> dict[str, dict[str, float]]:
        budget = self.budget.to_dict("index")
        return {
            key: estimate._asdict() | {str(name): float(part) for name, part in budget[key].items()}
            for key, estimate in self.parameters.items()
        }
