"""How a solve uses the cores: two halves of a matrix at a time, each with a share of BLAS.

Small problems give BLAS one thread. More gain them nothing, and on a busy machine BLAS threads that
wait for each other make a solve tens of times slower.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from threading import current_thread, main_thread
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_SMALL_CROSS_SECTION = 1000
_Result = TypeVar("_Result")


def threads_for(unknowns: int, dimension: int) -> AbstractContextManager[object]:
    """Limit BLAS while a body of this size is solved."""
    # The limit is the whole process's, so it is left to whoever started this thread.
    if current_thread() is not main_thread():
        return nullcontext()
    allowed = max((library.num_threads for library in _blas().lib_controllers), default=1)
    is_small = unknowns ** (1 - 1 / dimension) <= _SMALL_CROSS_SECTION
    count = 1 if is_small else max(1, allowed // 2)
    return nullcontext() if count == allowed else _blas().limit(limits=count)


def side_by_side(jobs: Sequence[Callable[[], _Result]], is_worth: bool = True) -> list[_Result]:
    """Run independent jobs, at the same time if there is a second core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Off the main thread another subdomain is at work too, and needs its own cores.
    needed = 2 if current_thread() is main_thread() else 4
    if len(jobs) < 2 or not is_worth or (cores or 1) < needed:
        return [job() for job in jobs]
    others = [_pool(os.getpid()).submit(job) for job in jobs[1:]]
    try:
        first = jobs[0]()
    finally:
        wait(others)
    return [first, *(other.result() for other in others)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads are kept, as starting one takes as long as a small job. A fork needs its own."""
    return ThreadPoolExecutor(thread_name_prefix="half")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
