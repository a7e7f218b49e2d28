"""Where a step starts and how long it may be, so that secants are not followed too far."""

import math

from seamline.arrays import Array

_GROWTH = 4  # times the longest step so far
_MODEL_CHANGE = 0.3  # by which the slopes may be expected to change along one step
_SHRINKING = 0.5
_SETBACK = 2  # times the centre's residual, from which an iterate is no place to go on from
_PATIENCE = 4  # steps from one centre
_LOST = 15  # iterates without progress
_LOST_RETREATS = 8
_NEAR = 1e-4  # of x or the largest residual: a plateau below this may be noise


class TrustRegion:
    """For one load or time step. Lengths and residuals are in the same weighted norm."""

    def __init__(self) -> None:
        self.centre: Array | None = None
        self.behind = 0
        """How many iterates have followed the centre."""
        self.best: Array | None = None
        self._idle = self._retreats = 0
        self._largest = 0.0
        self._least = self._residual = math.inf
        self._longest = self._taken = self._too_far = 0.0
        """The longest step, the last one, and the last that failed, while that limits them."""

    @property
    def is_stuck(self) -> bool:
        return self._idle >= _LOST or self._retreats >= _LOST_RETREATS

    def is_far(self, size: float) -> bool:
        """Whether the best residual is too large for a solver's noise, in an x of this size."""
        return self._least > _NEAR * max(self._largest, size)

    def visit(self, x: Array, residual: float, is_curved: bool) -> Array:
        """Take note of an iterate, which is kept, and return the centre.

        In a linear map any iterate is as good as another to go on from. In a curved one a worse
        iterate lends its secant only, unless the centre seems to be a local minimum.
        """
        is_leap = self._taken > _GROWTH * self._residual  # as on a residual that saturates
        is_worse = is_curved and residual > (1 if is_leap else _SETBACK) * self._residual
        if self.centre is not None and is_worse and (is_leap or self.behind < _PATIENCE):
            self.behind += 1
        else:
            self.centre, self._residual, self.behind = x, residual, 0
        if residual < 0.9 * self._least:
            self.best, self._least, self._idle = x, residual, 0
        elif is_curved:
            self._idle += 1
        self._largest = max(self._largest, residual)
        return self.centre

    def allowed(self, length: float, miss: float) -> float:
        """Shorten a step from the centre. ``miss`` is how far off the secants were on the last."""
        reach = math.inf
        if self.behind:
            reach = self._longest = _SHRINKING * self._taken
        elif self._longest:
            straight = _MODEL_CHANGE * self._taken / max(miss, 1e-12)
            reach = max(_GROWTH * max(self._longest, self._residual), straight)
        if self._too_far:  # steps grow back gradually, or the same leap would fail again
            reach = min(reach, max(2 * self._taken, math.sqrt(self._taken * self._too_far)))
        if length <= reach:
            self._too_far = 0.0
        self._taken = min(length, reach)
        self._longest = max(self._longest, self._taken)
        return self._taken

    def retreat(self, length: float, fraction: float) -> None:
        """A step of this length failed, and this fraction of it is tried."""
        self._retreats += 1
        self._too_far, self._taken = length, fraction * length
