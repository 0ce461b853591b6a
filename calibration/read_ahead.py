"""Parsing files in other processes, since parsing costs more than correcting and writing them."""

import signal
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import skrf

from mwbench.core.errors import MwbenchError
from mwbench.core.files import read_network

Parsed = tuple[skrf.Network, list[str]]  # with the reader's notes
_BATCH = 8  # files
_BATCHES_AHEAD = 2  # for each worker


def parse(path: Path) -> Parsed:
    notes: list[str] = []
    return read_network(path, notes=notes), notes


def read_ahead(paths: Sequence[Path], workers: int) -> Generator[Parsed | None, None, None]:
    """One item for each path, in order. None leaves that file, and any error in it, to the caller."""
    done = 0
    if workers:
        # Ctrl-C reaches the whole process group, and is the parent's to handle.
        deaf = (signal.SIGINT, signal.SIG_IGN)
        pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, deaf)
        batches = deque(paths[start : start + _BATCH] for start in range(0, len(paths), _BATCH))
        pending: deque[Future[list[Parsed | None]]] = deque()
        with pool, suppress(BrokenExecutor):
            while batches or pending:
                while batches and len(pending) <= _BATCHES_AHEAD * workers:
                    pending.append(pool.submit(_parse_batch, batches.popleft()))
                batch = pending.popleft().result()
                yield from batch
                done += len(batch)
    yield from [None] * (len(paths) - done)


def _parse_batch(paths: Sequence[Path]) -> list[Parsed | None]:
    batch: list[Parsed | None] = []
    for path in paths:
        try:
            batch.append(parse(path))
        except MwbenchError:
            batch.append(None)
    return batch
