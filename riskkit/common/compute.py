"""The conditions under which numerical work runs, which are the same in this process as on an engine."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Outcome = TypeVar("Outcome")


def run_chunk(task: Callable[[], Outcome]) -> Outcome:
    """Run one task under these conditions, so that its result does not depend on where it runs."""
    _keep_freed_memory()
    with one_blas_thread():
        return task()


def batches(rows: int, row_size: float, values: int) -> list[int]:
    """Cut rows into batches of about this many values, so that memory does not grow with their number."""
    size = max(1, int(values / row_size))
    return [min(size, rows - start) for start in range(0, rows, size)]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit linear algebra to one thread, in a ``with`` block or a decorated function.

    More threads would change the order of sums, and they spin for a while afterwards on the engines' cores.
    """
    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the thread pools takes milliseconds, so look again only after an import, which may bring a new one."""
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Free one large, untouched block, which raises the size at which glibc hands memory back to the system.

    Until then it does so after every megabyte-sized array, and page faults triple the cost of a simulation.
    """
    np.empty(30 * 2**20, dtype=np.uint8)
