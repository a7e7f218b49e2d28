"""The motions that cost no energy, and which of them a set of supports leaves free."""

from collections.abc import Collection
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seamline.arrays import Array, Indices, Mask

_NEGLIGIBLE = 1e-8


def connected_parts(blocks: Collection[Indices]) -> Indices:
    """Label each node of these cells with the connected part that it lies in."""
    first = np.concatenate([np.repeat(cells[:, 0], cells.shape[1]) for cells in blocks])
    other = np.concatenate([cells.ravel() for cells in blocks])
    return connected_labels(first, other, int(other.max()) + 1)


def connected_labels(first: Indices, second: Indices, count: int) -> Indices:
    """Label the connected components of the graph with these links."""
    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return np.asarray(connected_components(links.tocsr(), directed=False)[1])


def free_modes(points: Array, parts: Indices, is_held: Mask, rotates: bool = True) -> Array:
    """Return (modes, points, components) for supports given as (points, components)."""
    free = []
    for part in range(parts.max() + 1):
        nodes = np.flatnonzero(parts == part)
        modes = _rigid_modes(points[nodes], is_held.shape[1], rotates)
        at_supports = modes[:, is_held[nodes]].T
        if len(at_supports):
            _, sizes, directions = np.linalg.svd(np.linalg.qr(at_supports, mode="r"))
            rank = np.count_nonzero(sizes > _NEGLIGIBLE * sizes[0])
            modes = np.tensordot(directions[rank:], modes, axes=1)
        padded = np.zeros((len(modes), *is_held.shape))
        padded[:, nodes] = modes
        free.append(padded)
    return np.concatenate(free)


def _rigid_modes(points: Array, components: int, rotates: bool) -> Array:
    planes = list(combinations(range(components), 2)) if rotates else []
    modes = np.zeros((components + len(planes), len(points), components))
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    for axis in range(components):
        modes[axis, :, axis] = 1.0
    for mode, (i, j) in zip(modes[components:], planes, strict=True):
        mode[:, i], mode[:, j] = -arms[:, j], arms[:, i]
    return modes
