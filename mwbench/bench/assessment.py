"""What is worked out from a live frame a few times a second: its uncertainty and its comparison."""

from dataclasses import dataclass

import numpy as np

from mwbench.bench.compare import Comparison, Limits, compare
from mwbench.bench.live import Frame
from mwbench.core.arrays import FloatArray
from mwbench.models import ModelResult

_SAME_DEVICE = 0.02  # The uncertainty is reused while no S-parameter has moved by more than this, rms.


@dataclass(frozen=True, eq=False)
class Assessment:
    frame: Frame
    uncertainty: FloatArray | None  # standard, of each complex S-parameter: (points, ports, ports)
    uncertainty_frame: Frame  # the frame that it was computed for
    assumptions: tuple[str, ...]  # on which the uncertainty rests
    comparison: Comparison | None

    @property
    def reflection_uncertainty(self) -> FloatArray | None:
        return None if self.uncertainty is None else self.uncertainty[:, 0, 0]


def assess(
    frame: Frame,
    model: ModelResult | None,
    limits: Limits | None,
    earlier: Assessment | None,
    *,
    compare_raw: bool,
) -> Assessment:
    """An uncorrected frame is compared only if `compare_raw` says so."""
    if earlier is not None and _alike(frame, earlier.uncertainty_frame):
        uncertainty, basis, assumptions = earlier.uncertainty, earlier.uncertainty_frame, earlier.assumptions
    elif frame.calibration is None:
        uncertainty, basis, assumptions = None, frame, ()
    else:
        spread = frame.calibration.uncertainty(frame.raw, turned=frame.turned)
        uncertainty, basis, assumptions = spread.standard, frame, spread.warnings
    comparison = None
    if (
        model is not None
        and np.array_equal(model.frequencies, frame.raw.f)
        and (frame.corrected is not None or compare_raw)
    ):
        reflection = None if uncertainty is None else uncertainty[:, 0, 0]
        comparison = compare(frame.measured, model, uncertainty=reflection, limits=limits)
    return Assessment(frame, uncertainty, basis, assumptions, comparison)


def _alike(frame: Frame, other: Frame) -> bool:
    if frame.calibration is not other.calibration or frame.raw.s.shape != other.raw.s.shape:
        return False
    if frame.turned is not other.turned:
        return False
    moved = np.sqrt(np.mean(np.abs(frame.raw.s - other.raw.s) ** 2))
    return np.array_equal(frame.raw.f, other.raw.f) and bool(moved < _SAME_DEVICE)
