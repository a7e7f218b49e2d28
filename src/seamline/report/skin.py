"""What can be seen of a mesh: its outer faces, and the lines where its seams run."""

from collections.abc import Sequence

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.cells import CELL_NAMES, reference_cell
from seamline.coupling.subdomain import Field

_SLANT = np.sqrt([1, 2, 3])


def outer_faces(field: Field) -> list[Indices]:
    """Triangles, then quadrilaterals: all of a flat mesh, and the skin of a solid one."""
    found: dict[int, list[Indices]] = {3: [], 4: []}
    solid = False
    for kind, cells in field.cells.items():
        if kind in (*CELL_NAMES[2].values(), *CELL_NAMES[3].values()):
            cell = reference_cell(kind.rstrip("0123456789"))
            solid |= cell.dimension == 3
            for face in cell.faces if cell.dimension == 3 else [range(cell.corner_count)]:
                found[len(face)].append(np.asarray(cells)[:, list(face)])
    groups = [np.vstack(faces) for faces in found.values() if faces]
    return [_unshared(faces) for faces in groups] if solid else groups


def triangles_of(groups: Sequence[Indices]) -> Indices:
    halves = [faces[:, [0, k, k + 1]] for faces in groups for k in range(1, faces.shape[1] - 1)]
    return np.vstack([np.zeros((0, 3), int), *halves])


def edges_of(groups: Sequence[Indices]) -> Indices:
    pairs = [np.stack([faces, np.roll(faces, 1, axis=1)], axis=2) for faces in groups]
    return np.vstack([np.zeros((0, 2), int), *(edges.reshape(-1, 2) for edges in pairs)])


def rim(groups: Sequence[Indices]) -> Indices:
    return _unshared(edges_of(groups))


def seam_edges(groups: Sequence[Indices], on_seam: Mask, solid: bool) -> Indices:
    """A seam is a part of a flat mesh's rim. Of a solid's seam, only its own rim shows."""
    if solid:
        return rim([faces[on_seam[faces].all(axis=1)] for faces in groups])
    edges = edges_of([faces[on_seam[faces].any(axis=1)] for faces in groups])
    return _unshared(edges[on_seam[edges].all(axis=1)])


def nodes_at(field: Field, points: Array | None) -> Mask:
    """Mark the field's nodes that are among these points."""
    if points is None:
        return np.zeros(len(field.points), dtype=bool)
    nodes, points = in_space(field.points), in_space(points)
    # Sorting along a slanted line is quicker than loading a search tree.
    order = np.argsort(nodes @ _SLANT)
    after = np.searchsorted(nodes[order] @ _SLANT, points @ _SLANT)
    near = order[np.clip(after[:, None] + np.arange(-3, 3), 0, len(nodes) - 1)]
    distances = np.linalg.norm(nodes[near] - points[:, None], axis=2)
    return np.isin(np.arange(len(nodes)), near[distances <= 1e-5 * np.ptp(nodes, axis=0).max()])


def in_space(vectors: Array) -> Array:
    columns = np.reshape(vectors, (len(vectors), -1))[:, :3]
    return np.pad(columns, ((0, 0), (0, 3 - columns.shape[1])))


def _unshared(rows: Indices) -> Indices:
    """The rows whose set of nodes occurs once."""
    keys = np.sort(rows, axis=1)
    order = np.lexsort(keys.T)
    repeats = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    shared = np.zeros(len(rows), dtype=bool)
    shared[order[1:][repeats]] = shared[order[:-1][repeats]] = True
    return rows[~shared]
