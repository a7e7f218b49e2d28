"""The supports and loads of a subdomain, as nodal values at any time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.elements import element
from seamline.solvers.expressions import parse
from seamline.solvers.mesh.mesh import Mesh, find_boundary, jacobians, volumes
from seamline.solvers.settings import FiniteElementSettings
from seamline.solvers.values import Values, by_component


class Prescribed:
    """The numbers or formulas under one key of the case file."""

    def __init__(self, values: Values, components: int, key: str) -> None:
        try:
            given = by_component(values, components)
        except ValueError as error:
            raise InputError(f"{key}: {error}.") from None
        self._formulas = {number: parse(str(value)) for number, value in given.items()}
        self._components = components
        self._key = key
        self.given = np.array(list(given))
        self.uses_time = any(formula.uses_time for formula in self._formulas.values())

    def at(self, points: Array, time: float, factor: float = 1.0) -> Array:
        """Return (points, components). The factor scales whatever does not mention t."""
        values = np.zeros((len(points), self._components))
        for number, formula in self._formulas.items():
            values[:, number] = formula(points, time) * (1.0 if formula.uses_time else factor)
        if not np.isfinite(values).all():
            where = ", ".join(f"{x:g}" for x in points[np.isfinite(values).all(axis=1).argmin()])
            raise InputError(
                f"{self._key}: the expression has no finite value at ({where}) and t = {time:g}. "
                "Look for a division by zero, or a root or logarithm of a negative number."
            )
        return values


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


class Conditions:
    """Everything that the outside prescribes. Where supports overlap, the later one wins."""

    def __init__(self, settings: FiniteElementSettings, mesh: Mesh, placement: Placement) -> None:
        self._mesh = mesh
        self._key = f"subdomain.{placement.name}"
        self._ramps = placement.stepping == "load"
        self._components = mesh.dimension if settings.is_solid else 1
        self._supports = dict(self._read_supports(settings))
        self._loads = [*self._read_surface_loads(settings), *self._read_volume_loads(settings)]
        self._constant_load: Array | None = None
        self._holder = np.full((len(mesh.points), self._components), -1)
        for number, (nodes, values) in enumerate(self._supports.values()):
            self._holder[np.ix_(nodes, values.given)] = number
        self.is_held: Mask = self._holder.ravel() >= 0

    def held(self, time: float) -> Array:
        """Return the supports' value for each unknown, NaN where there is none."""
        held = np.full(self._holder.shape, np.nan)
        for nodes, values in self._supports.values():
            at_nodes = values.at(self._mesh.points[nodes], time, time if self._ramps else 1.0)
            held[np.ix_(nodes, values.given)] = at_nodes[:, values.given]
        return held.ravel()

    def load(self, time: float) -> Array:
        """Return the external force on each unknown."""
        factor = time if self._ramps else 1.0
        if self._constant_load is None:
            self._constant_load = self._integrate(time, 1.0, uses_time=False)
        return factor * self._constant_load + self._integrate(time, factor, uses_time=True)

    def reaction_totals(self, reaction: Array) -> dict[str, list[float]]:
        """Sum nodal reactions by the support that holds each unknown."""
        nodal = reaction.reshape(self._holder.shape)
        return {
            name: np.where(self._holder == number, nodal, 0.0).sum(axis=0).tolist()
            for number, (name, (nodes, _)) in enumerate(self._supports.items())
            if len(nodes)
        }

    def _integrate(self, time: float, factor: float, uses_time: bool) -> Array:
        totals = np.zeros(self._holder.shape)
        for quadrature, values in self._loads:
            if values.uses_time == uses_time and len(quadrature.nodes):
                positions = quadrature.positions(self._mesh.points)
                quadrature.add_integral(values.at(positions, time, factor), totals)
        return totals.ravel()

    def _read_supports(
        self, settings: FiniteElementSettings
    ) -> Iterator[tuple[str, tuple[Indices, Prescribed]]]:
        kind = "displacement" if settings.is_solid else "temperature"
        for name, table in settings.boundary.items():
            key = f"{self._key}.boundary.{name}"
            nodes = find_boundary(self._mesh, name, key).nodes
            if (values := getattr(table, kind)) is not None:
                yield name, (nodes, Prescribed(values, self._components, f"{key}.{kind}"))

    def _read_surface_loads(
        self, settings: FiniteElementSettings
    ) -> Iterator[tuple[Quadrature, Prescribed]]:
        for name, table in settings.boundary.items():
            for kind in ("traction", "flux", "pressure"):
                if (values := getattr(table, kind)) is None:
                    continue
                key = f"{self._key}.boundary.{name}.{kind}"
                facets = find_boundary(self._mesh, name, key).facets
                if not len(facets) and not settings.piece:
                    raise InputError(
                        f"{key}: '{name}' covers no face on the surface of the mesh, so it has no "
                        "area to load. Name a group of outer edges (2D) or faces (3D)."
                    )
                areas = area_vectors(self._mesh, facets)
                is_pressure = kind == "pressure"
                weights = -areas.weights if is_pressure else np.linalg.norm(areas.weights, axis=2)
                prescribed = Prescribed(values, 1 if is_pressure else self._components, key)
                yield Quadrature(facets, areas.shape_values, weights), prescribed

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
