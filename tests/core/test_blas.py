import scipy.linalg  # noqa: F401  (loads BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from mwbench.core.blas import blas_threads_for


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}


def test_overlapping_solves_keep_one_thread_until_the_last_ends():
    with threadpool_limits(2):
        before = threads()
        first, second = blas_threads_for(100), blas_threads_for(100)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
        with blas_threads_for(100), blas_threads_for(10_000):
            assert threads() == before
