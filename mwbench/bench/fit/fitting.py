"""Fitting named parameters, and saying how far the answer can be trusted."""

import itertools
import math
from collections.abc import Sequence
from threading import Event

import numpy as np
import pandas as pd
import skrf

from mwbench.bench.compare.alignment import ImpedanceRule
from mwbench.bench.fit.errors import standard_errors
from mwbench.bench.fit.local import Local
from mwbench.bench.fit.problem import PLANE_KEYS, Options, Problem
from mwbench.bench.fit.result import Estimate, FitResult
from mwbench.bench.fit.search import search, widened
from mwbench.bench.parameters import DELAY, Parameter, describe_value
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.networks import labels_of
from mwbench.core.progress import Monitor, Progress
from mwbench.models import Device
from mwbench.models.results import Accuracy

MAX_PARAMETERS = 16
INSEPARABLE = 0.95  # correlation
POOR_FIT = 0.25  # rms error vector


def fit(
    measured: skrf.Network,
    device: Device,
    vary: Sequence[str],
    *,
    solver: str | None = None,
    accuracy: Accuracy = "normal",
    uncertainty: FloatArray | None = None,
    impedance: ImpedanceRule = "auto",
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> FitResult:
    """Least squares on complex S11, at the points that the calibration did not flag.

    `vary` holds dotted device keys. The reference plane is "feed.reference" on a line, or "plane.delay".
    `uncertainty` is the standard uncertainty of each complex measured S11.
    """
    parameters = named_parameters(device, vary)
    if all(key in vary for key in PLANE_KEYS):
        raise InputError(f"{' and '.join(PLANE_KEYS)} both move the reference plane: vary one of them")
    options = Options(solver, accuracy, impedance, Monitor(progress, cancel))
    problem = Problem(measured, device, uncertainty, options)
    if 2 * len(problem.x) <= len(parameters):
        raise InputError(f"{len(problem.x)} points are too few to fit {len(parameters)} parameters")
    result = conclude(*search(Local.at(problem, parameters, problem.values(parameters), widened(problem))))
    options.monitor.report(1.0, "fitted")
    return result


def named_parameters(device: Device, keys: Sequence[str]) -> list[Parameter]:
    names = list(dict.fromkeys([keys] if isinstance(keys, str) else keys))
    if not names:
        raise InputError("name at least one parameter to vary, such as substrate.eps_r")
    if len(names) > MAX_PARAMETERS:
        raise LimitError(f"{len(names)} parameters are past a fit's limit of {MAX_PARAMETERS}")
    return [Parameter.of(device, key) for key in names]


def conclude(best: Local, converged: bool) -> FitResult:
    problem, keys = best.problem, list(best.values)
    errors = standard_errors(best)
    sizes = np.array([each.step_size(best.values[each.key]) for each in best.parameters])
    parts = {f"std_{name}": getattr(errors, name) * sizes for name in ("scatter", "calibration", "model")}
    total = np.hypot(errors.data, errors.model) * sizes
    budget = pd.DataFrame({"start": list(problem.values(best.parameters).values()), **parts}, index=keys)
    correlations = pd.DataFrame(errors.correlations, index=keys, columns=keys)
    rms_error = _rms_error(best)
    excluded = int((~problem.usable).sum())
    notes = [*best.alignment.notes]
    if excluded:
        notes.append(f"{excluded} flagged or unusable points were left out.")
    if DELAY in keys:
        notes.append(f"{DELAY} belongs to the measurement, so the fitted device does not hold it.")
    return FitResult(
        parameters={
            key: Estimate(best.values[key], float(std)) for key, std in zip(keys, total, strict=True)
        },
        budget=budget,
        correlations=correlations,
        model=problem.fitted_model(best.model, best.values),
        rms_error=rms_error,
        start_rms_error=_rms_error(Local(problem, [], {}, problem.start, {})),
        excluded_points=excluded,
        solves=problem.solves,
        converged=converged,
        simulated=labels_of(problem.measured).simulated,
        notes=tuple(notes),
        warnings=(
            *best.alignment.warnings,
            *best.model.warnings,
            *_quality_warnings(best, rms_error, converged),
            *_correlation_warnings(keys, errors.correlations),
            *_parameter_warnings(best, budget),
        ),
    )


def _rms_error(local: Local) -> float:
    return float(np.sqrt(np.mean(np.abs(local.problem.s11 - local.predicted(local.still)) ** 2)))


def _quality_warnings(best: Local, rms_error: float, converged: bool) -> list[str]:
    problem = best.problem
    warnings = (
        [] if converged else ["the fit had not settled when it ran out of solves: fit again from its result"]
    )
    expected = float(np.sqrt(np.mean(problem.uncertainty**2 + best.alignment.error[problem.usable] ** 2)))
    if rms_error > min(3 * expected, POOR_FIT):
        warnings.append(
            f"the fitted model is still {rms_error:.2g} (rms) from the measurement, so do not trust "
            "its values: something that was not varied differs too, or the start was too far off"
        )
    if not problem.dips:
        warnings.append("the measurement shows no clear resonance, which leaves a fit little to go by")
    return warnings


def _correlation_warnings(keys: list[str], correlations: FloatArray) -> list[str]:
    warnings = [
        f"{keys[row]} and {keys[column]} cannot be told apart by this measurement (correlation "
        f"{correlations[row, column]:+.3f}): fix one of them, or measure more resonances"
        for row, column in itertools.combinations(range(len(keys)), 2)
        if abs(correlations[row, column]) > INSEPARABLE
    ]
    # Three parameters can stand in for each other although no two of them do.
    inflation = np.diag(np.linalg.pinv(correlations, rcond=0))
    tangled = [key for key, factor in zip(keys, inflation, strict=True) if factor > 2 / (1 - INSEPARABLE**2)]
    if tangled and not warnings:
        warnings.append(f"{', '.join(tangled)} cannot be told apart by this measurement: fix one of them")
    return warnings


def _parameter_warnings(best: Local, budget: pd.DataFrame) -> list[str]:
    warnings = []
    for parameter, row in zip(best.parameters, budget.to_dict("records"), strict=True):
        key, value = parameter.key, best.values[parameter.key]
        change = abs(value - row["start"])
        if math.isinf(row["std_scatter"]):
            warnings.append(f"{key} has no effect on the {best.model.solver} model of this device")
        elif parameter.steps_between(value, parameter.least) > -1e-6:
            warnings.append(
                f"{key} ended at its least possible value, {describe_value(key, parameter.least)}"
            )
        elif row["std_model"] >= change:
            source = "own error" if best.problem.quick else "own mesh error"
            advice = "a full-wave solver" if best.problem.quick else "a finer accuracy"
            error, effect = (describe_value(key, size, 2) for size in (row["std_model"], change))
            warnings.append(
                f"the model's {source} ({error} in {key}) is as large as the fitted change ({effect}): "
                f"confirm it with {advice}"
            )
    return warnings
