"""Recognise a curve or a grid in a list of points."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from seamline.arrays import Array, Indices
from seamline.coupling.transfer.geometry.search import nearest_points

_NEIGHBOURS = 16


def along_curve(points: Array, tolerance: float) -> Indices | None:
    """Order distinct points along a line or a plane curve. A loop ends with its first point."""
    offsets = points - points.mean(axis=0)
    coordinates = offsets @ np.linalg.eigh(offsets.T @ offsets)[1]
    if np.abs(coordinates[:, :-1]).max() <= tolerance:
        return np.argsort(coordinates[:, -1])
    if points.shape[1] == 3:
        return None
    distances, around = nearest_points(points / tolerance, points / tolerance, _NEIGHBOURS)
    rows = np.repeat(np.arange(len(points)), around.shape[1])
    links = minimum_spanning_tree(sparse.csr_array((distances.ravel(), (rows, around.ravel()))))
    degrees = np.bincount(np.concatenate(links.nonzero()), minlength=len(points))
    if links.nnz != len(points) - 1 or degrees.max() > 2:
        return None
    order: Indices = depth_first_order(links, degrees.argmin(), False, False).astype(np.intp)
    steps = np.linalg.norm(points[order] - points[np.roll(order, 1)], axis=1)
    return np.append(order, order[0]) if steps[0] < 1.4 * steps[1:].max() else order


def plane_of(points: Array, tolerance: float) -> Array | None:
    """Return two axes, as columns, if points in space lie in one plane."""
    offsets = points - points.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1]
    is_plane = points.shape[1] == 3 and np.abs(offsets @ axes[:, 0]).max() <= tolerance
    return axes[:, 1:] if is_plane else None


def in_grid(points: Array, tolerance: float) -> tuple[Indices, Array] | None:
    """Return the points' numbers as a table, and its axes, if they are a rectangular grid."""
    plane = plane_of(points, tolerance)
    if plane is None:
        return None
    flat = (points - points[0]) @ plane
    distances = np.linalg.norm(flat, axis=1)
    step = flat[np.argsort(distances)[1]]
    off_line = np.abs(flat @ [-step[1], step[0]]) / np.linalg.norm(step)
    # The furthest point of that row gives its direction with the least rounding.
    in_line = off_line <= 2 * tolerance * (1 + distances / np.linalg.norm(step))
    x, y = flat[(distances * in_line).argmax()] / (distances * in_line).max()
    turn = np.array([[x, -y], [y, x]])
    ranks = tuple(_levels(coordinate, 4 * tolerance) for coordinate in (flat @ turn).T)
    shape = ranks[0].max() + 1, ranks[1].max() + 1
    if shape[0] * shape[1] != len(points):
        return None
    grid = np.full(shape, -1)
    grid[ranks] = np.arange(len(points))
    return (grid, plane @ turn) if grid.min() == 0 else None


def grid_cells(grid: Indices) -> Indices:
    """The quadrilaterals of a table of point numbers, row by row."""
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def _levels(values: Array, tolerance: float) -> Indices:
    order = np.argsort(values)
    levels = np.empty(len(values), dtype=np.intp)
    levels[order] = np.cumsum(np.diff(values[order], prepend=values.min()) > tolerance)
    return levels
