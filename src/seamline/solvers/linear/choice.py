"""Choosing a solver, and applying it to the free unknowns of a matrix."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.solvers.linear import pardiso
from seamline.solvers.linear.banded import Banded
from seamline.solvers.linear.factor import Method, NotPositiveError, Solve
from seamline.solvers.linear.multifrontal import Multifrontal
from seamline.solvers.linear.superlu import SuperLU

# The band's width stands for the size of a cross-section, which governs the cost of all solvers.
_WIDEST_BAND = 260
_PARDISO_PAYS_FROM_BAND = 2000


@dataclass(frozen=True)
class Factorised:
    """A matrix, ready to be solved with some unknowns prescribed."""

    free: Indices
    fixed_rows: Sparse
    fixed_columns: Sparse
    solve_free: Solve

    def solve(self, load: Array, fixed_values: Array | None = None) -> Array:
        """Return the free unknowns' response; the prescribed ones are left at zero."""
        if fixed_values is not None:
            load = load - self.fixed_columns @ fixed_values
        solution = np.zeros_like(load)
        free_load = load[self.free]
        if free_load.any():
            solution[self.free] = self.solve_free(free_load)
        return solution


class LinearSolver:
    """Factorises matrices of one pattern with one set of prescribed unknowns."""

    def __init__(self, name: str, pattern: Sparse, is_fixed: Mask, positions: Array) -> None:
        self._free, self._fixed = np.flatnonzero(~is_fixed), np.flatnonzero(is_fixed)
        numbered = _with_entries(pattern, np.arange(pattern.nnz, dtype=pattern.indptr.dtype))
        self._inner = numbered[self._free][:, self._free]
        self._rows = numbered[self._fixed]
        self._columns = numbered[:, self._fixed].tocsc()
        self._method = _choose(name, self._inner, positions[self._free])
        self.cost = self._method.cost

    def factorise(self, matrix: Sparse, is_symmetric: bool = True) -> Factorised:
        """Factorise; raises SolverError for a singular matrix."""
        inner, rows, columns = (
            _with_entries(part, matrix.data[part.data])
            for part in (self._inner, self._rows, self._columns)
        )
        method = self._method if is_symmetric else SuperLU()
        try:
            solve = method.factorise(inner) if len(self._free) else np.copy
        except NotPositiveError:
            solve = SuperLU().factorise(inner)
        return Factorised(self._free, rows, columns, solve)


def _with_entries(pattern: Sparse, entries: Array | Indices) -> Sparse:
    kind = sparse.csr_array if pattern.format == "csr" else sparse.csc_array
    return kind((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def _choose(name: str, pattern: Sparse, positions: Array) -> Method:
    if name == "superlu" or not len(positions):
        return SuperLU()
    if name in ("auto", "banded"):
        banded = Banded(pattern, positions)
        if name == "banded" or banded.width <= _WIDEST_BAND:
            return banded
        if banded.width >= _PARDISO_PAYS_FROM_BAND and pardiso.is_installed():
            name = "pardiso"
    return pardiso.Pardiso(pattern) if name == "pardiso" else Multifrontal(pattern, positions)
