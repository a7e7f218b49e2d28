"""Find what is near what, in near-linear time."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.transfer.geometry.surface import Surface

# Comparing this many directly is quicker than importing the tree.
_FEW_PAIRS = 2**20


def tree(points: Array) -> Any:
    """Build a KD-tree."""
    from scipy.spatial import KDTree  # slow to import, and matching meshes rarely need it

    return KDTree(points)


def nearest_points(cloud: Array, targets: Array, count: int) -> tuple[Array, Indices]:
    """Return distances and numbers of up to ``count`` points of the cloud, (targets, count)."""
    distances, numbers = tree(cloud).query(targets, min(count, len(cloud)))
    return distances.reshape(len(targets), -1), numbers.reshape(len(targets), -1)


def batches(count: int, size: int) -> Iterator[slice]:
    """Cut a long vectorised job into pieces that fit the cache."""
    return (slice(start, start + size) for start in range(0, count, size))


def touching(centres: Array, radii: Array, surface: Surface) -> tuple[Indices, Indices]:
    """Pair each ball with the cells whose enclosing balls it meets."""
    if len(centres) * len(surface.centres) <= _FEW_PAIRS:
        squares = sum(
            (a[:, None] - b) ** 2 for a, b in zip(centres.T, surface.centres.T, strict=True)
        )
        first, second = np.nonzero(squares <= (radii[:, None] + surface.radii) ** 2)
        return first, second
    firsts, seconds = [], []
    groups = product(_by_size(centres, radii), _by_size(surface.centres, surface.radii))
    for (balls, ball_tree), (cells, cell_tree) in groups:
        reach = radii[balls].max() + surface.radii[cells].max()
        found = ball_tree.sparse_distance_matrix(cell_tree, reach, output_type="ndarray")
        first, second = balls[found["i"]], cells[found["j"]]
        close = found["v"] <= radii[first] + surface.radii[second]
        firsts.append(first[close])
        seconds.append(second[close])
    return np.concatenate(firsts), np.concatenate(seconds)


def _by_size(centres: Array, radii: Array) -> list[tuple[Indices, Any]]:
    """One search radius for all would make the small cells of a graded mesh meet thousands."""
    levels = np.frexp(radii)[1]
    groups = [np.flatnonzero(levels == level) for level in np.unique(levels)]
    return [(group, tree(centres[group])) for group in groups]


def closest_cells(surface: Surface, points: Array) -> tuple[Indices, Array]:
    """Return the closest cell to each point, and the vector to the point from that cell."""
    owners, cells = touching(points, np.zeros(len(points)), surface)
    around = nearest_points(surface.centres, points, 3)[1]  # for points off the surface
    owners = np.concatenate([owners, np.repeat(np.arange(len(points)), around.shape[1])])
    owners, cells = np.divmod(
        np.unique(owners * len(surface.cells) + np.concatenate([cells, around.ravel()])),
        len(surface.cells),
    )
    vectors = np.concatenate(
        [
            _from_cells(surface, cells[part], points[owners[part]])
            for part in batches(len(cells), 5000)
        ]
    )
    order = np.lexsort((_dot(vectors, vectors), owners))
    best = order[np.searchsorted(owners[order], np.arange(len(points)))]
    return cells[best], vectors[best]


def _from_cells(surface: Surface, cells: Indices, points: Array) -> Array:
    vertices = (surface.nodes[cells] - points[:, None])[:, surface.shape.simplices]
    if surface.shape.dimension == 1:
        options = _on_segments(vertices[:, :, 0], vertices[:, :, 1])
    else:
        on_edges = _on_segments(vertices, np.roll(vertices, 1, axis=2))
        options = np.concatenate([_in_triangles(vertices)[:, :, None], on_edges], axis=2)
        options = options.reshape(len(cells), -1, points.shape[1])
    return np.asarray(-options[np.arange(len(cells)), _dot(options, options).argmin(axis=1)])


def _on_segments(start: Array, end: Array) -> Array:
    """The point of each segment that is closest to the origin."""
    along = end - start
    fraction = -_dot(start, along) / np.maximum(_dot(along, along), np.finfo(float).tiny)
    return np.asarray(start + np.clip(fraction, 0, 1)[..., None] * along)


def _in_triangles(vertices: Array) -> Array:
    """The foot of the origin on each triangle, or a vertex if the foot lies outside."""
    start = vertices[..., 0, :]
    u, v = vertices[..., 1, :] - start, vertices[..., 2, :] - start
    uu, uv, vv, su, sv = _dot(u, u), _dot(u, v), _dot(v, v), _dot(start, u), _dot(start, v)
    determinant = uu * vv - uv**2
    determinant = np.where(determinant > 0, determinant, np.inf)
    a, b = (sv * uv - su * vv) / determinant, (su * uv - sv * uu) / determinant
    inside = (a >= 0) & (b >= 0) & (a + b <= 1)
    return np.asarray(start + (a * inside)[..., None] * u + (b * inside)[..., None] * v)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second))
