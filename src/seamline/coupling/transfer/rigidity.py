"""Make a transfer exact for linear fields where the two sides are faceted differently.

A Dirichlet point of a curved seam lies a little off the Neumann cells. A rigid turn would open
that gap and strain the seam, and forces would jump it and lose their moment. The field's slope
across the gap is read from Neumann points around, which the curvature takes out of one plane.
"""

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.coupling.transfer.clouds import Neighbours, growing, neighbours_of
from seamline.coupling.transfer.geometry.overlap import from_blocks
from seamline.coupling.transfer.geometry.search import batches
from seamline.coupling.transfer.geometry.sides import CheckedSide

# Weights of this total leave the spread of forces nearly as it was; in 3D, less costs long rows.
_GENTLE = {2: 0.015, 3: 0.05}
_MAX_ENTRIES = 2_000_000
_HARSHEST = 3.0
_FLAT = 1e-4  # thickness over width; below it, the thickness may be rounding


def keeping_linear_fields(matrix: Sparse, own: CheckedSide, other: CheckedSide) -> Sparse:
    """Add to each row the smallest weights that make it give the point's own coordinates."""
    centre = other.points.mean(axis=0)
    cloud, targets = other.points - centre, own.points - centre
    misses = targets - matrix @ cloud
    rounding = own.rounding + other.rounding + 1e-13 * other.extent
    rows = np.flatnonzero(np.linalg.norm(misses, axis=1) > rounding)
    spreads = np.abs(cloud @ np.linalg.eigh(cloud.T @ cloud)[1]).max(axis=0)
    if not len(rows) or spreads[0] <= _FLAT * spreads[-1] + rounding:
        return matrix
    blocks = []
    totals: list[Array] = []
    for count, _ in growing(4 ** (cloud.shape[1] - 1), len(cloud)):
        total = np.full(len(targets), np.inf)
        for part in batches(len(rows), 500_000 // count):
            around = neighbours_of(cloud, targets[rows[part]], count)
            weights, total[rows[part]] = _weights(around, misses[rows[part]], rounding)
            blocks.append((len(totals), rows[part], around.numbers, weights))
        totals.append(total)
        good = _GENTLE[cloud.shape[1]] if count * len(targets) < _MAX_ENTRIES else 0.1 * _HARSHEST
        if not len(rows := rows[total[rows] > good]):
            break
    best = np.where(np.min(totals, axis=0) <= _HARSHEST, np.argmin(totals, axis=0), -1)
    for attempt, rows, numbers, weights in blocks:
        if (used := best[rows] == attempt).any():
            shape = (len(targets), len(cloud))
            matrix = matrix + from_blocks(
                weights[used, None], rows[used, None], numbers[used], shape
            )
    return matrix


def _weights(around: Neighbours, misses: Array, rounding: float) -> tuple[Array, Array]:
    """Return weights of sum zero that move a point by its miss, and their size if there are any."""
    spanned = around.spreads > _FLAT * around.spreads[:, :1] + rounding
    scales = np.where(spanned, around.spreads, np.inf)
    wanted = (misses[:, None] @ around.axes)[:, 0]
    basis = np.insert(around.coordinates / scales[:, None], 0, 1.0, axis=2)
    reach = 1.2 * around.distances[:, -1:] + rounding
    weighted = (1 - (around.distances / reach) ** 2)[..., None] ** 2 * basis
    gram = np.linalg.pinv(basis.transpose(0, 2, 1) @ weighted, hermitian=True)
    weights = (weighted @ (gram[:, :, 1:] @ (wanted / scales)[..., None]))[..., 0]
    reached = (spanned | (np.abs(wanted) <= rounding)).all(axis=1)
    return weights, np.where(reached, np.abs(weights).sum(axis=1), np.inf)
