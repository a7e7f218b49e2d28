"""What a subdomain's field holds on its sides before the first step."""

import numpy as np

from seamline.arrays import Indices
from seamline.coupling.subdomain import Field, InterfaceMesh, Step
from seamline.coupling.transfer.search import nearest_points

_INSTANT = 1e-6


def rows_in(field: Field | None, mesh: InterfaceMesh) -> Indices | None:
    """The field's row for each of a side's points, if it has them all."""
    if field is None or not len(field.points):
        return None
    points = np.asarray(field.points, dtype=float).reshape(len(field.points), -1)
    if points.shape[1] != mesh.points.shape[1]:
        return None
    distances, rows = nearest_points(points, mesh.points, 1)
    rounding = max(mesh.precision, 1e-12) * np.abs(points).max()
    return rows.ravel() if distances.max() <= 2 * rounding else None


def instant(size: float) -> Step:
    """A first step so much shorter than this size that a solve returns the initial values."""
    return Step(_INSTANT * size, _INSTANT * size)
