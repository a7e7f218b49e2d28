"""A mesh with named boundaries."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.subdomain import WHOLE_BOUNDARY
from seamline.errors import InputError, suggest
from seamline.solvers.elements import Rule, element
from seamline.solvers.rigid import connected_parts
from seamline.solvers.tensors import cofactor, determinant


@dataclass(frozen=True)
class Boundary:
    """A named part of a mesh. A group of single nodes has no facets."""

    nodes: Indices
    """Sorted."""
    facets: Indices
    """Rows of node numbers, facing outward."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of positive volume, all with the same type of facet, and no unused node."""

    points: Array
    cells: Mapping[str, Indices]
    boundaries: Mapping[str, Boundary]
    precision: float = 0.0
    """Relative rounding error of coordinates that were read from short text."""
    regions: Mapping[str, Indices] = field(default_factory=dict)
    """Named groups of cells, which are counted through all types."""
    omissions: tuple[str, ...] = ()
    """A sentence for each kind of thing in the mesh's file that was left out."""

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return int(self.points.shape[1])

    @property
    def facet_type(self) -> str:
        """meshio's name for the facets."""
        return element(next(iter(self.cells))).facet_type

    @cached_property
    def whole_boundary(self) -> Boundary:
        """The facets that only one cell has."""
        facets = all_facets(self.cells)[0]
        labels = label_node_sets(facets)
        outer = facets[np.bincount(labels)[labels] == 1]
        return Boundary(np.unique(outer), outer)

    @property
    def cell_count(self) -> int:
        """The number of cells of all types."""
        return sum(map(len, self.cells.values()))

    @cached_property
    def parts(self) -> Indices:
        """The connected part that each node lies in."""
        return connected_parts(self.cells.values())

    def centres(self) -> Array:
        """Return the mean of each cell's nodes."""
        return np.concatenate([self.points[cells].mean(axis=1) for cells in self.cells.values()])

    def chosen(self, is_chosen: Mask) -> dict[str, Indices]:
        """Return some of the cells, by type."""
        parts = np.split(is_chosen, np.cumsum([len(cells) for cells in self.cells.values()])[:-1])
        return {name: self.cells[name][part] for name, part in zip(self.cells, parts, strict=True)}


def partition_name(number: int) -> str:
    """Name the region that is one of Gmsh's partitions."""
    return f"partition-{number}"


def spelt_as(name: str, names: Collection[str]) -> str | None:
    """Return the mesh's spelling; letter case matters only where it tells two names apart."""
    if name in names:
        return name
    matches = [known for known in names if known.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else None


def boundary_name(mesh: Mesh, name: str, key: str) -> str:
    """Return the mesh's spelling of a boundary that it must have."""
    if (known := spelt_as(name, mesh.boundaries)) is not None:
        return known
    raise InputError(f"{key}: the mesh has no boundary '{name}'. {suggest(name, mesh.boundaries)}")


def find_boundary(mesh: Mesh, name: str, key: str) -> Boundary:
    """Look a boundary up. ``key`` is the place in the case file that names it."""
    if name == WHOLE_BOUNDARY:
        return mesh.whole_boundary
    return mesh.boundaries[boundary_name(mesh, name, key)]


def jacobians(points: Array, cells: Indices, rule: Rule) -> Array:
    """Return d(x_i)/d(reference_j) as (i, j, quadrature points, cells)."""
    corners = points.T[:, cells.T]
    nodes, dimension, count = rule.derivatives.shape
    # Differences keep small cells far from the origin accurate.
    flat = rule.derivatives.reshape(nodes, -1).T @ (corners - corners[:, :1])
    return np.asarray(flat.reshape(len(corners), dimension, count, len(cells)))


def volumes(points: Array, cells: Indices, rule: Rule) -> Array:
    """Return the signed volume that each (quadrature point, cell) stands for."""
    jacobian = jacobians(points, cells, rule)
    return rule.weights[:, None] * determinant(jacobian, cofactor(jacobian))


def all_facets(cells: Mapping[str, Indices]) -> tuple[Indices, Indices]:
    """Return every facet of every cell, and the cell's number counted through all types."""
    facets, owners, first = [], [], 0
    for cell_type, nodes in cells.items():
        local = element(cell_type).facets
        facets.append(nodes[:, local].reshape(-1, local.shape[1]))
        owners.append(first + np.repeat(np.arange(len(nodes)), len(local)))
        first += len(nodes)
    return np.concatenate(facets), np.concatenate(owners)


def label_node_sets(rows: Indices) -> Indices:
    """Number the rows so that those with the same nodes, in any order, get the same number."""
    ordered = np.sort(rows, axis=1)
    base, width = int(rows.max(initial=0)) + 1, rows.shape[1]
    if base**width < 2**63:  # one key sorts several times faster
        ordered = (ordered @ base ** np.arange(width, dtype=np.int64))[:, None]
    order = np.lexsort(ordered.T)
    is_new = np.diff(ordered[order], axis=0, prepend=-1).any(axis=1)
    labels = np.empty(len(rows), dtype=np.intp)
    labels[order] = np.cumsum(is_new) - 1
    return labels


def drop_unused(mesh: Mesh) -> Mesh:
    """Drop the nodes that no cell has, from the boundaries too."""
    used = np.zeros(len(mesh.points), dtype=bool)
    for nodes in mesh.cells.values():
        used[nodes] = True
    number = np.cumsum(used) - 1
    boundaries = {
        name: Boundary(number[boundary.nodes[used[boundary.nodes]]], number[boundary.facets])
        for name, boundary in mesh.boundaries.items()
    }
    cells = {cell_type: number[nodes] for cell_type, nodes in mesh.cells.items() if len(nodes)}
    return replace(mesh, points=mesh.points[used], cells=cells, boundaries=boundaries)
