"""The supports and loads of a subdomain, as nodal values at any time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.elements import element
from seamline.solvers.fem.supports import Prescribed, Support, Supports, support_at
from seamline.solvers.mesh.mesh import Mesh, find_boundary, jacobians, volumes
from seamline.solvers.settings import ConvectionSettings, FiniteElementSettings


@dataclass(frozen=True)
class Quadrature:
    """Integration of values times shape functions over cells or facets."""

    nodes: Indices
    shape_values: Array
    weights: Array
    """(quadrature points, cells); for a pressure, times the inward normal along a last axis."""

    def positions(self, points: Array) -> Array:
        by_axis = self.shape_values.T @ points.T[:, self.nodes.T]
        return np.asarray(by_axis.reshape(len(by_axis), -1).T)

    def add_integral(self, values: Array, totals: Array) -> None:
        weights = np.atleast_3d(self.weights)
        weighted = weights * values.reshape(*weights.shape[:2], -1)
        for total, part in zip(totals.T, np.moveaxis(weighted, -1, 0), strict=True):
            local = (self.shape_values @ part).T
            total += np.bincount(self.nodes.ravel(), local.ravel(), len(total))


def area_vectors(mesh: Mesh, facets: Indices) -> Quadrature:
    """Return a quadrature whose weights are the outward normal times the area."""
    if mesh.dimension == 1:
        right_ends = np.concatenate([cells[:, 1] for cells in mesh.cells.values()])
        outward = np.where(np.isin(facets[:, 0], right_ends), 1.0, -1.0)
        return Quadrature(facets, np.ones((1, 1)), outward[None, :, None])
    rule = element(mesh.facet_type).mass_rule
    tangents = jacobians(mesh.points, facets, rule).transpose(1, 2, 3, 0)
    normals = tangents[0, ..., ::-1] * [1, -1] if mesh.dimension == 2 else np.cross(*tangents)
    return Quadrature(facets, rule.values, normals * rule.weights[:, None, None])


class Film:
    """Convection: the flux h (ambient - T) enters through some facets."""

    def __init__(
        self, points: Array, areas: Quadrature, table: ConvectionSettings, key: str
    ) -> None:
        self._areas, self._positions, self._size = areas, areas.positions(points), len(points)
        self.coefficient = Prescribed(table.coefficient, 1, f"{key}.coefficient")
        self._ambient = Prescribed(table.ambient, 1, f"{key}.ambient")

    def outflow(self, temperature: Array, time: float, factor: float) -> Array:
        """Return the heat that leaves at each node. The load factor scales the ambient."""
        areas, totals = self._areas, np.zeros((self._size, 1))
        surface = (areas.shape_values.T @ temperature[areas.nodes.T]).reshape(-1, 1)
        excess = surface - self._ambient.at(self._positions, time, factor)
        areas.add_integral(self._coefficients(time) * excess, totals)
        return totals.ravel()

    def matrix(self, time: float) -> Sparse:
        """Return the derivative of ``outflow``."""
        nodes, shapes, weights = self._areas.nodes, self._areas.shape_values, self._areas.weights
        weights = weights * self._coefficients(time).reshape(weights.shape)
        local = np.einsum("aq,bq,qe->eab", shapes, shapes, weights)
        rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None])
        places = rows.ravel(), columns.ravel()
        return sparse.coo_array((local.ravel(), places), shape=(self._size, self._size))

    def _coefficients(self, time: float) -> Array:
        coefficients = self.coefficient.at(self._positions, time)
        if coefficients.min() < 0:
            raise InputError(
                f"{self.coefficient.key}: it is {coefficients.min():g} at t = {time:g}, but heat "
                "flows from hot to cold. Give a coefficient that is not negative."
            )
        return coefficients


class Conditions(Supports):
    """Everything that a subdomain's table prescribes."""

    def __init__(self, settings: FiniteElementSettings, mesh: Mesh, placement: Placement) -> None:
        self._mesh = mesh
        self._key = f"subdomain.{placement.name}"
        self._components = mesh.dimension if settings.is_solid else 1
        shape = len(mesh.points), self._components
        super().__init__(dict(self._read_supports(settings)), shape, placement.stepping == "load")
        self._loads = [*self._read_surface_loads(settings), *self._read_volume_loads(settings)]
        self.films = dict(self._read_films(settings))
        self._constant_load: Array | None = None

    def load(self, time: float) -> Array:
        """Return the external force on each unknown."""
        factor = self.factor(time)
        if self._constant_load is None:
            self._constant_load = self._integrate(time, 1.0, uses_time=False)
        return factor * self._constant_load + self._integrate(time, factor, uses_time=True)

    def _integrate(self, time: float, factor: float, uses_time: bool) -> Array:
        totals = np.zeros(self._holder.shape)
        for quadrature, values in self._loads:
            if values.uses_time == uses_time and len(quadrature.nodes):
                positions = quadrature.positions(self._mesh.points)
                quadrature.add_integral(values.at(positions, time, factor), totals)
        return totals.ravel()

    def _read_supports(self, settings: FiniteElementSettings) -> Iterator[tuple[str, Support]]:
        kind = "displacement" if settings.is_solid else "temperature"
        for name, table in settings.boundary.items():
            key = f"{self._key}.boundary.{name}"
            nodes = find_boundary(self._mesh, name, key).nodes
            if (values := getattr(table, kind)) is not None:
                prescribed = Prescribed(values, self._components, f"{key}.{kind}")
                yield name, support_at(nodes, self._mesh.points, prescribed)

    def _read_surface_loads(
        self, settings: FiniteElementSettings
    ) -> Iterator[tuple[Quadrature, Prescribed]]:
        for name, table in settings.boundary.items():
            for kind in ("traction", "flux", "pressure"):
                if (values := getattr(table, kind)) is None:
                    continue
                key = f"{self._key}.boundary.{name}.{kind}"
                prescribed = Prescribed(values, 1 if kind == "pressure" else self._components, key)
                yield self._surface(settings, name, kind), prescribed

    def _read_films(self, settings: FiniteElementSettings) -> Iterator[tuple[str, Film]]:
        for name, table in settings.boundary.items():
            if table.convection is None:
                continue
            key = f"{self._key}.boundary.{name}.convection"
            areas = self._surface(settings, name, "convection")
            if len(areas.nodes):
                yield name, Film(self._mesh.points, areas, table.convection, key)

    def _surface(self, settings: FiniteElementSettings, name: str, kind: str) -> Quadrature:
        key = f"{self._key}.boundary.{name}.{kind}"
        facets = find_boundary(self._mesh, name, key).facets
        if not len(facets) and not settings.piece:
            raise InputError(
                f"{key}: '{name}' covers no face on the surface of the mesh, so it has no "
                "area to load. Name a group of outer edges (2D) or faces (3D)."
            )
        areas = area_vectors(self._mesh, facets)
        weights = -areas.weights if kind == "pressure" else np.linalg.norm(areas.weights, axis=2)
        return Quadrature(facets, areas.shape_values, weights)

    def _read_volume_loads(
        self, settings: FiniteElementSettings
    ) -> Iterator[tuple[Quadrature, Prescribed]]:
        kind = "body_force" if settings.is_solid else "source"
        if (values := getattr(settings, kind)) is None:
            return
        prescribed = Prescribed(values, self._components, f"{self._key}.{kind}")
        for cell_type, cells in self._mesh.cells.items():
            rule = element(cell_type).mass_rule
            yield (
                Quadrature(cells, rule.values, volumes(self._mesh.points, cells, rule)),
                prescribed,
            )
