"""LAPACK's banded Cholesky factorisation: the fastest for small and for slender meshes.

A long band is eliminated from both ends at once, towards a block in the middle (a twisted
factorisation). That takes no more work, and keeps two cores busy.
"""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from seamline.arrays import Array, Indices, Sparse
from seamline.solvers.linear.factor import NotPositiveError, Solve
from seamline.solvers.linear.kernels import blas, lapack
from seamline.solvers.threads import side_by_side

_TWIST_FROM_ENTRIES = 1_000_000


class Banded:
    """Orders the unknowns along the longest axis or by Cuthill-McKee, whichever is narrower."""

    def __init__(self, pattern: Sparse, positions: Array) -> None:
        self._pattern = pattern
        along = np.lexsort(positions.T[np.argsort(np.ptp(positions, axis=0))])
        orders = [along, reverse_cuthill_mckee(pattern, symmetric_mode=True)]
        widths = [_width(pattern, order) for order in orders]
        self.width = min(widths)
        self._order = orders[widths.index(self.width)]
        self.cost = 4 + self.width / 30
        self._bands: list[_Band] = []

    def factorise(self, matrix: Sparse) -> Solve:
        self._bands = self._bands or side_by_side(
            [partial(_Band, self._pattern, order, self.width) for order in self._orders()]
        )
        if len(self._bands) == 1:
            (band,) = self._bands
            return partial(band.solve, band.factorise(matrix))
        factors = side_by_side([partial(band.factorise, matrix) for band in self._bands])
        middle = self._bands[0].order[-self.width :]
        first, second = map(_take_last_block, factors)
        rest = first + second[::-1, ::-1] - matrix[middle][:, middle].toarray()
        if not lapack("dpotrf", b"L", self.width, rest, self.width):
            raise NotPositiveError
        return partial(self._solve_twisted, factors, rest)

    def _orders(self) -> list[Indices]:
        """Each half ends with the middle."""
        size, width = len(self._order), self.width
        if size * width < _TWIST_FROM_ENTRIES or size < 4 * width:
            return [self._order]
        start = (size - width) // 2
        return [self._order[: start + width], self._order[start:][::-1]]

    def _solve_twisted(self, factors: list[Array], rest: Array, load: Array) -> Array:
        width = self.width
        first, second = halves = [load[band.order].astype(float) for band in self._bands]
        second[-width:] = 0
        side_by_side(
            [partial(_substitute, *pair, b"N") for pair in zip(factors, halves, strict=True)]
        )
        middle = first[-width:] + second[-width:][::-1]
        lapack("dpotrs", b"L", width, 1, rest, width, middle, width)
        first[-width:], second[-width:] = middle, middle[::-1]
        side_by_side(
            [partial(_substitute, *pair, b"T") for pair in zip(factors, halves, strict=True)]
        )
        solution = np.empty(len(load))
        for band, half in zip(self._bands, halves, strict=True):
            solution[band.order] = half
        return solution


class _Band:
    """Some unknowns in an order. A factor's row j holds L[j, j], L[j + 1, j] and so on."""

    def __init__(self, pattern: Sparse, order: Indices, width: int) -> None:
        self.order, self._width = order, width
        rank = np.full(pattern.shape[0], -1)
        rank[order] = np.arange(len(order))
        rows, columns = np.repeat(rank, np.diff(pattern.indptr)), rank[pattern.indices]
        self._sources = np.flatnonzero((rows >= columns) & (columns >= 0))
        self._targets = columns[self._sources] * (width - 1) + rows[self._sources]

    def factorise(self, matrix: Sparse) -> Array:
        factor = np.zeros((len(self.order), self._width))
        factor.ravel()[self._targets] = matrix.data[self._sources]
        if not lapack("dpbtrf", b"L", len(factor), self._width - 1, factor, self._width):
            raise NotPositiveError
        return factor

    def solve(self, factor: Array, load: Array) -> Array:
        values, solution = load[self.order].astype(float), np.empty(len(load))
        size, width = factor.shape
        lapack("dpbtrs", b"L", size, width - 1, 1, factor, width, values, size)
        solution[self.order] = values
        return solution


def _width(pattern: Sparse, order: Indices) -> int:
    rank = np.empty(len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    return int((np.repeat(rank, np.diff(pattern.indptr)) - rank[pattern.indices]).max()) + 1


def _take_last_block(factor: Array) -> Array:
    """Return what elimination had left of the last block, and put the identity in its place."""
    width = factor.shape[1]
    rows, columns = np.triu_indices(width)
    transposed = np.zeros((width, width))
    transposed[rows, columns] = factor[-width:][rows, columns - rows]
    factor[-width:] = 0.0
    factor[-width:, 0] = 1.0
    return transposed.T @ transposed


def _substitute(factor: Array, values: Array, transpose: bytes) -> None:
    size, width = factor.shape
    blas("dtbsv", b"L", transpose, b"N", size, width - 1, factor, width, values, 1)
