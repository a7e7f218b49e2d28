"""Each point's share of a side's length or area."""

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.transfer.geometry.search import nearest_points
from seamline.coupling.transfer.geometry.sides import CheckedSide, read_side
from seamline.coupling.transfer.geometry.surface import Surface

_TINY = np.finfo(float).tiny


def nodal_weights(mesh: InterfaceMesh) -> Array:
    """Return a positive share for each point. Without cells it is estimated from the spacing."""
    return weights_of(read_side(mesh, "side"))


def weights_of(side: CheckedSide) -> Array:
    """The same, of a side that has been checked."""
    if side.extent == 0 or side.points.shape[1] == 1:
        return np.ones(len(side.points))
    if side.surface:
        weights = side.surface.assemble(cell_shares(side.surface))
    else:
        weights = _estimate(side.points)
    return np.where(weights > 0, weights, weights[weights > 0].min(initial=side.extent))


def cell_shares(surface: Surface) -> Array:
    """Split each cell among its nodes, (cells, nodes).

    The shares are the integrals of the shape functions where all are positive, and otherwise
    follow the diagonal of the mass matrix.
    """
    integrals = surface.masses.sum(axis=2)
    diagonals = np.einsum("cii->ci", surface.masses)
    lumped = diagonals * (surface.areas / np.maximum(diagonals.sum(axis=1), _TINY))[:, None]
    positive = (integrals > 1e-3 * lumped).all(axis=1) & (not surface.shape.edge_share)
    return np.asarray(np.where(positive[:, None], integrals, lumped))


def _estimate(points: Array) -> Array:
    """Half the way to the nearest point on either side, along the curve or two directions."""
    distances, around = nearest_points(points, points, 8 if points.shape[1] == 2 else 32)
    offsets = points[around] - points[:, None]
    distances = np.where(distances > 0, distances, np.inf)
    directions = offsets / distances[..., None]
    rows = np.arange(len(points))

    def width(first: Array) -> Array:
        along = np.einsum("pki,pi->pk", directions, first)
        ahead, behind = (
            np.where(sign * along > 0.6, distances, np.inf).min(axis=1) for sign in (1, -1)
        )
        return np.asarray(np.nan_to_num([ahead, behind], posinf=0).sum(axis=0) / 2)

    first = directions[rows, distances.argmin(axis=1)]
    if points.shape[1] == 2:
        return width(first)
    sideways = np.abs(np.einsum("pki,pi->pk", directions, first)) < 0.55
    second = directions[rows, np.where(sideways, distances, np.inf).argmin(axis=1)]
    if not sideways.any():  # a curve in space
        return width(first)
    return width(first) * np.where(sideways.any(axis=1), width(second), width(first))
