"""Sensitivities from true solves."""

from collections.abc import Callable

import numpy as np

from mwbench.bench.parameters import Parameter
from mwbench.bench.surrogate.morph import Sensitivity, Trace
from mwbench.core.errors import InputError, ModelError
from mwbench.models import Device, ModelResult


def trace_of(result: ModelResult) -> Trace:
    return Trace(np.log(result.frequencies), result.s11)


def sensitivity_by_solving(
    base: ModelResult, parameter: Parameter, solve: Callable[[Device], ModelResult], steps: float = 1.0
) -> Sensitivity:
    """One more solve, a step up, or down if the device does not allow that."""
    value = base.device.value_of(parameter.key)
    refusal = "it is at its least value"
    for direction in (1, -1):
        other = parameter.moved(value, direction * steps)
        if other == value:
            continue
        try:
            stepped = solve(base.device.with_values({parameter.key: other}))
        except (InputError, ModelError) as error:
            refusal = str(error)
            continue
        return Sensitivity.between(trace_of(base), trace_of(stepped), parameter.steps_between(value, other))
    raise InputError(f"{parameter.key} cannot be varied from its present value: {refusal}")
