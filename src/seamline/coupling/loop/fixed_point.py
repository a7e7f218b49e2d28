"""The iteration loop on any NumPy map."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seamline.acceleration import Updater, adopt
from seamline.acceleration.base import consecutive_parts, real_array
from seamline.arrays import Array
from seamline.coupling.guard import blamed_on, checked
from seamline.coupling.loop.bounds import bounds_from
from seamline.coupling.loop.criteria import ConvergenceMonitor, Evaluation, Stopping
from seamline.coupling.loop.stepper import Outcome, iterate
from seamline.errors import InputError


def stopping_for(
    shape: tuple[int, ...],
    fields: Sequence[int] | None = None,
    bounds: Any = None,
    converged: Callable[[Array, Array], object] | None = None,
    **others: Any,
) -> Stopping:
    """Turn a user's keywords, which speak of an x of this shape, into a test of flat vectors."""
    parts = [] if fields is None else _field_parts(fields, math.prod(shape))

    def shaped(vector: Array) -> Array:
        return vector.reshape(shape).copy()

    return Stopping(
        **others,
        fields=parts,
        bounds=None if bounds is None else bounds_from(bounds, shape, parts),
        converged=None if converged is None else guarded_test(converged, shaped),
    )


def guarded_test(
    converged: Callable[[Any, Any], object], shown: Callable[[Array], object]
) -> Callable[[Array, Array], bool]:
    """A user's test of convergence, which sees x and T(x) as ``shown`` presents them."""
    if not callable(converged):
        raise InputError(f"converged must be a function of x and T(x); it is {converged!r:.80}.")

    def test(x: Array, image: Array) -> bool:
        with blamed_on("the convergence test"):
            answer = converged(shown(x), shown(image))
        # A norm that was returned in place of a comparison would pass at once.
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"converged must return True or False; it returned {answer!r:.80}.")
        return bool(answer)

    return test


def _field_parts(fields: Sequence[int], size: int) -> list[slice]:
    sizes = list(fields) if np.iterable(fields) else []
    if not all(isinstance(n, Integral) and n > 0 for n in sizes) or sum(sizes) != size:
        raise InputError(
            f"fields must list whole numbers above 0 that add up to {size}, the size of x; "
            f"it is {fields!r:.80}."
        )
    return consecutive_parts(sizes)


def solve_fixed_point(
    function: Callable[[Array], ArrayLike], x0: ArrayLike, updater: Updater, stopping: Stopping
) -> Outcome:
    start = real_array(x0, "x0")
    accelerator = adopt(updater, start.shape)
    if stopping.fields:
        sizes = [start.ravel()[part].size for part in stopping.fields]
        accelerator.partition(sizes, [f"field{number}" for number in range(len(sizes))])

    def evaluate(x: Array) -> Evaluation:
        with blamed_on("T"):
            image = function(x.reshape(start.shape).copy())
            return Evaluation(checked(image, start.shape, "T(x)").ravel())

    first = accelerator.start_step(start.flatten())
    outcome = iterate(evaluate, first, accelerator, ConvergenceMonitor(stopping))
    return replace(outcome, x=outcome.x.reshape(start.shape))
