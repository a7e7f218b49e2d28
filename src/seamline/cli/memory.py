"""Keeping freed memory for the next array. Fresh pages would take a tenth of a large run's time."""

import ctypes
import os
import sys

# The numbers of mallopt's parameters in glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def reuse_freed_memory() -> None:
    """Let all threads share one heap that seldom shrinks, unless the user has tuned it."""
    is_tuned = any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ)
    if sys.platform == "linux" and not is_tuned:
        library = ctypes.CDLL(None)
        if hasattr(library, "gnu_get_libc_version"):
            library.mallopt(_ARENA_MAX, 1)
            library.mallopt(_MMAP_THRESHOLD, 2**25)  # the most that it accepts
            library.mallopt(_TRIM_THRESHOLD, 2**28)
