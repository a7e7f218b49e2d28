"""The geometry of one side's cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.transfer.geometry.shapes import Shape

_NEWTON_STEPS = 20


@dataclass(frozen=True, eq=False)
class Surface:
    """Cells of one type: curves or faces, in a space of any dimension."""

    points: Array
    cells: Indices
    shape: Shape
    covered_masses: Array | None = None
    """Where the other side covers cells in part, their mass matrices over that part."""

    @cached_property
    def nodes(self) -> Array:
        """(cells, nodes, space)."""
        return self.points[self.cells]

    @cached_property
    def centres(self) -> Array:
        return self.shape.at_centre @ self.nodes

    @cached_property
    def offsets(self) -> Array:
        """The nodes as seen from their cell's centre."""
        return self.nodes - self.centres[:, None]

    @cached_property
    def radii(self) -> Array:
        return np.asarray(np.linalg.norm(self.offsets, axis=2).max(axis=1))

    @cached_property
    def frames(self) -> Array:
        """Orthonormal tangents at the centres, (cells, space, dimension), turning as the cell."""
        tangents = np.stack(tangents_at(self.shape, self.offsets, self.shape.centre), axis=-1)
        frames, upper = np.linalg.qr(tangents)
        return np.asarray(frames * np.where(np.einsum("cii->ci", upper) < 0, -1, 1)[:, None])

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Shape functions (points, nodes) and weights (cells, points) over whole cells."""
        values, slopes, weights = self.shape.rule
        return values, weights * _spanned([slope @ self.offsets for slope in slopes])

    @cached_property
    def masses(self) -> Array:
        """(cells, nodes, nodes)."""
        if self.covered_masses is not None:
            return self.covered_masses
        values, weights = self.quadrature
        return np.tensordot(weights, values[:, :, None] * values[:, None], axes=1)

    @cached_property
    def areas(self) -> Array:
        if self.covered_masses is not None:
            return np.asarray(self.covered_masses.sum(axis=(1, 2)))
        return np.asarray(self.quadrature[1].sum(axis=1))

    @property
    def is_flattened(self) -> Mask:
        """For each cell, whether it has no size."""
        return np.asarray(self.areas <= 1e-12 * self.radii**self.shape.dimension)

    @cached_property
    def gather(self) -> Sparse:
        """Copies values at points to the nodes of each cell, (cells * nodes, points)."""
        count = self.cells.size
        entries = (np.ones(count), (np.arange(count), self.cells.ravel()))
        return sparse.csr_array(entries, shape=(count, len(self.points)))

    @cached_property
    def incidence(self) -> Sparse:
        """(cells, points)."""
        rows = np.repeat(np.arange(len(self.cells)), self.cells.shape[1])
        entries = (np.ones(len(rows)), (rows, self.cells.ravel()))
        return sparse.csr_array(entries, shape=(len(self.cells), len(self.points)))

    def assemble(self, by_node: Array) -> Array:
        """Sum (cells, nodes) onto the points."""
        return np.asarray(np.bincount(self.cells.ravel(), by_node.ravel(), len(self.points)), float)

    def moments(self) -> tuple[Array, Array]:
        """Integrate each point's function alone, and times the offset from that point."""
        integrals = self.masses.sum(axis=2)
        first = self.masses @ self.offsets - integrals[..., None] * self.offsets
        by_axis = [self.assemble(first[..., axis]) for axis in range(first.shape[2])]
        return self.assemble(integrals), np.column_stack(by_axis)

    def flatten(self, cells: Indices, points: Array) -> Array:
        """Project (cells, points, space) onto the tangent planes of these cells."""
        return (points - self.centres[cells, None]) @ self.frames[cells]

    def values_near(self, cells: Indices, points: Array) -> Array:
        """Evaluate each cell's functions under one point, extrapolating if it lies outside."""
        flat = self.flatten(cells, self.nodes[cells])
        targets = self.flatten(cells, points[:, None])
        values = self.shape.values(invert(self.shape, flat, targets))
        # Far outside, the inverse map stops short; the centre's slope goes the rest of the way.
        centre = self.shape.centre[None]
        rest = _solve(tangents_at(self.shape, flat, centre), targets - values @ flat)
        slopes = np.vstack([self.shape.slopes(centre, axis) for axis in range(rest.shape[2])])
        return np.asarray(values + rest @ slopes)[:, 0]


def tangents_at(shape: Shape, nodes: Array, at: Array) -> list[Array]:
    """Differentiate the map from the reference cell along each of its axes."""
    return [shape.slopes(at, axis) @ nodes for axis in range(shape.dimension)]


def stretch(shape: Shape, nodes: Array, at: Array) -> Array:
    """Return length or area per unit of the reference cell's, (cells, points)."""
    return _spanned(tangents_at(shape, nodes, at))


def _spanned(tangents: list[Array]) -> Array:
    if len(tangents) == 1:
        return np.asarray(np.linalg.norm(tangents[0], axis=-1))
    if tangents[0].shape[-1] == 2:
        return np.abs(cross(*tangents))
    return np.asarray(np.linalg.norm(np.cross(tangents[0], tangents[1]), axis=-1))


def cross(first: Array, second: Array) -> Array:
    """The cross product in the plane."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def invert(shape: Shape, nodes: Array, targets: Array) -> Array:
    """Find the reference coordinates of (cells, points, dimension) in flattened cells."""
    at = np.broadcast_to(shape.centre, (len(nodes), 1, shape.dimension))
    rounding = 1e-13 * np.abs(nodes).max(axis=(1, 2), keepdims=True)
    for iteration in range(_NEWTON_STEPS):
        miss = targets - shape.values(at) @ nodes
        if iteration and (np.abs(miss) <= rounding).all():
            break
        at = at + _solve(tangents_at(shape, nodes, at), miss)
        if shape.degree == 1:
            break
        at = np.clip(at, -1, 2)  # far outside a distorted cell there may be no solution
    return at


def _solve(columns: list[Array], right: Array) -> Array:
    if len(columns) == 1:
        numerator, determinant = right, columns[0]
    else:
        numerator = np.stack([cross(right, columns[1]), cross(columns[0], right)], axis=-1)
        determinant = cross(*columns)[..., None]
    return numerator / np.where(determinant == 0, np.inf, determinant)
