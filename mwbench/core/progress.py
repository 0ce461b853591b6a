"""Progress and cancellation, the same for every long computation."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

from mwbench.core.errors import CancelledError

__all__ = ["Progress"]

Progress = Callable[[float, str], None]
"""Called with the fraction done (0 to 1) and a few words on the present step."""


@dataclass(frozen=True)
class Monitor:
    """The `progress` and `cancel` arguments of a public function, bundled for the code below it."""

    progress: Progress | None = None
    cancel: Event | None = None
    start: float = 0.0
    stop: float = 1.0

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise CancelledError("cancelled")

    def report(self, fraction: float, step: str) -> None:
        """Pass on the progress, or raise `CancelledError` if the caller has cancelled."""
        self.check()
        if self.progress is not None:
            self.progress(self._overall(fraction), step)

    def part(self, start: float, stop: float) -> "Monitor":
        """A monitor for a step that takes this share of the work."""
        return Monitor(self.progress, self.cancel, self._overall(start), self._overall(stop))

    def _overall(self, fraction: float) -> float:
        return self.start + min(max(fraction, 0.0), 1.0) * (self.stop - self.start)
