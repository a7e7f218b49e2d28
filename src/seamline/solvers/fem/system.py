"""The equations of one body with its springs, or of several bodies that share nodes."""

from collections.abc import Sequence

import numpy as np

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.errors import SolverError
from seamline.solvers.fem.assembly import add_matrices, unknowns_of
from seamline.solvers.fem.equations import Equations
from seamline.solvers.rigid import connected_parts, free_modes

_SKEW = 1e-9


class System:
    """Sums the bodies' equations. ``nodes`` numbers each body's nodes; one body needs none."""

    def __init__(
        self, bodies: Sequence[Equations], nodes: Sequence[Indices] | None, linear_solver: str
    ) -> None:
        self._bodies = bodies
        self._nodes = nodes or [np.arange(len(bodies[0].mesh.points))]
        self.components = bodies[0].components
        self._is_plain = nodes is None
        count = max(int(numbers.max()) for numbers in self._nodes) + 1
        self._points = np.empty((count, bodies[0].mesh.dimension))
        for body, numbers in zip(bodies, self._nodes, strict=True):
            self._points[numbers] = body.mesh.points
        self.parts = [
            (body, unknowns_of(numbers, self.components))
            for body, numbers in zip(bodies, self._nodes, strict=True)
        ]
        self.positions = np.repeat(self._points, self.components, axis=0)
        self.size = len(self.positions)
        self.springs: dict[str, tuple[Sparse, Indices]] = {}
        self.is_linear = all(body.is_linear for body in bodies)
        self.linear_solver = linear_solver

    def is_symmetric(self, tangent: Sparse) -> bool:
        """Whether a tangent is symmetric, which a spring or a user's form need not be."""
        if all(body.is_symmetric for body in self._bodies):
            return all(_is_symmetric(spring) for spring, _ in self.springs.values())
        return _is_symmetric(tangent)

    def force(self, values: Array) -> Array:
        """Return the sum of the bodies' and the springs' forces."""
        if self._is_plain:
            total = self._bodies[0].force(values)
        else:
            total = self.gather([body.force(values[unknowns]) for body, unknowns in self.parts])
        for spring, unknowns in self.springs.values():
            total[unknowns] += spring @ values[unknowns]
        return total

    def tangent(self, values: Array) -> Sparse:
        """Return the derivative of ``force``."""
        terms = [(body.tangent(values[unknowns]), unknowns) for body, unknowns in self.parts]
        if self._is_plain and not self.springs:
            return terms[0][0]
        return add_matrices([*terms, *self.springs.values()], self.size)

    @property
    def revision(self) -> int:
        """Grows whenever a step changes the tangent at given values."""
        return sum(body.revision for body in self._bodies)

    def strain(self, change: Array, values: Array) -> float:
        """Measure a change of the unknowns by how much it may alter the tangent at these values."""
        return max(body.strain(change[part], values[part]) for body, part in self.parts)

    def rests_at_zero(self) -> bool:
        """Whether zero is the solution if there are no loads."""
        return all(body.rests_at_zero() for body in self._bodies)

    def gather(self, forces: Sequence[Array]) -> Array:
        """Add up a nodal force of each body."""
        total = np.zeros(self.size)
        for (_, unknowns), force in zip(self.parts, forces, strict=True):
            np.add.at(total, unknowns, force)
        return total

    def require_held(self, is_fixed: Mask) -> None:
        """Raise SolverError if nothing, not even a spring or inertia, holds a rigid motion."""
        is_held = is_fixed.copy()
        for spring, unknowns in self.springs.values():
            is_held[unknowns] |= spring.diagonal() != 0
        for body, unknowns in self.parts:
            is_held[unknowns] |= body.grounded()
        first, is_held = self._bodies[0], is_held.reshape(-1, self.components)
        if count := len(free_modes(self._points, self._connected_parts(), is_held, first.is_solid)):
            raise SolverError(
                f"the equations are singular: nothing holds {count} rigid mode(s). "
                f"Prescribe a {first.field_name} on a boundary, or make a side Dirichlet or Robin"
            )

    def _connected_parts(self) -> Indices:
        if self._is_plain:
            return self._bodies[0].mesh.parts
        pairs = zip(self._bodies, self._nodes, strict=True)
        return connected_parts(
            [numbers[cells] for body, numbers in pairs for cells in body.mesh.cells.values()]
        )


def _is_symmetric(matrix: Sparse) -> bool:
    """Judge each entry by the diagonal, as components may have different units."""
    skew, scale = (matrix - matrix.T).tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    return bool(np.all(np.abs(skew.data) <= _SKEW * scale[skew.row] * scale[skew.col]))
