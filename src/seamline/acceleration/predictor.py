"""The first iterate of a step, extrapolated from the steps before."""

import math
from collections.abc import Sequence

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.acceleration.secants.sketch import Sketch
from seamline.arrays import Array

MAX_DEGREE = 6
_MAX_ORDER = 12
_FITTED_STEPS = 8
_FADING = 0.7  # the weight of a step in the fit, against the one after it
_RIDGE = 1e-9  # of the solution: changes below this are not fitted


class Predictor:
    """Extrapolates by what would have predicted the last step best.

    That is a polynomial, or a linear recurrence fitted to the last steps (Prony's method), which
    is exact for a few vibrating or decaying modes and amplifies noise less.
    """

    def __init__(self) -> None:
        self.degree = 0
        self.recurs = False
        self._times: list[float] = []
        self._solutions: list[Array] = []

    def record(self, solution: Array, size: float) -> None:
        """Add the solution that a step of this size reached."""
        degrees = range(min(len(self._times), MAX_DEGREE + 1))
        misses = [norm(self._polynomial(degree, size) - solution) for degree in degrees]
        recurrence = self._recurrence(size)
        self.recurs = recurrence is not None and norm(recurrence - solution) < min(misses)
        self.degree = int(np.argmin(misses)) if misses else 0
        if misses and self.degree == len(misses) - 1:
            self.degree = min(self.degree + 1, MAX_DEGREE)  # too few steps to rule it out
        kept = _MAX_ORDER + _FITTED_STEPS + 1
        self._times = [0.0, *(time - size for time in self._times)][:kept]
        self._solutions = [solution.copy(), *self._solutions][:kept]

    def predict(self, size: float) -> Array | None:
        if self.recurs and (found := self._recurrence(size)) is not None:
            return found
        return self._polynomial(self.degree, size) if self._times else None

    def save_state(self) -> State:
        return {
            "degree": self.degree,
            "recurs": self.recurs,
            "times": self._times,
            "solutions": self._solutions,
        }

    def load_state(self, state: State) -> None:
        self.degree, self.recurs = state["degree"], state.get("recurs", False)
        self._times, self._solutions = list(state["times"]), list(state["solutions"])

    def _polynomial(self, degree: int, time: float) -> Array:
        return extrapolate(self._times[: degree + 1], self._solutions, time)

    def _recurrence(self, size: float) -> Array | None:
        """None unless enough of the last steps had this size."""
        count = sum(math.isclose(t, -n * size, rel_tol=1e-6) for n, t in enumerate(self._times))
        order = min(_MAX_ORDER, count - 2 if count < 5 else count - 3)
        if order < 1:
            return None
        sketch = Sketch(self._solutions[0].size, [slice(None)])
        sketches = np.array([sketch(solution) for solution in self._solutions[:count]])
        changes = -np.diff(sketches, axis=0) / (np.abs(sketches).max() or 1.0)
        rows = np.vstack(
            [_FADING**n * changes[n : n + order + 1].T for n in range(len(changes) - order)]
            + [_RIDGE * math.sqrt(sketches.shape[1]) * np.eye(order, order + 1, k=1)]
        )
        factors = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
        value = self._solutions[0].copy()
        for n, factor in enumerate(factors):
            value += factor * (self._solutions[n] - self._solutions[n + 1])
        return value


def extrapolate(times: Sequence[float], values: Sequence[Array], time: float) -> Array:
    """The polynomial through the first values, as many as there are times; zero without any."""
    value = np.zeros_like(values[0])
    for index, known in enumerate(times):
        others = [other for place, other in enumerate(times) if place != index]
        value += math.prod((time - other) / (known - other) for other in others) * values[index]
    return value
