"""From the named groups of a file to boundaries."""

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
