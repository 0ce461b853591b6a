"""Refusing a problem before it is allocated."""

import psutil

from mwbench.core.errors import LimitError


def require_memory(size: float, problem: str, advice: str) -> None:
    """Raise `LimitError` unless `size` bytes are free for `problem` (such as "a grid of 3e9 cells")."""
    free = psutil.virtual_memory().available
    if size > free:
        raise LimitError(f"{problem} needs {size / 1e9:,.1f} GB and {free / 1e9:.1f} GB are free: {advice}")
