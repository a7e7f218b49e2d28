"""When to stop, and what to call the result."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeAlias, get_args

from seamline.acceleration.measures import increments, norm, ratio
from seamline.arrays import Array
from seamline.errors import InputError, suggest

Criterion: TypeAlias = Literal["residual", "increment", "update"]

_ROUNDING = 2e-14  # of the fields' size: no residual can be trusted below this
_ZERO_OF_FIELD = 1e-11  # a trace this far below the fields is a solver's rounding error
_ZERO_OF_START = 1e-13
_STEP_SLACK = 1000  # how far above its tolerance a step criterion may leave the residual
_RUNAWAY = 1000  # growth of the iterates that must come with a smaller residual
_LATE = 1e-4  # above this relative residual a plateau is the method's, not the solvers'


class Status(StrEnum):
    """How an iteration ended."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    DIVERGED = "diverged"
    STAGNATED = "stagnated"
    SOLVER_FAILED = "solver-failed"


@dataclass(frozen=True)
class Stopping:
    """The stopping test of one step."""

    criterion: Criterion = "residual"
    rel_tol: float = 1e-8
    abs_tol: float = 0.0
    max_iterations: int = 200
    divergence_limit: float = 1e10
    """The multiple of the first residual that counts as divergence; infinite turns it off."""

    def __post_init__(self) -> None:
        if self.criterion not in get_args(Criterion):
            hint = suggest(self.criterion, get_args(Criterion))
            raise InputError(f"unknown criterion '{self.criterion}'. {hint}")
        if not (0 <= self.rel_tol < 1 and 0 <= self.abs_tol < math.inf):
            raise InputError("rel_tol must be from 0 to below 1, and abs_tol 0 or more.")
        if self.criterion != "residual" and self.abs_tol == 0:
            raise InputError(f"the {self.criterion} criterion needs abs_tol. Set it above 0.")
        if self.criterion == "increment" and self.rel_tol == 0:
            raise InputError("the increment criterion needs rel_tol. Set it above 0.")
        if self.max_iterations < 1:
            raise InputError("max_iterations must be 1 or more.")
        if not self.divergence_limit > 1:
            raise InputError("divergence_limit must be above 1; inf turns it off.")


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


@dataclass(frozen=True)
class Verdict:
    status: Status
    message: str = ""


