"""Integrals over a mesh, vectorised over chunks of cells, onto one fixed sparsity pattern."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Sparse
from seamline.solvers.elements import element
from seamline.solvers.fem.regions import Region
from seamline.solvers.mesh.mesh import Mesh, jacobians, volumes
from seamline.solvers.tensors import cofactor, determinant

# Shape-function gradients in a chunk: few enough for its temporaries to stay in the cache.
_CHUNK_ENTRIES = 2**16
_MIN_CHUNK_CELLS = 256


class Chunk:
    """Cells of one type and material. Arrays end in (quadrature points, cells)."""

    def __init__(self, points: Array, cell_type: str, cells: Indices, region: Region) -> None:
        self.element = element(cell_type)
        self.material, self.density = region.material, region.density
        self.nodes = np.ascontiguousarray(cells.T)
        rule = self.element.stiffness_rule
        jacobian = jacobians(points, cells, rule)
        cofactors = cofactor(jacobian)
        volume = determinant(jacobian, cofactors)
        self.weights = rule.weights[:, None] * volume
        self.gradients: Array = np.einsum("ijqe,ajq->aiqe", cofactors / volume, rule.derivatives)

    def gradient(self, by_component: Array) -> Array:
        """Differentiate a field given as (components, nodes)."""
        local = by_component.take(self.nodes, axis=1)
        # Differences make a rigid translation exactly free of strain.
        return np.asarray(
            np.einsum("iae,ajqe->ijqe", local[:, 1:] - local[:, :1], self.gradients[1:])
        )


class Assembler:
    """Forces and matrices on one mesh. Unknowns are numbered node by node."""

    def __init__(self, mesh: Mesh, regions: Sequence[Region], components: int) -> None:
        self._points = mesh.points
        self._components = components
        self._chunks: list[Chunk] = []
        for region in regions:
            for cell_type, cells in mesh.chosen(region.cells).items():
                per_cell = element(cell_type).stiffness_rule.derivatives.size
                size = max(_MIN_CHUNK_CELLS, _CHUNK_ENTRIES // per_cell)
                self._chunks += [
                    Chunk(mesh.points, cell_type, cells[first : first + size], region)
                    for first in range(0, len(cells), size)
                ]
        sizes = [chunk.weights.sum() for chunk in self._chunks]
        self.volume = float(sum(sizes))
        moduli = np.array([chunk.material.modulus for chunk in self._chunks])
        self.modulus = float(moduli[0] * np.exp(sizes @ np.log(moduli / moduli[0]) / self.volume))
        """The geometric mean, which lies between that of layers in series and side by side."""

    def force(self, field: Array) -> Array:
        """Return the internal force: the integral of stress : grad(v)."""
        by_component = self._by_component(field)
        force = np.zeros_like(by_component)
        for chunk in self._chunks:
            stress = chunk.material.stress(chunk.gradient(by_component)) * chunk.weights
            local = np.einsum("ijqe,ajqe->iae", stress, chunk.gradients)
            for total, part in zip(force, local, strict=True):
                np.add.at(total, chunk.nodes.ravel(), part.ravel())
        return force.T.ravel()

    def tangent(self, field: Array, stiffness_factor: float, mass_factor: float) -> Sparse:
        """Return a combination of the force's derivative and the mass matrix."""
        blocks = np.zeros((self._components, self._components, self._pattern.size))
        self._add_coupling(blocks, self._by_component(field))
        for i in range(self._components):
            blocks[i, i] += self._laplacian
            for k in range(i):
                blocks[i, k] = blocks[k, i][self._pattern.transposed]
        blocks *= stiffness_factor
        if mass_factor:
            blocks[np.diag_indices(self._components)] += mass_factor * self.mass.data
        return self._pattern.matrix(blocks)

    @cached_property
    def mass(self) -> Sparse:
        """The consistent mass matrix of one component."""
        entries = np.zeros(self._pattern.size)
        for chunk, slots in zip(self._chunks, self._pattern.slots, strict=True):
            rule = chunk.element.mass_rule
            products = rule.values[:, None] * rule.values
            masses = chunk.density * volumes(self._points, chunk.nodes.T, rule)
            np.add.at(entries, slots, (products @ masses).ravel())
        return self._pattern.matrix(entries[None, None])

    def largest_gradient(self, field: Array) -> float:
        """Return the largest absolute derivative of a field."""
        by_component = self._by_component(field)
        return max(float(np.abs(chunk.gradient(by_component)).max()) for chunk in self._chunks)

    def nodal_output(self, field: Array) -> Array:
        """Extrapolate the material's output to the nodes, and average it there by volume."""
        by_component = self._by_component(field)
        outputs = [chunk.material.output(chunk.gradient(by_component)) for chunk in self._chunks]
        totals, shares = (
            np.zeros((len(outputs[0]), len(self._points))),
            np.zeros(len(self._points)),
        )
        for chunk, output in zip(self._chunks, outputs, strict=True):
            local = chunk.element.extrapolation @ output
            volume = np.broadcast_to(chunk.weights.sum(axis=0), chunk.nodes.shape)
            for total, part in zip([shares, *totals], [1.0, *local], strict=True):
                np.add.at(total, chunk.nodes.ravel(), (part * volume).ravel())
        return np.ascontiguousarray((totals / shares).T)

    def _by_component(self, field: Array) -> Array:
        return np.ascontiguousarray(field.reshape(-1, self._components).T)

    def _add_coupling(self, blocks: Array, by_component: Array) -> None:
        """Add the material's ``moduli`` to the upper triangle of component pairs."""
        for chunk, slots in zip(self._chunks, self._pattern.slots, strict=True):
            moduli = chunk.material.moduli(chunk.gradient(by_component))
            if moduli is None:
                return
            spatial = chunk.gradients.swapaxes(0, 1)
            if moduli.transform is not None:
                spatial = np.einsum("ijqe,jaqe->iaqe", moduli.transform, spatial)
            dilation = spatial * (moduli.dilation * chunk.weights)
            twist = spatial * (moduli.twist * chunk.weights)
            for i, k in combinations_with_replacement(range(self._components), 2):
                local = np.einsum("aqe,bqe->abe", dilation[i], spatial[k])
                local += np.einsum("aqe,bqe->abe", twist[k], spatial[i])
                if moduli.geometric is not None:
                    local += _geometric_block(chunk, *moduli.geometric, i, k)
                np.add.at(blocks[i, k], slots, local.ravel())

    @cached_property
    def _pattern(self) -> "_Pattern":
        return _Pattern([chunk.nodes for chunk in self._chunks], len(self._points))

    @cached_property
    def _laplacian(self) -> Array:
        entries = np.zeros(self._pattern.size)
        for chunk, slots in zip(self._chunks, self._pattern.slots, strict=True):
            local = np.einsum("ajqe,bjqe->abe", chunk.gradients * chunk.weights, chunk.gradients)
            np.add.at(entries, slots, chunk.material.shear * local.ravel())
        return entries


