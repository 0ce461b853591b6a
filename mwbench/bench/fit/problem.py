"""What a fit works on: the usable measured points, and true solves of the device."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import skrf

from mwbench.bench.compare.alignment import Alignment, ImpedanceRule, align, edge_shift
from mwbench.bench.compare.pairs import PROMINENT, resonances_in
from mwbench.bench.compare.traces import require_finite, uncertainty_of
from mwbench.bench.parameters import DELAY, REFERENCE, Parameter
from mwbench.bench.surrogate.morph import LEAST_POINTS, Sensitivity
from mwbench.bench.surrogate.stepping import sensitivity_by_solving
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.networks import flagged_points, labels_of, set_labels
from mwbench.core.progress import Monitor
from mwbench.models import Device, ModelResult, solve
from mwbench.models.results import Accuracy

PLANE_KEYS = (REFERENCE, DELAY)  # They turn the phase in closed form, so they cost no solve.

_MAX_MODEL_POINTS = 4001
_COARSE_STEP = 0.25  # of S11 between neighbours: more, and the trace cannot be slid along
_QUICK_STEP = 0.05  # of a parameter's step, for a model that has no mesh noise
_EXPECTED_SOLVES = 6


@dataclass(frozen=True)
class Options:
    solver: str | None
    accuracy: Accuracy
    impedance: ImpedanceRule
    monitor: Monitor


class Problem:
    """Arrays hold the usable points only. `start` is the model of the device as it was given."""

    def __init__(
        self, measured: skrf.Network, device: Device, uncertainty: FloatArray | None, options: Options
    ) -> None:
        self.measured = _prepared(measured)
        self.device = device
        self.options = options
        self.solves = 0
        self.stated = uncertainty is not None
        self._draft: tuple[ModelResult, ModelResult] | None = None  # a model, and its draft
        own = uncertainty_of(measured, uncertainty)
        self.usable = ~flagged_points(measured) & (measured.f > 0) & np.isfinite(own)
        if self.usable.sum() < LEAST_POINTS:
            raise InputError(
                f"a fit needs at least {LEAST_POINTS} points that the calibration did not flag, "
                f"and the measurement has {self.usable.sum()}"
            )
        self.frequencies, self.s11 = self.measured.f[self.usable], self.measured.s[self.usable, 0, 0]
        self.x = np.log(self.frequencies)
        self.uncertainty = own[self.usable]
        self.dips = [
            dip.frequency
            for dip in resonances_in(self.measured.f, self.measured.s[:, 0, 0], self.usable)
            if dip.prominence >= PROMINENT
        ]
        self.solver = options.solver
        self.start = self._first_solve()
        self.solver = self.start.solver
        # A model's error is smooth in frequency, so it evens out the weights but does not shape them.
        floor = math.hypot(float(np.median(self.start.error)), float(np.median(self.uncertainty)), 1e-6)
        weights = 1 / np.hypot(self.uncertainty, floor)
        self.weights = weights / np.sqrt(np.mean(weights**2))

    @property
    def quick(self) -> bool:
        """Whether solves are so cheap and smooth that there is no need to spare them."""
        return self.solver == "cavity"

    def values(self, parameters: Sequence[Parameter]) -> dict[str, float]:
        return {each.key: 0.0 if each.key == DELAY else self.device.value_of(each.key) for each in parameters}

    def solve_at(self, values: Mapping[str, float], frequencies: FloatArray | None = None) -> ModelResult:
        """The model with these values, at the plane that the device was given with."""
        changes = {key: value for key, value in values.items() if key not in PLANE_KEYS}
        device = self.device.with_values(changes)
        if frequencies is None and device == self.device:
            return self.start
        return self._solve(device, self.start.frequencies if frequencies is None else frequencies)

    def sensitivities(self, model: ModelResult, parameters: Sequence[Parameter]) -> dict[str, Sensitivity]:
        """At the model's device, from draft solves: the difference of two has little of their mesh error."""
        solved = [each for each in parameters if each.key not in PLANE_KEYS]

        def draft(device: Device) -> ModelResult:
            return self._solve(device, model.frequencies, "draft")

        if not solved:
            return {}
        if self._draft is None or self._draft[0] is not model:
            is_draft = self.quick or self.options.accuracy == "draft"
            self._draft = model, model if is_draft else draft(model.device)
        steps = _QUICK_STEP if self.quick else 1.0
        return {each.key: sensitivity_by_solving(self._draft[1], each, draft, steps) for each in solved}

    def turn(self, model: ModelResult, values: Mapping[str, float], frequencies: FloatArray) -> ComplexArray:
        """The factor that takes a model from the device's own plane to the fitted one."""
        exponent = -2j * np.pi * frequencies * values.get(DELAY, 0.0)
        if REFERENCE in values and model.gamma is not None:
            shift = values[REFERENCE] - self.device.value_of(REFERENCE)
            exponent = exponent + 2 * np.interp(frequencies, model.frequencies, model.gamma) * shift
        return np.exp(exponent)

    def fitted_model(self, model: ModelResult, values: Mapping[str, float]) -> ModelResult:
        device = self.device.with_values({key: value for key, value in values.items() if key != DELAY})
        return replace(model, device=device, s11=model.s11 * self.turn(model, values, model.frequencies))

    def alignment(self, model: ModelResult, values: Mapping[str, float]) -> Alignment:
        """A plane that is being fitted is not also taken from the measurement's label."""
        measured = self.measured
        if any(key in values for key in PLANE_KEYS) and edge_shift(labels_of(measured).plane) is not None:
            measured = set_labels(measured.copy(), plane=model.device.reference_plane())
        return align(measured, model, self.options.impedance)

    def _first_solve(self) -> ModelResult:
        """At the measured frequencies where it can be, as that solve is likely to be in the cache."""
        frequencies = self.measured.f[self.measured.f > 0]
        if len(frequencies) > _MAX_MODEL_POINTS:
            frequencies = frequencies[np.linspace(0, len(frequencies) - 1, _MAX_MODEL_POINTS).astype(int)]
        model = self._solve(self.device, frequencies)
        step = max(float(np.abs(np.diff(trace)).max()) for trace in (model.s11, self.s11))
        parts = min(math.ceil(4 * step / _COARSE_STEP), _MAX_MODEL_POINTS // len(frequencies))
        if step <= _COARSE_STEP or parts < 2:
            return model
        places = np.arange((len(frequencies) - 1) * parts + 1) / parts
        return self._solve(self.device, np.interp(places, np.arange(len(frequencies)), frequencies))

    def _solve(
        self, device: Device, frequencies: FloatArray, accuracy: Accuracy | None = None
    ) -> ModelResult:
        # The number of solves is not known beforehand, so each takes a share of what is left.
        done, after = (count / (count + _EXPECTED_SOLVES) for count in (self.solves, self.solves + 1))
        monitor = self.options.monitor.part(done, after)
        self.solves += 1
        step = f"fitting: solve {self.solves}"
        monitor.report(0, step)
        return solve(
            device,
            frequencies,
            self.solver,
            accuracy=accuracy or self.options.accuracy,
            progress=lambda fraction, _: monitor.report(fraction, step),
            cancel=monitor.cancel,
        )


def _prepared(measured: skrf.Network) -> skrf.Network:
    if measured.nports != 1:
        raise InputError(
            f"a patch model has one port and the measurement has {measured.nports}: name one (--port)"
        )
    require_finite(measured, "measurement")
    if not measured.z0.imag.any():
        return measured
    real = measured.copy()
    real.renormalize(measured.z0.real)
    return real
