"""The pairs of preCICE meshes that join the leader to each other participant."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.layout import Layout
from seamline.errors import InputError

HEADER_LENGTH = 4
_NUDGE = 1e-7


class Quantity(NamedTuple):
    """One array, as one vector datum or as a scalar datum per component."""

    names: tuple[str, ...]
    is_vector: bool = False
    constraint: str = "consistent"


class End(NamedTuple):
    name: str
    mesh: InterfaceMesh

    @property
    def vertices(self) -> Array:
        """preCICE has no meshes in one dimension, and would map points at one place as one."""
        points = self.mesh.points
        vertices = np.pad(points, [(0, 0), (0, max(2 - points.shape[1], 0))])
        repeated = np.setdiff1d(range(len(points)), np.unique(points, return_index=True, axis=0)[1])
        vertices[repeated, 0] += _NUDGE * (np.abs(points).max() or 1.0) * repeated / len(points)
        return vertices

    @property
    def spacing(self) -> float:
        """The largest distance from a point to its nearest neighbour."""
        distances, _ = KDTree(self.mesh.points).query(self.mesh.points, k=[2])
        return float(distances[np.isfinite(distances)].max(initial=0))


@dataclass(frozen=True)
class Port:
    """A member's side, or with no side its request header, and the leader's mesh facing it."""

    member: str
    side: str | None
    own: End
    leader: End
    question: Quantity
    answer: Quantity
    mapping: str = "nearest-neighbor"


def find_ports(layout: Layout) -> list[Port]:
    if not layout.interfaces:
        raise InputError("a single subdomain has no preCICE configuration.")
    leader = layout.last
    served = [
        (interface, end)
        for interface in layout.interfaces
        for end in (0, 1)
        if interface.sides[end].subdomain != leader
    ]
    ports = []
    for interface, end in served:
        member, side = interface.sides[end]
        sides = layout.descriptions[member].sides
        label = member if len(sides) == 1 else f"{member}-{side[:1].upper()}{side[1:]}"
        facing = leader if len(served) == 1 else f"{leader}-For-{label}"
        values, loads = _quantities(sides[side])
        takes_values = layout.roles(member)[side] == "dirichlet"
        mapped = interface.mapped_by_engine and end == 0
        ports.append(
            Port(
                member,
                side,
                End(f"{label}-Mesh", sides[side]),
                End(f"{facing}-Mesh", layout.meshes(interface)[end]),
                *((values, loads) if takes_values else (loads, values)),
                interface.mapping.removeprefix("precice-") if mapped else "nearest-neighbor",
            )
        )
    for interface in layout.interfaces:
        if interface.mapped_by_engine and interface.dirichlet.subdomain == leader:
            raise InputError(
                f"interface {interface}: preCICE cannot map for {leader}, which leads this cycle. "
                'Use mapping = "auto" here.'
            )
    header = InterfaceMesh(np.arange(HEADER_LENGTH, dtype=float)[:, None])
    for member in dict.fromkeys(port.member for port in ports):
        ends = (
            End(f"{member}-Header-Mesh", header),
            End(f"{leader}-For-{member}-Header-Mesh", header),
        )
        ports.append(Port(member, None, *ends, Quantity(("Request",)), Quantity(("Reply",))))
    names = [end.name for port in ports for end in (port.own, port.leader)]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"two preCICE meshes would be named {min(repeated)}. Rename a subdomain.")
    return ports


def _quantities(mesh: InterfaceMesh) -> tuple[Quantity, Quantity]:
    if mesh.components == 1:
        return Quantity(("Temperature",)), Quantity(("Heat-Flow",), False, "conservative")
    if mesh.components == mesh.points.shape[1]:
        return Quantity(("Displacement",), True), Quantity(("Force",), True, "conservative")
    numbers = range(1, mesh.components + 1)
    values, loads = (tuple(f"{kind}-{number}" for number in numbers) for kind in ("Value", "Load"))
    return Quantity(values), Quantity(loads, False, "conservative")
