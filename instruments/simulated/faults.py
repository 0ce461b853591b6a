"""Failures that users of real instruments have reported, made to order."""

from collections import Counter, deque
from typing import Literal, get_args

import numpy as np

from mwbench.core.errors import InputError

Fault = Literal[
    "line-feed",
    "truncated-block",
    "late-reply",
    "dropped-connection",
    "slow-sweep",
    "stale-flag",
    "changed-setting",
    "not-a-number",
]
FAULTS: tuple[Fault, ...] = get_args(Fault)


class Faults:
    """Decides which sweeps go wrong: those named with `inject`, and a seeded share `rate` of the rest.

    A late reply or a slow sweep takes `delay` seconds longer; a stale flag lasts a twentieth of that.
    """

    def __init__(self, *, rate: float = 0.0, seed: int = 0, delay: float = 8.0) -> None:
        if not 0 <= rate <= 1:
            raise InputError(f"the fault rate must be from 0 to 1, not {rate}")
        self.rate = rate
        self.delay = delay
        self.injected: Counter[Fault] = Counter()
        """How many of each kind have happened."""
        self._random = np.random.default_rng(seed)
        self._queue: deque[Fault] = deque()

    def inject(self, *faults: Fault) -> None:
        """Spoil the coming sweeps, one for each fault."""
        for fault in faults:
            if fault not in FAULTS:
                raise InputError(f"unknown fault {fault!r}; the faults are {', '.join(FAULTS)}")
        self._queue.extend(faults)

    def draw(self) -> Fault | None:
        """The fate of the sweep that is starting."""
        if self._queue:
            fault = self._queue.popleft()
        elif self.rate and self._random.random() < self.rate:
            fault = FAULTS[self._random.integers(len(FAULTS))]
        else:
            return None
        self.injected[fault] += 1
        return fault
