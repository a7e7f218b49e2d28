"""The accelerated iteration of one time window after another. It knows nothing of pyprecice."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from seamline.acceleration import Accelerator
from seamline.acceleration.base import consecutive_parts
from seamline.arrays import Array
from seamline.coupling.loop.bounds import Bounds
from seamline.coupling.loop.criteria import Evaluation, Status, Stopping, Verdict
from seamline.coupling.loop.stepper import Stepper
from seamline.errors import InputError, SeamlineError
from seamline.precice.convergence import PartnerGain, WindowMonitor, WindowTest
from seamline.precice.scheme import Data, Measure
from seamline.precice.waveform import WINDOW_END, Waveform, same_times

# Substeps that never settle leave an error of interpolation, so then only the end is tested.
_MAX_MOVES = 10
_AT_CAP = "Raise max-iterations, or loosen the limit if the solvers are less accurate."
_DIVERGED = (
    "The iteration diverged. Use the auto accelerator, and check that both solvers go back to "
    "their checkpoints and agree on signs and units."
)
_EARLY = (
    "The likely cause is --early-prediction: it hands a wrong state to a partner that reads its "
    "data at the window's start, or keeps what it reads after advance. Make the copy without it."
)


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
    bounds: Mapping[Data, tuple[Array, Array]] = field(default_factory=dict)
    """The least and the greatest value of each component."""
    fixed_count: bool = False
    """The user gave no measure, so reaching the cap is no failure."""
    precice_judges: bool = False
    """A measure is on data that only preCICE sees."""


class Windows:
    """Decides what to send in each iteration, and when a window may end.

    x holds the accelerated fields at all substeps. If a solver moves its substeps, x stays on a
    grid of times, and the samples that are sent are the solver's plus an interpolated correction.
    """

    _stepper: Stepper
    _x: Array

    def __init__(
        self,
        rules: Rules,
        accelerator: Accelerator,
        start: Mapping[Data, Array],
        renew: Callable[[], Accelerator] | None = None,
    ) -> None:
        """``renew`` makes the accelerator for a finer grid."""
        self.iterations: list[int] = []
        """Of each finished window."""
        self.done = False
        """Whether the last iteration passed every test."""
        self._rules, self._accelerator, self._renew = rules, accelerator, renew
        self._last = {data: Waveform(WINDOW_END, values[None]) for data, values in start.items()}
        """What the partner was last given, and what it last sent."""
        self._gain = PartnerGain(rules.outgoing)
        self._grid: dict[Data, Array] = {}
        self._iteration = self._moves = 0
        self._predicted_size = 0.0
        self._has_warned = False

    def iterate(
        self,
        now: Mapping[Data, Array],
        window_size: float,
        times: Mapping[Data, Array] | None = None,
    ) -> dict[Data, Array]:
        """Take what the solver wrote and read, and return the accelerated data to send.

        Data that has ``times``, as fractions of the window, holds one sample after the other.
        """
        self._iteration += 1
        waves = {}
        for data, values in now.items():
            if not np.isfinite(values).all():
                raise self._failure(f"{data} is not finite", "Check the solver that computes it.")
            own = (times or {}).get(data, WINDOW_END)
            waves[data] = Waveform(own, values.reshape(len(own), values.size // len(own)))
        if self._iteration == 1:
            self._begin(waves, window_size)
        self._passes = self._test_measures(waves)
        images = {
            data: waves[data].at(grid, self._start[data]) for data, grid in self._grid.items()
        }
        image = np.concatenate([rows.ravel() for rows in images.values()])
        answer = self._stepper.step(self._x, Evaluation(image))
        self.done = isinstance(answer, Verdict)
        if isinstance(answer, Verdict):
            answer = self._conclude(answer, image, window_size)
        self._x = answer
        sent = {
            data: self._samples(data, waves[data], rows, answer[part].reshape(rows.shape))
            for (data, rows), part in zip(images.items(), self._parts, strict=True)
        }
        self._last = waves | sent
        return {data: wave.values.ravel() for data, wave in sent.items()}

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

    def _begin(self, waves: Mapping[Data, Waveform], size: float) -> None:
        """preCICE has given the partner the last window's end, for all of this one."""
        rules = self._rules
        self._start = {data: wave.values[-1] for data, wave in self._last.items()}
        self._last = {
            data: Waveform(wave.times, np.tile(self._start[data], (len(wave.times), 1)))
            for data, wave in waves.items()
        }
        self._choose_grid({data: waves[data].times for data in rules.accelerated})
        self._x = np.concatenate([np.tile(self._start[d], len(t)) for d, t in self._grid.items()])
        self._gain.start_window()
        self._test = WindowTest(rules.measures, rules.outgoing)
        stopping = Stopping(
            max_iterations=max(rules.min_iterations, rules.max_iterations),
            fields=[part for part in self._parts if part.stop > part.start],
            bounds=self._bounds(self._grid) if rules.bounds else None,
            converged=lambda *_: self._passes,
        )
        monitor = WindowMonitor(stopping, self._test)
        self._stepper = Stepper(self._accelerator, monitor, self._prediction(size))

    def _choose_grid(self, times: Mapping[Data, Array]) -> None:
        if self._rules.early_prediction and any(len(own) > 1 for own in times.values()):
            raise InputError(
                "--early-prediction is for a partner that reads only the window's end, but "
                "substeps are sent. Make the copy without it."
            )
        if self._grid and self._renew and any(len(times[d]) > len(self._grid[d]) for d in times):
            self._accelerator, self._grid = self._renew(), {}
        if not self._grid:
            sizes = [len(own) * self._start[data].size for data, own in times.items()]
            self._accelerator.partition(sizes, [data.name for data in times])
            self._grid, self._parts = dict(times), consecutive_parts(sizes)
        self._grid |= {
            data: own for data, own in times.items() if len(own) == len(self._grid[data])
        }

    def _prediction(self, size: float) -> Array | None:
        """Start the accelerator's step, and return its prediction unless that was sent already."""
        if math.isclose(size, self._predicted_size):
            return None
        if self._predicted_size:
            self._accelerator.start_step(self._solution.copy(), size)
            return None
        return self._accelerator.start_step(self._x.copy(), size)

    def _test_measures(self, waves: Mapping[Data, Waveform]) -> bool:
        rules = self._rules
        moved = any(not same_times(w.times, self._last[data].times) for data, w in waves.items())
        self._moves = self._moves + 1 if moved else 0
        rows = slice(-1 if self._moves > _MAX_MOVES else 0, None)
        before = {d: self._last[d].at(w.times, self._start[d])[rows] for d, w in waves.items()}
        now = {data: wave.values[rows] for data, wave in waves.items()}
        passes = self._test.passes(before, now, self._gain.to_come(before, now))
        if not passes and rules.fixed_count and self._iteration >= rules.max_iterations:
            self._warn_of_fixed_count()
            passes = True
        return passes and self._iteration >= rules.min_iterations

    def _conclude(self, verdict: Verdict, image: Array, size: float) -> Array:
        """Return the value that ends the window, which is also the next window's first iterate.

        That is x, not its image: the partner's state rests on x, and an unstable map would
        amplify the error that is left.
        """
        rules = self._rules
        if verdict.status != Status.CONVERGED:
            remedy = _AT_CAP if verdict.status == Status.MAX_ITERATIONS else _DIVERGED
            was_early = rules.early_prediction and self.iterations
            raise self._failure(verdict.message, _EARLY if was_early else remedy)
        if rules.precice_judges:  # x would make the partner repeat itself, and so pass its measure
            return self._stepper.within_bounds(image)
        if not rules.early_prediction:
            return self._x
        self._stepper.accept()
        self._solution, self._predicted_size = self._x, size
        return self._stepper.within_bounds(self._accelerator.start_step(self._x.copy(), size))

    def _samples(self, data: Data, written: Waveform, image: Array, following: Array) -> Waveform:
        """The next iterate, at the solver's own times."""
        if same_times(written.times, self._grid[data]):
            return Waveform(written.times, following)
        values = written.values + Waveform(self._grid[data], following - image).at(written.times, 0)
        values[-1] = following[-1]
        clipped = self._bounds({data: written.times}).clipped(values.ravel())
        return Waveform(written.times, clipped.reshape(values.shape))

    def _bounds(self, times: Mapping[Data, Array]) -> Bounds:
        def spread(side: int, data: Data) -> Array:
            limits = self._rules.bounds.get(data, ([-math.inf], [math.inf]))[side]
            return np.tile(limits, len(times[data]) * self._start[data].size // len(limits))

        return Bounds(*(np.concatenate([spread(side, data) for data in times]) for side in (0, 1)))

    def _warn_of_fixed_count(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = f"{self._test.shortfall()}, but the scheme has no convergence measure"
            remedy = "The run goes on; add a measure to have such windows refused."
            print(f"seamline: warning: {self._failure(cause, remedy)}", file=sys.stderr)

    def _failure(self, cause: str, remedy: str) -> ConvergenceError:
        window = len(self.iterations) + 1
        return ConvergenceError(
            f"time window {window}, iteration {self._iteration}: {cause}. {remedy}"
        )
