"""Anderson acceleration as in Sambataro and Tezaur, Algorithm 4, and its memory adaptation."""

import math

import numpy as np

from seamline.acceleration.base import Accelerator
from seamline.acceleration.measures import increments
from seamline.acceleration.secants.history import History
from seamline.acceleration.secants.least_squares import fit_newest, iterate_weights
from seamline.arrays import Array

_MAX_CONDITION = 1e12


class Anderson(Accelerator):
    """sum(alpha_j (g_j + rho f_j)), where alpha sums to one and minimises |sum(alpha_j f_j)|."""

    def __init__(self, rho: float = 0.5, memory: int = 20, relax_first: bool = True) -> None:
        self.rho, self.memory, self.relax_first = rho, memory, relax_first
        self._history: History | None = None
        self._updates = 0

    def start_step(self, x: Array, size: float = 1.0) -> Array:
        self._history, self._updates = None, 0
        return x

    def advance(self, x: Array, tx: Array) -> Array:
        if self._history is None:
            self._history = History(x.size, self.memory)
        history = self._history
        residual = tx - x
        # Storing the relaxed iterates saves a pass over the history.
        relaxed = self.rho * residual
        relaxed += x
        history.add(relaxed, residual)
        if not np.isfinite(history.residual).all():
            return relaxed
        depth = self._depth(x, tx)
        shares = np.zeros(len(history))
        shares[:depth] = fit_newest(
            history.differences[:, :depth], history.residual, _MAX_CONDITION
        )
        unrelaxed = self._updates == 0 and not self.relax_first
        self._updates += 1
        self.diagnostics = {
            "factor": [1.0 if unrelaxed else self.rho],
            "weights": iterate_weights(shares[:depth]),
            "memory": depth,
        }
        return tx.copy() if unrelaxed else history.mixed_iterate(shares)

    def _depth(self, x: Array, tx: Array) -> int:
        return min(self._updates, self.memory)


class AdaptiveAnderson(Anderson):
    """Anderson that uses a short memory in each iteration where e_rel has hardly moved."""

    def __init__(
        self,
        rho: float = 0.5,
        memory: int = 20,
        reduced_memory: int = 3,
        threshold: float = 1e-5,
        relax_first: bool = True,
    ) -> None:
        super().__init__(rho, memory, relax_first)
        self.reduced_memory, self.threshold = reduced_memory, threshold
        self._last_pair: tuple[Array, Array] | None = None
        self._last_change = math.inf

    def _depth(self, x: Array, tx: Array) -> int:
        depth = super()._depth(x, tx)
        change = increments((x, tx), self._last_pair)[1] if self._last_pair else math.inf
        settled = self._updates > 2 and abs(change - self._last_change) < self.threshold
        self._last_pair, self._last_change = (x.copy(), tx.copy()), change
        return min(self.reduced_memory, depth) if settled else depth
