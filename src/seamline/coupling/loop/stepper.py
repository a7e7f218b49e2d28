"""The one stepper, which every engine and route drives."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seamline.acceleration import Accelerator
from seamline.acceleration.secants.inverse import SecantRecord
from seamline.arrays import Array
from seamline.coupling.loop.criteria import ConvergenceMonitor, Evaluation, Status, Verdict
from seamline.coupling.loop.doubts import doubts_of, slow_mode
from seamline.errors import ParticipantError, RunWarning, SubdomainError

MAX_RETRIES = 6


@dataclass(frozen=True)
class Record:
    """One iteration."""

    iteration: int
    residual: float
    """Relative."""
    absolute_residual: float
    e_abs: float
    e_rel: float
    seconds: float
    diagnostics: dict[str, Any] = field(default_factory=dict)
    step: int = 1
    time: float = 1.0
    solves: int = 0
    """So far, on the busiest subdomain."""


class Ending:
    """What follows from a status and a history."""

    status: Status
    history: Sequence[Record]

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def residual(self) -> float:
        return self.history[-1].residual if self.history else math.nan

    @property
    def converged(self) -> bool:
        return self.status == Status.CONVERGED


@dataclass(frozen=True)
class Outcome(Ending):
    """How an iteration ended."""

    x: Array
    """The last iterate that was evaluated; the residual belongs to it."""
    status: Status
    message: str
    history: list[Record]
    curable: bool = False
    """Whether a shorter load or time step might succeed."""
    error_estimate: float | None = None
    """The estimated relative distance to the converged answer."""
    warnings: Sequence[RunWarning] = ()


class Stepper:
    """One load step, time step or window: takes x and T(x), and gives the next x or a verdict.

    It calls no solver, so it also serves where someone else owns the loop, as preCICE does.
    """

    def __init__(
        self, accelerator: Accelerator, monitor: ConvergenceMonitor, second: Array | None = None
    ) -> None:
        """``second`` is a prediction that came too late to be the first iterate."""
        self.accelerator, self.monitor = accelerator, monitor
        self.history: list[Record] = []
        self._second = second
        self._rescues = 0
        self._record: SecantRecord | None = None
        self._pairs: list[tuple[Array, Array]] = []
        """The last two of x and T(x)."""
        self._traces: int | None = None
        self._error: Array | None = None
        check = monitor.stopping.check_error
        if accelerator.checks_error if check is None else check:
            monitor.veto = self._last_error
            monitor.is_slowing = lambda: accelerator.is_slowing(*self._pairs[-1])
        self._started = time.perf_counter()

    def step(self, x: Array, evaluation: Evaluation) -> Array | Verdict:
        self._pairs = [*self._pairs[-1:], (x, evaluation.value)]
        self._traces = evaluation.traces
        self._noise, self._error = evaluation.noise, None
        self._past_noise = max(evaluation.past_noise, evaluation.noise)
        if self._record is None:
            self._record = SecantRecord(x.size, self.monitor.stopping.fields or [slice(None)])
        self._record.add(x, evaluation.value)
        answer, diagnostics = self._decide(x, evaluation)
        monitor, number, now = self.monitor, len(self.history) + 1, time.perf_counter()
        if not isinstance(answer, Verdict) and number >= monitor.stopping.max_iterations:
            answer = monitor.at_cap()
        measured = monitor.relative, monitor.residual, monitor.e_abs, monitor.e_rel
        if isinstance(answer, Verdict):
            answer = self._with_bounds_named(answer)
        self.history.append(Record(number, *measured, now - self._started, dict(diagnostics)))
        self._started = now
        return answer

    def error_estimate(self) -> float | None:
        """The relative error of the last x. Ask before ``accept``; it calls no solver."""
        error = self._last_error() if math.isfinite(self.monitor.residual) else None
        estimate = math.nan if error is None else self.monitor.relative_error(error)
        return estimate if math.isfinite(estimate) else None

    def warnings(self) -> list[RunWarning]:
        """Of a step that has converged. Ask before ``accept``."""
        # Lagged loads that symmetry makes zero would pass for a small field.
        pairs = [(x[: self._traces], image[: self._traces]) for x, image in self._pairs]
        found = doubts_of(self.monitor.stopping, self.error_estimate(), self._past_noise, pairs)
        return found + slow_mode(self._pairs) if self.monitor.delays else found

    def within_bounds(self, x: Array) -> Array:
        """For an x that did not come from ``step``, such as a start or a prediction."""
        bounds = self.monitor.stopping.bounds
        return bounds.clipped(x) if bounds else x

    def accept(self) -> None:
        """End the step on the last pair, which has converged."""
        self.accelerator.end_step(*self._pairs[-1])

    def _last_error(self) -> Array | None:
        if self._error is None and self._record and self._pairs[-1][0].size:
            with np.errstate(all="ignore"):
                own = self.accelerator.error_of(*self._pairs[-1])
                self._error = self._record.error(self._noise) if own is None else own
        return self._error

    def _decide(self, x: Array, evaluation: Evaluation) -> tuple[Array | Verdict, dict[str, Any]]:
        monitor, stopping = self.monitor, self.monitor.stopping
        second, self._second = self._second, None
        if verdict := monitor.observe(x, evaluation):
            return self._rescued(verdict), {}
        if monitor.iteration >= stopping.max_iterations and stopping.criterion != "update":
            return monitor.at_cap(), {}
        with np.errstate(over="ignore", invalid="ignore"):
            if second is None:
                following = self.accelerator.update(x, evaluation.value)
            else:
                following = self.accelerator.update_late(x, evaluation.value, second)
        verdict = monitor.observe_update(x, following)
        if stopping.bounds and not verdict:
            following = stopping.bounds.confined(following, x, evaluation.value)
        return verdict or following, self.accelerator.diagnostics

    def _with_bounds_named(self, verdict: Verdict) -> Verdict:
        x, image = self._pairs[-1]
        held = np.count_nonzero((self.within_bounds(image) == x) & (image != x))
        if verdict.status == Status.CONVERGED or not held:
            return verdict
        cause = f"{held} of the values rest on a bound, beyond which the solution seems to lie"
        return Verdict(verdict.status, f"{cause}; {verdict.message}")

    def _rescued(self, verdict: Verdict) -> Array | Verdict:
        """A milder x in place of a divergence, if the accelerator has one."""
        if verdict.status != Status.DIVERGED or self._rescues == MAX_RETRIES:
            return verdict
        self._rescues += 1
        milder = self.accelerator.retreat()
        return verdict if milder is None else self.within_bounds(milder)


def iterate(
    evaluate: Callable[[Array], Evaluation],
    x: Array,
    accelerator: Accelerator,
    monitor: ConvergenceMonitor,
    on_record: Callable[[Record], None] = lambda record: None,
) -> Outcome:
    """Drive a stepper from a flat x until it gives a verdict or a solver fails."""
    stepper = Stepper(accelerator, monitor)
    history = stepper.history
    x = stepper.within_bounds(x)
    answer: Array | Verdict = x
    while not isinstance(answer, Verdict):
        number = len(history) + 1
        try:
            x, evaluation = _evaluate_or_retreat(evaluate, answer, stepper)
            answer = stepper.step(x, evaluation)
        except SubdomainError as error:
            message = f"{error.name} failed in iteration {number}: {error.cause}"
            return Outcome(x, Status.SOLVER_FAILED, message, history, error.retryable)
        except ParticipantError as error:
            return Outcome(x, Status.SOLVER_FAILED, f"in iteration {number}, {error}", history)
        on_record(history[-1])
    estimate, warnings = stepper.error_estimate(), []
    if answer.status == Status.CONVERGED:
        warnings = stepper.warnings()
        stepper.accept()
    curable = answer.status in (Status.DIVERGED, Status.MAX_ITERATIONS)
    return Outcome(x, answer.status, answer.message, history, curable, estimate, warnings)


def _evaluate_or_retreat(
    evaluate: Callable[[Array], Evaluation], x: Array, stepper: Stepper
) -> tuple[Array, Evaluation]:
    accelerator, retries = stepper.accelerator, 0
    while True:
        try:
            return x, evaluate(x)
        except SubdomainError as error:
            milder = accelerator.retreat() if error.retryable and retries < MAX_RETRIES else None
            if milder is None:
                if retries:
                    error.cause += f"\n({retries} shorter steps were tried and failed too)"
                raise
            x, retries = stepper.within_bounds(milder), retries + 1
