"""Transmission conditions: what passes over one interface in a sweep.

The first side solves with its part of x. Its answer makes a message for the second side, whose
trace, transferred, makes that part of T(x). Arrays are flat, or have a column per case.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.coupling.topology.constraints import Constraints
from seamline.coupling.topology.interface import Side
from seamline.coupling.transfer import nodal_weights


class Link:
    """Dirichlet-Neumann: the message is the load, minus the transferred reaction."""

    def __init__(self, constraints: Constraints, index: int) -> None:
        self.interface = constraints.layout.interfaces[index]
        self.rows, self.columns = (
            constraints.numbering.rows[index],
            constraints.numbering.columns[index],
        )
        self.meshes = constraints.numbering.meshes[index]
        self.message_size = self.columns.stop - self.columns.start
        hints = [mesh.stiffness for mesh in self.meshes if mesh.stiffness]
        self.unit: float = min(hints, default=0.0)
        """The size of a message that is worth a unit value; zero until it is known."""
        used = sparse.diags_array((~constraints.excluded).astype(float))
        self._loads = -(used @ constraints.matrix[:, self.columns]).T.tocsr()

    @property
    def point_ratio(self) -> float:
        """Nodes along the interface: how much stiffer it is at one point than as a whole."""
        points = self.meshes[0].points
        return float(len(points) ** (1 / max(points.shape[1] - 1, 1)))

    def springs(self) -> Mapping[Side, Sparse]:
        return {}

    def first_input(self, values: Array) -> Array:
        return values

    def message(self, answers: Array, values: Array) -> Array:
        """From the answers and values of all first sides."""
        return np.asarray(self._loads @ answers)

    def second_input(self, message: Array, held: Array) -> Array:
        return message

    def image(self, transferred: Array, message: Array) -> Array:
        return transferred


class RobinLink(Link):
    """Robin-Robin: each side hangs on a spring, whose far end is its part of x or the message.

    The springs stand in for the other side, at the geometric mean of its stiffness to the
    smoothest and to the roughest motion (optimised Schwarz).
    """

    def __init__(self, constraints: Constraints, index: int) -> None:
        super().__init__(constraints, index)
        first = self.meshes[0]
        weights = nodal_weights(first)
        shares = (
            np.repeat(weights / weights.sum(), first.components) * ~constraints.excluded[self.rows]
        )
        totals = [(mesh.stiffness or 0.0) * len(mesh.points) for mesh in self.meshes]
        self._first_spring, self._second_spring = (
            sparse.diags_array(math.sqrt(self.point_ratio) * total * shares)
            for total in totals[::-1]
        )
        self._ratio = totals[1] / totals[0]
        self._transfer = constraints.matrix[self.rows, self.columns]
        self._pull = (self._transfer.T @ self._second_spring).tocsr()
        self.message_size, self.unit = shares.size, 1.0

    def springs(self) -> Mapping[Side, Sparse]:
        springs = self._first_spring.tocsr(), self._pull @ self._transfer
        return dict(zip(self.interface.sides, springs, strict=True))

    def first_input(self, values: Array) -> Array:
        return np.asarray(self._first_spring @ values)

    def message(self, answers: Array, values: Array) -> Array:
        trace = answers[self.rows]
        return trace + self._ratio * (trace - values[self.rows])

    def second_input(self, message: Array, held: Array) -> Array:
        return np.asarray(self._pull @ (message - held))

    def image(self, transferred: Array, message: Array) -> Array:
        return transferred + (transferred - message) / self._ratio
