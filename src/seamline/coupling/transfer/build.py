"""Choose and build the transfer of one interface."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from seamline.arrays import Indices, Mask, Sparse
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer.clouds import interpolation_matrix
from seamline.coupling.transfer.gap import check_gap
from seamline.coupling.transfer.geometry.overlap import evaluation
from seamline.coupling.transfer.geometry.sides import CheckedSide, place, read_sides
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.coupling.transfer.guessing import Guess, as_listed, guess_cells, merged
from seamline.coupling.transfer.matching import pair_points, share_loads
from seamline.coupling.transfer.mortar import mortar_matrix
from seamline.coupling.transfer.rigidity import keeping_linear_fields
from seamline.coupling.transfer.supports import sharing_matrix
from seamline.coupling.transfer.weights import weights_of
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
    """The largest distance between the sides; zero in partial contact."""
    unevenness: float = 0.0
    """By what fraction a point's part of a uniform load may be wrong, for want of cells."""


def build_transfer(
    dirichlet: InterfaceMesh,
    neumann: InterfaceMesh,
    excluded: Mask | None = None,
    method: Literal["auto", "mortar", "interpolation"] = "auto",
    max_gap: float | None = None,
    partial: bool = False,
) -> Transfer:
    """Build the transfer. Matching meshes are paired, whatever the method.

    ``excluded`` (points, components) marks the Dirichlet dofs whose value comes from elsewhere,
    and whose reaction is therefore not this interface's force. With ``partial`` the sides may end
    within each other's cells, and only their overlap is joined.
    """
    if method not in _METHODS:
        raise InputError(f"the mapping cannot be '{method}'. {suggest(method, _METHODS)}")
    own, other = read_sides(dirichlet, neumann)
    size = (len(own.points), dirichlet.components)
    excluded = np.zeros(size, bool) if excluded is None else np.reshape(excluded, size).astype(bool)
    fit = _Fit(as_listed(own), as_listed(other), 0.0)
    if not partial:
        fit = _compare(own, other, max_gap, may_guess=method == "auto")
    if fit.pairs is not None:
        return Transfer(*_paired(fit.pairs, excluded), fit.pairs, "matching", fit.gap)
    first, second, loaded = fit.first.side, fit.second.side, None
    if first.surface and second.surface and (partial or method != "interpolation"):
        scalar, loaded = mortar_matrix(first.surface, second.surface, partial)
    elif method == "mortar" or partial:
        raise InputError(
            f"mortar needs the cells of both sides, and the {(other if own.surface else own).name} "
            'has only points. Give its cells, or set mapping = "interpolation".'
        )
    elif second.surface:
        scalar = evaluation(second.surface, first.points)
    else:
        scalar = interpolation_matrix(second, first.points)
    is_even = loaded and fit.first.is_sure and fit.second.is_sure
    unevenness = 0.0 if is_even else _unevenness(scalar, own, other, fit)
    scalar = keeping_linear_fields(fit.first.collect @ scalar @ fit.second.spread, own, other)
    matrix, known = _by_component(scalar, excluded, loaded if fit.first.keeps_points else None)
    name = "mortar" if loaded and own.surface and other.surface else "interpolation"
    return Transfer(matrix, known, None, name, fit.gap, unevenness)


def measure_gap(
    dirichlet: InterfaceMesh, neumann: InterfaceMesh, max_gap: float | None = None
) -> float:
    """Return the largest distance between the sides, or raise what ``build_transfer`` would."""
    return _compare(*read_sides(dirichlet, neumann), max_gap).gap


class _Fit(NamedTuple):
    first: Guess
    second: Guess
    gap: float
    pairs: Indices | None = None


def _compare(
    own: CheckedSide, other: CheckedSide, max_gap: float | None, may_guess: bool = True
) -> _Fit:
    """Find out how the sides lie on each other."""
    pairs = pair_points(own, other)
    if pairs is not None and not (
        own.surface and other.surface and not share_loads(own.surface, other.surface, pairs)
    ):
        gap = float(np.linalg.norm(own.points - other.points[pairs], axis=1).max())
        return _Fit(as_listed(own), as_listed(other), gap, pairs)
    is_bare = not (own.surface and other.surface)
    if is_bare and (guessed := guess_cells(own, other, max_gap)):
        if not guessed[1].is_sure and guessed[1].side.points is not other.points:
            _refuse_copies(other)
        return _Fit(*guessed) if may_guess else _Fit(merged(own), merged(other), guessed[2])
    first, second = merged(own), merged(other)
    gap = check_gap(first.side, second.side, max_gap)
    if own.points.shape[1] > 1 and own.extent and other.extent:
        return _Fit(first, second, gap)
    pairs = pair_points(own, other, slack=gap)  # isolated points, across a gap that was allowed
    if pairs is None:
        raise InputError(
            f"the Dirichlet side's {len(own.points)} and the Neumann side's {len(other.points)} "
            "points do not pair off, and there is nothing to interpolate along. "
            "Check that the right sides are named."
        )
    return _Fit(first, second, gap, pairs)


def _refuse_copies(side: CheckedSide) -> None:
    points, copies = np.unique(side.points, axis=0, return_counts=True)
    repeated = points[copies > 1]
    raise InputError(
        f"the {side.name} lists {len(repeated)} of its points more than once, such as "
        f"{' and '.join(map(place, repeated[:3]))}, and nothing tells what part of a load each "
        "copy takes. List each point once, or give the side's cells."
    )


def _unevenness(scalar: Sparse, own: CheckedSide, other: CheckedSide, fit: _Fit) -> float:
    """Compare the transfer of a uniform load with the shares that cells or spacing give."""
    given, wanted = (
        side.surface.moments()[0] if side.surface else weights_of(replace(guess.side, surface=None))
        for side, guess in ((own, fit.first), (other, fit.second))
    )
    misfit = scalar.T @ given / given.sum() - wanted / wanted.sum()
    return float(np.abs(misfit).max() / (wanted.max() / wanted.sum()))


def _paired(pairs: Indices, excluded: Mask) -> tuple[Sparse, Sparse]:
    components, size = excluded.shape[1], excluded.size
    columns = (components * pairs[:, None] + np.arange(components))[~excluded]
    starts = np.append(0, np.cumsum(~excluded))
    matrix = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(size, size))
    return matrix, sparse.csr_array((size, size))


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
