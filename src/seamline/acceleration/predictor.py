"""The first iterate of a step, extrapolated from the steps before."""

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.arrays import Array

_MAX_DEGREE = 6


class Predictor:
    """Polynomial extrapolation, of the degree that would have predicted the last step best."""

    def __init__(self) -> None:
        self.degree = 0
        self._times: list[float] = []
        self._solutions: list[Array] = []

    def record(self, solution: Array, size: float) -> None:
        """Add the solution that a step of this size reached."""
        self._times = [0.0, *(time - size for time in self._times)][: _MAX_DEGREE + 2]
        self._solutions = [solution.copy(), *self._solutions][: _MAX_DEGREE + 2]
        misses = [
            norm(self._extrapolate(range(1, degree + 2), 0.0) - solution)
            for degree in range(len(self._times) - 1)
        ]
        self.degree = int(np.argmin(misses)) if misses else 0
        if misses and self.degree == len(misses) - 1:
            self.degree = min(self.degree + 1, _MAX_DEGREE)  # too few steps to rule it out

    def predict(self, size: float) -> Array | None:
        return self._extrapolate(range(self.degree + 1), size) if self._times else None

    def save_state(self) -> State:
        return {"degree": self.degree, "times": self._times, "solutions": self._solutions}

    def load_state(self, state: State) -> None:
        self.degree = state["degree"]
        self._times, self._solutions = list(state["times"]), list(state["solutions"])

    def _extrapolate(self, used: range, time: float) -> Array:
        value = np.zeros_like(self._solutions[0])
        for index in used:
            others = np.array([self._times[other] for other in used if other != index])
            value += (
                np.prod((time - others) / (self._times[index] - others)) * self._solutions[index]
            )
        return value
