"""Cutting a mesh into connected pieces: slabs with about as many cells, or Gmsh's partitions."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import InputError
from seamline.solvers.limits import MAX_PIECES
from seamline.solvers.mesh.mesh import (
    Boundary,
    Mesh,
    all_facets,
    drop_unused,
    label_node_sets,
    partition_name,
)
from seamline.solvers.rigid import connected_labels
from seamline.solvers.values import AXES

_SAME_LAYER = 1e-9


def seam_name(neighbour: int) -> str:
    """Name the side of a piece that faces the piece with this number."""
    return f"cut-{neighbour}"


class Slabs:
    """A mesh whose cells belong to pieces, which are numbered from 1."""

    def __init__(self, mesh: Mesh, pieces: Indices) -> None:
        self._mesh, self.count = mesh, int(pieces.max())
        if any(seam_name(number + 1) in mesh.boundaries for number in range(self.count)):
            raise InputError(
                "the names cut-1, cut-2, ... are kept for seams; rename the mesh's group."
            )
        facets, owners = all_facets(mesh.cells)
        named = [boundary.facets for boundary in mesh.boundaries.values()]
        labels = label_node_sets(np.concatenate([facets, *named]))
        own, *of_named = np.split(labels, np.cumsum([len(facets), *map(len, named)])[:-1])
        order = np.argsort(own, kind="stable")
        twins = np.flatnonzero(np.diff(own[order]) == 0)
        pairs = np.array([order[twins], order[twins + 1]])
        self._piece_of_cell = _connect(pieces, owners[pairs])
        piece_of_facet = self._piece_of_cell[owners]
        cut = pairs[:, piece_of_facet[pairs[0]] != piece_of_facet[pairs[1]]]
        self._cut_facets = facets[cut.ravel()]
        self._cut_pieces = np.array(
            [piece_of_facet[cut.ravel()], piece_of_facet[cut[::-1].ravel()]]
        )
        piece_of_label = np.zeros(labels.max() + 1, dtype=np.intp)
        piece_of_label[own] = piece_of_facet
        self._facet_pieces = {
            name: piece_of_label[part] for name, part in zip(mesh.boundaries, of_named, strict=True)
        }

    def neighbours(self) -> list[tuple[int, int]]:
        """Return the pairs of pieces that share facets, the lower number first."""
        return [(a, b) for a, b in np.unique(self._cut_pieces.T, axis=0).tolist() if a < b]

    def pieces_at(self, name: str) -> list[int]:
        """Return the pieces that have facets of a boundary or, if it has none, its nodes."""
        if len(self._facet_pieces[name]):
            return list(np.unique(self._facet_pieces[name]).tolist())
        nodes = self._mesh.boundaries[name].nodes
        touched = [np.isin(cells, nodes).any(axis=1) for cells in self._mesh.cells.values()]
        pieces: list[int] = np.unique(self._piece_of_cell[np.concatenate(touched)]).tolist()
        whole = [n for n in pieces if len(self.piece(n).boundaries[name].nodes) == len(nodes)]
        return whole[:1] or pieces

    def piece(self, number: int) -> Mesh:
        """Return a piece with its seams and with its share, perhaps none, of every boundary."""
        mesh = self._mesh
        is_mine = self._piece_of_cell == number
        renumbered = np.cumsum(is_mine) - 1
        regions = {name: renumbered[cells[is_mine[cells]]] for name, cells in mesh.regions.items()}
        boundaries = {
            name: Boundary(boundary.nodes, boundary.facets[self._facet_pieces[name] == number])
            for name, boundary in mesh.boundaries.items()
        }
        near, far = self._cut_pieces
        for neighbour in np.unique(far[near == number]):
            facets = self._cut_facets[(near == number) & (far == neighbour)]
            boundaries[seam_name(neighbour)] = Boundary(np.unique(facets), facets)
        return drop_unused(
            replace(mesh, cells=mesh.chosen(is_mine), boundaries=boundaries, regions=regions)
        )


@lru_cache(maxsize=1)  # every piece asks for the same cut
def cut_into_slabs(mesh: Mesh, count: int | str, axis: str | None) -> Slabs:
    """Cut across the given axis, or across the longest; or along the file's partitions."""
    if isinstance(count, str):
        return Slabs(mesh, _partitions(mesh))
    if axis is not None and axis not in AXES[: mesh.dimension]:
        raise InputError(f"a {mesh.dimension}D mesh has no axis {axis}; change split_axis.")
    extent = np.ptp(mesh.points, axis=0)
    longest = int(np.argmax(extent >= (1 - _SAME_LAYER) * extent.max()))
    middles = _middles(mesh, longest if axis is None else AXES.index(axis))
    return Slabs(mesh, _layers(middles, count))


def _partitions(mesh: Mesh) -> Indices:
    """Number the partitions that have cells, in their order."""
    pieces = np.zeros(mesh.cell_count, dtype=np.intp)
    for number in range(1, MAX_PIECES + 1):
        pieces[mesh.regions.get(partition_name(number), [])] = number
    if not pieces.all():
        raise InputError(
            f"{np.count_nonzero(pieces == 0)} cell(s) are in none of Gmsh's partitions 1 to "
            f"{MAX_PIECES}. Mesh with gmsh -part N, or give split a number of slabs."
        )
    return np.asarray(np.unique(pieces, return_inverse=True)[1] + 1)


def _middles(mesh: Mesh, axis: int) -> Array:
    """Use the middle of each cell's range, which all simplices of one box cell share."""
    along = [mesh.points[cells, axis] for cells in mesh.cells.values()]
    return np.concatenate([(part.min(axis=1) + part.max(axis=1)) / 2 for part in along])


def _layers(middles: Array, count: int) -> Indices:
    """Assign pieces by position, never cutting through a layer of cells."""
    ordered = np.sort(middles)
    gaps = np.flatnonzero(np.diff(ordered) > _SAME_LAYER * np.ptp(ordered)) + 1
    if len(gaps) < count - 1:
        raise InputError(
            f"the mesh has only {len(gaps) + 1} layer(s) of cells along that axis, "
            f"too few for {count} pieces. Lower split or refine the mesh."
        )
    cuts, first = [], 0
    for number in range(1, count):
        candidates = gaps[first : len(gaps) - (count - 1 - number)]
        first += int(np.abs(candidates - number * len(middles) / count).argmin()) + 1
        cuts.append(ordered[gaps[first - 1]])
    return np.asarray(np.searchsorted(cuts, middles, side="right") + 1)


def _connect(pieces: Indices, neighbours: Indices) -> Indices:
    """Keep the largest island of each piece, and give the others to pieces that they touch."""
    inside = neighbours[:, pieces[neighbours[0]] == pieces[neighbours[1]]]
    islands = connected_labels(inside[0], inside[1], len(pieces))
    sizes = np.bincount(islands)
    owner = np.zeros(len(sizes), dtype=np.intp)
    owner[islands] = pieces
    by_size = np.argsort(-sizes, kind="stable")
    largest = by_size[np.unique(owner[by_size], return_index=True)[1]]
    owner[~np.isin(np.arange(len(sizes)), largest)] = 0
    near, far = islands[np.hstack([neighbours, neighbours[::-1]])]
    while not owner.all():
        offers = (owner[near] == 0) & (owner[far] > 0)
        if not offers.any():
            raise InputError("the mesh falls into loose parts. Make a subdomain of each region.")
        highest = np.zeros_like(owner)
        np.maximum.at(highest, near[offers], owner[far[offers]])
        owner += highest
    return owner[islands]
