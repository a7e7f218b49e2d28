"""An additive multilevel preconditioner on lattices that are laid over the mesh.

Each lattice has half the resolution of the last. The coarsest is solved exactly, and the others
and the mesh by their diagonals (Zhang's multilevel diagonal scaling, 1992). Trilinear functions
hold every rigid motion, and need nothing of the mesh but its nodes.
"""

from itertools import product

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.solvers.linear.banded import Banded
from seamline.solvers.linear.factor import NotPositiveError

_COARSEST_UNKNOWNS = 2500
# A lattice in the middle repeats part of what its neighbours correct.
_DAMPING = 0.6
# Where few nodes lie in a lattice's cell its functions are not independent.
_SHIFT = 1e-10


class Lattices:
    """The interpolation from each lattice to the next finer one, or to the mesh."""

    def __init__(self, pattern: Sparse, positions: Array, components: Indices) -> None:
        self.interpolations: list[Sparse] = []
        ticks = [_ticks(along, pattern) for along in positions.T]
        while not self.interpolations or len(positions) > _COARSEST_UNKNOWNS:
            ticks = [np.unique([*axis[::2], axis[-1]]) for axis in ticks]
            matrix, positions, components = _interpolation(ticks, positions, components)
            self.interpolations.append(matrix)
        self.coarsest_positions = positions


class Multilevel:
    """Approximates a matrix's inverse. Raises NotPositiveError if a level is not positive."""

    def __init__(self, lattices: Lattices, matrix: Sparse) -> None:
        self._levels: list[tuple[Sparse, Sparse, Array]] = []
        for up in lattices.interpolations:
            down, diagonal = up.T.tocsr(), matrix.diagonal()
            if not diagonal.min() > 0:
                raise NotPositiveError
            self._levels.append((down, up, (_DAMPING if self._levels else 1) / diagonal))
            matrix = down @ (matrix @ up)
        matrix = (matrix + _SHIFT * sparse.diags_array(matrix.diagonal())).tocsr()
        self._coarsest = Banded(matrix, lattices.coarsest_positions).factorise(matrix)

    def __call__(self, residual: Array) -> Array:
        residuals = [residual]
        for down, _, _ in self._levels:
            residuals.append(down @ residuals[-1])
        change = self._coarsest(residuals.pop())
        for _, up, inverse_diagonal in reversed(self._levels):
            change = up @ change + inverse_diagonal * residuals.pop()
        return change


def _ticks(along: Array, pattern: Sparse) -> Array:
    """Divide an axis about as finely as the mesh does at each place."""
    reach = np.maximum.reduceat(along[pattern.indices], pattern.indptr[:-1])
    order = np.argsort(along, kind="stable")
    places, reach = along[order], reach[order]
    ticks, start = [places[0]], 0
    while (end := int(np.searchsorted(places, ticks[-1], side="right"))) < len(places):
        # The next tick is where the latest layer of nodes has its neighbours.
        ticks.append(max(np.median(reach[start:end]), places[end]))
        start = end
    return np.array(ticks)


def _interpolation(
    ticks: list[Array], positions: Array, components: Indices
) -> tuple[Sparse, Array, Indices]:
    """Return the matrix from a lattice's unknowns, with their positions and components."""
    shape = (*map(len, ticks), int(components.max()) + 1)
    cells, shares = [], []
    for axis, along in zip(ticks, positions.T, strict=True):
        place = np.interp(along, axis, np.arange(len(axis))).round(6)
        cells.append(place.astype(np.intp))
        shares.append((1 - place + cells[-1], place - cells[-1]))
    rows, columns, weights = [], [], []
    for corner in product((0, 1), repeat=len(ticks)):
        weight = np.prod([share[end] for share, end in zip(shares, corner, strict=True)], axis=0)
        rows.append(own := np.flatnonzero(weight))
        index = [cell[own] + end for cell, end in zip(cells, corner, strict=True)]
        columns.append(np.ravel_multi_index((*index, components[own]), shape))
        weights.append(weight[own])
    used, numbers = np.unique(np.concatenate(columns), return_inverse=True)
    places = np.concatenate(rows).astype(np.int32), numbers.astype(np.int32)
    matrix = sparse.csr_array((np.concatenate(weights), places), (len(positions), len(used)))
    *index, kinds = np.unravel_index(used, shape)
    return matrix, np.column_stack([axis[at] for axis, at in zip(ticks, index, strict=True)]), kinds
