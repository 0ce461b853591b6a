"""The least-squares problem near one true solve, where it costs no further solve."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares

from mwbench.bench.compare.alignment import best_delay
from mwbench.bench.fit.problem import PLANE_KEYS, Problem
from mwbench.bench.parameters import DELAY, Parameter
from mwbench.bench.surrogate.morph import Sensitivity, morph
from mwbench.bench.surrogate.stepping import trace_of
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models import ModelResult

CAPTURE = 0.2  # in ln f: how far away a resonance is looked for
_MAX_STEPS = 40  # of a parameter, in one move
_MAX_TRIALS = 1000


class Local:
    """A morph of `model`, the true solve at `values`. Moves are counted in the parameters' steps."""

    def __init__(
        self,
        problem: Problem,
        parameters: Sequence[Parameter],
        values: Mapping[str, float],
        model: ModelResult,
        sensitivities: Mapping[str, Sensitivity],
    ) -> None:
        self.problem, self.parameters, self.values, self.model = problem, parameters, dict(values), model
        self.trace = trace_of(model)
        self.sensitivities = {
            each.key: sensitivities[each.key] for each in parameters if each.key not in PLANE_KEYS
        }
        self.alignment = problem.alignment(model, values)
        self._mismatch = self.alignment.mismatch[problem.usable]
        # Referred to the model's impedance, where moving the plane only turns the phase.
        self._measured = (problem.s11 + self._mismatch) / (1 + self._mismatch * problem.s11)
        self.still = np.zeros(len(parameters))
        self.cost = self.cost_after(self.still)

    @classmethod
    def at(
        cls,
        problem: Problem,
        parameters: Sequence[Parameter],
        values: Mapping[str, float],
        model: ModelResult,
    ) -> "Local":
        """With fresh sensitivities."""
        return cls(problem, parameters, values, model, problem.sensitivities(model, parameters))

    def values_after(self, moves: FloatArray) -> dict[str, float]:
        pairs = zip(self.parameters, moves, strict=True)
        return {each.key: each.moved(self.values[each.key], float(move)) for each, move in pairs}

    def carried(self, moves: FloatArray, model: ModelResult) -> dict[str, Sensitivity]:
        """The sensitivities for the model after a move: they slide with the resonances."""
        slide = morph(self.trace, self._sliding(moves)).x - self.trace.x
        return {
            key: each.on(np.log(model.frequencies), carried=slide) for key, each in self.sensitivities.items()
        }

    def predicted(self, moves: FloatArray, stretch: float = 0.0) -> ComplexArray:
        """At the usable points, as the measurement is referred. `stretch` raises every resonance."""
        s11 = self._unrenormalized(moves, stretch)
        return np.asarray((s11 - self._mismatch) / (1 - self._mismatch * s11))

    def residual(self, moves: FloatArray) -> ComplexArray:
        """Weighted."""
        return np.asarray((self.problem.s11 - self.predicted(moves)) * self.problem.weights)

    def cost_after(self, moves: FloatArray) -> float:
        return float(np.mean(np.abs(self.residual(moves)) ** 2))

    def jacobian(self) -> ComplexArray:
        """Of the weighted model per step, as [point, parameter]. Forward, as a bound may lie behind."""
        here, small = self.residual(self.still), 1e-5
        return np.column_stack(
            [(here - self.residual(small * unit)) / small for unit in np.eye(len(self.still))]
        )

    def best_move(self, *, search: bool) -> FloatArray:
        """With `search`, also from wherever the resonances line up: between dips the cost has no slope."""
        starts = [self.still, self._lined_up()] if search else [self.still]
        ends = (self._descend(lambda moves: self.residual(moves).view(float), start) for start in starts)
        return min(ends, key=self.cost_after)

    def _unrenormalized(self, moves: FloatArray, stretch: float = 0.0) -> ComplexArray:
        problem = self.problem
        s11 = (
            morph(self.trace, self._sliding(moves))(problem.x - stretch) * self.alignment.turn[problem.usable]
        )
        return np.asarray(s11 * problem.turn(self.model, self.values_after(moves), problem.frequencies))

    def _sliding(self, moves: FloatArray) -> list[tuple[Sensitivity, float]]:
        pairs = zip(self.parameters, moves, strict=True)
        return [
            (self.sensitivities[each.key], float(move)) for each, move in pairs if each.key not in PLANE_KEYS
        ]

    def _bounds(self) -> tuple[FloatArray, FloatArray]:
        reach = np.array([math.inf if each.key in PLANE_KEYS else _MAX_STEPS for each in self.parameters])
        least = [each.steps_between(self.values[each.key], each.least) for each in self.parameters]
        return np.maximum(least, -reach), reach

    def _descend(self, residual: Callable[[FloatArray], FloatArray], start: FloatArray) -> FloatArray:
        self.problem.options.monitor.check()
        scale = float(np.linalg.norm(residual(start))) or 1.0
        # The first trust region is as large as the start's distance from zero, so zero is put one step away.
        low, high = (bound - start + 1 for bound in self._bounds())

        def scaled(shifted: FloatArray) -> FloatArray:
            return np.asarray(residual(start + shifted - 1) / scale)

        best = least_squares(
            scaled,
            np.ones_like(start),
            bounds=(low, high),
            method="dogbox",
            max_nfev=40,
        )
        return np.asarray(start + best.x - 1)

    def _lined_up(self) -> FloatArray:
        """Scan each parameter in turn on |S11|, which a wrong plane does not change; then find the plane."""
        moves = self.still.copy()
        keys = [each.key for each in self.parameters]
        sliding = [index for index, key in enumerate(keys) if key not in PLANE_KEYS]
        for index in sliding * min(len(sliding), 2):
            trials = [np.where(np.arange(len(keys)) == index, move, moves) for move in self._trials(index)]
            moves = min(
                [moves, *trials], key=lambda trial: float(np.linalg.norm(self._magnitude_residual(trial)))
            )
        for index in [index for index, key in enumerate(keys) if key in PLANE_KEYS][:1]:
            # In a narrow band, a resonance that is slightly off would pass for a whole turn of phase.
            moves = self._descend(self._magnitude_residual, moves) if sliding else moves
            moves[index] = 0
            delay = best_delay(self.problem.frequencies, self._measured, self._unrenormalized(moves))
            moves[index] = delay / self._delay_per_step(self.parameters[index])
        return moves

    def _trials(self, index: int) -> FloatArray:
        """Moves that take the resonances across the capture range, a fraction of a bandwidth at a time."""
        self.problem.options.monitor.check()
        slide = np.abs(self.sensitivities[self.parameters[index].key].slide)
        speed = float((slide * np.abs(self.trace.slope(self.trace.x))).max())  # of S11, per step
        reach = CAPTURE / max(float(slide.max()), 1e-9)
        low, high = (float(np.clip(bound[index], -reach, reach)) for bound in self._bounds())
        return np.linspace(low, high, min(math.ceil(2 * (high - low) * speed) + 1, _MAX_TRIALS))

    def _magnitude_residual(self, moves: FloatArray) -> FloatArray:
        return np.asarray(
            (np.abs(self._measured) - np.abs(self._unrenormalized(moves))) * self.problem.weights
        )

    def _delay_per_step(self, parameter: Parameter) -> float:
        if parameter.key == DELAY or self.model.gamma is None:
            return parameter.step
        return -parameter.step * float(np.mean(self.model.gamma.imag / (np.pi * self.model.frequencies)))
