"""Which side of an interface takes values, and which takes loads."""

import heapq
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seamline.coupling.topology.floating import loose_modes, require_held_bodies
from seamline.coupling.topology.interface import Descriptions, Interface, Side, mesh_of
from seamline.errors import InputError


def natural(name: str) -> list[int | str]:
    """A sort key that puts Strip2 before Strip10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def numbers_by_subdomain(
    interfaces: Sequence[Interface], names: Iterable[str]
) -> dict[str, list[int]]:
    """The numbers of the interfaces that each subdomain is in."""
    numbers: dict[str, list[int]] = {name: [] for name in names}
    for number, interface in enumerate(interfaces):
        for side in interface.sides:
            numbers[side.subdomain].append(number)
    return numbers


def assign_roles(interfaces: Sequence[Interface], descriptions: Descriptions) -> list[Interface]:
    """Choose the roles left open so that nothing floats and the stiffer side is Neumann.

    A subdomain that floats all the same gets another transmission on an interface of open roles.
    """
    chosen = [_obey_solvers(interface, descriptions) for interface in interfaces]
    numbers = numbers_by_subdomain(interfaces, descriptions)
    _settle(chosen, numbers, descriptions)
    neighbours = {
        name: [side.subdomain for number in own for side in chosen[number].sides]
        for name, own in numbers.items()
    }
    require_held_bodies(neighbours, descriptions)
    for name in sorted(descriptions, key=natural):
        own = {number: chosen[number] for number in numbers[name]}
        for number in sorted(own, key=lambda n: -_free_points(chosen[n].dirichlet, descriptions)):
            is_open = not interfaces[number].roles_given and own[number].neumann.subdomain == name
            if is_open and loose_modes(name, own.values(), descriptions):
                own[number] = chosen[number] = _holding(own[number], own.values(), descriptions)
        if loose := loose_modes(name, own.values(), descriptions):
            raise InputError(
                f"subdomain.{name} floats: as a Neumann side it has nothing to hold {loose} of its "
                f"rigid motions, so its solve has no unique answer. Give {name} a support, make it "
                "the dirichlet side, or write sides = [...] to have the roles chosen. Where both "
                'solvers offer springs, transmission = "robin-robin" serves too.'
            )
    return chosen


def _settle(
    interfaces: list[Interface], numbers: Mapping[str, list[int]], descriptions: Descriptions
) -> None:
    """Make one subdomain after another the Neumann side of all its open interfaces."""
    unsettled = {n: rank for rank, n in enumerate(sorted(descriptions, key=natural, reverse=True))}
    queue: list[tuple[tuple[bool, bool, float], int, str]] = []
    latest = {}

    def enter(name: str) -> None:
        own = [interfaces[number] for number in numbers[name]]
        latest[name] = _drawbacks(name, own, unsettled, descriptions)
        heapq.heappush(queue, (latest[name], unsettled[name], name))

    if not all(interface.roles_given for interface in interfaces):
        for name in unsettled:
            enter(name)
    while queue:
        drawbacks, _, name = heapq.heappop(queue)
        if name not in unsettled or drawbacks != latest[name]:
            continue
        del unsettled[name]
        for number in numbers[name]:
            if not (interface := interfaces[number]).roles_given:
                turned = interface if interface.neumann.subdomain == name else interface.flipped()
                interfaces[number] = replace(turned, roles_given=True)
        touched = {side.subdomain for number in numbers[name] for side in interfaces[number].sides}
        for neighbour in touched & unsettled.keys():
            enter(neighbour)


def _free_points(side: Side, descriptions: Descriptions) -> int:
    """Springs hang on these, so the more there are, the better they hold."""
    mesh = mesh_of(side, descriptions)
    return len(mesh.points) if mesh.held is None else int(np.isnan(mesh.held).all(axis=1).sum())


def _offers_springs(side: Side, descriptions: Descriptions) -> bool:
    is_able = "spring" in descriptions[side.subdomain].abilities
    return is_able and bool(mesh_of(side, descriptions).stiffness)


def _obey_solvers(interface: Interface, descriptions: Descriptions) -> Interface:
    if interface.robin:
        for side in interface.sides:
            if not _offers_springs(side, descriptions):
                raise InputError(
                    f"interface {interface}: {side.subdomain} offers no Robin condition. "
                    'Use transmission = "dirichlet-neumann".'
                )
        return replace(interface, roles_given=interface.roles_given or interface.is_oriented)
    fixed = [mesh_of(side, descriptions).role for side in interface.sides]
    if fixed[0] != "neumann" and fixed[1] != "dirichlet":
        is_given = interface.roles_given or interface.is_oriented or any(fixed)
        return replace(interface, roles_given=is_given)
    if not interface.roles_given and fixed[0] != fixed[1]:
        return replace(interface.flipped(), roles_given=True)
    side, role = (
        (interface.dirichlet, fixed[0]) if fixed[0] == "neumann" else (interface.neumann, fixed[1])
    )
    remedy = "So can the other, so change" if fixed[0] == fixed[1] else "Swap the roles, or change"
    raise InputError(
        f"interface {interface}: the solver of {side} can only be the {role} side. {remedy} "
        "that solver's input. An outside solver takes values on a whole side or not at all."
    )


def _drawbacks(
    name: str,
    interfaces: Sequence[Interface],
    unsettled: Collection[str],
    descriptions: Descriptions,
) -> tuple[bool, bool, float]:
    """How badly a subdomain would do as the Neumann side of all its open interfaces."""
    closes_cycle, advantage = False, math.inf
    for interface in interfaces:
        if interface.roles_given:
            if interface.dirichlet.subdomain == name and interface.neumann.subdomain in unsettled:
                closes_cycle = True
            continue
        for own, other in (interface.sides, interface.sides[::-1]):
            if own.subdomain == name:
                advantage = min(advantage, _advantage(own, other, descriptions))
    return loose_modes(name, interfaces, descriptions) > 0, closes_cycle, -advantage


def _advantage(own: Side, other: Side, descriptions: Descriptions) -> float:
    meshes = [mesh_of(side, descriptions) for side in (own, other)]
    totals = [(mesh.stiffness or 0.0) * len(mesh.points) for mesh in meshes]
    return round(math.log(totals[0] / totals[1]), 6) if all(totals) else 0.0


def _holding(
    interface: Interface, siblings: Iterable[Interface], descriptions: Descriptions
) -> Interface:
    """Change the transmission so that it holds both sides, if their solvers allow it."""
    if interface.robin or interface.pinned or interface.mapped_by_engine:
        return interface
    roles = [mesh_of(side, descriptions).role for side in interface.sides]
    if "dirichlet" not in roles and all(_offers_springs(s, descriptions) for s in interface.sides):
        return replace(interface, robin=True)
    # At a node with values from two interfaces, the reaction could not be shared out.
    name = interface.neumann.subdomain
    is_first = all(side.subdomain != name for other in siblings for side in other.holding)
    return replace(interface, pinned=is_first and roles[1] != "neumann")
