"""A prediction for steps whose first iterate must be the last solution, as preCICE's windows are.

The residual there tells much of the step to come. So what is extrapolated from earlier steps is
only the part of their change that the secants would not have foreseen from their first residual.
"""

import math

import numpy as np

from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.acceleration.predictor import MAX_DEGREE, extrapolate
from seamline.acceleration.secants.model import SecantModel
from seamline.arrays import Array

_FADING = 0.5  # the weight of earlier steps against the last


class LateStart:
    def __init__(self) -> None:
        self.opening: tuple[Array, Array] | None = None
        """The first x and residual of the present step."""
        self.rivals: tuple[Array, Array] | None = None
        """Its second iterate by the secants, and by the plain prediction."""
        self.lead = 0.0
        """By how much the plain prediction has done better of late, as a sum of logarithms."""
        self._times: list[float] = []
        self._rates: list[Array] = []
        """Of each step, newest first: its change and its first residual, over its size."""

    def record(self, solution: Array, size: float) -> None:
        if self.rivals is not None:
            ours, plain = (norm(rival - solution) for rival in self.rivals)
            if ours and plain:
                self.lead = _FADING * self.lead + math.log(ours / plain)
        if self.opening is not None:
            x, residual = self.opening
            self._times = [0.0, *(time - size for time in self._times)][: MAX_DEGREE + 1]
            self._rates = [np.array([solution - x, residual]) / size, *self._rates][
                : MAX_DEGREE + 1
            ]

    def foresee(self, model: SecantModel, x: Array, size: float, noise: float) -> Array | None:
        """This step's change and first residual, or None if the secants did better alone."""
        if len(self._rates) < 2:
            return None
        inverse, damping = model.inverse(x, noise), model.calibration.damping
        last, *earlier = (
            model.weighted_sketch(change)
            - inverse.correction(model.weighted_sketch(residual), damping)
            for change, residual in self._rates
        )
        misses = [
            norm(last - extrapolate(self._times[1 : count + 1], earlier, 0.0))
            for count in range(len(earlier) + 1)
        ]
        count = int(np.argmin(misses))
        if count == len(earlier):
            count += 1  # too few steps to rule it out
        return size * extrapolate(self._times[:count], self._rates, size) if count else None

    def save_state(self) -> State:
        return {"times": self._times, "rates": self._rates, "lead": self.lead}

    def load_state(self, state: State) -> None:
        self.lead = state["lead"]
        self._times, self._rates = list(state["times"]), list(state["rates"])
