"""Full-wave solver for probe-fed patches of any outline: a mixed-potential integral equation. Internal.

`system` states the equation. The solver is imported when it runs, since it brings numba with it.
"""

from mwbench.core.arrays import FloatArray
from mwbench.core.progress import Monitor
from mwbench.models.device import Device, ProbeFeed
from mwbench.models.results import Accuracy, FieldResult, ModelResult

__all__: list[str] = []


def refusal(device: Device) -> str | None:
    """Why this solver cannot take the device, or None if it can."""
    return None if isinstance(device.feed, ProbeFeed) else "it solves probe-fed patches only"


def sweep(device: Device, frequencies: FloatArray, accuracy: Accuracy, monitor: Monitor) -> ModelResult:
    from mwbench.models.mpie import solver

    return solver.sweep(device, frequencies, accuracy, monitor)


def fields(
    device: Device, frequency: float, accuracy: Accuracy, feed_length: float | None, monitor: Monitor
) -> FieldResult:
    """A coax does not radiate, so `feed_length` changes nothing."""
    from mwbench.models.mpie import solver

    return solver.fields(device, frequency, accuracy, monitor)
