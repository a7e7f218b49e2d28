"""Multifrontal elimination (Duff and Reid, 1983), of many small fronts or one large at a time.

SciPy has no sparse Cholesky factorisation, and SuperLU is too slow for large meshes. The calls are
few and long, so that threads seldom wait for the interpreter.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.solvers.linear.dissection import dissect
from seamline.solvers.linear.factor import Solve
from seamline.solvers.linear.fronts import Batch, Plan, Stage
from seamline.solvers.linear.pivots import Factors, eliminate
from seamline.solvers.linear.updates import hand_up
from seamline.solvers.threads import side_by_side

# Entries of the factor below which a second thread costs more than it gains.
_THREADS_FACTORISE_FROM = 500_000
_THREADS_SOLVE_FROM = 3_000_000


class Multifrontal:
    """Takes symmetric matrices. An indefinite one is pivoted within each front.

    The two halves on either side of the first cut are independent, and get a core each.
    """

    def __init__(self, pattern: Sparse, positions: Array) -> None:
        plan = Plan(pattern, dissect(pattern, positions))
        self._root, self._halves, self._last = plan.root, plan.halves, plan.last
        self._batches = [batch for half in (*plan.halves, plan.last) for batch in half]
        self._sizes = [batch.pivots.size * batch.width for batch in self._batches]
        self.cost = 10 + max(batch.border.shape[1] for batch in self._batches) / 100

    def factorise(self, matrix: Sparse) -> Solve:
        # One large array gets huge pages, which are much quicker to come by.
        parts = np.split(np.empty(sum(self._sizes)), np.cumsum(self._sizes)[:-1])
        factors = dict(zip(self._batches, map(_empty_factors, self._batches, parts), strict=True))
        elimination = _Elimination(matrix.data, factors)
        root = self._root
        shares = [elimination.formed(root, np.empty(root.size)), np.zeros(root.size)]
        jobs = [
            partial(elimination.of, half, share, np.empty(half.peak))
            for half, share in zip(root.children, shares, strict=False)
        ]
        side_by_side(jobs, sum(self._sizes) >= _THREADS_FACTORISE_FROM)
        elimination.finish(root, np.add(*shares), np.zeros(0))
        return partial(self._solve, factors)

    def _solve(self, factors: Mapping[Batch, Factors], load: Array) -> Array:
        is_worth = sum(self._sizes) >= _THREADS_SOLVE_FROM
        # Both halves add to the root's unknowns, so each has its own vector.
        first, second = shares = [np.append(load, 0.0) for _ in range(2)]
        root = self._last[0].pivots
        given = first[root]
        pairs = list(zip(self._halves, shares, strict=False))
        side_by_side([partial(_forward, factors, *pair) for pair in pairs], is_worth)
        first[root] += second[root] - given
        _forward(factors, self._last, first)
        _backward(factors, self._last, first, solution := np.zeros_like(first))
        side_by_side([partial(_backward, factors, *pair, solution) for pair in pairs], is_worth)
        return solution[:-1]


class _Elimination:
    """Fills the factors of one matrix."""

    def __init__(self, entries: Array, factors: Mapping[Batch, Factors]) -> None:
        self._entries, self._factors = entries, factors

    def formed(self, stage: Stage, memory: Array) -> Array:
        fronts = memory[: stage.size]
        fronts.fill(0.0)
        fronts[stage.targets] = self._entries.take(stage.sources)
        return fronts

    def of(self, stage: Stage, parents: Array, memory: Array) -> None:
        """Eliminate a stage and all below it, and add what is left of them to its parents.

        They share ``memory`` as a stack, since fresh pages cost as much as the work on them.
        """
        fronts = self.formed(stage, memory)
        for child in stage.children:
            self.of(child, fronts, memory[stage.size :])
        self.finish(stage, fronts, parents)

    def finish(self, stage: Stage, fronts: Array, parents: Array) -> None:
        for run in stage.runs:
            factors, pivots = self._factors[run.batch][run.fronts], run.batch.pivots[run.fronts]
            (count, height), width = pivots.shape, run.batch.width
            dense = fronts[run.entries].reshape(count, width, width)
            diagonal = dense.reshape(count, -1)[:, : height * width : width + 1]
            diagonal[pivots == run.batch.padding] = 1.0
            left = eliminate(dense, factors)
            hand_up(dense, left, factors.sides, run, parents)


def _empty_factors(batch: Batch, memory: Array) -> Factors:
    count, height = batch.pivots.shape
    corners, sides = (
        part.reshape(count, height, -1) for part in np.split(memory, [count * height**2])
    )
    return Factors(corners, sides, np.zeros(count, dtype=bool))


def _forward(factors: Mapping[Batch, Factors], batches: list[Batch], values: Array) -> None:
    for batch in batches:
        own, given = factors[batch], values[batch.pivots][:, None]
        reduced = given @ own.corners
        values[batch.pivots] = np.where(own.is_indefinite[:, None], given[:, 0], reduced[:, 0])
        np.subtract.at(values, batch.border.ravel(), (reduced @ own.sides).ravel())


def _backward(
    factors: Mapping[Batch, Factors], batches: list[Batch], values: Array, solution: Array
) -> None:
    for batch in reversed(batches):
        own = factors[batch]
        rest = values[batch.pivots][:, :, None] - own.sides @ solution[batch.border][:, :, None]
        solution[batch.pivots] = (own.corners @ rest)[:, :, 0]
