"""Choose and build the transfer of one interface."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from seamline.arrays import Indices, Mask, Sparse
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer.clouds import interpolation_matrix
from seamline.coupling.transfer.gap import check_gap
from seamline.coupling.transfer.matching import pair_points, share_loads
from seamline.coupling.transfer.mortar import mortar_matrix
from seamline.coupling.transfer.overlap import evaluation
from seamline.coupling.transfer.sides import CheckedSide, read_sides
from seamline.coupling.transfer.supports import sharing_matrix
from seamline.coupling.transfer.surface import Surface
from seamline.errors import InputError, suggest

_METHODS = ("auto", "mortar", "interpolation")


@dataclass(frozen=True)
class Transfer:
    """``g = matrix @ neumann_trace + known @ g``; the Neumann load is ``-matrix.T @ reaction``.

    A dof is ``point * components + component``. Rows of excluded dofs are zero in both matrices.
    """

    matrix: Sparse
    """(Dirichlet dofs, Neumann dofs)."""
    known: Sparse
    """(Dirichlet dofs, Dirichlet dofs); only the columns of excluded dofs are not zero."""
    pairs: Indices | None
    """On matching meshes, the Neumann point for each Dirichlet point."""
    method: str
    """matching, mortar or interpolation."""
    gap: float
    """The largest distance between the sides."""


def build_transfer(
    dirichlet: InterfaceMesh,
    neumann: InterfaceMesh,
    excluded: Mask | None = None,
    method: Literal["auto", "mortar", "interpolation"] = "auto",
    max_gap: float | None = None,
) -> Transfer:
    """Build the transfer. Matching meshes are paired, whatever the method.

    ``excluded`` (points, components) marks the Dirichlet dofs whose value comes from elsewhere,
    and whose reaction is therefore not this interface's force.
    """
    if method not in _METHODS:
        raise InputError(f"the mapping cannot be '{method}'. {suggest(method, _METHODS)}")
    own, other = read_sides(dirichlet, neumann)
    pairs, gap = _compare(own, other, max_gap)
    size = (len(own.points), dirichlet.components)
    excluded = np.zeros(size, bool) if excluded is None else np.reshape(excluded, size).astype(bool)
    if pairs is not None:
        scalar = sparse.eye_array(len(pairs), format="csr")[pairs]
        return Transfer(*_by_component(scalar, excluded), pairs, "matching", gap)
    if method != "interpolation" and own.surface and other.surface:
        scalar = mortar_matrix(own.surface, other.surface)
        return Transfer(*_by_component(scalar, excluded, own.surface), None, "mortar", gap)
    if method == "mortar":
        raise InputError(
            f"mortar needs the cells of both sides, and the {(other if own.surface else own).name} "
            'has only points. Give its cells, or set mapping = "interpolation".'
        )
    if other.surface:
        scalar = evaluation(other.surface, own.points)
    else:
        scalar = interpolation_matrix(other, own.points)
    return Transfer(*_by_component(scalar, excluded), None, "interpolation", gap)


def measure_gap(
    dirichlet: InterfaceMesh, neumann: InterfaceMesh, max_gap: float | None = None
) -> float:
    """Return the largest distance between the sides, or raise what ``build_transfer`` would."""
    return _compare(*read_sides(dirichlet, neumann), max_gap)[1]


def _compare(
    own: CheckedSide, other: CheckedSide, max_gap: float | None
) -> tuple[Indices | None, float]:
    """Return the pairs of points if the meshes match, and the gap."""
    pairs = pair_points(own, other)
    if pairs is not None and not (
        own.surface and other.surface and not share_loads(own.surface, other.surface, pairs)
    ):
        return pairs, float(np.linalg.norm(own.points - other.points[pairs], axis=1).max())
    gap = check_gap(own, other, max_gap)
    if own.points.shape[1] > 1 and own.extent and other.extent:
        return None, gap
    pairs = pair_points(own, other, slack=gap)  # isolated points, across a gap that was allowed
    if pairs is None:
        raise InputError(
            f"the Dirichlet side's {len(own.points)} and the Neumann side's {len(other.points)} "
            "points do not pair off, and there is nothing to interpolate along. "
            "Check that the right sides are named."
        )
    return pairs, gap


def _by_component(
    scalar: Sparse, excluded: Mask, surface: Surface | None = None
) -> tuple[Sparse, Sparse]:
    """Expand to all components. With a surface, excluded points pass their multipliers on."""
    count, components = excluded.shape
    matrices, knowns = [], []
    for mask, unit in zip(excluded.T, np.eye(components), strict=True):
        shared = sparse.csr_array((count, count))
        if surface and mask.any() and not mask.all():
            shared = sharing_matrix(surface, mask)
        rows = sparse.diags_array((~mask).astype(float)) + shared
        matrices.append(sparse.kron(rows @ scalar, np.diag(unit), format="csr"))
        knowns.append(sparse.kron(-shared, np.diag(unit), format="csr"))
    matrix, known = (sparse.csr_array(sum(parts), dtype=float) for parts in (matrices, knowns))
    matrix.eliminate_zeros()
    known.eliminate_zeros()
    return matrix, known
