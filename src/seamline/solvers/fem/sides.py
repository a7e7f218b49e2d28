"""Between the arrays of a body's sides and those of all its unknowns."""

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.subdomain import SideData
from seamline.errors import InputError, SolverError
from seamline.solvers.fem.assembly import unknowns_of
from seamline.solvers.fem.conditions import area_vectors
from seamline.solvers.fem.equations import Equations
from seamline.solvers.mesh.mesh import Boundary, find_boundary


class Sides:
    """A side is a named boundary, or some points that were selected from one."""

    def __init__(self, body: Equations) -> None:
        self._body = body
        self._side_unknowns: dict[str, Indices] = {}

    def select(self, name: str, side: str, points: Indices) -> None:
        nodes = self.boundary(side).nodes[points]
        self._side_unknowns[name] = unknowns_of(nodes, self._body.components)

    def boundary(self, side: str) -> Boundary:
        boundary = find_boundary(self._body.mesh, side, self._body.key)
        if not len(boundary.nodes):
            raise InputError(f"{self._body.key}: the boundary '{side}' does not touch this piece.")
        return boundary

    def unknowns(self, side: str) -> Indices:
        if side not in self._side_unknowns:
            nodes = self.boundary(side).nodes
            self._side_unknowns[side] = unknowns_of(nodes, self._body.components)
        return self._side_unknowns[side]

    def take(self, values: Array, side: str) -> Array:
        return values[self.unknowns(side)].reshape(-1, self._body.components)

    def mask(self, sides: tuple[str, ...]) -> Mask:
        is_on = np.zeros(self._body.size, dtype=bool)
        for side in sides:
            is_on[self.unknowns(side)] = True
        return is_on

    def spread(self, dirichlet: SideData, neumann: SideData) -> tuple[Array, Array]:
        """Return the given values and loads on all unknowns."""
        values, load = np.zeros(self._body.size), np.zeros(self._body.size)
        for side, data in dirichlet.items():
            values[self.unknowns(side)] = self._checked(side, data)
        for side, data in neumann.items():
            load[self.unknowns(side)] += self._checked(side, data)
        return values, load

    def _checked(self, side: str, data: Array) -> Array:
        if np.size(data) != len(self.unknowns(side)) or not np.isfinite(data).all():
            raise SolverError(f"side '{side}' needs {len(self.unknowns(side))} finite numbers")
        return np.ravel(data)

    def stiffness(self, boundary: Boundary) -> float | None:
        if not len(boundary.facets):
            return None
        areas = area_vectors(self._body.mesh, boundary.facets).weights
        area = float(np.linalg.norm(areas, axis=2).sum())
        return self._body.side_stiffness(area) / len(boundary.nodes) or None
