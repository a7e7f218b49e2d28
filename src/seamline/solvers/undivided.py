"""The single-domain solution, against which a coupled one is verified."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from seamline.arrays import Array, Indices
from seamline.coupling.subdomain import Step
from seamline.coupling.topology.interface import Side
from seamline.errors import InputError
from seamline.schema import Placement
from seamline.solvers.fem.body import Body
from seamline.solvers.fem.equations import Equations
from seamline.solvers.fem.system import System
from seamline.solvers.meeting import meeting_nodes
from seamline.solvers.mesh.mesh import Mesh
from seamline.solvers.mesh.meshing import make_mesh
from seamline.solvers.nonlinear.newton import Goal, Iterate, NewtonRaphson
from seamline.solvers.nonlinear.tangent import KeptTangent
from seamline.solvers.rigid import connected_labels
from seamline.solvers.settings import FiniteElementSettings
from seamline.solvers.threads import threads_for


class Forms(Protocol):
    """A user's own model."""

    def equations(self, placement: Placement) -> Equations: ...


Subdomains: TypeAlias = Mapping[str, tuple[FiniteElementSettings | Forms, Placement]]
Seam: TypeAlias = tuple[tuple[str, str], tuple[str, str]]

_SAME_POINT = 1e-8


def require_undivided(subdomains: Subdomains, seams: Sequence[Seam], search: bool = False) -> None:
    """Raise InputError unless the subdomains join node for node into one mesh."""
    meshes, fields = {}, set()
    for name, (posed, placement) in subdomains.items():
        if isinstance(posed, FiniteElementSettings):  # its mesh is far cheaper than its equations
            meshes[name] = make_mesh(posed, placement)
            fields.add(meshes[name].dimension if posed.is_solid else 1)
        else:
            body = posed.equations(placement)
            meshes[name] = body.mesh
            fields.add(body.components)
    _require_one_field(fields)
    _merge_nodes(meshes, seams, search)


def solve_undivided(
    subdomains: Subdomains, seams: Sequence[Seam], steps: Sequence[Step], search: bool = False
) -> dict[str, Array]:
    """Solve all subdomains as one. Return each one's (points, components) at the last step."""
    bodies = {name: _equations(*entry) for name, entry in subdomains.items()}
    _require_one_field({body.components for body in bodies.values()})
    nodes = _merge_nodes({name: body.mesh for name, body in bodies.items()}, seams, search)
    linear_solver = getattr(next(iter(subdomains.values()))[0], "linear_solver", "auto")
    system = System(list(bodies.values()), nodes, linear_solver)
    values, is_held = np.zeros(system.size), np.zeros(system.size, dtype=bool)
    for body, unknowns in system.parts:
        values[unknowns] = body.values
        is_held[unknowns[body.conditions.is_held]] = True
    system.require_held(is_held)
    tangent = KeptTangent(system, is_held, values)
    latest: Array = values
    for step in steps or [Step()]:
        with threads_for(system.size, system.positions.shape[1]):
            latest = _advance(system, tangent, latest, step)
    return {name: body.values.reshape(-1, body.components) for name, body in bodies.items()}


def _advance(system: System, tangent: KeptTangent, values: Array, step: Step) -> Array:
    held = np.zeros(system.size)
    for body, unknowns in system.parts:
        body.begin_step(step)
        held[unknowns[body.conditions.is_held]] = body.held[body.conditions.is_held]
    goal = Goal(system.gather([body.load for body, _ in system.parts]), held[tangent.fixed])
    values = (
        NewtonRaphson(system, tangent).solve(Iterate(values, system.force(values)), goal).values
    )
    for body, unknowns in system.parts:
        body.commit(values[unknowns])
    return values


def _equations(posed: FiniteElementSettings | Forms, placement: Placement) -> Equations:
    if isinstance(posed, FiniteElementSettings):
        return Body(posed, placement)
    return posed.equations(placement)


def _require_one_field(components: set[int]) -> None:
    if len(components) > 1:
        raise InputError("there is no single-domain solution: the case mixes heat and solids.")


def _merge_nodes(meshes: Mapping[str, Mesh], seams: Sequence[Seam], search: bool) -> list[Indices]:
    """Number each mesh's nodes so that those which meet on a seam share a number."""
    if len({mesh.dimension for mesh in meshes.values()}) > 1:
        raise InputError("there is no single-domain solution: the meshes differ in dimension.")
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes.values())])
    start = dict(zip(meshes, starts, strict=False))
    links = [np.zeros((2, 0), dtype=np.intp)]
    for seam in meeting_nodes(meshes, seams, search):
        offsets = [[start[name]] for name, _ in seam]
        links.append(_matching_nodes(meshes, seam) + np.array(offsets))
    first, second = np.hstack(links)
    return np.split(connected_labels(first, second, starts[-1]), starts[1:-1])


def _matching_nodes(meshes: Mapping[str, Mesh], seam: Mapping[Side, Indices]) -> Indices:
    pair = [meshes[name] for name, _ in seam]
    nodes = list(seam.values())
    first, second = (mesh.points[side] for mesh, side in zip(pair, nodes, strict=True))
    reason = f"they have {len(first)} and {len(second)} nodes"
    if len(first) == len(second):
        distances, partners = KDTree(second).query(first)
        tolerance = _SAME_POINT * min(np.ptp(mesh.points, axis=0).max() for mesh in pair)
        tolerance += 2 * sum(mesh.precision for mesh in pair) * np.abs(first).max()
        if distances.max() <= tolerance and len(np.unique(partners)) == len(partners):
            return np.array([nodes[0], nodes[1][partners]])
        reason = f"their nodes are up to {distances.max():.3g} apart"
    names = " and ".join(".".join(end) for end in seam)
    raise InputError(
        f"there is no single-domain solution: {names} do not match node for node ({reason}). "
        "Use matching meshes, or run without verifying."
    )
