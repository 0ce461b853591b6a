"""A curve that follows a slider at once, while the true solve is on its way."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from threading import Event

import numpy as np

from mwbench.bench.parameters import REFERENCE, Parameter, leaves
from mwbench.bench.surrogate.morph import LEAST_POINTS, Sensitivity, morph
from mwbench.bench.surrogate.stepping import sensitivity_by_solving, trace_of
from mwbench.core.errors import InputError, ModelError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.resonances import LEAST_ABSORPTION, locate_peaks
from mwbench.models import Device, LineFeed, ModelResult, cavity, solve
from mwbench.models.microstrip import Strip, microstrip_line

MARK = " (surrogate)"
_MAX_SLIDE = 0.3  # in ln f: further than this, a stand-in says nothing useful
_GUESS_POINTS = 601
_SCALING_KEYS = ("substrate.eps_r", "substrate.thickness", "substrate.air_gap", "patch.side", "patch.radius")


class Surrogate:
    """Predicts devices near a solved one. `predict` may be called while another thread runs `refine`.

    Until a key is refined, its effect is taken from the cavity model or, for other shapes, from scaling.
    """

    def __init__(self, result: ModelResult) -> None:
        self.result = result
        self._values = dict(leaves(result.device.model_dump()))
        self._guessed: dict[str, Sensitivity | None] = {}
        self._refined: dict[str, Sensitivity] = {}

    def predict(self, device: Device) -> ModelResult | None:
        """The solved result itself for the solved device; None where no prediction can be made."""
        values = dict(leaves(device.model_dump()))
        if values == self._values:
            return self.result
        moves = self._moves(values)
        if moves is None:
            return None
        base = trace_of(self.result)
        moved = morph(base, moves)
        slide = moved.x - base.x
        if np.abs(slide).max() > _MAX_SLIDE:
            return None
        s11 = moved(base.x)
        s11 /= np.maximum(np.abs(s11), 1)
        result = self._with_line(replace(self.result, device=device, s11=s11))
        peaks = np.log(self.result.resonances)
        resonances = np.exp(peaks + np.interp(peaks, base.x, slide))
        frequencies = result.frequencies
        if isinstance(device.feed, LineFeed):  # A shallow dip also moves with its background.
            resonances = np.exp(locate_peaks(lambda x: -(np.abs(moved(x)) ** 2), base.x, LEAST_ABSORPTION))
        return replace(
            result,
            solver=self.result.solver + MARK,
            resonances=tuple(float(f) for f in resonances if frequencies[0] <= f <= frequencies[-1]),
            error=np.minimum(
                np.hypot(np.interp(base.x, moved.x, result.error), np.abs(s11 - base.s11) / 2), 2
            ),
            frequency_error=math.hypot(result.frequency_error, float(np.abs(slide).max()) / 4),
            details={"surrogate": True},
        )

    def prepare(self, cancel: Event | None = None) -> None:
        """Work out now what the likeliest keys do, so that their first prediction is as quick as the rest."""
        for key in (*_SCALING_KEYS, "patch.length", "patch.width"):
            Monitor(cancel=cancel).check()
            if key in self._values and len(self.result.frequencies) >= LEAST_POINTS:
                with suppress(InputError):  # A key that cannot move is refused when it is moved.
                    self._sensitivity(Parameter.of(self.result.device, key))

    def refine(
        self, keys: Sequence[str], *, progress: Progress | None = None, cancel: Event | None = None
    ) -> None:
        """Take these keys' effects from draft solves: one for each key, and one more."""
        result, monitor = self.result, Monitor(progress, cancel)
        wanted = [key for key in keys if key != REFERENCE and key not in self._refined]
        if not wanted or len(result.frequencies) < LEAST_POINTS:
            return
        parameters = [Parameter.of(result.device, key) for key in wanted]
        shares = iter(np.linspace(0, 1, len(wanted) + 2))

        def draft(device: Device) -> ModelResult:
            start = float(next(shares, 1.0))
            report = monitor.part(start, min(start + 1 / (len(wanted) + 1), 1)).report
            return solve(
                device, result.frequencies, result.solver, accuracy="draft", progress=report, cancel=cancel
            )

        base = draft(result.device)
        for parameter in parameters:
            self._refined[parameter.key] = sensitivity_by_solving(base, parameter, draft)

    def _moves(self, values: dict[str, object]) -> list[tuple[Sensitivity, float]] | None:
        if values.keys() != self._values.keys() or len(self.result.frequencies) < LEAST_POINTS:
            return None
        moves = []
        for key, value in values.items():
            old = self._values[key]
            if value == old or key == REFERENCE:
                continue
            if not (isinstance(value, float) and isinstance(old, float)):
                return None
            parameter = Parameter.of(self.result.device, key)
            if (sensitivity := self._sensitivity(parameter)) is None:
                return None
            moves.append((sensitivity, parameter.steps_between(old, value)))
        return moves

    def _sensitivity(self, parameter: Parameter) -> Sensitivity | None:
        key = parameter.key
        if key not in self._refined and key not in self._guessed:
            self._guessed[key] = self._guess(parameter)
        return self._refined.get(key) or self._guessed[key]

    def _guess(self, parameter: Parameter) -> Sensitivity | None:
        device, x = self.result.device, np.log(self.result.frequencies)
        if cavity.refusal(device) is None:
            try:
                return sensitivity_by_solving(self._cavity_base, parameter, self._by_cavity).on(x)
            except (InputError, ModelError):
                pass  # Beyond the cavity model's limits, scaling still serves.
        if parameter.key not in _SCALING_KEYS:
            return None
        stepped = device.with_values({parameter.key: parameter.moved(device.value_of(parameter.key), 1)})
        slide = math.log(_electrical_size(device) / _electrical_size(stepped))
        return Sensitivity(x, np.full_like(x, slide), np.zeros_like(x, dtype=complex))

    @cached_property
    def _cavity_base(self) -> ModelResult:
        return self._by_cavity(self.result.device)

    def _by_cavity(self, device: Device) -> ModelResult:
        frequencies = self.result.frequencies
        return solve(
            device, np.linspace(frequencies[0], frequencies[-1], _GUESS_POINTS), "cavity", cache=False
        )

    def _with_line(self, moved: ModelResult) -> ModelResult:
        """The feed line of the new device, and its reference plane."""
        old, new = self.result.device, moved.device
        if not (isinstance(old.feed, LineFeed) and isinstance(new.feed, LineFeed)) or moved.gamma is None:
            return moved
        before = microstrip_line(old.substrate, old.feed.width, moved.frequencies)
        after = microstrip_line(new.substrate, new.feed.width, moved.frequencies)
        gamma = moved.gamma + after.gamma - before.gamma
        s11 = moved.s11 * np.exp(2 * gamma * (new.feed.reference - old.feed.reference))
        return replace(moved, s11=s11, gamma=gamma, z0=moved.z0 * after.z0 / before.z0)


def _electrical_size(device: Device) -> float:
    """That of a square patch with the same area, to which all its resonances are inversely proportional."""
    side = math.sqrt(device.patch.outline().area)
    strip = Strip.on(device.substrate, side)
    return (side + 2 * strip.end_extension) * math.sqrt(strip.static_eps_eff.real)
