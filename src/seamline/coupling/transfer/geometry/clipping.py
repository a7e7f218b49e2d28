"""Intersect many pairs of segments or convex polygons at once."""

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.transfer.geometry.surface import cross


def intersect(windows: Array, subjects: Array) -> tuple[Indices, Array, Array]:
    """Cut the overlap of each pair, (pairs, corners, dimension), into segments or triangles.

    Windows run anticlockwise. Returns each piece's pair, its vertices and its size.
    """
    if windows.shape[2] == 1:
        low = np.maximum(windows.min(axis=1), subjects.min(axis=1))
        high = np.minimum(windows.max(axis=1), subjects.max(axis=1))
        pairs = np.flatnonzero(high > low)
        return pairs, np.stack([low, high], axis=1)[pairs], (high - low)[pairs, 0]
    boxes_meet = (subjects.min(axis=1) < windows.max(axis=1)) & (
        subjects.max(axis=1) > windows.min(axis=1)
    )
    pairs = np.flatnonzero(boxes_meet.all(axis=1))
    polygons = subjects[pairs]
    for corner in range(windows.shape[1]):
        alive, polygons = _keep_left(polygons, windows[pairs, corner - 1], windows[pairs, corner])
        pairs = pairs[alive]
    spokes = polygons[:, 1:] - polygons[:, :1]
    areas = np.abs(cross(spokes[:, :-1], spokes[:, 1:])) / 2
    polygon, fan = np.nonzero(areas)
    vertices = np.column_stack([np.zeros_like(fan), fan + 1, fan + 2])
    return pairs[polygon], polygons[polygon[:, None], vertices], areas[polygon, fan]


def _keep_left(polygons: Array, start: Array, end: Array) -> tuple[Indices, Array]:
    """One pass of Sutherland and Hodgman's method. Short polygons repeat their last vertex."""
    height = cross((end - start)[:, None], polygons - start[:, None])
    following, next_height = np.roll(polygons, -1, axis=1), np.roll(height, -1, axis=1)
    crosses = np.sign(height) * np.sign(next_height) < 0
    fraction = height / np.where(crosses, height - next_height, np.inf)
    crossings = polygons + fraction[..., None] * (following - polygons)
    stays = (height >= 0) & (polygons != following).any(axis=2)

    width = 2 * polygons.shape[1]
    options = np.stack([polygons, crossings], axis=2).reshape(-1, width, 2)
    wanted = np.stack([stays, crosses], axis=2).reshape(-1, width)
    counts = wanted.sum(axis=1)
    alive = np.flatnonzero(counts >= 3)
    slots = np.minimum(np.arange(counts.max(initial=3)), counts[alive, None] - 1)
    order = np.argsort(~wanted[alive], axis=1, kind="stable")
    return alive, options[alive[:, None], np.take_along_axis(order, slots, axis=1)]
