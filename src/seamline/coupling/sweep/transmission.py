"""Transmission conditions: what passes over one interface in a sweep.

The first side solves with its part of x. Its answer makes a message for the second side, whose
trace, transferred, makes that part of T(x).
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Mask, Sparse
from seamline.coupling.topology.constraints import Constraints
from seamline.coupling.topology.interface import Side
from seamline.coupling.transfer import nodal_weights

Columns: TypeAlias = Any
"""A flat array, or a dense or sparse matrix with a column for each case."""


def weighted(weights: Array, rows: Columns) -> Columns:
    return sparse.diags_array(weights) @ rows if sparse.issparse(rows) else (weights * rows.T).T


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
        loads = constraints.loads[self.columns]
        # Only the rows that reach this link, so that a message costs no more in a large model.
        self._sources, places = np.unique(loads.indices, return_inverse=True)
        shape = (self.message_size, self._sources.size)
        self._loads = sparse.csr_array((loads.data, places, loads.indptr), shape=shape)

    @cached_property
    def point_ratio(self) -> float:
        """Nodes along the interface: how much stiffer it is at one point than as a whole."""
        points = self.meshes[0].points
        return float(len(points) ** (1 / max(points.shape[1] - 1, 1)))

    @property
    def tie_stiffness(self) -> float:
        """What the interface resists at one point."""
        return 0.25 * self.unit * self.point_ratio

    def springs(self) -> Mapping[Side, Sparse]:
        return {}

    def first_input(self, values: Columns) -> Columns:
        return values

    def message(self, answers: Columns, values: Columns) -> Columns:
        """From the answers and values of all first sides."""
        return self._loads @ answers[self._sources]

    def scaled(self, message: Columns) -> Columns:
        """A lagged message as a part of x."""
        return message / (self.unit or math.inf)

    def unscaled(self, part: Columns) -> Columns:
        return self.unit * part

    def second_input(self, message: Columns, held: Array | float) -> Columns:
        return message

    def image(self, transferred: Columns, message: Columns) -> Columns:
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
        shares = np.repeat(weights / weights.sum(), first.components)
        # A spring between two supports would keep whatever force it began with.
        shares[constraints.excluded[self.rows] | self._is_held_twice(constraints, index)] = 0
        totals = [(mesh.stiffness or 0.0) * len(mesh.points) for mesh in self.meshes]
        self._first_spring, self._second_spring = (
            sparse.diags_array(math.sqrt(self.point_ratio) * total * shares)
            for total in totals[::-1]
        )
        self._ratio = totals[1] / totals[0]
        self._transfer = constraints.matrix[self.rows, self.columns]
        self._pull = (self._transfer.T @ self._second_spring).tocsr()
        self.message_size, self.unit = shares.size, 1.0

    def _is_held_twice(self, constraints: Constraints, index: int) -> Mask:
        numbering, transfer = constraints.numbering, constraints.transfers[index]
        is_free = ~numbering.held[numbering.column_unknowns[self.columns]]
        follows_supports = abs(transfer.matrix) @ is_free.astype(float) == 0
        return np.asarray(numbering.held[numbering.row_unknowns[self.rows]] & follows_supports)

    @property
    def tie_stiffness(self) -> float:
        return 0.25 * min(mesh.stiffness or 0.0 for mesh in self.meshes) * self.point_ratio

    def springs(self) -> Mapping[Side, Sparse]:
        springs = self._first_spring.tocsr(), self._pull @ self._transfer
        return dict(zip(self.interface.sides, springs, strict=True))

    def first_input(self, values: Columns) -> Columns:
        return self._first_spring @ values

    def message(self, answers: Columns, values: Columns) -> Columns:
        trace = answers[self.rows]
        return trace + self._ratio * (trace - values[self.rows])

    def second_input(self, message: Columns, held: Array | float) -> Columns:
        return self._pull @ (message - held)

    def image(self, transferred: Columns, message: Columns) -> Columns:
        return transferred + (transferred - message) / self._ratio


class PinnedLink(Link):
    """Dirichlet-Dirichlet, for a second side that would float and has no springs.

    Its values are the lagged message. They give way to the force that is out of balance, which
    makes the trace; ``unit`` is the stiffness with which both sides resist a rough motion.
    """

    def __init__(self, constraints: Constraints, index: int) -> None:
        super().__init__(constraints, index)
        numbering = constraints.numbering
        self.is_free = ~numbering.held[numbering.column_unknowns[self.columns]]
        totals = [(mesh.stiffness or 0.0) * len(mesh.points) for mesh in self.meshes]
        nodal = sum(totals) / len(self.meshes[1].points)
        self.unit = 2 * nodal * self.point_ratio if all(totals) else 0.0

    @property
    def tie_stiffness(self) -> float:
        return 0.125 * self.unit

    def scaled(self, message: Columns) -> Columns:
        return message

    def unscaled(self, part: Columns) -> Columns:
        return part

    def trace(self, values: Columns, imbalance: Columns) -> Columns:
        """The second side's next values, but for those that outer conditions hold."""
        moved = values + imbalance / (self.unit or math.inf)
        return weighted(self.is_free.astype(float), moved)


def link_for(constraints: Constraints, index: int) -> Link:
    interface = constraints.layout.interfaces[index]
    kind = RobinLink if interface.robin else PinnedLink if interface.pinned else Link
    return kind(constraints, index)
