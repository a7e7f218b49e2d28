"""Sides that are only points: local planes, and interpolation that is exact for linear fields."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.transfer.geometry.overlap import from_blocks
from seamline.coupling.transfer.geometry.search import nearest_points
from seamline.coupling.transfer.geometry.sides import CheckedSide

_MAX_NEIGHBOURS = 512
_MAX_AMPLIFICATION = 3.0


@dataclass(frozen=True)
class Neighbours:
    """The points of a cloud around each target, in their principal axes, widest first."""

    numbers: Indices
    distances: Array
    coordinates: Array
    """(targets, neighbours, axes), from the neighbours' mean."""
    target: Array
    spreads: Array
    """The neighbours' largest coordinate on each axis."""
    axes: Array
    """(targets, space, axes)."""


def neighbours_of(cloud: Array, targets: Array, count: int) -> Neighbours:
    distances, numbers = nearest_points(cloud, targets, count)
    offsets = cloud[numbers] - targets[:, None]
    means = offsets.mean(axis=1, keepdims=True)
    offsets = offsets - means
    axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)[1][..., ::-1]
    coordinates = offsets @ axes
    spreads = np.abs(coordinates).max(axis=1)
    return Neighbours(numbers, distances, coordinates, (-means @ axes)[:, 0], spreads, axes)


def growing(first: int, available: int) -> Iterator[tuple[int, bool]]:
    """Yield growing numbers of neighbours, and whether each is the last."""
    count, limit = first, min(available, _MAX_NEIGHBOURS)
    while count < limit:
        yield count, False
        count *= 2
    yield limit, True


def is_straight(side: CheckedSide, tolerance: float) -> bool:
    """Tell whether all points lie on one line."""
    offsets = side.points - side.points.mean(axis=0)
    across = np.linalg.eigh(offsets.T @ offsets)[1][:, :-1]
    return bool(np.abs(offsets @ across).max(initial=0) <= tolerance)


def heights_above(side: CheckedSide, targets: Array, tolerance: float) -> Array:
    """Return each target's distance from the cloud's local plane, less what curvature explains."""
    space = targets.shape[1]
    tangents = 1 if is_straight(side, tolerance) else space - 1
    heights, explained = np.zeros(len(targets)), np.zeros(len(targets))
    waiting = np.arange(len(targets))
    for count, last in growing(6 * tangents, len(side.points)):
        around = neighbours_of(side.points, targets[waiting], count)
        heights[waiting] = np.linalg.norm(around.target[:, tangents:], axis=1)
        spreads = around.spreads[:, :tangents]
        outside = (np.abs(around.target[:, :tangents]) / np.maximum(spreads, tolerance)).max(axis=1)
        thickness = around.spreads[:, tangents:].max(axis=1)
        explained[waiting] = 2 * thickness * (1 + np.minimum(outside, 2) ** 2)
        # In a stretched mesh the nearest points all lie on one line, which fixes no plane.
        waiting = waiting[(spreads[:, -1] < 0.1 * spreads[:, 0]) | (outside > 2)]
        if last or not len(waiting):
            break
    return np.asarray(np.maximum(heights - explained, 0))


def interpolation_matrix(side: CheckedSide, targets: Array) -> Sparse:
    """Interpolate by moving least squares, from as few neighbours as give a stable linear fit."""
    shape = (len(targets), len(side.points))
    matrix = sparse.csr_array(shape)
    tolerance = 2 * side.rounding + 1e-11 * side.extent
    first = 2 * targets.shape[1] - 2
    waiting = np.arange(len(targets))
    # The last resort ignores the offset along the normal, which a real gap makes unreachable.
    for axes in (targets.shape[1], targets.shape[1] - 1):
        for count, last in growing(first, len(side.points)):
            around = neighbours_of(side.points, targets[waiting], count)
            weights, good = _linear_weights(around, axes, tolerance)
            good |= last and axes < targets.shape[1]
            rows = waiting[good, None]
            matrix = matrix + from_blocks(weights[good, None], rows, around.numbers[good], shape)
            waiting = waiting[~good]
            if not len(waiting):
                return matrix
            if axes == targets.shape[1] and count >= 8 * first:
                break
    return matrix


def _linear_weights(around: Neighbours, axes: int, tolerance: float) -> tuple[Array, Mask]:
    """Return weights that are exact for linear fields on the first axes, and where they hold."""
    spanned = around.spreads[:, :axes] > tolerance
    scales = np.where(spanned, around.spreads[:, :axes], np.inf)
    coordinates = (around.coordinates[..., :axes] - around.target[:, None, :axes]) / scales[:, None]
    basis = np.concatenate([np.ones((*coordinates.shape[:2], 1)), coordinates], axis=2)
    nearness = 1 / np.maximum(around.distances, 1e-3 * around.distances[:, -1:] + tolerance)
    weights = nearness * np.linalg.pinv(nearness[..., None] * basis, 1e-12)[:, 0]
    coincide = around.distances[:, 0] <= tolerance
    weights[coincide] = np.eye(1, weights.shape[1])
    weights /= weights.sum(axis=1, keepdims=True)
    reached = (spanned | (np.abs(around.target[:, :axes]) <= 2 * tolerance)).all(axis=1)
    return weights, coincide | (reached & (np.abs(weights).sum(axis=1) <= _MAX_AMPLIFICATION))
