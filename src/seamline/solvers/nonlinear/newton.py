"""Newton's method with a kept tangent.

Progress is judged by the size of the next correction, never by a force: the natural monotonicity
test of Deuflhard's affine covariant Newton methods. No tolerance therefore depends on units.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import log

import numpy as np

from seamline.acceleration.anderson import Anderson
from seamline.arrays import Array
from seamline.errors import SolverError
from seamline.solvers.fem.materials import InvertedError
from seamline.solvers.fem.system import System
from seamline.solvers.nonlinear.tangent import KeptTangent

FULL_ACCURACY = 1e-13
_WORST_NOISE = 1e-7
"""Corrections that stop shrinking below this size, relative to the field, are rounding error."""
_FORCING = 2e-3
"""The relative error that an iterative linear solver may leave in a correction."""
_WORST_ITERATIVE_NOISE = 1e-10
_UNDERFLOW = 1e-290
_SAME_STRAIN = 1e-6
_SLOW_CONTRACTION = 0.4
_MARGIN = 4  # on an estimated error
_MAX_CORRECTIONS = 200
_MAX_TANGENTS = 20
_NEARLY_UNLOADED = 0.1
_BOLD_STEPS = 12
_BOLD_STRAIN = 0.7
_DAMPING = (1.0, 0.5, 0.25, 0.125, 0.0625)
_SMALLEST_SUBSTEP = 1 / 64
_MAX_SUBSTEPS = 20
_SUBSTEP_ACCURACY = 1e-4
_SECANTS_REACH = 1e-9
"""They give no safe estimate of the error, so they serve only solves that may be this rough."""


@dataclass(frozen=True)
class Iterate:
    """Values of the unknowns with the force that they cause."""

    values: Array
    force: Array
    error: float = 0.0
    """Estimated, relative to the largest value."""
    is_exact: bool = True
    """False if more iterations would lessen the error."""


@dataclass(frozen=True)
class Goal:
    """The data of one solve."""

    load: Array
    fixed_values: Array
    accuracy: float = 0.0


class NewtonRaphson:
    """Solves force(u) = load on the free unknowns."""

    def __init__(self, system: System, tangent: KeptTangent) -> None:
        self._system = system
        self._tangent = tangent
        self._is_hard = False
        """Whether this solve has needed a new tangent."""

    def solve(self, start: Iterate, goal: Goal) -> Iterate:
        """Go from ``start`` to the solution. A failure leaves the tangent where it was."""
        anchor, self._is_hard = self._tangent.anchor, False
        if self._is_unloading(start, goal, _NEARLY_UNLOADED) and self._system.rests_at_zero():
            if self._is_unloading(start, goal, 0.0):
                return _rest(start)
            start = _rest(start)
            self._tangent.move_to(start.values)
        try:
            with np.errstate(all="ignore"):
                return self._continue(start, goal)
        except SolverError:
            self._tangent.move_to(anchor)
            raise

    def _is_unloading(self, start: Iterate, goal: Goal, share: float) -> bool:
        """Whether the new data are at most this share of those that ``start`` answers."""
        is_fixed = self._tangent.is_fixed
        return _size(goal.fixed_values) <= share * _size(start.values[is_fixed]) and (
            _size(goal.load[~is_fixed]) <= share * _size(start.force[~is_fixed])
        )

    def _continue(self, start: Iterate, goal: Goal) -> Iterate:
        """Try the whole change of the data first, and then shorter and shorter parts of it."""
        state, reached, stride = start, 0.0, 1.0
        for _ in range(_MAX_SUBSTEPS):
            share = min(1.0, reached + stride)
            was_current = self._tangent.anchor is state.values
            try:
                state = self._correct(*self._predict(state, self._part(start, goal, share)))
            except SolverError as error:
                cause, self._is_hard = error, True
                if self._system.is_linear:
                    raise
                stride = (share - reached) / (2 if was_current else 1)
                if stride < _SMALLEST_SUBSTEP:
                    break
            else:
                if share == 1.0:
                    return state
                reached, stride = share, 2 * stride
            self._tangent.move_to(state.values)
        raise SolverError(
            f"{cause}. Smaller increments got through {reached:.0%} of the change in "
            "loads and boundary values"
        )

    def _part(self, start: Iterate, goal: Goal, share: float) -> Goal:
        if share == 1.0:
            return goal
        return Goal(
            share * goal.load + (1 - share) * start.force,
            share * goal.fixed_values + (1 - share) * start.values[self._tangent.fixed],
            _SUBSTEP_ACCURACY,
        )

    def _predict(self, start: Iterate, goal: Goal) -> tuple[Iterate, Goal, float]:
        """Take the linear response to the new data. From rest this is the linear solution."""
        fixed = self._tangent.fixed
        shift = goal.fixed_values - start.values[fixed]
        values = start.values + self._tangent.factorised.solve(
            goal.load - start.force, shift, _FORCING
        )
        values[fixed] = goal.fixed_values
        return self._state(values), goal, _size(values - start.values)

    def _correct(self, state: Iterate, goal: Goal, last_size: float) -> Iterate:
        tolerance = max(goal.accuracy, FULL_ACCURACY)
        correction, tangents = self._correction(state, goal), 0
        for count in range(_MAX_CORRECTIONS):
            size, scale = _size(correction), _size(state.values)
            if size <= max(FULL_ACCURACY * scale, _UNDERFLOW):
                return self._state(state.values + correction) if size else state
            ratio = size / last_size if last_size else 1.0
            error = size / scale * self._share_left(ratio, count) if scale else np.inf
            if ratio < _SLOW_CONTRACTION and error <= tolerance:
                final = self._state(state.values + correction)
                return replace(final, error=error, is_exact=error <= FULL_ACCURACY)
            if ratio >= _SLOW_CONTRACTION and self._leaves_iterative_solver(state, size):
                return self._correct(*self._predict(state, goal))
            if ratio >= _SLOW_CONTRACTION and self._is_noise(state, size):
                return replace(state, error=size / scale)
            if self._is_too_slow(ratio, tolerance / error):
                if rough := self._by_secants(state, correction, goal):
                    return rough
                if (tangents := tangents + 1) > _MAX_TANGENTS:
                    break
                state, correction, last_size = self._full_step(state, goal, tangents <= _BOLD_STEPS)
            else:
                state, correction, last_size = self._cheap_step(state, correction, goal)
        raise SolverError("Newton's method did not converge; the body may buckle or collapse")

    def _share_left(self, ratio: float, count: int) -> float:
        """Estimate, with a margin, the share of the error that outlasts the next correction."""
        if self._system.is_linear:
            return min(1.0, _MARGIN * ratio)
        # A prediction can be mostly translation, which even a stale tangent gets right.
        return min(1.0, max(_MARGIN * ratio, 0.02)) if count else 1.0

    def _leaves_iterative_solver(self, state: Iterate, size: float) -> bool:
        """Slow progress with the right tangent means that the iteration misses a soft mode."""
        return (
            size > _WORST_ITERATIVE_NOISE * _size(state.values)
            and self._tangent.is_within(_SAME_STRAIN, state.values)
            and self._tangent.solve_directly()
        )

    def _is_noise(self, state: Iterate, size: float) -> bool:
        if size <= _WORST_NOISE * _size(state.values):
            return self._tangent.is_within(_SAME_STRAIN, state.values)
        if self._system.is_linear:
            raise SolverError(
                "the stiffness matrix is singular or nearly so. Look for a part that hangs on "
                "a single node or edge, and for extremely thin cells"
            )
        return False

    def _is_too_slow(self, ratio: float, reduction: float) -> bool:
        """Whether a new tangent reaches the needed reduction sooner than the kept one."""
        if self._system.is_linear:
            return False
        if ratio >= _SLOW_CONTRACTION or not reduction:
            return True
        return log(reduction) / log(ratio) > self._tangent.cost + 2

    def _by_secants(self, state: Iterate, correction: Array, goal: Goal) -> Iterate | None:
        """Try Anderson's method on the corrections, for as long as a new tangent would take."""
        if self._is_hard or not self._tangent.is_costly or goal.accuracy < _SECANTS_REACH:
            return None
        steps = round(self._tangent.cost)
        anderson = Anderson(rho=1.0, memory=steps)
        with suppress(SolverError):
            for count in range(steps):
                values = anderson.advance(state.values, state.values + correction)
                values[self._tangent.fixed] = goal.fixed_values
                change = _MARGIN * max(_size(correction), _size(values - state.values))
                state = self._state(values)
                if count and change < goal.accuracy * _size(values):
                    return replace(state, error=change / _size(values), is_exact=False)
                correction = self._correction(state, goal)
        return None

    def _cheap_step(
        self, state: Iterate, correction: Array, goal: Goal
    ) -> tuple[Iterate, Array, float]:
        """Step with the kept tangent, or with a new one if that makes matters worse."""
        size = _size(correction)
        try:
            trial = self._state(state.values + correction)
        except InvertedError:
            return self._full_step(state, goal)
        following = self._correction(trial, goal)
        if _size(following) < max(size, _WORST_NOISE * _size(trial.values)):
            return trial, following, size
        return self._full_step(state, goal)

    def _full_step(
        self, state: Iterate, goal: Goal, is_bold: bool = False
    ) -> tuple[Iterate, Array, float]:
        """Step with a new tangent and a line search.

        A step that turns a slender body also stretches it, so it looks worse until the next one
        has undone that. A bold step is therefore taken if its strain is moderate.
        """
        self._is_hard = True
        self._tangent.move_to(state.values)
        correction = self._correction(state, goal)
        size = _size(correction)
        failure = SolverError("Newton's method made no progress; the body may buckle or collapse")
        strain = self._system.strain(correction, state.values) if is_bold else np.inf
        for damping in _DAMPING:
            try:
                trial = self._state(state.values + damping * correction)
            except InvertedError as error:
                failure = error
                continue
            following = self._correction(trial, goal)
            shrinks = np.linalg.norm(following) <= (1 - damping / 4) * np.linalg.norm(correction)
            if (
                shrinks
                or damping * strain <= _BOLD_STRAIN
                or size <= _WORST_NOISE * _size(trial.values)
            ):
                return trial, following, size
        raise failure

    def _correction(self, state: Iterate, goal: Goal) -> Array:
        return self._tangent.factorised.solve(goal.load - state.force, None, _FORCING)

    def _state(self, values: Array) -> Iterate:
        if not np.isfinite(values).all():
            raise SolverError("the solution overflows; the loads or boundary values are too large")
        return Iterate(values, self._system.force(values))


def _rest(like: Iterate) -> Iterate:
    return Iterate(np.zeros_like(like.values), np.zeros_like(like.values))


def _size(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))
