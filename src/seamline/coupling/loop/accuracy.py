"""How accurate a run is over all its steps."""

import math

from seamline.acceleration.base import State
from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.coupling.loop.residual import ZERO_OF_FIELD
from seamline.coupling.loop.stepper import Outcome
from seamline.errors import RunWarning

_HIDDEN = 0.03  # a residual of this share of the run's whole change leaves it unresolved


class RunAccuracy:
    def __init__(self) -> None:
        self.error_estimate: float | None = None
        """The largest of any step."""
        self._warnings: dict[str, str] = {}
        self._first: Array | None = None
        self._at_rest = 0.0
        """The most that a later step's first residual would be if nothing changed."""
        self._drive = self._left = self._change = 0.0
        """The largest first residual, last residual and distance from the first solution."""

    def add(self, outcome: Outcome) -> None:
        """Take note of a step that converged, or that ends the run."""
        if outcome.error_estimate is not None:
            self.error_estimate = max(self.error_estimate or 0.0, outcome.error_estimate)
        for warning in outcome.warnings:
            self._warnings.setdefault(warning.code, warning.message)
        if not outcome.converged:
            return
        first, last = (outcome.history[index].absolute_residual for index in (0, -1))
        if self._first is None:
            self._first = outcome.x
            self._at_rest = (1.01 if outcome.iterations == 1 else 3) * last
        else:
            self._drive, self._left = max(self._drive, first), max(self._left, last)
            self._change = max(self._change, norm(outcome.x - self._first))

    def warnings(self) -> list[RunWarning]:
        found = [RunWarning(code, message) for code, message in self._warnings.items()]
        size = math.inf if self._first is None else norm(self._first)
        is_driven = self._drive > max(self._at_rest, ZERO_OF_FIELD * size)
        if is_driven and size and self._left > max(_HIDDEN * self._change, ZERO_OF_FIELD * size):
            change = max(self._change, self._left) / size
            message = (
                f"After the first step the interface values change by only about {change:.0e} of "
                f"their size, and residuals of up to {self._left / size:.0e} were accepted, so "
                f"the tolerance hides the change. Set rel_tol to {1e-3 * change:.0e} or less."
            )
            found.append(RunWarning("hidden-change", message))
        return found

    def save_state(self) -> State:
        return {
            "error_estimate": self.error_estimate,
            "warnings": self._warnings,
            "first": self._first,
            "sizes": [self._at_rest, self._drive, self._left, self._change],
        }

    def load_state(self, state: State) -> None:
        self.error_estimate, self._warnings = state["error_estimate"], dict(state["warnings"])
        self._first = state["first"]
        self._at_rest, self._drive, self._left, self._change = state["sizes"]
