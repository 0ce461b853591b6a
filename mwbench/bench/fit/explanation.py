"""Which single parameter best accounts for the difference between a measurement and its model.

Each candidate is fitted alone, and scored by

    misfit^2 / variance + (change / usual tolerance)^2

with the variance that the best candidate leaves. The first term decides wherever the data can. The second
settles ties, such as eps_r against length from one resonance, in favour of the likelier fault.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
import skrf

from mwbench.bench.compare.alignment import ImpedanceRule
from mwbench.bench.fit.errors import misfit_variance
from mwbench.bench.fit.fitting import POOR_FIT, conclude, named_parameters
from mwbench.bench.fit.local import Local
from mwbench.bench.fit.problem import Options, Problem
from mwbench.bench.fit.result import FitResult
from mwbench.bench.fit.search import search, widened
from mwbench.bench.parameters import Parameter, describe_value, leaves, plane_key, usual_tolerance
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.resonances import estimate_noise
from mwbench.models import Device
from mwbench.models.results import Accuracy

_CANDIDATES = (
    "substrate.eps_r", "substrate.thickness", "substrate.loss_tangent", "patch.length", "patch.width",
    "patch.radius", "patch.side", "feed.width", "feed.offset", "feed.x", "feed.y",
)  # fmt: skip
_CANDIDATES_IF_SET = ("substrate.air_gap", "feed.inset")
_SIGNIFICANT = 9.0  # in chi squared: three standard deviations
_ENOUGH = 0.5  # of the discrepancy's power, for a parameter to be named
_CREDIBLE = 3.0  # A size or permittivity that must change by a larger factor is no explanation.
_ALIKE = 0.05  # Candidates whose curves differ by less than this share of the discrepancy's power tie.
_MAX_CONFIRMED = 3  # candidates that get full-wave solves of their own


@dataclass(frozen=True, eq=False, kw_only=True)
class Explanation:
    """`ranking` has the best candidate first, and `best` is its fit.

    Its columns: parameter, start, value, tolerances (the change over the usual tolerance), explained (share
    of the discrepancy's power above the noise), rms_error, and solved (false: estimated from sensitivities).
    """

    ranking: pd.DataFrame
    best: FitResult
    cause: str | None  # None: nothing needs explaining, or no single parameter does it
    rivals: tuple[str, ...]  # candidates that the data cannot tell from the best
    conclusion: str

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.best.warnings

    def summary(self) -> list[str]:
        lines = [self.conclusion, *self.best.summary(), "Each parameter alone:"]
        width = max(map(len, self.ranking["parameter"]))
        for row in self.ranking.to_dict("records"):
            key, value = row["parameter"], describe_value(row["parameter"], row["value"], 5)
            lines.append(
                f"  {key:<{width}}  explains {row['explained']:>6.1%} at {value} "
                f"({row['tolerances']:+.1f} usual tolerances{'' if row['solved'] else ', estimated'})"
            )
        return lines

    def to_document(self) -> dict[str, Any]:
        ranking = self.ranking.to_dict("records")
        mine = {
            "cause": self.cause,
            "conclusion": self.conclusion,
            "rivals": list(self.rivals),
            "ranking": ranking,
        }
        return mine | self.best.to_document()


@dataclass(frozen=True, eq=False)
class _Trial:
    """One candidate's best value, and the weighted residual that it leaves."""

    parameter: Parameter
    start: float
    value: float
    residual: ComplexArray
    outcome: tuple[Local, bool] | None = None  # of a true search

    @property
    def power(self) -> float:
        return float(np.sum(np.abs(self.residual) ** 2))

    @property
    def tolerances(self) -> float:
        return (self.value - self.start) / usual_tolerance(self.parameter.key, self.start)


def explain(
    measured: skrf.Network,
    device: Device,
    *,
    candidates: Sequence[str] | None = None,
    solver: str | None = None,
    accuracy: Accuracy = "normal",
    uncertainty: FloatArray | None = None,
    impedance: ImpedanceRule = "auto",
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Explanation:
    """Rank `candidates`: by default the substrate, the patch's size, the feed and the reference plane."""
    parameters = named_parameters(device, _usual_candidates(device) if candidates is None else candidates)
    options = Options(solver, accuracy, impedance, Monitor(progress, cancel))
    problem = Problem(measured, device, uncertainty, options)
    guides = _guides(problem, parameters, skip_fixed=candidates is None)
    trials = _ranked([_estimate(guide) for guide in guides.values()])
    for _ in range(len(trials) if problem.quick else _MAX_CONFIRMED):
        waiting = [trial for trial in (trials if problem.quick else trials[:1]) if trial.outcome is None]
        if waiting:
            confirmed = _confirm(waiting[0], guides[waiting[0].parameter.key])
            trials = _ranked([confirmed if trial is waiting[0] else trial for trial in trials])
    first = next(trial for trial in trials if trial.outcome is not None)
    options.monitor.report(1.0, "explained")
    return _explanation(problem, [first, *(trial for trial in trials if trial is not first)])


def _usual_candidates(device: Device) -> list[str]:
    values = dict(leaves(device.model_dump()))
    keys = [key for key in _CANDIDATES if key in values] + [
        key for key in _CANDIDATES_IF_SET if values.get(key)
    ]
    return [*keys, plane_key(device)]


def _guides(problem: Problem, parameters: list[Parameter], *, skip_fixed: bool) -> dict[str, Local]:
    """A morph of the start for each candidate. The geometry may leave one no room to move."""
    model, guides = widened(problem), {}
    for parameter in parameters:
        try:
            guides[parameter.key] = Local.at(problem, [parameter], problem.values([parameter]), model)
        except InputError:
            if not skip_fixed:
                raise
    return guides


def _estimate(guide: Local) -> _Trial:
    (parameter,), moves = guide.parameters, guide.best_move(search=True)
    return _Trial(
        parameter,
        guide.values[parameter.key],
        guide.values_after(moves)[parameter.key],
        guide.residual(moves),
    )


def _confirm(trial: _Trial, guide: Local) -> _Trial:
    best, converged = search(guide)
    value = best.values[trial.parameter.key]
    return replace(trial, value=value, residual=best.residual(best.still), outcome=(best, converged))


def _variance(trials: list[_Trial]) -> float:
    return max(misfit_variance(min(trials, key=lambda trial: trial.power).residual, 1), 1e-14)


def _ranked(trials: list[_Trial]) -> list[_Trial]:
    variance = _variance(trials)
    # The tolerances may reorder only what the data leaves open, so their say is capped.
    return sorted(
        trials,
        key=lambda trial: (
            trial.power / variance + _SIGNIFICANT * -math.expm1(-(trial.tolerances**2) / _SIGNIFICANT)
        ),
    )


def _explanation(problem: Problem, trials: list[_Trial]) -> Explanation:
    first, variance = trials[0], _variance(trials)
    assert first.outcome is not None
    start = Local(problem, [], {}, problem.start, {})
    before = start.cost * len(problem.x)
    noise = min(float(np.sum(estimate_noise(first.residual) ** 2)), *(trial.power for trial in trials))
    significant = (before - first.power) / variance > _SIGNIFICANT
    needless = not significant and before < max(2 * noise, 1e-12 * len(problem.x))
    rows = [
        {
            "parameter": trial.parameter.key,
            "start": trial.start,
            "value": trial.value,
            "tolerances": trial.tolerances,
            "explained": 0.0 if needless else max(before - trial.power, 0) / max(before - noise, 1e-300),
            "rms_error": float(np.sqrt(np.mean(np.abs(trial.residual / problem.weights) ** 2))),
            "solved": trial.outcome is not None,
        }
        for trial in trials
    ]
    ranking = pd.DataFrame(rows)
    explained, key = float(ranking["explained"].iloc[0]), first.parameter.key
    credible = not first.parameter.relative or 1 / _CREDIBLE < first.value / first.start < _CREDIBLE
    named = significant and credible and explained >= _ENOUGH and ranking["rms_error"].iloc[0] < POOR_FIT
    rivals = tuple(
        trial.parameter.key
        for trial in trials[1:]
        if named and trial.power - first.power < max(_SIGNIFICANT * variance, _ALIKE * (before - noise))
    )
    best = conclude(*first.outcome)
    if rivals:
        warning = (
            f"{key} cannot be told apart from {', '.join(rivals)} with confidence: they explain this "
            "measurement about equally well, and usual tolerances rank whatever the data leaves open"
        )
        best = replace(best, warnings=(*best.warnings, warning))
    change = f"{key} = {describe_value(key, first.value, 5)} in place of {describe_value(key, first.start)}"
    if needless:
        conclusion = "The model agrees with the measurement to within its noise: there is nothing to explain."
    elif named:
        conclusion = f"Likeliest cause: {change}, which explains {explained:.1%} of the discrepancy."
    else:
        conclusion = (
            f"No single parameter accounts for the discrepancy: the best, {change}, explains {explained:.0%}."
        )
    return Explanation(
        ranking=ranking, best=best, cause=key if named else None, rivals=rivals, conclusion=conclusion
    )
