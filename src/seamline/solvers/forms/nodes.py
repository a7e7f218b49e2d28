"""A scikit-fem basis, seen as a mesh with some components at each node."""

from typing import Any

import numpy as np
import skfem
from skfem.assembly import Dofs

from seamline.arrays import Array, Indices
from seamline.errors import InputError
from seamline.solvers.elements import element
from seamline.solvers.mesh.files.cleaning import clean_mesh
from seamline.solvers.mesh.files.content import Content, Group, MeshFileError
from seamline.solvers.mesh.mesh import find_boundary, label_node_sets, spelt_as

_CELL_TYPES = {
    skfem.ElementLineP1: "line",
    skfem.ElementLineP2: "line3",
    skfem.ElementTriP1: "triangle",
    skfem.ElementTriP2: "triangle6",
    skfem.ElementQuad1: "quad",
    skfem.ElementQuadS2: "quad8",
    skfem.ElementQuad2: "quad9",
    skfem.ElementTetP1: "tetra",
    skfem.ElementTetP2: "tetra10",
    skfem.ElementHex1: "hexahedron",
    skfem.ElementHexS2: "hexahedron20",
    skfem.ElementHex2: "hexahedron27",
}


class BasisNodes:
    """Translates between scikit-fem's DOFs and unknowns that are numbered node by node."""

    def __init__(self, basis: Any, key: str) -> None:
        if not isinstance(basis, skfem.CellBasis):
            raise InputError(f"{key}: the basis must be a skfem.Basis, not {type(basis).__name__}.")
        self.basis = basis
        self._scalar, dofs = _dofs_by_node(basis, key)
        self._cells = Dofs(basis.mesh, self._scalar).element_dofs
        self.components: int = dofs.shape[1]
        self.dofs: Indices = dofs.ravel()
        """The DOF of each unknown."""
        self.unknowns: Indices = np.argsort(self.dofs)
        """The unknown of each DOF."""
        if len(np.unique(basis.element_dofs)) < max(
            basis.N, self.components * basis.mesh.nvertices
        ):
            raise InputError(
                f"{key}: the basis leaves out some of its mesh. Build it on "
                "mesh.restrict(cells), or on mesh.remove_unused_nodes()."
            )
        try:
            self.mesh = clean_mesh(self._content(basis.doflocs.T[dofs[:, 0]]), (), 1.0)
        except MeshFileError as error:
            raise InputError(f"{key}: cannot use the mesh: {error}.") from None

    def basis_on(self, name: str, key: str) -> Any:
        """Return the basis on a named region or boundary."""
        own = self.basis.mesh
        if region := spelt_as(name, own.subdomains or ()):
            return self.basis.with_elements(own.subdomains[region])
        if boundary := spelt_as(name, own.boundaries or ()):
            return self.basis.boundary(own.boundaries[boundary])
        outer = own.boundary_facets()
        corners = find_boundary(self.mesh, name, key).facets[:, : len(own.facets)]
        labels = label_node_sets(np.concatenate([own.facets.T[outer], corners]))
        return self.basis.boundary(outer[np.isin(labels[: len(outer)], labels[len(outer) :])])

    def basis_at_nodes(self) -> Any:
        """Return the basis whose quadrature points are each cell's nodes."""
        rule = self._scalar.doflocs.T, np.ones(len(self._cells))
        return skfem.Basis(self.basis.mesh, self.basis.elem, self.basis.mapping, quadrature=rule)

    def average(self, values: Array) -> Array:
        """Average (..., cells, nodes of a cell) at the nodes, by volume."""
        nodes = self._cells.T
        volumes = np.broadcast_to(self.basis.dx.sum(axis=1, keepdims=True), nodes.shape)
        weighted = np.reshape(values * volumes, (-1, nodes.size))
        totals = np.array([np.bincount(nodes.ravel(), part) for part in weighted])
        means = totals / np.bincount(nodes.ravel(), volumes.ravel())
        return np.ascontiguousarray(means.T if len(means) > 1 else means[0])

    def _content(self, points: Array) -> Content:
        own, cell_type = self.basis.mesh, _CELL_TYPES[type(self._scalar)]
        reference = element(cell_type)
        order = np.abs(reference.nodes[:, None] - self._scalar.doflocs).sum(axis=2).argmin(axis=1)
        cells = self._cells[order].T
        # The corners tell which facets are meant, and they keep scikit-fem's numbers.
        corner_type = reference.facet_type.rstrip("0123456789")
        groups = {
            name: Group([(cell_type, cells[members])])
            for name, members in (own.subdomains or {}).items()
        } | {
            name: Group([(corner_type, own.facets.T[np.asarray(members)])])
            for name, members in (own.boundaries or {}).items()
        }
        return Content(points, [(cell_type, cells)], groups)


def _dofs_by_node(basis: Any, key: str) -> tuple[Any, Indices]:
    """Return the scalar element that all components share, and the DOFs as (nodes, components)."""
    is_composite = isinstance(basis.elem, skfem.ElementComposite)
    parts = basis.elem.elems if is_composite else [basis.elem]
    scalars = [part.elem if isinstance(part, skfem.ElementVector) else part for part in parts]
    kinds = list(dict.fromkeys(type(scalar) for scalar in scalars))
    if len(kinds) > 1 or kinds[0] not in _CELL_TYPES:
        raise InputError(
            f"{key}: the basis has {' and '.join(kind.__name__ for kind in kinds)}, but a seam "
            "needs every component at every node. Use one of these, alone, in an ElementVector "
            f"or in a product with itself: {', '.join(kind.__name__ for kind in _CELL_TYPES)}."
        )
    columns = [
        dofs.reshape(-1, part.dim if isinstance(part, skfem.ElementVector) else 1)
        for part, dofs in zip(
            parts, basis.split_indices() if is_composite else [np.arange(basis.N)], strict=True
        )
    ]
    return scalars[0], np.hstack(columns)
