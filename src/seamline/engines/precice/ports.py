"""The pairs of preCICE meshes that join the leader to each other participant.

A participant with one subdomain has a mesh for each side. preCICE sends every mesh in every
round, so one with many has only a header, long enough for the values of one stage of the sweep.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from seamline.arrays import Array
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.interface import Interface, Side
from seamline.coupling.topology.layout import Layout
from seamline.errors import InputError

HEADER_LENGTH = 4
_LEAST_BATCH = 8  # subdomains that fit into a header, so that they can share the cores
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
    side: Side | None
    own: End
    leader: End
    question: Quantity
    answer: Quantity
    mapping: str = "nearest-neighbor"


def find_ports(layout: Layout, hosts: Mapping[str, str]) -> list[Port]:
    """``hosts`` names the participant of each subdomain."""
    if not layout.interfaces:
        raise InputError("a single subdomain has no preCICE configuration.")
    leader, hosted = hosts[layout.last], Counter(hosts.values())
    for interface in layout.interfaces:
        if interface.mapped_by_engine and hosts[interface.dirichlet.subdomain] == leader:
            raise InputError(
                f"interface {interface}: preCICE cannot map for {interface.dirichlet.subdomain}, "
                'whose process leads. Use mapping = "auto" here.'
            )
    served = [
        (interface, end)
        for interface in layout.interfaces
        for end, side in enumerate(interface.sides)
        if hosts[side.subdomain] != leader
        and (hosted[hosts[side.subdomain]] == 1 or (interface.mapped_by_engine and end == 0))
    ]
    ports = [_side_port(layout, hosts, *place, is_only=len(served) == 1) for place in served]
    for member, length in _header_lengths(layout, hosts, ports).items():
        header = InterfaceMesh(np.arange(length, dtype=float)[:, None])
        ends = (
            End(f"{member}-Header-Mesh", header),
            End(f"{leader}-For-{member}-Header-Mesh", header),
        )
        ports.append(Port(member, None, *ends, Quantity(("Request",)), Quantity(("Reply",))))
    names = Counter(end.name for port in ports for end in (port.own, port.leader))
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(f"two preCICE meshes would be named {min(repeated)}. Rename a subdomain.")
    return ports


def record_lengths(layout: Layout, ports: list[Port]) -> dict[str, int]:
    """How much of a header each subdomain takes: four numbers, and its sides without a port."""
    ported = {port.side for port in ports}
    lengths = dict.fromkeys(layout.descriptions, HEADER_LENGTH)
    for side in (side for one in layout.interfaces for side in one.sides if side not in ported):
        mesh = layout.descriptions[side.subdomain].sides[side.name]
        lengths[side.subdomain] += len(mesh.points) * mesh.components
    return lengths


def _header_lengths(layout: Layout, hosts: Mapping[str, str], ports: list[Port]) -> dict[str, int]:
    lengths, leader = record_lengths(layout, ports), hosts[layout.last]
    records: dict[str, list[int]] = {port.member: [] for port in ports}
    busiest: Counter[str] = Counter()
    for stage in layout.stages:
        loads: Counter[str] = Counter()
        for name in (name for name in stage if hosts[name] != leader):
            records.setdefault(hosts[name], []).append(lengths[name])
            loads[hosts[name]] += lengths[name]
        busiest |= loads
    return {
        member: max(busiest[member], sum(sorted(own)[-_LEAST_BATCH:]))
        for member, own in records.items()
    }


def _side_port(
    layout: Layout, hosts: Mapping[str, str], interface: Interface, end: int, is_only: bool
) -> Port:
    name, side = interface.sides[end]
    sides, leader = layout.descriptions[name].sides, hosts[layout.last]
    label = name if len(sides) == 1 else f"{name}-{side[:1].upper()}{side[1:]}"
    facing = leader if is_only else f"{leader}-For-{label}"
    values, loads = _quantities(sides[side])
    takes_values = layout.roles(name)[side] == "dirichlet"
    mapped = interface.mapped_by_engine and end == 0
    return Port(
        hosts[name],
        interface.sides[end],
        End(f"{label}-Mesh", sides[side]),
        End(f"{facing}-Mesh", layout.meshes(interface)[end]),
        *((values, loads) if takes_values else (loads, values)),
        interface.mapping.removeprefix("precice-") if mapped else "nearest-neighbor",
    )


def _quantities(mesh: InterfaceMesh) -> tuple[Quantity, Quantity]:
    if mesh.components == 1:
        return Quantity(("Temperature",)), Quantity(("Heat-Flow",), False, "conservative")
    if mesh.components == mesh.points.shape[1]:
        return Quantity(("Displacement",), True), Quantity(("Force",), True, "conservative")
    numbers = range(1, mesh.components + 1)
    values, loads = (tuple(f"{kind}-{number}" for number in numbers) for kind in ("Value", "Load"))
    return Quantity(values), Quantity(loads, False, "conservative")
