"""A finished study: its tidy table, a row for each case, and the yield."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mwbench.bench.study.plan import Study, Value, kind_of
from mwbench.bench.study.requirements import PATCH_FIGURES, TARGET_FIGURES
from mwbench.bench.study.store import RECORD
from mwbench.bench.study.worker import Answer
from mwbench.core.files import write_table
from mwbench.core.units import format_quantity
from mwbench.models import Device, LineFeed

_LISTED = 40  # cases in a summary
_DISTINCT_WARNINGS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResult:
    """Parameters are columns under their keys, in SI.

    `table` has a row for each case and frequency (and angle and polarisation), and `cases` one for each case.
    `yields` has one for each combination of the varied values, if there are tolerances and requirements.
    """

    study: Study
    table: pd.DataFrame
    cases: pd.DataFrame
    yields: pd.DataFrame | None
    resumed: int  # cases that were found solved
    warnings: tuple[str, ...]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write table.csv, cases.csv, yield.csv, and the plot as PNG, SVG and PDF."""
        from mwbench.bench.plotting import save_figure  # Workers have no need of matplotlib.
        from mwbench.bench.study.plots import study_figure

        for name, table in (("table", self.table), ("cases", self.cases), ("yield", self.yields)):
            if table is not None:
                write_table(table, Path(folder, f"{name}.csv"), comments=self.remarks())
        if self.yields is None and Path(folder, RECORD).exists():
            Path(folder, "yield.csv").unlink(missing_ok=True)  # It answered requirements that are gone.
        save_figure(study_figure(self), Path(folder), "plot")

    def remarks(self) -> list[str]:
        """What a reader of the tables must know."""
        solvers = ", ".join(self.cases["solver"].dropna().unique())
        remarks = [f"Computed by mwbench ({solvers}), not measured. Parameters are in SI units."]
        if isinstance(device := self.study.base, Device):
            impedance = "the line's own" if isinstance(device.feed, LineFeed) else "50 ohm"
            plane = (
                "as feed.reference gives" if "feed.reference" in self.study.keys else device.reference_plane()
            )
            remarks.append(f"Reference plane: {plane}. Reference impedance: {impedance} (z0_ohm).")
        return remarks + [f"Required: {text}" for text in self.study.require]

    def summary(self) -> list[str]:
        study, failed = self.study, int(self.cases["error"].notna().sum())
        lines = [
            f"{len(self.cases)} cases: {self.resumed} were solved earlier, {failed} could not be solved."
        ]
        figures = PATCH_FIGURES if study.is_patch else TARGET_FIGURES
        if study.tolerances or len(self.cases) > _LISTED:
            lines += [_describe_spread(name, self.cases[name].dropna()) for name in figures]
        else:
            lines += [self._describe_case(row, figures) for row in self.cases.to_dict("records")]
        for row in [] if self.yields is None else self.yields.to_dict("records")[:_LISTED]:
            place = f" at {self.describe(row, list(study.vary))}" if study.vary else ""
            lines.append(
                f"Yield{place}: {row['yield']:.1%} ({row['passed']} of {row['samples']}; "
                f"95 % interval {row['yield_low']:.1%} to {row['yield_high']:.1%})."
            )
        return lines

    def to_document(self) -> dict[str, Any]:
        return {
            "rows": self.table.to_dict("records"),
            "cases": self.cases.to_dict("records"),
            "yields": None if self.yields is None else self.yields.to_dict("records"),
            "resumed": self.resumed,
            "notes": self.remarks(),
            "warnings": list(self.warnings),
        }

    def describe(self, values: dict[Any, Any], keys: Sequence[str]) -> str:
        return ", ".join(f"{key} = {_shown(self.study, key, values[key])}" for key in keys)

    def _describe_case(self, row: dict[Any, Any], figures: Sequence[str]) -> str:
        found = ", ".join(f"{name} {_figure(name, row[name])}" for name in figures)
        verdict = "" if "passed" not in row else ": pass" if row["passed"] else ": FAIL"
        outcome = found + verdict if pd.isna(row["error"]) else row["error"]
        return f"{self.describe(row, self.study.keys)}: {outcome}"


