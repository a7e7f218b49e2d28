"""Who couples to whom, in which role and in which order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from seamline.coupling.subdomain import InterfaceMesh, Role
from seamline.coupling.topology.interface import Interface, Side
from seamline.coupling.topology.roles import Descriptions, assign_roles, mesh_of, natural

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

    def stage_of(self, side: Side) -> int:
        return next(index for index, stage in enumerate(self.stages) if side.subdomain in stage)

    def is_lagged(self, interface: Interface) -> bool:
        """Whether the Neumann side solves before this sweep's reaction exists."""
        return self.stage_of(interface.neumann) <= self.stage_of(interface.dirichlet)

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
        return {
            side.name: "dirichlet"
            if side == interface.dirichlet and not interface.robin
            else "neumann"
            for interface in self.interfaces
            for side in interface.sides
            if side.subdomain == name
        }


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
    needs: dict[str, set[str]] = {name: set() for name in names}
    for interface in interfaces:
        needs[interface.neumann.subdomain].add(interface.dirichlet.subdomain)
    levels = []
    while needs:
        level = [name for name, waits in needs.items() if not waits]
        level = level or [min(needs, key=lambda name: len(needs[name]))]
        needs = {name: waits - set(level) for name, waits in needs.items() if name not in level}
        levels.append(level)
    return levels


def _colours(interfaces: Sequence[Interface], order: list[str]) -> list[list[str]]:
    pairs = [[side.subdomain for side in interface.sides] for interface in interfaces]
    colour: dict[str, int] = {}
    for seed in order:
        queue = [] if seed in colour else [seed]
        colour.setdefault(seed, 0)
        for name in queue:
            for neighbour in (other for pair in pairs if name in pair for other in pair):
                if neighbour not in colour:
                    colour[neighbour] = 1 - colour[name]
                    queue.append(neighbour)
    return [[name for name in order if colour[name] == shade] for shade in (0, 1)]
