"""Limits on the iterate, for solvers that refuse what lies beyond them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seamline.acceleration.base import Part
from seamline.arrays import Array
from seamline.errors import InputError

_MARGIN = 0.1  # of the distance to a bound, left by a step that would cross it


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least and the greatest value: one for all of x, or one for each entry."""

    low: Array | float = -math.inf
    high: Array | float = math.inf

    def __post_init__(self) -> None:
        if not np.all(np.less_equal(self.low, self.high)):
            raise InputError("bounds: low must not be above high, and neither may be NaN.")
        if np.any(np.isposinf(self.low)) or np.any(np.isneginf(self.high)):
            raise InputError("bounds: no value lies within them. Leave a side open with -inf, inf.")

    def clipped(self, x: Array) -> Array:
        return np.clip(x, self.low, self.high)

    def contain(self, x: Array, margin: float = 0.0) -> bool:
        return bool(np.all((x - margin >= self.low) & (x + margin <= self.high)))

    def confined(self, following: Array, x: Array, image: Array) -> Array:
        """Stop each entry short of its bound, unless x or T(x) has reached that already.

        A bound is often a singular point, or a fixed point of no interest, such as zero density.
        """
        kept = self.clipped(following)
        nearest = np.where(following < kept, np.minimum(x, image), np.maximum(x, image))
        return np.where(kept == following, kept, kept + _MARGIN * (self.clipped(nearest) - kept))


def bounds_from(pair: Any, shape: tuple[int, ...], fields: Sequence[Part] = ()) -> Bounds:
    """Read a user's (low, high). Each is None, a number, one per field, or an array like x."""
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"bounds must be a pair (low, high); it is {pair!r:.80}.") from None
    return Bounds(_spread(low, -math.inf, shape, fields), _spread(high, math.inf, shape, fields))


def _spread(limit: Any, open_end: float, shape: tuple[int, ...], fields: Sequence[Part]) -> Array:
    spread = np.full(math.prod(shape), open_end)
    try:
        given = np.array(limit, dtype=object)
        values = np.where(np.equal(given, np.array(None)), open_end, given).astype(float)
        if values.shape == (len(fields),) and fields:
            for field, value in zip(fields, values, strict=True):
                spread[field] = value
        else:
            spread[:] = (
                values if values.shape == spread.shape else np.broadcast_to(values, shape).flat
            )
    except (TypeError, ValueError):
        raise InputError(
            f"bounds: {limit!r:.80} does not fit. Give one number, one for each field, "
            f"or one for each of the {spread.size} values."
        ) from None
    return spread
