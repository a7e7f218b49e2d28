"""From a program's nodes, units and signs to the coupling's."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling.subdomain import InterfaceMesh, Response, Role, SideData
from seamline.errors import InputError
from seamline.external.numerals import relative
from seamline.external.process.runner import ProgramError
from seamline.external.settings import ProgramSettings
from seamline.external.tables import SideHints


@dataclass(frozen=True)
class Nodes:
    """A side's nodes, in the program's units."""

    ids: Indices
    points: Array
    components: int
    point_error: float = 0.0


def rigid_motion(name: str, points: Array, components: int) -> Array:
    """Return a unit translation (x, y, z, constant) or a rotation about the origin (rx, ry, rz)."""
    if name == "constant":
        return np.ones((len(points), components))
    axis = np.eye(3)["xyz".index(name[-1])]
    spatial = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    motion = np.cross(axis, spatial) if name[0] == "r" else np.tile(axis, (len(points), 1))
    return motion[:, :components]


def describe_side(
    nodes: Nodes, hints: SideHints, settings: ProgramSettings, key: str
) -> InterfaceMesh:
    """Combine a side's nodes with what the case file says about it."""
    points = nodes.points * settings.length_unit
    mesh = InterfaceMesh(
        points,
        nodes.components,
        stiffness=hints.stiffness,
        role=hints.role,
        densities=bool(settings.densities),
        precision=min(2 * nodes.point_error / (float(np.abs(nodes.points).max()) or 1.0), 1e-3),
    )
    if hints.cells:
        cells = _rows(nodes, np.ravel(hints.cells), f"{key}.cells").reshape(len(hints.cells), -1)
        mesh = replace(mesh, cells=cells, cell_type=hints.cell_type)
    if hints.held:
        held = np.full((len(points), nodes.components), np.nan)
        for entry in hints.held:
            if entry.component > nodes.components:
                raise InputError(f"{key}.held: the side has only {nodes.components} component(s).")
            rows = _rows(nodes, np.array(entry.nodes), f"{key}.held")
            held[rows, entry.component - 1] = entry.value * settings.value_unit
        mesh = replace(mesh, held=held)
    if settings.free_modes is not None:
        modes = [rigid_motion(name, points, nodes.components) for name in settings.free_modes]
        mesh = replace(mesh, free_modes=np.reshape(modes, (-1, len(points), nodes.components)))
    return mesh


def _rows(nodes: Nodes, wanted: Indices, key: str) -> Indices:
    try:
        return rows_by_id(nodes.ids, wanted)
    except ProgramError:
        missing = np.setdiff1d(wanted, nodes.ids)[0]
        raise InputError(
            f"{key}: node {missing} is not on this side. Use the side's ids."
        ) from None


def at_load_factor(mesh: InterfaceMesh, factor: float) -> InterfaceMesh:
    """Scale the held values, as a load step does."""
    return mesh if mesh.held is None else replace(mesh, held=mesh.held * factor)


def with_roles(dirichlet: SideData, neumann: SideData) -> list[tuple[str, Role, Array]]:
    """List the data of a solve, side by side."""
    roles: dict[Role, SideData] = {"dirichlet": dirichlet, "neumann": neumann}
    return [(side, role, data) for role, sides in roles.items() for side, data in sides.items()]


def to_program(data: Array, role: Role, mesh: InterfaceMesh, settings: ProgramSettings) -> Array:
    """Convert a side's values or loads; where an outer condition holds, its value is written."""
    data = np.reshape(np.asarray(data, float), (len(mesh.points), mesh.components))
    if role == "neumann":
        return data * (settings.load_sign / _load_unit(mesh, settings))
    if mesh.held is not None:
        data = np.where(np.isnan(mesh.held), data, mesh.held)
    return data / settings.value_unit


def _load_unit(mesh: InterfaceMesh, settings: ProgramSettings) -> float:
    area_dimension = mesh.points.shape[1] - 1 if settings.densities else 0
    return float(settings.force_unit / settings.length_unit**area_dimension)


class Answers:
    """Collects a program's numbers into a response."""

    def __init__(self, settings: ProgramSettings, describe: Callable[[str], InterfaceMesh]) -> None:
        self._settings, self._describe = settings, describe
        self._traces: dict[str, Array] = {}
        self._reactions: dict[str, Array] = {}
        self._noise = 0.0

    def add(self, side: str, role: Role, values: Array, errors: Array) -> None:
        """Take a side's traces or reactions, with their rounding errors."""
        self._noise = max(self._noise, relative(errors, values))
        if role == "neumann":
            self._traces[side] = values * self._settings.value_unit
        else:
            unit = _load_unit(self._describe(side), self._settings)
            self._reactions[side] = values * self._settings.reaction_sign * unit

    def response(self, magnitude: float = 0.0, input_noise: float = 0.0) -> Response:
        """Finish, with the largest value of the field in the program's units."""
        noise = float(np.hypot(self._noise, input_noise))
        return Response(self._traces, self._reactions, magnitude * self._settings.value_unit, noise)


def quantity(settings: ProgramSettings, components: int) -> str:
    """Name the field."""
    return settings.quantity or ("temperature" if components == 1 else "displacement")


def rows_by_id(offered: Indices, wanted: Indices) -> Indices:
    """Return where each wanted id stands among the offered ones."""
    order = np.argsort(offered, kind="stable")
    first = np.searchsorted(offered[order], wanted)
    count = np.searchsorted(offered[order], wanted, side="right") - first
    if np.any(count == 0):
        missing = wanted[count == 0]
        raise ProgramError(
            f"{len(missing)} of {len(wanted)} nodes are missing, first node {missing[0]}; "
            "the file is short, or numbers its nodes otherwise"
        )
    if np.any(count > 1):
        cause = f"node {wanted[count > 1][0]} has several rows; choose one table with after"
        raise ProgramError(cause, retryable=False)
    return order[first]
