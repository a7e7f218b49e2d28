"""Plain Anderson from the start of a step, for maps on which ``auto`` has lost its way."""

import math

from seamline.acceleration.anderson import Anderson
from seamline.acceleration.measures import norm
from seamline.arrays import Array

_PATIENCE = 40
_EXPLOSION = 1e8  # short of the usual limit of divergence


class Fallback:
    """Makes the very iterates that ``anderson`` would have made, while they promise anything."""

    def __init__(self) -> None:
        self._anderson = Anderson()
        self.diagnostics = self._anderson.diagnostics
        self._first, self._least, self._idle = 0.0, math.inf, 0

    def advance(self, x: Array, tx: Array) -> Array | None:
        residual = norm(tx - x)
        self._first = self._first or residual
        self._idle = 0 if residual < self._least else self._idle + 1
        self._least = min(self._least, residual)
        if self._idle > _PATIENCE or not residual <= _EXPLOSION * self._first:
            return None
        following = self._anderson.advance(x, tx)
        self.diagnostics = self._anderson.diagnostics
        return following