def _geometric_block(chunk: Chunk, stress: Array, stretch: Array, i: int, k: int) -> Array:
    scaled = chunk.gradients * stretch[i, k]
    if i == k:
        scaled += np.einsum("jmqe,amqe->ajqe", stress, chunk.gradients)
    return np.asarray(np.einsum("ajqe,bjqe->abe", scaled * chunk.weights, chunk.gradients))


class _Pattern:
    """The pairs of nodes that share a cell, and the slot of each cell's pairs among them."""

    def __init__(self, chunks: Sequence[Indices], node_count: int) -> None:
        keys = [(nodes[:, None].astype(np.int64) * node_count + nodes).ravel() for nodes in chunks]
        pairs, slots = np.unique(np.concatenate(keys), return_inverse=True)
        rows, columns = np.divmod(pairs, node_count)
        self.size = len(pairs)
        self.slots = np.split(slots, np.cumsum([len(part) for part in keys])[:-1])
        self.transposed = np.argsort(columns, kind="stable")
        self._columns = columns.astype(np.int32)
        self._starts = np.searchsorted(rows, np.arange(node_count + 1)).astype(np.int32)

    def matrix(self, blocks: Array) -> Sparse:
        """Turn (components, components, pairs) into a CSR matrix that keeps its zeros."""
        by_pair = np.ascontiguousarray(np.moveaxis(blocks, -1, 0))
        return sparse.bsr_array((by_pair, self._columns, self._starts)).tocsr()


def add_matrices(terms: Sequence[tuple[Sparse, Indices]], size: int) -> Sparse:
    """Sum matrices, each on its own unknowns. Zeros are kept, so the pattern never changes."""
    parts = [(sparse.coo_array(matrix), unknowns.astype(np.int32)) for matrix, unknowns in terms]
    rows = np.concatenate([unknowns[part.row] for part, unknowns in parts])
    columns = np.concatenate([unknowns[part.col] for part, unknowns in parts])
    entries = np.concatenate([part.data for part, _ in parts])
    return sparse.coo_array((entries, (rows, columns)), shape=(size, size)).tocsr()


def unknowns_of(nodes: Indices, components: int) -> Indices:
    """Return the numbers of these nodes' unknowns, node by node."""
    return (nodes[:, None] * components + np.arange(components)).ravel()
