"""Choosing a solver, and applying it to the free unknowns of a matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.solvers.linear import pardiso
from seamline.solvers.linear.banded import Banded
from seamline.solvers.linear.factor import Method, NotPositiveError
from seamline.solvers.linear.iterative import Iterative, factorisation_cost
from seamline.solvers.linear.multifrontal import Multifrontal
from seamline.solvers.linear.superlu import SuperLU

# The band's width stands for the size of a cross-section, which governs the cost of all solvers.
_WIDEST_BAND = 260
_PARDISO_PAYS_FROM_BAND = 2000
# The iterations that a factorisation must be worth.
_ITERATING_PAYS_FROM = 300


@dataclass(frozen=True)
class Factorised:
    """A matrix, ready to be solved with some unknowns prescribed."""

    free: Indices
    fixed_rows: Sparse
    fixed_columns: Sparse
    solve_free: Callable[[Array, float], Array]

    def solve(
        self, load: Array, fixed_values: Array | None = None, tolerance: float = 1e-12
    ) -> Array:
        """Return the free unknowns' response; the prescribed ones are left at zero.

        Only an iterative method leaves an error, of this relative size.
        """
        if fixed_values is not None:
            load = load - self.fixed_columns @ fixed_values
        solution = np.zeros_like(load)
        free_load = load[self.free]
        if free_load.any():
            solution[self.free] = self.solve_free(free_load, tolerance)
        return solution


class LinearSolver:
    """Factorises matrices of one pattern with one set of prescribed unknowns."""

    def __init__(
        self, name: str, pattern: Sparse, is_fixed: Mask, positions: Array, components: int = 1
    ) -> None:
        self._free, self._fixed = np.flatnonzero(~is_fixed), np.flatnonzero(is_fixed)
        self._inner = _places(pattern, ~is_fixed, ~is_fixed)
        self._rows = _places(pattern, is_fixed, None)
        self._columns = _places(pattern, None, is_fixed)
        self._method = _choose(name, self._inner, positions[self._free], self._free % components)

    @property
    def cost(self) -> float:
        """Roughly how many Newton corrections take as long as one new factorisation."""
        return self._method.cost

    def solve_directly(self) -> bool:
        """Give up an iterative method. Return whether earlier solutions may be approximate."""
        if not isinstance(self._method, Iterative):
            return False
        self._method = self._method.give_way()
        return True

    def factorise(self, matrix: Sparse, is_symmetric: bool = True) -> Factorised:
        """Factorise; raises SolverError for a singular matrix."""
        inner, rows, columns = (
            _with_entries(part, matrix.data[part.data])
            for part in (self._inner, self._rows, self._columns)
        )
        method = self._method if is_symmetric else SuperLU()
        if isinstance(method, Iterative):
            return Factorised(self._free, rows, columns, method.factorise(inner))
        try:
            solve = method.factorise(inner) if len(self._free) else np.copy
        except NotPositiveError:
            solve = SuperLU().factorise(inner)
        return Factorised(self._free, rows, columns, lambda load, _: solve(load))


def _places(pattern: Sparse, rows: Mask | None, columns: Mask | None) -> Sparse:
    """Return some rows and columns, with each entry's place among the pattern's entries."""
    height, width = pattern.shape
    is_kept = np.ones(pattern.nnz, dtype=bool) if columns is None else columns[pattern.indices]
    starts = pattern.indptr
    if rows is not None:
        is_kept &= np.repeat(rows, np.diff(starts))
        starts, height = starts[np.append(rows, True)], np.count_nonzero(rows)
    places = np.flatnonzero(is_kept).astype(starts.dtype)
    indices = pattern.indices[places]
    if columns is not None:
        indices, width = (
            (np.cumsum(columns, dtype=starts.dtype) - 1)[indices],
            np.count_nonzero(columns),
        )
    starts = np.searchsorted(places, starts).astype(starts.dtype)
    return sparse.csr_array((places, indices, starts), shape=(height, width))


def _with_entries(pattern: Sparse, entries: Array) -> Sparse:
    return sparse.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def _choose(
    name: str, pattern: Sparse, positions: Array, components: Indices
) -> Method | Iterative:
    if name == "superlu" or not len(positions):
        return SuperLU()
    if name in ("multifrontal", "pardiso"):
        return pardiso.Pardiso(pattern) if name == "pardiso" else Multifrontal(pattern, positions)
    banded = Banded(pattern, positions)
    width, budget = banded.width, factorisation_cost(pattern, banded.width)
    if name == "banded" or (name == "auto" and width <= _WIDEST_BAND):
        return banded

    def direct() -> Method:
        if width >= _PARDISO_PAYS_FROM_BAND and pardiso.is_installed():
            return pardiso.Pardiso(pattern)
        return Multifrontal(pattern, positions)

    if name == "iterative":
        return Iterative(pattern, positions, components, np.inf, direct)
    if positions.shape[1] == 3 and budget >= _ITERATING_PAYS_FROM:
        return Iterative(pattern, positions, components, budget, direct)
    return direct()
