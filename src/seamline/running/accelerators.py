"""Accelerators by spec for plain maps, preCICE's own among them."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from seamline.acceleration import Accelerator, Updater, create, parse
from seamline.acceleration.base import real_array
from seamline.arrays import Array
from seamline.coupling.loop.fixed_point import solve_fixed_point, stopping_for
from seamline.coupling.loop.stepper import Outcome


def accelerator(spec: str = "auto") -> Accelerator:
    """Make an accelerator, whose ``update(x, Tx)`` returns the next x."""
    parsed = parse(spec)
    if not parsed.needs_precice:
        return create(parsed)
    from seamline.engines.precice.quasi_newton import PreciceAccelerator

    return PreciceAccelerator(parsed)


_named = accelerator


def fixed_point(
    T: Callable[[Array], ArrayLike],
    x0: ArrayLike,
    accelerator: str | Updater = "auto",
    **stopping: Any,
) -> Outcome:
    """Solve x = T(x) from x0, of any shape. The result has ``x``, ``status`` and ``iterations``.

    The keywords are rel_tol, abs_tol, max_iterations, criterion, divergence_limit, check_error and:

    - ``fields``, the sizes of consecutive parts of x that must each meet the tolerance;
    - ``bounds``, a pair (low, high) outside which T is never called;
    - ``converged``, a function of x and T(x) that takes the criterion's place.

    An exception in T gives the status ``solver-failed``, with its text in ``message``.
    """
    start = real_array(x0, "x0")
    test = stopping_for(start.shape, **stopping)
    if not isinstance(accelerator, str):
        return solve_fixed_point(T, start, accelerator, test)
    with closing(_named(accelerator)) as made:
        return solve_fixed_point(T, start, made, test)
