"""When to stop, and what to call the result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal, TypeAlias, get_args

import numpy as np

from seamline.acceleration.base import Part
from seamline.acceleration.measures import increments, norm
from seamline.arrays import Array
from seamline.coupling.loop.bounds import Bounds
from seamline.coupling.loop.residual import ROUNDING, ZERO_OF_FIELD, FieldResidual
from seamline.coupling.loop.residual import Evaluation as Evaluation
from seamline.errors import InputError, suggest

Criterion: TypeAlias = Literal["residual", "increment", "update"]

_STEP_SLACK = 1000  # how far above its tolerance a step criterion may leave the residual
_ERROR_SLACK = 10  # how far above the tolerance the estimated error may be
_MAX_DELAYS = 8  # iterations that a slowdown gets to show its cause
_RUNAWAY = 1000  # growth of the iterates that must come with a smaller residual
_HOPELESS = 1e10  # the same while a veto keeps an ill-conditioned iteration going
_LATE = 1e-4  # above this relative residual a plateau is the method's, not the solvers'


class Status(StrEnum):
    """How an iteration ended."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    DIVERGED = "diverged"
    STAGNATED = "stagnated"
    SOLVER_FAILED = "solver-failed"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Stopping:
    """The stopping test of one step."""

    criterion: Criterion = "residual"
    rel_tol: float = 1e-8
    abs_tol: float = 0.0
    max_iterations: int = 200
    divergence_limit: float = 1e10
    """The multiple of the first residual that counts as divergence; infinite turns it off."""
    fields: Sequence[Part] = ()
    """Parts of x in units of their own, each of which must meet the residual criterion."""
    bounds: Bounds | None = None
    converged: Callable[[Array, Array], bool] | None = None
    """A test of x and T(x) that takes the criterion's place."""
    check_error: bool | None = None
    """Whether a large estimated error vetoes the residual criterion; by default, with auto and
    newton."""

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
        if self.fields or self.converged or self.check_error:
            self.require_residual()

    def require_residual(self) -> None:
        if self.criterion != "residual":
            raise InputError(
                f"fields, converged and check_error do not go with the {self.criterion} "
                'criterion. Use criterion = "residual".'
            )


@dataclass(frozen=True)
class Verdict:
    status: Status
    message: str = ""


