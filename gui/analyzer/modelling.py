"""Keeping the model curves in step with the device as it is edited.

The cavity model is solved at every edit. A full-wave curve moves at once by its surrogate, and is
solved in earnest when the edits pause.
"""

from collections.abc import Mapping, Sequence
from threading import Event

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from mwbench.bench.surrogate import Surrogate
from mwbench.core.arrays import FloatArray
from mwbench.core.progress import Progress
from mwbench.gui.background import Background
from mwbench.models import Device, ModelResult, solve
from mwbench.models.results import Accuracy

INSTANT_SOLVER = "cavity"
_PAUSE_MS = 300


class Modelling(QObject):
    changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.device: Device | None = None
        self.solvers: tuple[str, ...] = ()
        self.accuracy: Accuracy = "normal"
        self.results: dict[str, ModelResult] = {}  # A surrogate's curve stands under its solver's name.
        self.quick, self.slow = Background(self), Background(self)
        self._frequencies: FloatArray | None = None
        self._surrogates: dict[str, Surrogate] = {}
        self._edited_key: str | None = None
        self._edited_meanwhile = False
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._solve_in_earnest)
        self.quick.busy_changed.connect(self._catch_up)

    def shown(self) -> list[ModelResult]:
        """The curves there are, in the order of `solvers`."""
        return [self.results[name] for name in self.solvers if name in self.results]

    def is_solved(self, solver: str) -> bool:
        """Whether the curve is a true solve of the device as it now is."""
        result = self.results.get(solver)
        return result is not None and result.solver == solver and result.device == self.device

    def caption(self, solver: str) -> str:
        """The curve's name, which says so if it is not a true solve of the present device."""
        result = self.results[solver]
        if solver == INSTANT_SOLVER or self.is_solved(solver):
            return f"Model: {solver}"
        return f"Model: {solver} ({'out of date' if result.solver == solver else 'surrogate'})"

    def reset(
        self,
        device: Device | None,
        solvers: Sequence[str],
        accuracy: Accuracy,
        known: Mapping[str, ModelResult],
    ) -> None:
        """Start on another device, with the results that a stored run brings."""
        self.device, self.solvers, self.accuracy = device, tuple(solvers), accuracy
        self._frequencies = next((result.frequencies for result in known.values()), None)
        self._start_over(known)

    def set_frequencies(self, frequencies: FloatArray) -> None:
        if self._frequencies is None or not np.array_equal(frequencies, self._frequencies):
            self._frequencies = frequencies
            self._start_over({})

    def set_solvers(self, solvers: Sequence[str], accuracy: Accuracy) -> None:
        kept = {
            name: self.results[name] for name in solvers if self.is_solved(name) and accuracy == self.accuracy
        }
        self.solvers, self.accuracy = tuple(solvers), accuracy
        self._start_over(kept)

    def set_device(self, device: Device, edited_key: str | None = None) -> None:
        self.device, self._edited_key = device, edited_key
        self.slow.cancel()
        self._estimate()
        self._pause.start()

    def shutdown(self) -> None:
        self._pause.stop()
        self.quick.shutdown()
        self.slow.shutdown()

    def _start_over(self, known: Mapping[str, ModelResult]) -> None:
        self.quick.cancel()
        self.slow.cancel()
        self.results, self._surrogates, self._edited_key = dict(known), {}, None
        self.changed.emit()
        self._estimate()
        self._solve_in_earnest()

    def _estimate(self) -> None:
        # Waiting for the estimate in hand, not replacing it, keeps the curve moving during a long drag.
        self._edited_meanwhile = self.quick.busy
        device, frequencies = self.device, self._frequencies
        if self.quick.busy or device is None or frequencies is None:
            return
        stale = [name for name in self.solvers if not self.is_solved(name)]
        surrogates = {name: self._surrogates[name] for name in stale if name in self._surrogates}

        def estimate(_progress: Progress, _cancel: Event) -> dict[str, ModelResult | None]:
            found = {name: surrogate.predict(device) for name, surrogate in surrogates.items()}
            if INSTANT_SOLVER in stale:
                found[INSTANT_SOLVER] = solve(device, frequencies, INSTANT_SOLVER)
            return found

        self.quick.submit(estimate, self._take_estimates)

    def _catch_up(self, busy: bool) -> None:
        if not busy and self._edited_meanwhile:
            self._estimate()

    def _take_estimates(self, estimates: Mapping[str, ModelResult | None]) -> None:
        for name, result in estimates.items():
            if result is not None and not self.is_solved(name):
                self.results[name] = result
        self.changed.emit()

    def _solve_in_earnest(self) -> None:
        if self.device is not None and self._frequencies is not None:
            for name in self.solvers:
                if name != INSTANT_SOLVER:
                    self._solve(name, self.device, self._frequencies)

    def _solve(self, name: str, device: Device, frequencies: FloatArray) -> None:
        accuracy, key = self.accuracy, self._edited_key
        known = self.results[name] if self.is_solved(name) else None

        def work(progress: Progress, cancel: Event) -> tuple[ModelResult, Surrogate]:
            result = known or solve(
                device, frequencies, name, accuracy=accuracy, progress=progress, cancel=cancel
            )
            return result, Surrogate(result)

        def done(solved: tuple[ModelResult, Surrogate]) -> None:
            self.results[name], surrogate = solved
            self._surrogates[name] = surrogate
            self.changed.emit()
            self.slow.submit(lambda _progress, cancel: surrogate.prepare(cancel))
            if key is not None:  # The next drag is most likely of the same slider.
                self.slow.submit(
                    lambda progress, cancel: surrogate.refine([key], progress=progress, cancel=cancel)
                )

        self.slow.submit(work, done)