def gather(study: Study, answers: Sequence[Answer], resumed: int, warnings: Sequence[str]) -> StudyResult:
    """`answers` follow the study's cases."""
    cases = pd.DataFrame(
        {
            "case": case.number,
            **case.values,
            **answer.get("figures", {}),
            "error": answer.get("error"),
            "warnings": "; ".join(answer.get("warnings", ())),
        }
        for case, answer in zip(study.cases, answers, strict=True)
    )
    figures = list(PATCH_FIGURES if study.is_patch else TARGET_FIGURES)
    cases = cases[["case", *study.keys, *figures, "solver", "error", "warnings"]].astype(
        dict.fromkeys(figures, float)
    )
    table = _tidy_table(study, cases, answers)
    yields = None
    if study.requirements:
        cases.insert(
            len(study.keys) + 1,
            "passed",
            np.all([each.met(table, cases) for each in study.requirements], axis=0),
        )
        yields = _yields(study, cases) if study.tolerances else None
    found = (*warnings, *_case_warnings(study, answers))
    return StudyResult(study=study, table=table, cases=cases, yields=yields, resumed=resumed, warnings=found)


def _tidy_table(study: Study, cases: pd.DataFrame, answers: Sequence[Answer]) -> pd.DataFrame:
    solved = [answer["columns"] for answer in answers if "columns" in answer]
    counts = [len(answer["columns"]["frequency_hz"]) if "columns" in answer else 0 for answer in answers]
    table = cases[["case", *study.keys]].iloc[np.repeat(np.arange(len(cases)), counts)].reset_index(drop=True)
    for name in solved[0]:
        table[name] = np.concatenate([columns[name] for columns in solved])
    if study.is_patch:
        s11 = table["s11_real"].to_numpy() + 1j * table["s11_imag"].to_numpy()
        impedance = table["z0_ohm"].to_numpy() * (1 + s11) / (1 - s11)
        table["s11_db"] = 20 * np.log10(np.maximum(np.abs(s11), 1e-10))
        table["vswr"] = (1 + np.abs(s11)) / np.maximum(1 - np.abs(s11), 1e-10)
        table["resistance_ohm"], table["reactance_ohm"] = impedance.real, impedance.imag
    return table


def _yields(study: Study, cases: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for values, passed in zip(
        study.points, cases["passed"].to_numpy().reshape(-1, study.samples), strict=True
    ):
        count = int(passed.sum())
        interval = stats.binomtest(count, study.samples).proportion_ci(method="wilson")
        share = {"yield": count / study.samples, "yield_low": interval.low, "yield_high": interval.high}
        rows.append({**values, "samples": study.samples, "passed": count, **share})
    return pd.DataFrame(rows)


def _case_warnings(study: Study, answers: Sequence[Answer]) -> list[str]:
    """Cases repeat a warning with other figures in it, so each wording is given once."""
    wordings: dict[str, list[str]] = {}
    for answer in answers:
        for warning in answer.get("warnings", ()):
            wordings.setdefault("".join(filter(str.isalpha, warning)), []).append(warning)
    warnings = [f"{texts[0]} ({len(texts)} of {len(answers)} cases)" for texts in wordings.values()]
    if len(warnings) > _DISTINCT_WARNINGS:
        warnings[_DISTINCT_WARNINGS:] = ["the table of cases holds further warnings"]
    if errors := [answer["error"] for answer in answers if "error" in answer]:
        counted = " and count as failing" if study.require else ""
        warnings.append(
            f"{len(errors)} of {len(answers)} cases could not be solved{counted}; the first: {errors[0]}"
        )
    return warnings


def _shown(study: Study, key: str, value: Value) -> str:
    kind = kind_of(study.base, key)
    if isinstance(value, str) or kind == "text":
        return str(value)
    return f"{value:.6g}" if kind == "number" else format_quantity(value, kind)


def _figure(name: str, value: float) -> str:
    if math.isnan(value):
        return "none"
    if name.endswith("_hz"):
        return format_quantity(value, "frequency", 5)
    return f"{value:.2f}" if name.endswith("_db") else f"{value:.7g}"


def _describe_spread(name: str, values: "pd.Series[float]") -> str:
    mean, std, least, most = (
        _figure(name, float(each)) for each in values.agg(["mean", "std", "min", "max"])
    )
    return f"{name}: mean {mean}, standard deviation {std}, from {least} to {most}."
