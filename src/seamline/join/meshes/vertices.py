"""The vertices that preCICE sees of the sides: their nodes, or points inside their cells."""

from functools import cached_property

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Sparse
from seamline.coupling.densities import assembled
from seamline.coupling.transfer.geometry.surface import stretch
from seamline.errors import InputError
from seamline.join.meshes.joined_sides import JoinedSides, area_vectors


class NodeVertices:
    """A vertex at each node."""

    def __init__(self, joined: JoinedSides) -> None:
        self.joined, self.points = joined, joined.nodes

    def sample(self, at_nodes: Array) -> Array:
        return at_nodes

    def integrate(self, densities: Array) -> Array:
        """The nodal loads of densities at the vertices."""
        return np.asarray(self.joined.mass @ densities)

    def integrate_normal(self, densities: Array) -> Array:
        """Those of the densities times each component of the normal, along a last axis."""
        return np.stack([mass @ densities for mass in self.joined.normal_masses], axis=-1)

    @cached_property
    def normals(self) -> Array:
        return _unit(np.column_stack([mass.diagonal() for mass in self.joined.normal_masses]))


class CellVertices:
    """Vertices at the Gauss points or the centres of the cells. Each stands for an area."""

    def __init__(self, joined: JoinedSides, at_centres: bool) -> None:
        if not joined.has_cells or joined.is_flattened:
            raise InputError(
                "vertices inside cells need sides with cells, in the dimensions of the XML's mesh. "
                'Use location = "nodes".'
            )
        self.joined = joined
        samplers: list[Sparse] = []
        integrators: list[Sparse] = []
        self._places = {}
        for side, surface in joined.surfaces.items():
            shape, cells = surface.shape, joined.numbers[side][surface.cells]
            at, weights = shape.quadrature(shape.order + 1)
            integrals = (weights * stretch(shape, surface.offsets, at))[..., None] * shape.values(
                at
            )
            if at_centres:
                at, integrals = shape.centre[None], integrals.sum(axis=1, keepdims=True)
            rows = np.arange(len(cells) * len(at)).reshape(len(cells), -1)
            size = rows.size, len(joined.nodes)
            values = np.broadcast_to(shape.values(at), integrals.shape)
            samplers.append(assembled(values, rows, cells, size))
            integrators.append(assembled(integrals, rows, cells, size))
            self._places[side] = at
        self._sampler, self._integrator = sparse.vstack(samplers), sparse.vstack(integrators).T
        self.areas: Array = np.asarray(self._integrator.sum(axis=0)).reshape(-1, 1)
        self.points = self.sample(joined.nodes)

    def sample(self, at_nodes: Array) -> Array:
        return np.asarray(self._sampler @ at_nodes)

    def integrate(self, densities: Array) -> Array:
        return np.asarray(self._integrator @ densities)

    def integrate_normal(self, densities: Array) -> Array:
        return np.stack([self.integrate(densities * n[:, None]) for n in self.normals.T], axis=-1)

    @cached_property
    def normals(self) -> Array:
        vectors = [area_vectors(self.joined.surfaces[s], at) for s, at in self._places.items()]
        return _unit(np.vstack([part.reshape(-1, part.shape[-1]) for part in vectors]))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
