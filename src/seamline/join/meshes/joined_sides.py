"""Several sides as one surface, with one node wherever they meet."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.densities import assembled, mass_matrix
from seamline.coupling.subdomain import InterfaceMesh, SideData
from seamline.coupling.transfer.geometry.search import tree
from seamline.coupling.transfer.geometry.sides import place, read_side
from seamline.coupling.transfer.geometry.surface import Surface, tangents_at
from seamline.errors import InputError


class JoinedSides:
    """The sides' points are stacked in their order, and each belongs to a node.

    In a mesh of fewer dimensions, the points that differ in z alone become one node.
    """

    def __init__(self, sides: Mapping[str, InterfaceMesh], dimensions: int) -> None:
        self.sides, self.dimensions = sides, dimensions
        self.points = np.vstack([mesh.points for mesh in sides.values()])
        self.components = next(iter(sides.values())).components
        self.is_flattened = self.points.shape[1] > dimensions
        self.surfaces: dict[str, Surface] = {}
        for name, mesh in sides.items():
            _require_distinct(name, mesh.points)
            if surface := read_side(mesh, f"side '{name}'").surface:
                self.surfaces[name] = surface
        first, self._node_of = self._merge()
        self.nodes = resized(self.points[first], dimensions)
        self.numbers = self._by_side(self._node_of)
        """The node of each point, by side."""
        count = len(self.points)
        self._copies = sparse.csr_array((np.ones(count), (np.arange(count), self._node_of)))

    @property
    def has_cells(self) -> bool:
        return len(self.surfaces) == len(self.sides)

    def spread_values(self, values: Array) -> dict[str, Array]:
        return self._by_side(values[self._node_of])

    def spread_loads(self, loads: Array) -> dict[str, Array]:
        return self._by_side(self._shares[:, None] * loads[self._node_of])

    def mean(self, data: SideData) -> Array:
        return np.asarray(self.total(data) / self._copies.sum(axis=0)[:, None])

    def total(self, data: SideData) -> Array:
        return np.asarray(self._copies.T @ np.vstack([data[side] for side in self.sides]))

    @cached_property
    def is_held(self) -> Mask:
        held = {
            side: np.zeros((len(mesh.points), mesh.components), bool)
            if mesh.held is None
            else ~np.isnan(mesh.held)
            for side, mesh in self.sides.items()
        }
        return self.total(held) > 0

    @cached_property
    def mass(self) -> Sparse:
        return (self._copies.T @ self._stacked_mass @ self._copies).tocsr()

    @cached_property
    def normal_masses(self) -> list[Sparse]:
        """The mass matrix weighted by each component of the outward normal."""
        size = (len(self.nodes),) * 2
        masses = [sparse.csr_array(size) for _ in range(self.points.shape[1])]
        for side, surface in self.surfaces.items():
            cells = self.numbers[side][surface.cells]
            at, weights = surface.shape.quadrature(surface.shape.order + 2)
            values, areas = surface.shape.values(at), area_vectors(surface, at)
            for axis in range(len(masses)):
                blocks = np.einsum("q,cq,qi,qj->cij", weights, areas[..., axis], values, values)
                masses[axis] += assembled(blocks, cells, cells, size)
        return masses

    @cached_property
    def has_normals(self) -> bool:
        """Whether there are faces, and all turn the same way as their neighbours."""
        dimension = self.points.shape[1] - 1
        if not self.has_cells or any(
            s.shape.dimension != dimension for s in self.surfaces.values()
        ):
            return False
        for surface in self.surfaces.values():
            corners = surface.cells[:, : surface.shape.corner_count]
            edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
            starts = corners[:, :1] if dimension == 1 else edges
            if len(np.unique(starts, axis=0)) < len(starts):
                return False
        return True

    def simplices(self) -> list[Indices]:
        """Blocks of edges or triangles through all nodes."""
        blocks = []
        for side, surface in self.surfaces.items():
            cells = self.numbers[side][surface.cells]
            block = np.vstack([cells[:, nodes] for nodes in surface.shape.simplices])
            if self.is_flattened:
                edges = np.sort(np.vstack([block[:, :2], block[:, -2:]]))
                block = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0)
            blocks.append(block)
        return blocks

    def _merge(self) -> tuple[Indices, Indices]:
        """Return a point of each node, and the node of each point."""
        kept = self.points[:, : self.dimensions]
        precision = max(1e-9, *(mesh.precision for mesh in self.sides.values()))
        labels = same_places(kept, precision * np.abs(kept).max() if self.is_flattened else 0.0)
        _, first, node_of, counts = np.unique(
            labels, return_index=True, return_inverse=True, return_counts=True
        )
        if self.is_flattened and np.ptp(self.points[:, 2]) > 0 and counts.min() == 1:
            raise InputError(
                "the XML's mesh has 2 dimensions, but no point lies behind "
                f"{place(self.points[first[counts.argmin()]])} along z. "
                'Extrude the subdomain along z, or set dimensions="3".'
            )
        return first, node_of

    @cached_property
    def _stacked_mass(self) -> Sparse:
        return sparse.csr_array(sparse.block_diag([mass_matrix(m) for m in self.sides.values()]))

    @cached_property
    def _shares(self) -> Array:
        """Each point's part of its node's load: through the thickness, that of a uniform load."""
        by_area = self.is_flattened and self.has_cells
        weights = self._stacked_mass.sum(axis=1) if by_area else np.ones(len(self.points))
        return np.asarray(weights / (self._copies.T @ weights)[self._node_of])

    def _by_side(self, stacked: NDArray[Any]) -> dict[str, NDArray[Any]]:
        ends = np.cumsum([len(mesh.points) for mesh in self.sides.values()])
        return dict(zip(self.sides, np.split(stacked, ends[:-1]), strict=True))


def same_places(points: Array, tolerance: float = 0.0) -> Indices:
    """Label each point with the number of the first one at its place."""
    pairs = tree(points).query_pairs(tolerance, output_type="ndarray")
    labels = np.arange(len(points))
    np.minimum.at(labels, pairs[:, 1], pairs[:, 0])
    return labels


def area_vectors(surface: Surface, at: Array) -> Array:
    """The outward normal times the area per reference area, (cells, points, space)."""
    tangents = tangents_at(surface.shape, surface.offsets, at)
    if len(tangents) == 1:
        return np.asarray(tangents[0][..., ::-1] * [1, -1])
    return np.asarray(np.cross(tangents[0], tangents[1]))


def resized(vectors: Array, width: int) -> Array:
    """Drop the last components, or add zeros."""
    return np.pad(vectors[:, :width], [(0, 0), (0, max(width - vectors.shape[1], 0))])


def _require_distinct(side: str, points: Array) -> None:
    repeated = same_places(points) != np.arange(len(points))
    if repeated.any():
        raise InputError(
            f"the side '{side}' has two points at {place(points[repeated.argmax()])}, which "
            "preCICE's mappings cannot tell apart. List each node once."
        )
