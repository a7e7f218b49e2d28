"""Small problems run on one thread.

More gain them nothing, and on a busy machine BLAS threads that wait for each other make a solve
tens of times slower.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from threading import current_thread, main_thread

from threadpoolctl import ThreadpoolController

_SMALL_CROSS_SECTION = 1000


def threads_for(unknowns: int, dimension: int) -> AbstractContextManager[object]:
    """Limit BLAS while a body of this size is solved."""
    # The limit is the whole process's, so it is left to whoever started this thread.
    if current_thread() is not main_thread():
        return nullcontext()
    if unknowns ** (1 - 1 / dimension) > _SMALL_CROSS_SECTION:
        return nullcontext()
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
