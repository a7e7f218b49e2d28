"""The residual of one field through the iterations of a step, and the sizes that judge it."""

import math
from dataclasses import dataclass
from itertools import pairwise

from seamline.acceleration.measures import norm, ratio
from seamline.arrays import Array

ROUNDING = 2e-14  # of the fields' size: no residual can be trusted below this
ZERO_OF_FIELD = 1e-11  # a trace this far below the fields is a solver's rounding error
_ZERO_OF_START = 1e-13
_ALIKE = 4  # residuals within this factor may be the same noise
_FLAT = 0.7  # of the residual before


@dataclass(frozen=True)
class Evaluation:
    """T(x), with what is known of its quality."""

    value: Array
    magnitude: float = 0.0
    """Largest absolute value in the subdomains' fields."""
    noise: float = 0.0
    """Relative error of the solvers' output."""
    exact: bool = True
    traces: int | None = None
    """How many leading entries are interface values; scaled loads follow them."""
    past_noise: float = 0.0
    """The largest so far in the run. The solvers' states carry its errors along."""


class FieldResidual:
    def __init__(self, delay: int = 0) -> None:
        """``delay`` is how many iterations other fields may need to set this one in motion."""
        self.residual = math.nan
        self.size = self.floor = self.first = 0.0
        self.is_zero = False
        self.idle = 0
        """Iterations since the residual last fell."""
        self.best_relative = self._best = math.inf
        self.error = 0.0
        """As ``doubt`` found it for the last x."""
        self._plateau = 0.0
        """The residual before this one, if it had stopped falling: a dip may be lucky noise."""
        self._doubted: tuple[Array, float, float] | None = None
        self._least_doubted = math.inf
        self._delay = delay
        self._seen: list[tuple[float, float]] = []

    def measure(self, x: Array, evaluation: Evaluation) -> None:
        self.error, self._plateau = 0.0, self.residual if self.idle > 1 else 0.0
        self.residual = norm(evaluation.value - x)
        self.size = norm(evaluation.value[: evaluation.traces])
        is_starting = len(self._seen) <= self._delay or not self.first
        if is_starting:
            self.first = max(self.first, self.residual)
        field = evaluation.magnitude * math.sqrt(x.size)
        zero = max(ZERO_OF_FIELD * field, _ZERO_OF_START * self.first)
        self.is_zero = max(self.residual, self.size) <= zero
        self.floor = zero if self.is_zero else ROUNDING * max(field, self.size)
        self._seen.append((self.residual, self.size))
        self.idle += 1
        if is_starting or self.residual < (0.7 if evaluation.noise else 0.99) * self._best:
            self._best, self.idle = self.residual, 0
            self.best_relative = ratio(self.residual, self.size)

    @property
    def is_flat(self) -> bool:
        """Whether it failed to fall in one of the last two iterations."""
        return any(now > _FLAT * before for (before, _), (now, _) in pairwise(self._seen[-3:]))

    def doubt(self, x: Array, error: float) -> float:
        """Take an estimate of the last x's error, and return how much of an error to assume.

        One that was found before can only have gone if the residual has fallen or x has moved.
        Moves that leave the residual as large as it was are the work of noise, and do not count.
        """
        residual = max(self.residual, math.ulp(self.size), self._plateau)
        left = 0.0
        if self._doubted:
            earlier, earlier_residual, found = self._doubted
            left = found * min(1.0, residual / earlier_residual)
            if not self._least_doubted / _ALIKE < residual < _ALIKE * earlier_residual:
                left -= 2 * norm(x - earlier)
        self._least_doubted = min(self._least_doubted, residual)
        if error >= left:
            self._doubted = x, residual, error
        self.error = 0.0 if self.is_zero else max(error, left)
        return self.error

    def count_as_zero(self) -> None:
        self.is_zero, self.floor = True, max(self.floor, self.residual, self.size)

    def relative(self, length: float, rel_tol: float) -> float:
        """Against a zero solution a relative figure means nothing; the floor stands in for it."""
        return ratio(length, max(self.size, self.floor / max(rel_tol, ROUNDING)))

    def has_run_away(self, abs_tol: float, growth: float) -> bool:
        """Whether a relative test is met only because the iterates have grown by this factor."""
        residual = max(self.residual, math.ulp(self.size))
        return residual > abs_tol and any(
            0 < earlier < 2 * residual and growth * size < self.size
            for earlier, size in self._seen[self._delay :]
        )
