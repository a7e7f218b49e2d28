"""Preconditioned conjugate gradients, for as long as they are cheaper than factorising."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.solvers.linear.factor import Method, NotPositiveError, Solve
from seamline.solvers.linear.multilevel import Lattices, Multilevel
from seamline.solvers.threads import side_by_side

# In iterations: a substitution with a factor, and the most that six digits may take.
_SUBSTITUTION = 15
_MAX_ITERATIONS = 150
_THREADS_FROM_ENTRIES = 1_000_000


def factorisation_cost(pattern: Sparse, width: int) -> float:
    """Roughly how many iterations take as long as factorising a 3D matrix with this band."""
    return float(pattern.shape[0] * width**2 / (200 * pattern.nnz))


class Iterative:
    """Gives way to a direct method for good once one matrix has used up the ``budget``."""

    def __init__(
        self,
        pattern: Sparse,
        positions: Array,
        components: Indices,
        budget: float,
        direct: Callable[[], Method],
    ) -> None:
        self._lattices = Lattices(pattern, positions, components)
        self._budget, self._make_direct = budget, direct
        self._direct: Method | None = None
        self.cost = 2.0

    def give_way(self) -> Method:
        """Solve directly from now on."""
        self._direct = self._direct or self._make_direct()
        self.cost = self._direct.cost
        return self._direct

    def factorise(self, matrix: Sparse) -> Callable[[Array, float], Array]:
        """Return a function of a load and of the relative error that it may leave."""
        exact: Solve | None = None
        iteration: _ConjugateGradients | None = None

        def solve(load: Array, tolerance: float) -> Array:
            nonlocal exact, iteration
            if self._direct is None:
                try:
                    iteration = iteration or _ConjugateGradients(matrix, self._lattices)
                    if iteration.surplus < self._budget:
                        return iteration.solve(load, tolerance)
                except NotPositiveError:
                    pass
            iteration, exact = None, exact or self.give_way().factorise(matrix)
            return exact(load)

        return solve


class _ConjugateGradients:
    """Raises NotPositiveError also for a matrix that is too nearly singular to converge."""

    def __init__(self, matrix: Sparse, lattices: Lattices) -> None:
        self._precondition = Multilevel(lattices, matrix)
        size = matrix.shape[0]
        self._halves = [_rows(matrix, 0, size // 2), _rows(matrix, size // 2, size)]
        self._is_large = matrix.nnz >= _THREADS_FROM_ENTRIES
        self.surplus = 0
        """The iterations so far, less what substitutions would have cost."""

    def solve(self, load: Array, tolerance: float) -> Array:
        """Stop by the preconditioned residual, which stands for the error's energy."""
        scale = np.abs(load).max()
        solution, residual = np.zeros(len(load)), load / scale
        direction = self._precondition(residual)
        first = energy = residual @ direction
        for count in range(1, _MAX_ITERATIONS + 1):
            jobs = [partial(half.dot, direction) for half in self._halves]
            image = np.concatenate(side_by_side(jobs, self._is_large))
            if not (curvature := direction @ image) > 0:
                break
            solution += energy / curvature * direction
            residual -= energy / curvature * image
            smoothed = self._precondition(residual)
            energy, last = residual @ smoothed, energy
            if energy <= tolerance**2 * first:
                self.surplus += count - _SUBSTITUTION
                return np.asarray(scale * solution)
            direction = smoothed + energy / last * direction
        raise NotPositiveError


def _rows(matrix: Sparse, start: int, stop: int) -> Sparse:
    own = slice(matrix.indptr[start], matrix.indptr[stop])
    arrays = matrix.data[own], matrix.indices[own], matrix.indptr[start : stop + 1] - own.start
    return sparse.csr_array(arrays, shape=(stop - start, matrix.shape[1]))
