"""Two signs in the course of the residual: of a mode yet unseen, and of a map that has changed."""

from collections.abc import Callable
from itertools import pairwise

from seamline.acceleration.measures import ratio
from seamline.arrays import Array

_SLOW = 0.45  # the share of the unexplained residual that an iteration leaves
_SLOWER = 1.4  # times the largest share of the last three
_SETTLED = 0.1  # of the largest residual
_JUMP = 2  # times the last residual
_STEEPER = 3  # times the steepest slope so far


class Slowdown:
    """Follows the part of the residual that the secants cannot explain, from a start with none.

    A mode that hardly shrinks holds a large error behind a small residual. Before any secant
    shows it, that part stops falling at its usual rate.
    """

    def __init__(self) -> None:
        self._recent: list[float] = []

    def add(self, unexplained: float) -> None:
        self._recent = [*self._recent[-3:], unexplained]

    def shows_in(self, unexplained: float) -> bool:
        shares = [ratio(after, before) for before, after in pairwise(self._recent)]
        if not shares:
            return False
        return unexplained > max(_SLOW, _SLOWER * max(shares)) * self._recent[-1]


class MapWatch:
    """Finds where a caller who announces no steps has gone on to the next problem.

    The residual had settled, and then jumps by more than any slope so far could explain.
    """

    def __init__(self) -> None:
        self._last: tuple[Array, Array] | None = None
        self._steepest = self._largest = 0.0

    def has_changed(self, x: Array, residual: Array, length: Callable[[Array], float]) -> bool:
        last, self._last = self._last, (x.copy(), residual)
        if last is None:
            return False
        before, slope = length(last[1]), ratio(length(residual - last[1]), length(x - last[0]))
        has_jumped = _JUMP * before < length(residual) and before < _SETTLED * self._largest
        if has_jumped and slope > _STEEPER * self._steepest:
            return True
        self._steepest, self._largest = max(self._steepest, slope), max(self._largest, before)
        return False
