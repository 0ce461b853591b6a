"""The one way into every patch solver.

A solver is a module with three functions, and one line in `SOLVERS`:

    refusal(device) -> str | None       why it cannot solve this device; imports nothing heavy
    sweep(device, frequencies, accuracy, monitor) -> ModelResult
    fields(device, frequency, accuracy, feed_length, monitor) -> FieldResult
"""

import importlib
import math
from threading import Event
from types import ModuleType
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, ModelError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.units import parse_frequencies
from mwbench.models.cache import cached
from mwbench.models.device import Device
from mwbench.models.results import Accuracy, FieldResult, ModelResult

__all__ = ["solve", "solve_fields", "solvers_for"]

# Best first: with no solver named, the first that accepts the device is used.
SOLVERS = {
    "spectral": "mwbench.models.spectral",
    "mpie": "mwbench.models.mpie",
    "cavity": "mwbench.models.cavity",
}
_CACHED = {"spectral", "mpie"}  # The others solve faster than a file is read.


def solvers_for(device: Device) -> list[str]:
    """The names of the solvers that accept the device, best first."""
    return [name for name in SOLVERS if _module(name).refusal(device) is None]


def solve(
    device: Device,
    frequencies: ArrayLike | str,
    solver: str | None = None,
    *,
    accuracy: Accuracy = "normal",
    cache: bool = True,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> ModelResult:
    """S11 of a device at rising frequencies, in Hz or as text such as "1GHz:20GHz:401"."""
    name, values = _choose(device, solver, accuracy), _checked(frequencies)
    monitor = Monitor(progress, cancel)

    def compute() -> ModelResult:
        result: ModelResult = _module(name).sweep(device, values, accuracy, monitor)
        return result

    monitor.check()
    request = {"frequencies": values.tolist(), "accuracy": accuracy}
    return cached(name, device, request, compute) if cache and name in _CACHED else compute()


def solve_fields(
    device: Device,
    frequency: float | str,
    solver: str | None = None,
    *,
    accuracy: Accuracy = "normal",
    feed_length: float | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> FieldResult:
    """Currents, power split and far field. A line feed is semi-infinite unless `feed_length` is given."""
    frequencies = _checked(frequency)
    if len(frequencies) != 1:
        raise InputError("currents and patterns are computed at one frequency")
    if feed_length is not None and not 0 < feed_length < math.inf:
        raise InputError("the feed's length must be above zero and finite; leave it out for an endless line")
    name, value = _choose(device, solver, accuracy), float(frequencies[0])
    monitor = Monitor(progress, cancel)

    def compute() -> FieldResult:
        result: FieldResult = _module(name).fields(device, value, accuracy, feed_length, monitor)
        return result

    monitor.check()
    request = {"frequency": value, "accuracy": accuracy, "feed_length": repr(feed_length)}
    return cached(name, device, request, compute) if cache and name in _CACHED else compute()


def _module(name: str) -> ModuleType:
    return importlib.import_module(SOLVERS[name])


def _choose(device: Device, solver: str | None, accuracy: str) -> str:
    if accuracy not in get_args(Accuracy):
        raise InputError(f"accuracy {accuracy!r} is not one of {', '.join(get_args(Accuracy))}")
    if solver is not None and solver not in SOLVERS:
        raise InputError(f"solver {solver!r} is not one of {', '.join(SOLVERS)}")
    refusals = []
    for name in SOLVERS if solver is None else [solver]:
        refusal = _module(name).refusal(device)
        if refusal is None:
            return name
        refusals.append(f"{name}: {refusal}")
    subject = "no solver accepts" if solver is None else "that solver does not accept"
    raise ModelError(f"{subject} this device ({'; '.join(refusals)})")


def _checked(frequencies: ArrayLike | str) -> FloatArray:
    if isinstance(frequencies, str):
        return parse_frequencies(frequencies)
    values = np.array(frequencies, dtype=float, ndmin=1)
    if values.ndim != 1 or values.size == 0 or not np.isfinite(values).all() or values[0] <= 0:
        raise InputError("frequencies must be a list of finite numbers above zero, in Hz")
    if (np.diff(values) <= 0).any():
        raise InputError("frequencies must rise")
    return values
