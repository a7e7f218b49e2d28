"""Sharing the cores out among processes and threads."""

import os
import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


def thread_limits(processes: int) -> dict[str, str]:
    """The environment that gives each of several processes its share, unless the user chose."""
    if any(variable in os.environ for variable in THREAD_VARIABLES):
        return {}
    return dict.fromkeys(THREAD_VARIABLES, str(max(1, usable_cores() // processes)))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def share_cores(processes: int) -> None:
    """Limit the libraries loaded already, and through the environment those that come later."""
    if limits := thread_limits(processes):
        from threadpoolctl import threadpool_limits

        os.environ.update(limits)
        threadpool_limits(int(limits[THREAD_VARIABLES[0]]))


def blas_shared_among(threads: int) -> AbstractContextManager[object]:
    """Limit BLAS while several subdomains work, each of which may use two threads itself."""
    libraries = _blas(len(sys.modules))
    allowed = max((library.num_threads for library in libraries.lib_controllers), default=1)
    limit: AbstractContextManager[object] = libraries.limit(limits=max(1, allowed // (2 * threads)))
    return limit


@lru_cache(maxsize=1)
def _blas(modules: int) -> Any:
    """The search is slow, and can find something new only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
