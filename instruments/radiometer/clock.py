"""The time at a bench. A simulated bench has a clock of its own, which need not wait."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since 1970, UTC."""

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    """Never stands still or runs back, though the computer's clock is coarse or is set meanwhile."""

    def __init__(self) -> None:
        self._last = 0.0

    def now(self) -> float:
        self._last = max(time.time(), self._last + 1e-5)
        return self._last

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
