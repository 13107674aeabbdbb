"""The Python API keeps BLAS to one thread, and leaves the caller's setting as it was."""

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from wheelbeat import find_beats


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


class WatchedLead:
    """Notes how many threads BLAS has while it is being read."""

    def __init__(self):
        self.threads = []

    def __array__(self, dtype=None, copy=None):
        self.threads.append(min(blas_threads()))
        return np.random.default_rng(0).standard_normal(5000)


def test_a_call_has_one_thread_and_restores_the_callers():
    lead = WatchedLead()
    with threadpool_limits(2, "blas"):
        find_beats(lead, 500)
        assert blas_threads() == {2}
    assert set(lead.threads) == {1}