class ConvergenceMonitor:
    """Follows the iterations of one step and says when they are over."""

    def __init__(self, stopping: Stopping, patience: float = 20) -> None:
        self.stopping = stopping
        self.iteration = 0
        self.residual = self.relative = self.e_abs = self.e_rel = math.nan
        self.veto: Callable[[], Array | None] = lambda: None
        """Estimates the error of the last x, where that may veto the residual criterion."""
        self.is_slowing: Callable[[], bool] = lambda: False
        self.delays = 0
        """How often the test was met, but progress had just slowed down."""
        self._patience = patience
        self._parts = stopping.fields or [slice(None)]
        delay = len(self._parts) - 1
        self._whole = FieldResidual(delay)
        self._fields = [FieldResidual(delay) for _ in self._parts] if delay else [self._whole]
        self._noise, self._exact = 0.0, True
        self._runaways = 0
        self._vetoed = 0.0
        """The relative error that last vetoed convergence."""
        self._last: tuple[Array, Array] | None = None

    def observe(self, x: Array, evaluation: Evaluation) -> Verdict | None:
        """Judge an evaluation. None means that the iteration goes on."""
        self._measure(x, evaluation)
        if not math.isfinite(self.residual):
            return Verdict(Status.DIVERGED, "the residual is not finite")
        if self._is_met() and (verdict := self._convergence()):
            return verdict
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
        if self._vetoed:
            cause += f", and the error was last estimated at {self._vetoed:.1e}"
        return Verdict(Status.MAX_ITERATIONS, cause)

    def relative_error(self, error: Array) -> float:
        """The size of an error of the last x, in the field where it is largest."""
        return max(
            field.relative(max(norm(error[part]), field.error), self.stopping.rel_tol)
            for part, field in zip(self._parts, self._fields, strict=True)
        )

    def _is_met(self) -> bool:
        stopping = self.stopping
        if stopping.converged and self._last:
            return stopping.converged(*self._last)
        if stopping.criterion == "residual":
            return all(map(self._passes, self._fields))
        small = self.e_abs < stopping.abs_tol and self.e_rel < stopping.rel_tol
        settled = small or self._whole.is_zero
        return stopping.criterion == "increment" and self.iteration > 1 and settled

    def _passes(self, field: FieldResidual) -> bool:
        return field.residual <= max(self._tolerance(field), self._noise * field.size)

    def _tolerance(self, field: FieldResidual) -> float:
        absolute, relative = self.stopping.abs_tol, self.stopping.rel_tol * field.size
        if self.stopping.criterion == "residual":
            return max(absolute, relative, field.floor)
        return min(absolute, max(relative, field.floor))

    def _convergence(self) -> Verdict | None:
        if self.stopping.converged:
            return Verdict(Status.CONVERGED) if self._exact else None
        tolerances = [self._tolerance(field) for field in self._fields]
        if self.stopping.criterion != "residual":
            return self._accept_step(*tolerances)
        return self._accept(tolerances, self._exact and self._is_vetoed())

    def _is_vetoed(self) -> bool:
        error = self.veto()
        if error is None or self._last is None:
            return False
        is_vetoed = False
        for part, field in zip(self._parts, self._fields, strict=True):
            limit = max(_ERROR_SLACK * self._tolerance(field), ZERO_OF_FIELD * field.size)
            is_vetoed |= field.doubt(self._last[0][part], norm(error[part])) > limit
        if is_vetoed:
            self._vetoed = self.relative_error(error)
        return is_vetoed

    def _divergence(self) -> Verdict | None:
        growth = self.residual / self._whole.first if self._whole.first else 0
        if growth > self.stopping.divergence_limit:
            return Verdict(Status.DIVERGED, f"the residual grew to {growth:.1e} times the first")
        return None

    def _measure(self, x: Array, evaluation: Evaluation) -> None:
        self.iteration += 1
        image = evaluation.value
        self._noise, self._exact = evaluation.noise, evaluation.exact
        self._whole.measure(x, evaluation)
        if len(self._fields) > 1:
            self._measure_apart(x, evaluation)
        self.residual = self._whole.residual
        self.relative = max(f.relative(f.residual, self.stopping.rel_tol) for f in self._fields)
        if self._last is not None:
            self.e_abs, self.e_rel = increments((x, image), self._last)
        self._last = x, image

    def _measure_apart(self, x: Array, evaluation: Evaluation) -> None:
        is_trace = np.arange(x.size) < (evaluation.traces or x.size)
        whole = max(norm(evaluation.value), evaluation.magnitude * math.sqrt(x.size))
        for part, field in zip(self._parts, self._fields, strict=True):
            value, traces = evaluation.value[part], int(is_trace[part].sum())
            field.measure(x[part], replace(evaluation, value=value, magnitude=0.0, traces=traces))
            # A field that is zero by symmetry holds the others' rounding errors, and never settles.
            rounding = ROUNDING if field.idle < 8 else ZERO_OF_FIELD
            if field.idle >= 3 and field.size < min(rounding * whole, 100 * field.residual):
                field.count_as_zero()

    def _accept(self, tolerances: Sequence[float], is_vetoed: bool = False) -> Verdict | None:
        if not self._exact:
            return None
        if self._whole.has_run_away(self.stopping.abs_tol, _HOPELESS if is_vetoed else _RUNAWAY):
            self._runaways += 1
            cause = (
                f"the interface values grew to {self._whole.size:.1e} while the residual did not "
                "fall; there may be no solution, as when nothing holds a side or a load is "
                "too large"
            )
            return Verdict(Status.DIVERGED, cause) if self._runaways > 2 else None
        for field, tolerance in zip(self._fields, tolerances, strict=True):
            # Rounded output can repeat its input digit for digit, which proves only those digits.
            if tolerance < self._noise * field.size:
                return self._noise_floor()
        return None if is_vetoed or self._is_delayed() else Verdict(Status.CONVERGED)

    def _is_delayed(self) -> bool:
        has_room = self.iteration + _MAX_DELAYS < self.stopping.max_iterations
        if self.delays == _MAX_DELAYS or not has_room or self._whole.is_zero:
            return False
        is_flat = self.delays == 1 or (self.delays > 1 and self._whole.is_flat)
        is_delayed = self.stopping.criterion == "residual" and (is_flat or self.is_slowing())
        self.delays += is_delayed
        return is_delayed

    def _accept_step(self, tolerance: float) -> Verdict | None:
        if self.residual > _STEP_SLACK * tolerance:
            return Verdict(
                Status.STAGNATED,
                f"the steps became tiny while the residual is still {self.relative:.1e}; "
                "use a larger rho, or the auto accelerator",
            )
        return self._accept([tolerance])

    def _stagnation(self) -> Verdict | None:
        fields = [field for field in self._fields if not self._passes(field)] or self._fields
        idle = min(field.idle for field in fields)
        best, noise = max(field.best_relative for field in fields), self._noise
        at_floor = noise and idle >= (2 if best < 10 * noise else 6) and best < 300 * noise
        if not (at_floor or (idle >= self._patience and best < _LATE)):
            return None
        if self._vetoed:
            return Verdict(
                Status.STAGNATED,
                f"the residual fell to {best:.1e}, but the error is still about "
                f"{self._vetoed:.1e}: the problem is too ill-conditioned for the accuracy of its "
                "solvers, or has no solution",
            )
        if at_floor:
            return self._noise_floor()
        return Verdict(
            Status.STAGNATED,
            f"the residual has not fallen below {best:.1e} in {idle} "
            "iterations, as when a solver's output is no more accurate than that; "
            "loosen the tolerance or tighten the solver's own",
        )

    def _noise_floor(self) -> Verdict:
        reached = max(self.relative, self._noise)
        return Verdict(
            Status.STAGNATED,
            f"reached an accuracy of {reached:.1e}, the noise floor of a solver whose output is "
            f"rounded at {self._noise:.0e}; set rel_tol to {10 * reached:.0e} or more, "
            "or print more digits",
        )
