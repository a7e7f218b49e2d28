"""Multifrontal elimination (Duff and Reid, 1983) on LAPACK's dense kernels.

SciPy has no sparse Cholesky factorisation, and SuperLU is too slow for large 3D meshes.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from statistics import fmean

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.errors import SolverError
from seamline.solvers.linear.dissection import dissect
from seamline.solvers.linear.factor import Solve
from seamline.solvers.linear.kernels import blas, lapack
from seamline.solvers.threads import side_by_side

_SHORT_UPDATE = 100
# Mean entries of a front's factor below which threads would mostly wait for the interpreter.
_THREADS_FACTORISE_FROM = 5_000
_THREADS_SOLVE_FROM = 30_000


@dataclass(frozen=True)
class _Front:
    """A dense matrix of the pivots and of the later unknowns that they touch, its border."""

    pivots: slice
    border: Indices
    sources: Indices
    """Which entries of the sparse matrix it takes."""
    targets: Indices
    """Where they go in its upper triangle."""
    children: list[Indices]
    """Where each child's border lies in it."""

    @property
    def count(self) -> int:
        return int(self.pivots.stop - self.pivots.start)


@dataclass(frozen=True)
class _Step:
    """The elimination of A from [[A, B], [B^T, C]], with A^-1 = right @ left."""

    front: _Front
    left: Array
    right: Array
    lower: Array
    """B^T @ right."""
    upper: Array
    """left @ B."""


class Multifrontal:
    """Takes symmetric matrices. An indefinite one is pivoted within each front.

    The two halves on either side of the first cut are independent, and get a core each.
    """

    def __init__(self, pattern: Sparse, positions: Array) -> None:
        groups = dissect(pattern, positions)
        self._order = np.concatenate([unknowns for unknowns, _ in groups])
        upper = _numbered_upper_triangle(pattern, self._order)
        fronts: list[_Front] = []
        orphans: list[int] = []
        below: list[int] = []
        start = 0
        for unknowns, children in groups:
            below = [orphans.pop() for _ in range(children)]
            orphans.append(len(fronts))
            pivots = slice(start, start + len(unknowns))
            fronts.append(_plan_front(upper, pivots, [fronts[child].border for child in below]))
            start += len(unknowns)
        self._root = fronts[-1]
        self._halves = [fronts[: below[1] + 1], fronts[below[1] + 1 : -1]] if below else []
        self._mean_size = fmean([one.count * (one.count + len(one.border)) for one in fronts])
        self.cost = 10 + max(len(front.border) for front in fronts) / 100

    def factorise(self, matrix: Sparse) -> Solve:
        jobs = [partial(_eliminate_all, half, matrix.data, []) for half in self._halves]
        halves = side_by_side(jobs, self._mean_size >= _THREADS_FACTORISE_FROM)
        root, _ = _eliminate_all([self._root], matrix.data, [update for _, update in halves])
        return partial(self._solve, [steps for steps, _ in halves], root)

    def _solve(self, halves: list[list[_Step]], root: list[_Step], load: Array) -> Array:
        is_worth = self._mean_size >= _THREADS_SOLVE_FROM
        values, last = load[self._order], self._root.pivots
        if halves:
            # Both halves add to the root's unknowns, so the second works on a copy.
            own = slice(self._halves[1][0].pivots.start, last.start)
            second = np.zeros_like(values)
            second[own] = values[own]
            jobs = [partial(_forward, halves[0], values), partial(_forward, halves[1], second)]
            side_by_side(jobs, is_worth)
            values[own] = second[own]
            values[last] += second[last]
        _forward(root, values)
        _backward(root, values)
        side_by_side([partial(_backward, steps, values) for steps in halves], is_worth)
        solution: Array = np.empty_like(values)
        solution[self._order] = values
        return solution


