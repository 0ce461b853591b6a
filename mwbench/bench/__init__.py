"""Workflows that join instruments, calibration and models.

`compare`, `fit`, `report`, `study` and `radiometer` are packages of their own.
"""

from typing import TYPE_CHECKING

from mwbench.core.lazy import lazy_exports

if TYPE_CHECKING:
    from mwbench.bench.config import Bench
    from mwbench.bench.measuring import measure
    from mwbench.bench.processing import Replay, replay
    from mwbench.bench.runs import Run, open_run

__all__ = ["Bench", "Replay", "Run", "measure", "open_run", "replay"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Bench": "config",
        "measure": "measuring",
        "Replay": "processing",
        "replay": "processing",
        "Run": "runs",
        "open_run": "runs",
    },
)
