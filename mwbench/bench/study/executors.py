"""Three places to solve cases: this process, local processes, and a Dask cluster.

Each yields (case, answer) as cases finish, in any order, and None now and then while it waits.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from mwbench.bench.study.plan import Case
from mwbench.bench.study.worker import Answer, Job, solve_case
from mwbench.core.errors import InputError, ModelError, MwbenchError

Finished = Generator[tuple[Case, Answer] | None, None, None]

CONNECT_TIMEOUT = 10.0  # s
WORKER_TIMEOUT = 120.0  # s that a cluster may be without any worker
_POLL = 0.2  # s
_IN_FLIGHT = 512
_RESTARTS = 2


def in_process(job: Job, cases: Sequence[Case], cancel: threading.Event | None) -> Finished:
    for case in cases:
        yield case, solve_case(job, case, cancel)


def in_local_processes(job: Job, cases: Sequence[Case], workers: int) -> Finished:
    """A worker that dies takes its pool with it, so the cases that are left get a new one."""
    context = multiprocessing.get_context("spawn")  # Forking a process that has threads is unsafe.
    left = {case.number: case for case in cases}
    for _ in range(_RESTARTS + 1):
        listening, lifeline = context.Pipe(duplex=False)
        pool = futures.ProcessPoolExecutor(min(workers, len(left)), context, _start_worker, (listening,))
        try:
            for finished in _as_finished(
                lambda case, pool=pool: pool.submit(solve_case, job, case), list(left.values())
            ):
                if finished is not None:
                    del left[finished[0].number]
                yield finished
            return
        except BrokenProcessPool:
            continue
        finally:
            if left:
                lifeline.close()
            pool.shutdown(cancel_futures=True)
    raise ModelError(
        "the study's worker processes keep dying: use fewer if memory is short, and in a script start the "
        'study under `if __name__ == "__main__":`'
    )


def on_cluster(job: Job, cases: Sequence[Case], address: str) -> Finished:
    """The scheduler gives a lost worker's cases to the others."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask: pip install "mwbench[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        executor, staffed = client.get_executor(pure=False), time.monotonic()
        try:
            for finished in _as_finished(lambda case: executor.submit(_solve_on_one_core, job, case), cases):
                if finished is not None or client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > WORKER_TIMEOUT:
                    raise ModelError(f"the cluster at {address} has had no worker for {WORKER_TIMEOUT:.0f} s")
                yield finished
        except MwbenchError:
            raise
        except Exception as error:  # Dask has many ways to say that the cluster is gone or unfit.
            cause = f"{type(error).__name__}: {' '.join(str(error).split()):.200}"
            raise ModelError(f"the cluster at {address} failed ({cause})") from error


def _as_finished(submit: Callable[..., "futures.Future[Answer]"], cases: Sequence[Case]) -> Finished:
    waiting = list(reversed(cases))
    running: dict[futures.Future[Answer], Case] = {}
    while waiting or running:
        while waiting and len(running) < _IN_FLIGHT:
            case = waiting.pop()
            running[submit(case)] = case
        done = futures.wait(running, _POLL, futures.FIRST_COMPLETED).done
        # Answers first, so that none is lost to another case's failure.
        for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
            yield running.pop(future), future.result()
        if not done:
            yield None


def _start_worker(lifeline: Any) -> None:
    """One core each. The worker ends as soon as the study drops its lifeline, however the study stopped."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["NUMBA_NUM_THREADS"] = "1"
    threadpool_limits(1)

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _solve_on_one_core(job: Job, case: Case) -> Answer:
    with threadpool_limits(1):
        return solve_case(job, case)
