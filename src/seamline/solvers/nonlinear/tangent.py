"""A system's factorised derivative, kept from one solve to the next."""

import numpy as np

from seamline.arrays import Array, Mask
from seamline.solvers.fem.system import System
from seamline.solvers.linear.choice import Factorised, LinearSolver

_COSTLY_FROM = 8


class KeptTangent:
    """The tangent at an anchor. It is factorised when first needed, and then kept."""

    def __init__(self, system: System, is_fixed: Mask, anchor: Array) -> None:
        self.is_fixed = is_fixed
        self.fixed = np.flatnonzero(is_fixed)
        self.anchor = anchor
        self._system = system
        self._solver: LinearSolver | None = None
        self._factorised: Factorised | None = None
        self._revision = system.revision

    @property
    def factorised(self) -> Factorised:
        """The factorisation at the anchor."""
        system = self._system
        if self._factorised is None or self._revision != system.revision:
            self._factorised, self._revision = None, system.revision
            matrix = system.tangent(self.anchor)
            if self._solver is None:
                name = system.linear_solver
                self._solver = LinearSolver(
                    name, matrix, self.is_fixed, system.positions, system.components
                )
            self._factorised = self._solver.factorise(matrix, system.is_symmetric(matrix))
        return self._factorised

    @property
    def cost(self) -> float:
        """Roughly how many corrections take as long as a new factorisation."""
        return self._solver.cost if self._solver else 0.0

    @property
    def is_costly(self) -> bool:
        """Whether it is worth some effort to avoid a new factorisation."""
        return self.cost >= _COSTLY_FROM

    def solve_directly(self) -> bool:
        """Give up an iterative method. Return whether earlier solutions may be approximate."""
        return self._solver is not None and self._solver.solve_directly()

    def is_within(self, strain: float, values: Array) -> bool:
        """Whether the tangent at these values is the kept one, but for this change of strain."""
        if self._system.is_linear or values is self.anchor:
            return True
        return self._system.strain(values - self.anchor, values) <= strain

    def move_to(self, anchor: Array) -> None:
        """Take the tangent at other values from now on."""
        if anchor is not self.anchor and not self._system.is_linear:
            self.anchor = anchor
            self.forget()

    def restore(self, anchor: Array) -> None:
        """Take a saved anchor, keeping the factorisation if it belongs to the same values."""
        if not np.array_equal(anchor, self.anchor):
            self.move_to(anchor)
        self.anchor = anchor

    def forget(self) -> None:
        """Drop the factorisation, because the equations have changed."""
        self._factorised = None
