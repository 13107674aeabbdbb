"""Keeping BLAS to one thread during our calls. On arrays this small its other threads only spin."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """A decorator or context, after which the caller's own limit holds again."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # searches the loaded libraries, which is slow
