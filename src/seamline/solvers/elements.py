"""The built-in solvers' elements: reference cells with quadrature rules."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import factorial

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import CELL_NAMES, ReferenceCell, gauss_rule, reference_cell

CELL_TYPES = [n for d in (1, 2, 3) for n in CELL_NAMES[d].values() if not n.startswith("wedge")]


@dataclass(frozen=True)
class Rule:
    """A quadrature rule with the shape functions at its points."""

    points: Array
    weights: Array
    values: Array
    """(nodes, points)."""
    derivatives: Array
    """(nodes, dimension, points)."""


class Element(ReferenceCell):
    """A cell whose faces, its facets, are all of one type."""

    def __init__(self, cell_type: str) -> None:
        super().__init__(cell_type)
        self.facets: Indices = np.array(self.faces)
        self.facet_type = CELL_NAMES[self.dimension - 1][self.facets.shape[1]]

    @cached_property
    def stiffness_rule(self) -> Rule:
        """Full integration of products of gradients."""
        if self.corner_count > self.dimension + 1:
            return self._rule(2 * self.order)
        if self.order == 2:
            return self._rule(2)
        return self._tabulate(self.centre[None], np.array([1 / factorial(self.dimension)]))

    @cached_property
    def mass_rule(self) -> Rule:
        """Integration of products of shape functions, with positive weights."""
        return self._rule(2 if self.order == 1 else 5)

    @cached_property
    def mirror(self) -> Indices:
        """The node order that turns a cell inside out."""
        mirrored = 1 - self.nodes if self.dimension == 1 else self.nodes[:, ::-1]
        return np.asarray(np.abs(mirrored[:, None] - self.nodes).sum(axis=2).argmin(axis=1))

    @cached_property
    def extrapolation(self) -> Array:
        """(nodes, points): a first-order fit to values at the points of the stiffness rule."""
        linear = reference_cell(self.family)
        fit = np.linalg.pinv(linear.values(self.stiffness_rule.points))
        return np.asarray(linear.values(self.nodes) @ fit)

    def _rule(self, degree: int) -> Rule:
        if self.family in ("triangle", "tetra"):
            from skfem import quadrature, refdom  # slow to load

            domain = refdom.RefTri if self.dimension == 2 else refdom.RefTet
            points, weights = quadrature.get_quadrature(domain, degree)
            return self._tabulate(points.T, weights)
        return self._tabulate(*gauss_rule(self.dimension, degree // 2 + 1))

    def _tabulate(self, points: Array, weights: Array) -> Rule:
        slopes = np.array([self.slopes(points, axis) for axis in range(self.dimension)])
        return Rule(points, weights, self.values(points).T.copy(), np.moveaxis(slopes, 2, 0).copy())


@cache
def element(cell_type: str) -> Element:
    """Return the element for one of meshio's cell types."""
    return Element(cell_type)
