"""Relaxation with a constant factor, and with Aitken's."""

from seamline.acceleration.base import Accelerator
from seamline.acceleration.measures import norm
from seamline.arrays import Array


class Relaxation(Accelerator):
    """g + rho f, where f = T(g) - g."""

    def __init__(self, rho: float = 0.5) -> None:
        self.rho = rho

    def advance(self, x: Array, tx: Array) -> Array:
        self.diagnostics = {"factor": [self.rho]}
        return x + self.rho * (tx - x)


class Aitken(Accelerator):
    """Relaxation with rho_k = -(delta . d) / (delta . delta) from iteration n0 on.

    d and delta are the last changes of g and f. Each interface has its own factor unless
    ``diagonal`` is false (Sambataro and Tezaur, Algorithm 3).
    """

    def __init__(self, rho: float = 0.5, n0: int = 2, diagonal: bool = True) -> None:
        self.rho, self.n0, self.diagonal = rho, n0, diagonal
        self._iteration = 0
        self._last: tuple[Array, Array] | None = None

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        self._iteration, self._last = 0, None
        return x

    def advance(self, x: Array, tx: Array) -> Array:
        self._iteration += 1
        residual = tx - x
        following = x.copy()
        factors = []
        for block in self.blocks if self.diagonal else [slice(None)]:
            factor = self.rho
            if self._last is not None and self._iteration >= self.n0:
                last_x, last_residual = (vector[block] for vector in self._last)
                factor = self._factor(x[block] - last_x, residual[block] - last_residual)
            following[block] += factor * residual[block]
            factors.append(factor)
        self._last = x.copy(), residual
        self.diagnostics = {"factor": factors}
        return following

    def _factor(self, step: Array, residual_change: Array) -> float:
        length = norm(residual_change)
        factor = -float(step @ (residual_change / length)) / length if length > 0 else 0.0
        return min(factor, 1.0) if factor > 0 else self.rho
