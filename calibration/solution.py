"""What every method hands back, and the verdict drawn from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.readings import Readings
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray

Verdict = Literal["good", "doubtful", "bad"]
_WORST_FIRST: tuple[Verdict, ...] = ("bad", "doubtful", "good")


class Finding(NamedTuple):
    verdict: Verdict  # the best that the calibration can still be
    topic: str  # a few words for the summary
    text: str


class Estimate(NamedTuple):
    terms: ErrorTerms  # at the method's own planes
    gamma: ComplexArray | None = None


@dataclass(frozen=True)
class Solution:
    estimate: Estimate
    flagged: BoolArray
    findings: list[Finding]
    # Solves slightly different sweeps on the same branches; None if frequencies are not solved one by one.
    resolve: Callable[[Readings], Estimate] | None
    checks: Mapping[str, FloatArray] = field(default_factory=dict)  # figures of merit at each frequency


@dataclass(frozen=True)
class Diagnosis:
    """`figures` holds the median of each check over the points that are not flagged."""

    verdict: Verdict
    summary: str
    findings: tuple[str, ...]
    figures: Mapping[str, float]


def diagnose(title: str, solution: Solution) -> Diagnosis:
    findings = sorted(solution.findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))
    verdict = findings[0].verdict if findings else "good"
    summary = f"The {title} calibration is {verdict}"
    if verdict != "good":
        summary += ": " + "; ".join(dict.fromkeys(each.topic for each in findings if each.verdict == verdict))
    elif solution.flagged.any():
        summary += f", but for {solution.flagged.sum()} flagged points of {len(solution.flagged)}"
    figures = {name: typical(values, ~solution.flagged) for name, values in solution.checks.items()}
    return Diagnosis(verdict, summary + ".", tuple(finding.text for finding in findings), figures)


def typical(values: FloatArray, where: BoolArray | None = None) -> float:
    """The median of the finite values, at the chosen points if there are any."""
    usable = np.isfinite(values)
    if where is not None and np.any(usable & where):
        usable &= where
    return float(np.median(values[usable])) if usable.any() else np.nan


def by_share(points: BoolArray, *, doubtful: float = 0.0, bad: float = 0.5) -> Verdict:
    """The verdict on a fault that spoils these points."""
    return "bad" if points.mean() > bad else "doubtful" if points.mean() > doubtful else "good"
