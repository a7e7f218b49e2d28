"""A finite-element subdomain: one body's equations, seen through the coupling's contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seamline.arrays import Array, Indices, Sparse
from seamline.coupling.subdomain import (
    WHOLE_BOUNDARY,
    Budget,
    Field,
    InterfaceMesh,
    Response,
    SideData,
    Step,
)
from seamline.errors import InputError, MissingToolError, RunWarning, SolverError
from seamline.solvers.fem.budget import budget_of
from seamline.solvers.fem.equations import Equations
from seamline.solvers.fem.sides import Sides
from seamline.solvers.fem.system import System
from seamline.solvers.linear import pardiso
from seamline.solvers.nonlinear.newton import FULL_ACCURACY, Goal, Iterate, NewtonRaphson
from seamline.solvers.nonlinear.tangent import KeptTangent
from seamline.solvers.rigid import free_modes
from seamline.solvers.threads import threads_for

_EXACT_RESPONSE = 1e-6
"""The error of a linear response that counts as none: a strain, or relative to the response."""


@dataclass(frozen=True)
class _Solved:
    """What must be remembered of the last solve."""

    dirichlet: tuple[str, ...]
    neumann: tuple[str, ...]
    residual: Array
    exchanged: dict[str, list[float]]


class FiniteElementSubdomain:
    """Implements every protocol of ``seamline.coupling.subdomain``."""

    def __init__(self, body: Equations, linear_solver: str = "auto") -> None:
        if linear_solver == "pardiso" and not pardiso.is_installed():
            raise MissingToolError(
                f"{body.key}.linear_solver: PARDISO is not installed. "
                'Install the extra seamline[pardiso], or use "auto".'
            )
        self._body = body
        self._system = System([body], None, linear_solver)
        self._values = self._anchor = body.values
        self._state: Iterate | None = None
        self._tangent: KeptTangent | None = None
        self._solved: _Solved | None = None
        self._accuracy = 0.0
        self._may_respond = False
        self._sides = Sides(body)

    def interface(self, side: str) -> InterfaceMesh:
        """Describe any named boundary."""
        body, boundary = self._body, self._sides.boundary(side)
        has_cells = body.mesh.dimension > 1 and len(boundary.facets) > 0
        return InterfaceMesh(
            points=body.mesh.points[boundary.nodes],
            components=body.components,
            cells=np.searchsorted(boundary.nodes, boundary.facets) if has_cells else None,
            cell_type=body.mesh.facet_type if has_cells else None,
            held=self._sides.take(body.held, side),
            stiffness=self._sides.stiffness(boundary),
            free_modes=self._free_modes[:, boundary.nodes],
            precision=body.mesh.precision,
            theta=body.theta if body.rates else None,
            time_order=max(body.rates, default=0),
        )

    def open_sides(self) -> list[str]:
        """A neighbour may touch anywhere."""
        return [WHOLE_BOUNDARY]

    def select_points(self, name: str, side: str, points: Indices) -> None:
        """Let ``name`` stand for these points of a side."""
        self._sides.select(name, side, points)

    def prepare(self, dirichlet: Sequence[str]) -> None:
        """Factorise for the next solve, which will give values to these sides."""
        with threads_for(self._body.size, self._body.mesh.dimension):
            self._start(tuple(dirichlet))[0].factorised  # noqa: B018

    def prepare_responses(self, accuracy: float) -> None:
        """Factorise for linear responses, unless a costly tangent is right to this share."""
        if not self._may_respond:
            with threads_for(self._body.size, self._body.mesh.dimension):
                self._linearise(accuracy)[1].factorised  # noqa: B018

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Solve the current step, starting from the last solution."""
        with threads_for(self._body.size, self._body.mesh.dimension):
            return self._solve(dirichlet, neumann)

    def respond(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Apply the last solve's derivative. A side that is left out does not change."""
        with threads_for(self._body.size, self._body.mesh.dimension):
            return self._respond(dirichlet, neumann)

    def _solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        body = self._body
        values, load = self._sides.spread(dirichlet, neumann)
        values = np.where(body.conditions.is_held, body.held, values)
        load += body.load
        tangent, start = self._start(tuple(dirichlet))
        goal = Goal(load, values[tangent.fixed], self._accuracy)
        self._state = state = NewtonRaphson(self._system, tangent).solve(start, goal)
        self._values, self._may_respond = state.values, False
        self._solved = solved = _Solved(
            tuple(dirichlet), tuple(neumann), state.force - load, body.exchanged(state.values)
        )
        is_noisy = state.is_exact and state.error > 10 * FULL_ACCURACY
        return Response(
            traces={side: self._sides.take(state.values, side) for side in neumann},
            reactions={side: self._sides.take(solved.residual, side) for side in dirichlet},
            magnitude=float(np.abs(state.values).max()),
            noise=state.error if is_noisy else 0.0,
            exact=state.is_exact,
        )

    def _linearise(self, accuracy: float) -> tuple[_Solved, KeptTangent]:
        solved, tangent = self._solved, self._tangent
        if solved is None or tangent is None:
            raise SolverError("a linear response needs a solve before it")
        if not self._may_respond:
            share = max(self._accuracy, accuracy if tangent.is_costly else 0.0)
            allowed = share * self._system.strain(self._values, self._values)
            if not tangent.is_within(max(allowed, _EXACT_RESPONSE), self._values):
                tangent.move_to(self._values)
            self._may_respond = True
        return solved, tangent

    def _respond(self, dirichlet: SideData, neumann: SideData) -> Response:
        solved, tangent = self._linearise(0.0)
        in_order = {side: dirichlet[side] for side in solved.dirichlet if side in dirichlet}
        values, load = self._sides.spread(in_order, neumann)
        shift = np.where(self._body.conditions.is_held[tangent.fixed], 0.0, values[tangent.fixed])
        change = tangent.factorised.solve(load, shift, max(self._accuracy, _EXACT_RESPONSE))
        change[tangent.fixed] = shift
        residual = -load
        residual[tangent.fixed] += tangent.factorised.fixed_rows @ change
        return Response(
            traces={side: self._sides.take(change, side) for side in (*solved.neumann, *neumann)},
            reactions={side: self._sides.take(residual, side) for side in solved.dirichlet},
            magnitude=float(np.abs(change).max()),
        )

    def commit(self) -> None:
        """Accept the last solve as the end of the step."""
        self._body.commit(self._values)

    def begin_step(self, step: Step) -> None:
        """Start a step from the committed state."""
        body = self._body
        body.begin_step(step)
        is_cut_back = self._values is not body.values
        self._values, self._state = body.values, None
        if self._tangent is not None and is_cut_back:
            self._tangent.move_to(body.values)

    def set_accuracy(self, relative_error: float) -> None:
        """Let later solves stop at this error, relative to the field."""
        self._may_respond &= relative_error >= self._accuracy
        self._accuracy = relative_error

    def attach_spring(self, side: str, spring: Sparse) -> None:
        """Put a spring on a side, in place of any earlier one."""
        self._system.springs[side] = (spring, self._sides.unknowns(side))
        self._anchor, self._tangent, self._state = self._values, None, None

    def save_state(self) -> Mapping[str, Array]:
        """Return the committed state. With the tangent's anchor, a restart repeats the iterates."""
        anchor = self._tangent.anchor if self._tangent else self._anchor
        state = {"values": self._body.values, "velocity": self._body.velocity, "anchor": anchor}
        return {name: array.copy() for name, array in state.items()}

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Continue from a saved state."""
        arrays = {name: np.array(array, dtype=float) for name, array in state.items()}
        names = ("values", "velocity", "anchor")
        if any(np.shape(arrays.get(name, ())) != (self._body.size,) for name in names):
            raise InputError(f"{self._body.key}: the saved state does not fit this mesh.")
        self._body.restore(arrays)
        self._values = arrays["values"]
        is_current = np.array_equal(arrays["anchor"], self._values)
        self._anchor = self._values if is_current else arrays["anchor"]
        self._state = self._solved = None
        if self._tangent is not None:
            self._tangent.restore(self._anchor)

    def field(self) -> Field:
        """Return the last solve's field, with stresses or fluxes and the supports' reactions."""
        body = self._body
        point_data, reactions = body.point_data(self._values), self.reaction_totals({})
        values = self._values.reshape(-1, body.components).copy()
        cells = {cell_type: rows.copy() for cell_type, rows in body.mesh.cells.items()}
        return Field(body.field_name, body.mesh.points.copy(), cells, values, point_data, reactions)

    def reaction_totals(self, loads: SideData) -> dict[str, list[float]]:
        """Return the last solve's reactions by boundary, with these further loads on held nodes."""
        if self._solved is None:
            return {}
        residual = self._solved.residual - self._sides.spread({}, loads)[1]
        return self._body.conditions.reaction_totals(residual) | self._solved.exchanged

    def budget(self) -> Budget | None:
        """Return the last solve's totals."""
        if self._solved is None or self._tangent is None:
            return None
        return budget_of(self._body, self._values, self._solved.residual, self._tangent.is_fixed)

    def warnings(self) -> list[RunWarning]:
        """Return what is wrong with the model."""
        left_out = [RunWarning("left-out", text) for text in self._body.mesh.omissions]
        return left_out + self._body.warnings(self._values)

    def close(self) -> None:
        """Release the factorisation."""
        if self._tangent is not None:
            self._tangent.forget()

    def _start(self, dirichlet: tuple[str, ...]) -> tuple[KeptTangent, Iterate]:
        """Return what the next solve starts from."""
        is_fixed = self._sides.mask(dirichlet) | self._body.conditions.is_held
        if self._tangent is None or not np.array_equal(is_fixed, self._tangent.is_fixed):
            self._system.require_held(is_fixed)
            self._tangent = KeptTangent(self._system, is_fixed, self._anchor)
            self._solved = None
        self._state = self._state or Iterate(self._values, self._system.force(self._values))
        return self._tangent, self._state

    @cached_property
    def _free_modes(self) -> Array:
        body = self._body
        is_held = (body.conditions.is_held | body.grounded()).reshape(-1, body.components)
        return free_modes(body.mesh.points, body.mesh.parts, is_held, body.is_solid)
