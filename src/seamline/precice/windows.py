"""The accelerated iteration of one time window after another. It knows nothing of pyprecice."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seamline.acceleration import Accelerator
from seamline.arrays import Array
from seamline.coupling.loop.criteria import Evaluation, Status, Verdict
from seamline.coupling.loop.stepper import Stepper
from seamline.errors import SeamlineError
from seamline.precice.convergence import WindowMonitor, WindowTest
from seamline.precice.scheme import Data, Measure

_REMEDIES = {
    Status.MAX_ITERATIONS: (
        "Raise max-iterations, or loosen the limit if the solvers are less accurate."
    ),
    Status.DIVERGED: "Try the auto accelerator.",
}


class ConvergenceError(SeamlineError, RuntimeError):
    """A time window did not converge, so the run cannot go on."""


@dataclass(frozen=True)
class Rules:
    outgoing: Sequence[Data]
    accelerated: Sequence[Data]
    measures: Sequence[Measure]
    min_iterations: int
    max_iterations: int
    early_prediction: bool


class Windows:
    """Decides what to send in each iteration, and when a window may end."""

    def __init__(self, rules: Rules, accelerator: Accelerator, start: Mapping[Data, Array]) -> None:
        self.iterations: list[int] = []
        """Of each finished window."""
        self.done = False
        """Whether the last iteration passed every test."""
        self._rules = rules
        self._accelerator = accelerator
        self._last = dict(start)
        """What the partner was last given, and what it last sent."""
        sizes = [len(start[data]) for data in rules.accelerated]
        self._splits = np.cumsum(sizes)[:-1]
        accelerator.partition(sizes, [data.name for data in rules.accelerated])
        self._iteration = 0
        self._solution = self._stack(start)
        self._predicted_size = 0.0

    def iterate(self, now: Mapping[Data, Array], window_size: float) -> dict[Data, Array]:
        """Take what the solver wrote and read, and return the accelerated data to send."""
        rules = self._rules
        self._iteration += 1
        for data, values in now.items():
            if not np.isfinite(values).all():
                raise self._failure(f"{data} is not finite", "Check the solver that computes it.")
        if self._iteration == 1:
            self._monitor = WindowMonitor(
                WindowTest(rules.measures, rules.outgoing),
                rules.min_iterations,
                rules.max_iterations,
            )
            self._stepper = Stepper(self._accelerator, self._monitor, self._begin(window_size))
        x = self._stack(self._last)
        self._monitor.exchanged = self._last, now
        answer = self._stepper.step(x, Evaluation(self._stack(now)))
        self.done = isinstance(answer, Verdict)
        if isinstance(answer, Verdict):
            if answer.status != Status.CONVERGED:
                raise self._failure(answer.message, _REMEDIES[answer.status])
            answer = self._conclude(x, window_size)
        sent = dict(zip(rules.accelerated, np.split(answer, self._splits), strict=True))
        self._last = {**now, **sent}
        return sent

    def moved_on(self) -> None:
        """preCICE has ended the window."""
        if not self.done:
            raise self._failure(
                "preCICE ended it although it has not converged",
                "Rewrite the original configuration again, and leave the control field as it is.",
            )
        if not self._rules.early_prediction:
            self._stepper.accept()
        self.iterations.append(self._iteration)
        self._iteration, self.done = 0, False

    def _begin(self, size: float) -> Array | None:
        """Start the accelerator's step, and return its prediction unless that was sent already."""
        if math.isclose(size, self._predicted_size):
            return None
        prediction = self._accelerator.start_step(self._solution.copy(), size)
        return None if self._predicted_size else prediction

    def _conclude(self, x: Array, size: float) -> Array:
        """Return the value that ends the window, which is also the next window's first iterate.

        That is x, not its image: the partner's state rests on x, and an unstable map would
        amplify the error that is left.
        """
        self._solution = x
        if not self._rules.early_prediction:
            return x
        self._stepper.accept()
        self._predicted_size = size
        return self._accelerator.start_step(x.copy(), size)

    def _stack(self, values: Mapping[Data, Array]) -> Array:
        return np.concatenate([values[data] for data in self._rules.accelerated])

    def _failure(self, cause: str, remedy: str) -> ConvergenceError:
        window = len(self.iterations) + 1
        return ConvergenceError(
            f"time window {window}, iteration {self._iteration}: {cause}. {remedy}"
        )
