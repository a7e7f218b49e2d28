"""The whole boundary of an outside solver, from the cells of the field that it gives."""

import numpy as np

from seamline.arrays import Array, Indices
from seamline.cells import CELL_NAMES, SIMPLICES, reference_cell
from seamline.coupling.messaging.server import Description
from seamline.coupling.subdomain import Field, InterfaceMesh


def outline(field: Field, description: Description) -> InterfaceMesh | None:
    """Flat faces through the cells' corners. None unless the sides' points are nodes of them."""
    sides = list(description.sides.values())
    dimension = sides[0].points.shape[1] if sides else 0
    if dimension < 2:
        return None
    points = np.reshape(field.points, (len(field.points), -1))[:, :dimension].astype(float)
    faces = [
        face
        for name, rows in field.cells.items()
        if name in CELL_NAMES[dimension].values()
        for face in _outward_faces(points, name, np.asarray(rows, dtype=np.intp))
    ]
    nodes = set(map(tuple, points.tolist())) if faces else set()
    if not all(nodes.issuperset(map(tuple, side.points.tolist())) for side in sides):
        return None
    widths = sorted({face.shape[1] for face in faces})
    outer = [_unshared(np.vstack([f for f in faces if f.shape[1] == width])) for width in widths]
    if len(outer) > 1:
        outer[1] = outer[1][:, SIMPLICES["quad"]].reshape(-1, 3)
    used, cells = np.unique(np.vstack(outer), return_inverse=True)
    return InterfaceMesh(
        points[used],
        sides[0].components,
        cells.reshape(-1, widths[0]),
        CELL_NAMES[dimension - 1][widths[0]],
        precision=max(side.precision for side in sides),
    )


def _outward_faces(points: Array, cell_type: str, cells: Indices) -> list[Indices]:
    cell = reference_cell(cell_type)
    slopes = np.array([cell.slopes(cell.centre, axis) for axis in range(cell.dimension)])
    is_flipped = np.linalg.det(slopes @ points[cells])[:, None] < 0
    faces = [cells[:, [node for node in face if node < cell.corner_count]] for face in cell.faces]
    return [np.where(is_flipped, face[:, ::-1], face) for face in faces]


def _unshared(faces: Indices) -> Indices:
    _, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    return np.asarray(faces[first[counts == 1]])
