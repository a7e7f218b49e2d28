"""Recognise sides that have the same points."""

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.transfer.geometry.search import nearest_points
from seamline.coupling.transfer.geometry.sides import CheckedSide
from seamline.coupling.transfer.geometry.surface import Surface

_SAME_PLACE = 1e-9
_SKEW = np.array([1.0, np.pi / 7, np.e / 13])  # no mesh has rows of points across this direction


def pair_points(first: CheckedSide, second: CheckedSide, slack: float = 0.0) -> Indices | None:
    """Return the second side's point for each of the first side's, if they pair off."""
    if len(first.points) != len(second.points):
        return None
    size = max(float(np.abs(side.points).max()) for side in (first, second))
    tolerance = slack + first.rounding + second.rounding + _SAME_PLACE * (first.extent or size)
    if not first.extent and size < 1e-14 and not (first.points.any() and second.points.any()):
        tolerance = max(tolerance, 2 * size)  # zero against rounding error, with no other scale

    def distance(pairs: Indices) -> float:
        return float(np.linalg.norm(first.points - second.points[pairs], axis=1).max())

    pairs: Indices = _ranks(second.points)[np.argsort(_ranks(first.points))]
    if distance(pairs) <= min(tolerance, _SAME_PLACE * size):
        return pairs
    pairs = nearest_points(second.points, first.points, 1)[1][:, 0]
    return pairs if distance(pairs) <= tolerance and len(np.unique(pairs)) == len(pairs) else None


def _ranks(points: Array) -> Indices:
    return np.argsort(points @ _SKEW[: points.shape[1]], kind="stable")


def share_loads(first: Surface, second: Surface, pairs: Indices) -> bool:
    """Tell whether paired points take equal parts of a traction, so that the patch test passes.

    They may not where the faces are cut differently. Second-order cells must also agree on
    linear tractions, or they would lose their rate.
    """
    if first.shape is second.shape:
        mine, theirs = np.sort(pairs[first.cells]), np.sort(second.cells)
        if np.array_equal(mine[np.lexsort(mine.T)], theirs[np.lexsort(theirs.T)]):
            return True
    moved = Surface(first.points[np.argsort(pairs)], second.cells, second.shape)
    (integrals, turning), (other_integrals, other_turning) = first.moments(), moved.moments()
    allowed = 1e-10 * first.assemble(np.broadcast_to(first.areas[:, None], first.cells.shape))
    if (np.abs(integrals - other_integrals[pairs]) > allowed).any():
        return False
    lever = np.abs(turning - other_turning[pairs]).max(axis=1) / first.radii.max()
    return max(first.shape.order, second.shape.order) == 1 or bool((lever <= allowed).all())
