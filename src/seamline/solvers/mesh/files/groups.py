"""From the named groups of a file to boundaries and regions."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from seamline.arrays import Array, Indices
from seamline.solvers.elements import CELL_TYPES, element
from seamline.solvers.mesh.files.content import Group, dimension_of
from seamline.solvers.mesh.mesh import Boundary, label_node_sets
from seamline.solvers.values import AXES

_ON_PLANE = 1e-9


def named_boundaries(
    points: Array, outer: Indices, cells: Mapping[str, Indices], groups: Mapping[str, Group]
) -> dict[str, Boundary]:
    """Return a boundary for each group, and for each flat side xmin, xmax, ... of the mesh."""
    facet_type = element(next(iter(cells))).facet_type
    corners = 1 if facet_type == "vertex" else element(facet_type).corner_count
    boundaries = {
        name: _boundary(group, outer, corners, points.shape[1]) for name, group in groups.items()
    }
    taken = {name.casefold() for name in boundaries}
    positions = points[outer]
    tolerance = _ON_PLANE * np.ptp(positions, axis=(0, 1)).max()
    for axis, along in zip(AXES, np.moveaxis(positions, -1, 0), strict=False):
        for name, end in ((f"{axis}min", along.min()), (f"{axis}max", along.max())):
            facets = outer[(np.abs(along - end) <= tolerance).all(axis=1)]
            if name not in taken:
                boundaries[name] = Boundary(np.unique(facets), facets)
    return boundaries


def named_regions(cells: Mapping[str, Indices], groups: Mapping[str, Group]) -> dict[str, Indices]:
    """Return the numbers of each group's cells, if it has any of these."""
    found: dict[str, list[Indices]] = defaultdict(list)
    first = 0
    for cell_type, rows in cells.items():
        blocks = [
            (name, members)
            for name, group in groups.items()
            for kind, members in group.blocks
            if kind == cell_type
        ]
        parts = [rows, *(members for _, members in blocks)]
        labels = label_node_sets(np.concatenate(parts))
        own, *of_blocks = np.split(labels, np.cumsum([len(part) for part in parts])[:-1])
        numbers = np.full(labels.max() + 1, -1)
        numbers[own] = first + np.arange(len(rows))
        for (name, _), members in zip(blocks, of_blocks, strict=True):
            found[name].append(numbers[members][numbers[members] >= 0])
        first += len(rows)
    regions = {name: np.concatenate(parts) for name, parts in found.items()}
    return {name: members for name, members in regions.items() if len(members)}


def _boundary(group: Group, outer: Indices, corners: int, dimension: int) -> Boundary:
    """Of all that shares a name, faces and edges count first, then nodes, then whole cells."""
    lower = [block for block in group.blocks if dimension_of(block[0]) < dimension]
    if not lower and group.nodes is not None:
        return Boundary(np.unique(group.nodes), outer[np.isin(outer, group.nodes).all(axis=1)])
    faces, nodes = [outer[:0, :corners]], [outer[:0, 0]]
    for cell_type, rows in lower or group.blocks:
        nodes.append(rows.ravel())
        if lower and dimension_of(cell_type) == dimension - 1 and rows.shape[1] >= corners:
            faces.append(rows[:, :corners])
        elif (
            not lower and cell_type in CELL_TYPES and element(cell_type).facets.shape[1] >= corners
        ):
            faces.append(rows[:, element(cell_type).facets[:, :corners]].reshape(-1, corners))
    touched = outer[np.isin(outer[:, :corners], np.concatenate(nodes)).all(axis=1)]
    labels = label_node_sets(np.concatenate([touched[:, :corners], *faces]))
    facets = touched[np.isin(labels[: len(touched)], labels[len(touched) :])]
    return Boundary(np.unique(np.concatenate([facets.ravel(), *nodes])), facets)