def _eliminate_all(
    fronts: list[_Front], entries: Array, updates: list[Array]
) -> tuple[list[_Step], Array]:
    """Return the steps, and the last front's update for its parent."""
    steps = []
    for front in fronts:
        count = front.count
        dense = np.zeros((count + len(front.border),) * 2)
        dense.ravel()[front.targets] = entries[front.sources]
        for places in front.children:
            _add_update(dense, places, updates.pop())
        if count:
            steps.append(_eliminate(front, dense))
        updates.append(dense[count:, count:])
    return steps, updates.pop()


def _forward(steps: list[_Step], values: Array) -> None:
    for step in steps:
        values[step.front.pivots] = reduced = step.left @ values[step.front.pivots]
        values[step.front.border] -= step.lower @ reduced


def _backward(steps: list[_Step], values: Array) -> None:
    for step in reversed(steps):
        pivots = step.front.pivots
        values[pivots] = step.right @ (values[pivots] - step.upper @ values[step.front.border])


def _numbered_upper_triangle(pattern: Sparse, order: Indices) -> Sparse:
    """Reorder the pattern; each entry holds its former place."""
    rank = np.argsort(order).astype(pattern.indices.dtype)
    rows, columns = np.repeat(rank, np.diff(pattern.indptr)), rank[pattern.indices]
    kept = np.flatnonzero(rows <= columns).astype(pattern.indptr.dtype)
    return sparse.csr_array((kept, (rows[kept], columns[kept])), shape=pattern.shape)


def _plan_front(upper: Sparse, pivots: slice, children: list[Indices]) -> _Front:
    starts = upper.indptr[pivots.start : pivots.stop + 1]
    entries = slice(starts[0], starts[-1])
    columns = upper.indices[entries]
    touched = np.sort(np.concatenate([np.arange(pivots.start, pivots.stop), columns, *children]))
    members = touched[np.diff(touched, prepend=-1) > 0]
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    targets = rows * len(members) + np.searchsorted(members, columns)
    places: list[Indices] = [np.searchsorted(members, border) for border in children]
    return _Front(pivots, members[len(starts) - 1 :], upper.data[entries], targets, places)


def _add_update(dense: Array, places: Indices, update: Array) -> None:
    """Add a child's upper triangle; what lands below the diagonal is never read."""
    if len(places) < _SHORT_UPDATE:
        dense.ravel()[(places[:, None] * len(dense) + places).ravel()] += update.ravel()
        return
    edges = [0, *(np.flatnonzero(np.diff(places) > 1) + 1).tolist(), len(places)]
    runs = [(slice(a, b), slice(places[a], places[a] + b - a)) for a, b in pairwise(edges)]
    for number, (source, target) in enumerate(runs):
        if 16 * len(runs) < len(places):
            for source_columns, target_columns in runs[number:]:
                dense[target, target_columns] += update[source, source_columns]
        else:
            dense[target, places[source.start :]] += update[source, source.start :]


def _eliminate(front: _Front, dense: Array) -> _Step:
    """Turn C into C - B^T A^-1 B. LAPACK sees the transposes, so upper triangles as lower ones."""
    count, border = front.count, len(front.border)
    corner, side, rest = dense[:count, :count], dense[:count, count:].copy(), dense[count:, count:]
    inverse = np.triu(corner)
    if not lapack("dpotrf", b"L", count, inverse, count):
        try:
            inverse = np.linalg.inv(np.triu(corner) + np.triu(corner, 1).T)
        except np.linalg.LinAlgError:
            raise SolverError("the stiffness matrix is singular") from None
        upper = inverse @ side
        rest -= side.T @ upper
        return _Step(front, inverse, np.eye(count), side.T, upper)
    lapack("dtrtri", b"L", b"N", count, inverse, count)
    if border:
        blas("dtrmm", b"R", b"L", b"T", b"N", border, count, 1.0, inverse, count, side, border)
        blas("dsyrk", b"L", b"N", border, count, -1.0, side, border, 1.0, rest, len(dense))
    return _Step(front, inverse.T, inverse, side.T, side)
