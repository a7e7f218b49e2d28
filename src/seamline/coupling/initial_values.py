"""What a subdomain holds on its sides before the first step. The contract has no method for it."""

from collections.abc import Callable, Mapping

import numpy as np

from seamline.arrays import Array
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, SideData, Step
from seamline.coupling.transfer.geometry.search import nearest_points

_INSTANT = 1e-6


def initial_values(
    sides: Mapping[str, InterfaceMesh],
    field: Callable[[], Field | None],
    solve: Callable[[Step, SideData, SideData], Response],
    step_size: float,
) -> dict[str, Array]:
    """Ask the field or else solve, without committing, a step that is too short to change much.

    A side that takes no loads cannot answer that way, and is left out.
    """
    if shows_initial_field(sides) and (values := on_sides(field(), sides)) is not None:
        return values
    held = zeros_on({side: mesh for side, mesh in sides.items() if mesh.role == "dirichlet"})
    free = zeros_on({side: mesh for side, mesh in sides.items() if side not in held})
    if not free:
        return {}
    traces = solve(Step(_INSTANT * step_size, _INSTANT * step_size), held, free).traces
    return {side: np.reshape(traces[side], zeros.shape) for side, zeros in free.items()}


def shows_initial_field(sides: Mapping[str, InterfaceMesh]) -> bool:
    """Solvers that state their theta do. Others may have no field before their first solve."""
    return any(mesh.theta for mesh in sides.values())


def on_sides(
    field: Field | None, sides: Mapping[str, InterfaceMesh], name: str | None = None
) -> dict[str, Array] | None:
    """A field's values, or one of its point data, if it has them at all points of the sides."""
    data = field and (field.point_data.get(name) if name else field.values)
    if field is None or data is None or not len(field.points):
        return None
    points, found = np.reshape(field.points, (len(field.points), -1)), {}
    for side, mesh in sides.items():
        distances, rows = nearest_points(points, np.asarray(mesh.points), 1)
        if distances.max() > 2 * max(mesh.precision, 1e-12) * np.abs(points).max():
            return None
        found[side] = np.asarray(data, dtype=float)[rows.ravel()].reshape(len(rows), -1)
    return found


def zeros_on(sides: Mapping[str, InterfaceMesh]) -> dict[str, Array]:
    return {side: np.zeros((len(mesh.points), mesh.components)) for side, mesh in sides.items()}
