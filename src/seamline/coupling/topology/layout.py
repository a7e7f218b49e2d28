"""Who couples to whom, in which role and in which order."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

from seamline.coupling.messaging.divided import Patch
from seamline.coupling.subdomain import InterfaceMesh, Role
from seamline.coupling.topology.interface import Descriptions, Interface, Side, mesh_of
from seamline.coupling.topology.roles import assign_roles, natural

SweepKind: TypeAlias = Literal["serial", "parallel", "two-colour"]


@dataclass(frozen=True)
class Layout:
    """Follows from the interfaces and descriptions alone, so every process finds the same."""

    interfaces: Sequence[Interface]
    descriptions: Descriptions
    stages: Sequence[Sequence[str]]
    """A sweep goes through the stages in turn; the subdomains of one stage solve together."""
    last: str
    """The subdomain that a serial sweep ends with. Its process runs the iteration."""
    patches: Mapping[str, Mapping[str, Patch]] = field(default_factory=dict)
    """For the subdomains whose sides here are parts of their own sides, what these stand for."""

    def stage_of(self, side: Side) -> int:
        return self._stages[side.subdomain]

    def is_lagged(self, interface: Interface) -> bool:
        """Whether the Neumann side solves without this sweep's reaction."""
        is_early = self.stage_of(interface.neumann) <= self.stage_of(interface.dirichlet)
        return is_early or interface.pinned

    def meshes(self, interface: Interface) -> tuple[InterfaceMesh, InterfaceMesh]:
        """The Dirichlet and the Neumann side's mesh, as the coupling sees them."""
        first, second = (mesh_of(side, self.descriptions) for side in interface.sides)
        if interface.mapped_by_engine:
            first = InterfaceMesh(
                second.points,
                second.components,
                second.cells,
                second.cell_type,
                None,
                second.stiffness,
            )
        return first, second

    def roles(self, name: str) -> dict[str, Role]:
        """What a subdomain is given on each side: values, or loads (with Robin as well)."""
        return dict(self._roles[name])

    @cached_property
    def _stages(self) -> dict[str, int]:
        return {name: number for number, stage in enumerate(self.stages) for name in stage}

    @cached_property
    def _roles(self) -> dict[str, dict[str, Role]]:
        roles: dict[str, dict[str, Role]] = {name: {} for name in self.descriptions}
        for interface in self.interfaces:
            for side in interface.sides:
                takes_values = side in interface.holding and not interface.robin
                roles[side.subdomain][side.name] = "dirichlet" if takes_values else "neumann"
        return roles


def arrange(
    interfaces: Sequence[Interface], descriptions: Descriptions, sweep: SweepKind = "serial"
) -> Layout:
    """Choose the open roles and the order of the sweep."""
    interfaces = assign_roles(interfaces, descriptions)
    stages = _levels(interfaces, sorted(descriptions, key=natural))
    order = [name for stage in stages for name in stage]
    if sweep == "parallel":
        stages = [order]
    elif sweep == "two-colour":
        stages = _colours(interfaces, order)
    return Layout(interfaces, descriptions, stages, order[-1])


def _levels(interfaces: Sequence[Interface], names: list[str]) -> list[list[str]]:
    """Each subdomain comes after those whose reactions it needs; a cycle is cut where cheapest."""
    rank = {name: number for number, name in enumerate(names)}
    needs: dict[str, set[str]] = {name: set() for name in names}
    serves: dict[str, set[str]] = {name: set() for name in names}
    for interface in interfaces:
        needs[interface.neumann.subdomain].add(interface.dirichlet.subdomain)
        serves[interface.dirichlet.subdomain].add(interface.neumann.subdomain)
    queue = sorted((len(waits), rank[name], name) for name, waits in needs.items())
    levels = []
    while needs:
        level: list[str] = []
        while not level or (queue and queue[0][0] == 0):
            if (name := heapq.heappop(queue)[2]) in needs:
                level.append(name)
                del needs[name]
        for name in level:
            for other in serves[name] & needs.keys():
                needs[other].remove(name)
                heapq.heappush(queue, (len(needs[other]), rank[other], other))
        levels.append(level)
    return levels


def _colours(interfaces: Sequence[Interface], order: list[str]) -> list[list[str]]:
    neighbours: dict[str, list[str]] = {name: [] for name in order}
    for interface in interfaces:
        for own, other in (interface.sides, interface.sides[::-1]):
            neighbours[own.subdomain].append(other.subdomain)
    colour: dict[str, int] = {}
    for seed in order:
        queue = [] if seed in colour else [seed]
        colour.setdefault(seed, 0)
        for name in queue:
            for neighbour in neighbours[name]:
                if neighbour not in colour:
                    colour[neighbour] = 1 - colour[name]
                    queue.append(neighbour)
    stages = [[name for name in order if colour[name] == shade] for shade in (0, 1)]
    return [stage for stage in stages if stage]
