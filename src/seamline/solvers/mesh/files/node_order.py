"""Cells in meshio's order of nodes.

Formats agree on the corners, but not on the nodes between them, and converters often keep the
order of the format that they read. So these nodes are told apart by where they lie.
"""

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import reference_cell
from seamline.solvers.elements import CELL_TYPES
from seamline.solvers.mesh.files.content import Block, MeshFileError

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_CORNERS |= {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_SAMPLE = 200


def block_of(family: str, rows: Indices, points: Array) -> Block:
    """Name cells of one shape by their number of nodes, and order these."""
    rows = np.asarray(rows, dtype=np.intp)
    if rows.size and not 0 <= rows.min() <= rows.max() < len(points):
        raise MeshFileError("an element uses a node that the file does not define")
    count = rows.shape[1]
    cell_type = family if count == _CORNERS.get(family, count) else f"{family}{count}"
    if cell_type == family or cell_type not in CELL_TYPES or not len(rows):
        return cell_type, rows
    from scipy.optimize import linear_sum_assignment

    corners = _CORNERS[family]
    sample = points[rows[:: len(rows) // _SAMPLE + 1]]
    shares = reference_cell(family).values(reference_cell(cell_type).nodes[corners:])
    offsets = (shares @ sample[:, :corners])[:, :, None] - sample[:, None, corners:]
    order = linear_sum_assignment((offsets**2).sum(axis=(0, 3)))[1]
    return cell_type, rows[:, [*range(corners), *(corners + order)]]
