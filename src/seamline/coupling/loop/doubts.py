"""Warnings of an iteration that met its test, where the test may have said too little."""

from collections.abc import Sequence

import numpy as np

from seamline.acceleration.measures import norm, ratio
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Stopping
from seamline.errors import RunWarning

_SLACK = 100  # times the tolerance
_NEGLIGIBLE = 1e-6
_GAP = 1e4  # between the values of two fields, with none in between
_UNSETTLED = 1e-4
_ABOVE_NOISE = 30  # values within so many times a solver's noise can never settle
_STUBBORN = 0.3  # of a residual, by which an iteration changes it at most
_ROUNDING = 1e-12  # what a solver leaves where symmetry makes a value zero


def doubts_of(
    stopping: Stopping, estimate: float | None, noise: float, pairs: Sequence[tuple[Array, Array]]
) -> list[RunWarning]:
    """``pairs`` are the last x and T(x), after those of the iteration before if there was one."""
    if stopping.converged:
        return []
    x, image = pairs[-1]
    tolerance = max(stopping.rel_tol, ratio(stopping.abs_tol, norm(image)))
    found = []
    if estimate and estimate > max(_SLACK * tolerance, _NEGLIGIBLE):
        message = (
            f"The {stopping.criterion} met the tolerance of {tolerance:.0e}, but the error is "
            f"estimated at {estimate:.0e}. With the residual criterion, auto goes on until the "
            "error is small too; so does any accelerator with check_error = true."
        )
        found.append(RunWarning("large-error", message))
    if not stopping.fields and stopping.criterion == "residual" and not stopping.abs_tol:
        found += _small_field(x, image, pairs[0][1], max(_SLACK * tolerance, _UNSETTLED), noise)
    return found


def slow_mode(pairs: Sequence[tuple[Array, Array]]) -> list[RunWarning]:
    """A residual that stays the same vector while x moves. Noise would change it at random."""
    (earlier_x, earlier_image), (x, image) = pairs
    residual = image - x
    change = norm(residual - (earlier_image - earlier_x))
    if change >= _STUBBORN * min(norm(residual), norm(x - earlier_x)):
        return []
    relative = ratio(norm(residual), norm(image))
    message = (
        f"The residual met the tolerance, but stays at {relative:.0e} however the values move. "
        "A mode that hardly shrinks may hide a far larger error, as when a part is barely held. "
        f"Set rel_tol to {0.1 * relative:.0e}, with solvers at least that accurate, and compare."
    )
    return [RunWarning("slow-mode", message)]


def _small_field(
    x: Array, image: Array, earlier: Array, limit: float, noise: float
) -> list[RunWarning]:
    """Values far below all the others, which T repeats and so are not its rounding errors."""
    sizes = np.sort(np.abs(image))[::-1]
    gaps = np.flatnonzero(sizes[:-1] > _GAP * sizes[1:])
    if not gaps.size or sizes[gaps[0] + 1] <= max(_ROUNDING, _ABOVE_NOISE * noise) * sizes[0]:
        return []
    largest = sizes[gaps[0] + 1]
    small = np.abs(image) <= largest
    size = norm(image[small])
    change = norm((image - x)[small]) / size
    if change <= limit or norm((image - earlier)[small]) > 0.5 * size:
        return []
    message = (
        f"{small.sum()} of the {small.size} values are at most {largest / sizes[0]:.0e} of the "
        f"largest, so the tolerance does not see that they still change by {change:.0e} of their "
        "size. If they are a quantity of their own, declare it with fields."
    )
    return [RunWarning("small-field", message)]