class ConvergenceMonitor:
    """Follows the iterations of one step and says when they are over."""

    def __init__(self, stopping: Stopping, patience: float = 20) -> None:
        self.stopping = stopping
        self.iteration = 0
        self.residual = math.nan
        self.relative = math.nan
        self.e_abs = self.e_rel = math.nan
        self._patience = patience
        self._first = 0.0
        self._best = self._best_relative = math.inf
        self._best_iteration = 0
        self._size = self._floor = self._noise = 0.0
        self._is_zero = False
        self._exact = True
        self._seen: list[tuple[float, float]] = []
        self._runaways = 0
        self._last: tuple[Array, Array] | None = None

    def observe(self, x: Array, evaluation: Evaluation) -> Verdict | None:
        """Judge an evaluation. None means that the iteration goes on."""
        self._measure(x, evaluation)
        if not math.isfinite(self.residual):
            return Verdict(Status.DIVERGED, "the residual is not finite")
        if self._is_met():
            return self._convergence()
        return self._divergence() or self._stagnation()

    def observe_update(self, x: Array, following: Array) -> Verdict | None:
        """Judge the accelerator's step from the last evaluation."""
        step = norm(following - x)
        if not math.isfinite(step):
            return Verdict(Status.DIVERGED, "the update is not finite")
        if self.stopping.criterion == "update" and step < self.stopping.abs_tol:
            return self._accept_step(self.stopping.abs_tol)
        return None

    def at_cap(self) -> Verdict:
        cause = f"the residual is {self.relative:.1e} at the cap of {self.iteration} iterations"
        return Verdict(Status.MAX_ITERATIONS, cause)

    def _is_met(self) -> bool:
        stopping = self.stopping
        if stopping.criterion == "residual":
            return self.residual <= max(self._tolerance(), self._noise * self._size)
        small = self.e_abs < stopping.abs_tol and self.e_rel < stopping.rel_tol
        return stopping.criterion == "increment" and self.iteration > 1 and (small or self._is_zero)

    def _tolerance(self) -> float:
        absolute, relative = self.stopping.abs_tol, self.stopping.rel_tol * self._size
        if self.stopping.criterion == "residual":
            return max(absolute, relative, self._floor)
        return min(absolute, max(relative, self._floor))

    def _convergence(self) -> Verdict | None:
        accept = self._accept if self.stopping.criterion == "residual" else self._accept_step
        return accept(self._tolerance())

    def _divergence(self) -> Verdict | None:
        if self._first and self.residual > self.stopping.divergence_limit * self._first:
            growth = self.residual / self._first
            return Verdict(Status.DIVERGED, f"the residual grew to {growth:.1e} times the first")
        return None

    def _measure(self, x: Array, evaluation: Evaluation) -> None:
        self.iteration += 1
        image = evaluation.value
        self.residual = norm(image - x)
        self._size = norm(image[: evaluation.traces])
        self._noise, self._exact = evaluation.noise, evaluation.exact
        self._first = self._first or self.residual
        field = evaluation.magnitude * math.sqrt(x.size)
        zero = max(_ZERO_OF_FIELD * field, _ZERO_OF_START * self._first)
        self._is_zero = max(self.residual, self._size) <= zero
        self._floor = zero if self._is_zero else _ROUNDING * max(field, self._size)
        # Against a zero solution a relative residual means nothing; the floor stands in for it.
        reference = self._floor / max(self.stopping.rel_tol, _ROUNDING)
        self.relative = ratio(self.residual, max(self._size, reference))
        if self._last is not None:
            self.e_abs, self.e_rel = increments((x, image), self._last)
        self._last = x, image
        self._seen.append((self.residual, self._size))
        if self.residual < (0.7 if self._noise else 0.99) * self._best:
            self._best, self._best_iteration = self.residual, self.iteration
            self._best_relative = ratio(self.residual, self._size)

    def _accept(self, tolerance: float) -> Verdict | None:
        if not self._exact:
            return None
        if self._has_run_away():
            self._runaways += 1
            cause = (
                f"the interface values grew to {self._size:.1e} while the residual did not fall; "
                "there may be no solution, as when nothing holds a side or a load is too large"
            )
            return Verdict(Status.DIVERGED, cause) if self._runaways > 2 else None
        # Rounded output can repeat its input digit for digit, which proves no more than its digits.
        if tolerance < self._noise * self._size:
            return self._noise_floor()
        return Verdict(Status.CONVERGED)

    def _has_run_away(self) -> bool:
        """Whether a relative test is met only because the iterates have become huge."""
        residual = max(self.residual, math.ulp(self._size))
        return residual > self.stopping.abs_tol and any(
            0 < earlier < 2 * residual and _RUNAWAY * size < self._size
            for earlier, size in self._seen
        )

    def _accept_step(self, tolerance: float) -> Verdict | None:
        if self.residual > _STEP_SLACK * tolerance:
            return Verdict(
                Status.STAGNATED,
                f"the steps became tiny while the residual is still {self.relative:.1e}; "
                "use a larger rho, or the auto accelerator",
            )
        return self._accept(tolerance)

    def _stagnation(self) -> Verdict | None:
        idle = self.iteration - self._best_iteration
        best, noise = self._best_relative, self._noise
        if noise and idle >= (2 if best < 10 * noise else 6) and best < 300 * noise:
            return self._noise_floor()
        if idle >= self._patience and best < _LATE:
            return Verdict(
                Status.STAGNATED,
                f"the residual has not fallen below {best:.1e} in {idle} "
                "iterations, as when a solver's output is no more accurate than that; "
                "loosen the tolerance or tighten the solver's own",
            )
        return None

    def _noise_floor(self) -> Verdict:
        reached = max(self.relative, self._noise)
        return Verdict(
            Status.STAGNATED,
            f"reached an accuracy of {reached:.1e}, the noise floor of a solver whose output is "
            f"rounded at {self._noise:.0e}; set rel_tol to {10 * reached:.0e} or more, "
            "or print more digits",
        )
