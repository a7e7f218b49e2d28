"""Linear responses from the matrices that ccx writes."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.errors import SolverError
from seamline.external.calculix.job.fittings import Fittings
from seamline.external.calculix.job.results import Matrices
from seamline.external.calculix.model.deck import Deck
from seamline.external.sides import rows_by_id
from seamline.formats.loads import Key
from seamline.formats.steps import DeckStep
from seamline.solvers.linear.choice import Factorised, LinearSolver


class Tangent:
    """Arrays have a row for each interface node, and forces are those of the full circle."""

    def __init__(self, deck: Deck, fittings: Fittings, matrices: Matrices, held: Mask) -> None:
        self._deck, self._matrices, self._free = deck, matrices, ~held
        self._rows = self._find(np.array(fittings.unknowns)[self._free.ravel()])
        nodes = matrices.unknowns[:, 0]
        self._is_added = (nodes >= fittings.nodes.start) & (nodes < fittings.nodes.stop)
        self._factors = (0.0, 0.0)
        self._factorised: Factorised | None = None

    def respond(
        self, values: Array, loads: Array, step: DeckStep, duration: float, own: Mapping[Key, float]
    ) -> tuple[Array, Array]:
        """Return the change of the field, and of the force where a value is given.

        ``own`` adds loads on any of the deck's unknowns.
        """
        is_fixed, given = self._is_added.copy(), values[self._free]
        is_fixed[self._rows] = ~np.isnan(given)
        factors = _factors(self._deck, step, duration)
        if not self._factorised or not np.allclose(factors, self._factors, 1e-6, 0):
            self._factors, self._factorised = factors, self._factorise(factors, is_fixed)
        change, load, force = np.zeros((3, len(is_fixed)))
        change[self._rows] = np.nan_to_num(given)
        if own:
            load[self._find(np.array(list(own)))] = list(own.values())
        sectors, force = self._deck.mesh.sectors, force - load
        load[self._rows] += loads[self._free]
        change += self._factorised.solve(load / sectors, change[is_fixed])
        force[is_fixed] += sectors * (self._factorised.fixed_rows @ change)
        field, forces = np.zeros((2, *values.shape))
        field[self._free], forces[self._free] = change[self._rows], force[self._rows]
        return field, forces

    def _find(self, unknowns: Indices) -> Indices:
        """Return the rows of these nodes and degrees of freedom."""
        keys, wanted = (
            100 * pairs[:, 0] + pairs[:, 1] for pairs in (self._matrices.unknowns, unknowns)
        )
        try:
            return rows_by_id(keys, wanted)
        except SolverError:
            raise SolverError("the matrix of ccx has no row of its own for some unknowns") from None

    def _factorise(self, factors: tuple[float, float], is_fixed: Mask) -> Factorised:
        upper = factors[0] * self._matrices.stiffness
        if self._matrices.mass is not None:
            upper = upper + factors[1] * self._matrices.mass
        matrix = sparse.csr_array(upper + sparse.triu(upper, 1).T)
        matrix.sort_indices()
        return LinearSolver("auto", matrix, is_fixed, self._positions(matrix)).factorise(matrix)

    def _positions(self, matrix: Sparse) -> Array:
        """Place the unknowns for the ordering. ccx's own inner nodes lie amid their neighbours."""
        mesh, nowhere = self._deck.mesh, (np.nan,) * 3
        nodes = self._matrices.unknowns[:, 0].tolist()
        points = np.array([mesh.nodes.get(node, nowhere) for node in nodes])[:, : mesh.dimension]
        known = ~np.isnan(points[:, 0])
        links = abs(matrix[np.flatnonzero(~known)]).sign()[:, np.flatnonzero(known)]
        points[~known] = links @ points[known] / np.maximum(links.sum(axis=1), 1)[:, None]
        return points


def _factors(deck: Deck, step: DeckStep, duration: float) -> tuple[float, float]:
    """Return the shares of stiffness and mass: backward Euler, or Hilber, Hughes and Taylor."""
    if not step.is_dynamic:
        return 1.0, 1 / duration if step.has_inertia else 0.0
    alpha = step.alpha
    beta, gamma = (1 - alpha) ** 2 / 4, 0.5 - alpha
    rate, inertia = gamma / (beta * duration), 1 / ((1 + alpha) * beta * duration**2)
    return 1 + rate * deck.rayleigh[1], inertia + rate * deck.rayleigh[0]
