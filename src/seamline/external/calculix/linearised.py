"""A deck whose matrix is its tangent, so that it offers linear responses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.coupling.subdomain import Response, SideData, Step
from seamline.errors import InputError, SolverError
from seamline.external.calculix.adapter import CalculixSubdomain, Solution
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.tangent import Tangent
from seamline.external.settings import CalculixSettings
from seamline.formats.loads import Key
from seamline.schema import Placement

_STALE = 0.01  # of a change: a matrix that misses it by more is written again
_DIGITS_LEFT = 1e-4  # of an answer: a smaller change is too rounded to judge the matrix by
_MAX_NEWTON_STEPS = 8
_MAX_MISSES = 2  # in a step, of a matrix that writing it again would not change


class LinearisedCalculix(CalculixSubdomain):
    """The matrix only guides the iteration. Every exact answer is that of a job."""

    def __init__(self, deck: Deck, settings: CalculixSettings, placement: Placement) -> None:
        super().__init__(deck, settings, placement)
        self._tangent: Tangent | None = None
        self._made_for: tuple[bytes, int] | None = None
        self._made_at = 0.0
        self._accuracy = 0.0
        self._newton_steps, self._misses, self._has_responded = 0, 0, False
        self._is_exact = deck.is_linear and not deck.is_transient
        """Whether the matrix has foreseen every job so far, so that it may stand in for one."""

    def set_accuracy(self, relative_error: float) -> None:
        """Let the matrix of a linear deck answer for ccx."""
        self._accuracy = relative_error

    def attach_spring(self, side: str, spring: Sparse) -> None:
        """Add spring elements to a side, and to its matrix."""
        super().attach_spring(side, spring)
        self._tangent = None

    def begin_step(self, step: Step) -> None:
        """Move on in the deck's time."""
        super().begin_step(step)
        self._newton_steps = self._misses = 0

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Run ccx, unless an inexact answer will do."""
        last = self._solution if self._is_pending else None
        values, loads = self._seam.gather(dirichlet, neumann)
        may_stand_in = bool(self._accuracy) and self._is_exact
        foreseen = None
        if last and self._fits(values):
            foreseen = self._foresee(last, values, loads)
        elif may_stand_in:
            foreseen = self._from_rest(values, loads)
        if foreseen and may_stand_in:
            trace, forces = foreseen
            response = self._seam.scatter(trace, forces - loads, dirichlet, neumann)
            magnitude = max(np.abs(last.field).max() if last else 0.0, np.abs(trace).max())
            return replace(response, magnitude=float(magnitude), exact=False)
        response = super().solve(dirichlet, neumann)
        if last and foreseen:
            self._judge(last, *foreseen)
        return response

    def respond(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Return the change of the last solve's answer for these changes of its input."""
        values, loads = self._seam.gather(dirichlet, neumann)
        self._newton_steps += not self._has_responded
        self._has_responded = True
        if self._newton_steps > _MAX_NEWTON_STEPS or self._misses > _MAX_MISSES:
            raise SolverError("the matrix of ccx is too far from the deck's tangent")
        if not self._fits(values):
            self._write_matrix(values)
        trace, forces = self._change(values, loads)
        return self._seam.scatter(trace, forces - loads, dirichlet, neumann)

    def _run(self, values: Array, loads: Array) -> Solution:
        self._has_responded = False
        return super()._run(values, loads)

    def _purpose(self, values: Array) -> tuple[bytes, int]:
        return np.isnan(values).tobytes(), self._deck.step_at(self._time)

    def _fits(self, values: Array) -> bool:
        return self._tangent is not None and self._made_for == self._purpose(values)

    def _write_matrix(self, values: Array) -> None:
        deck, jobs = self._deck, self._jobs_for(~np.isnan(values))
        try:
            matrices = jobs.matrices(self._time)
        except SolverError as error:  # The iteration can go on without it.
            raise SolverError(f"ccx wrote no matrix: {error}") from None
        self._tangent = Tangent(deck, jobs.fittings, matrices, self._seam.held)
        self._made_for, self._made_at = self._purpose(values), self._time

    def _change(
        self, values: Array, loads: Array, own: Mapping[Key, float] | None = None
    ) -> tuple[Array, Array]:
        assert self._tangent is not None
        step = self._deck.steps[self._deck.step_at(self._time)]
        start = max(self._history[-1].time if self._history else 0.0, step.start)
        duration = self._time - start - 2 * self._deck.lead_in(start, self._time)
        return self._tangent.respond(values, loads, step, duration, own or {})

    def _from_rest(self, values: Array, loads: Array) -> tuple[Array, Array] | None:
        """Answer with no job at all, which takes a deck whose loads are all nodal."""
        try:
            if (own := self._deck.nodal_loads(self._time)) is None:
                return None
            if not self._fits(values):
                self._write_matrix(values)
            return self._change(values, loads, own)
        except (SolverError, InputError):  # The job will say what is wrong, if anything is.
            return None

    def _foresee(self, last: Solution, values: Array, loads: Array) -> tuple[Array, Array]:
        trace, forces = self._change(values - last.loading.values, loads - last.loads)
        return last.trace + trace, last.forces + forces

    def _judge(self, last: Solution, trace: Array, forces: Array) -> None:
        """Compare what the matrix foresaw with the job's answer."""
        assert self._solution is not None
        now = self._solution
        answers = (last.trace, trace, now.trace), (last.forces, forces, now.forces)
        for before, foreseen, found in answers:
            change, miss = np.linalg.norm(found - before), np.linalg.norm(found - foreseen)
            if change > _DIGITS_LEFT * np.linalg.norm(found) and miss > _STALE * change:
                self._is_exact = False
                if not self._deck.is_linear or self._made_at != self._time:
                    self._tangent = None
                self._misses += self._tangent is not None
                return
