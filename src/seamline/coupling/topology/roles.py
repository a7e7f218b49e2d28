"""Which side of an interface takes values, and which takes loads."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seamline.coupling.messaging.server import Description
from seamline.coupling.subdomain import InterfaceMesh
from seamline.coupling.topology.interface import Interface, Side
from seamline.errors import InputError

Descriptions = Mapping[str, Description]


def natural(name: str) -> list[int | str]:
    """A sort key that puts Strip2 before Strip10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def mesh_of(side: Side, descriptions: Descriptions) -> InterfaceMesh:
    return descriptions[side.subdomain].sides[side.name]


def assign_roles(interfaces: Sequence[Interface], descriptions: Descriptions) -> list[Interface]:
    """Choose the roles left open so that nothing floats and the stiffer side is Neumann.

    Subdomains are settled one at a time, each as the Neumann side of all its open interfaces.
    """
    chosen = [_obey_solvers(interface, descriptions) for interface in interfaces]
    unsettled = sorted(descriptions, key=natural, reverse=True)
    while not all(interface.roles_given for interface in chosen):
        name = max(unsettled, key=lambda name: _fitness(name, chosen, unsettled, descriptions))
        unsettled.remove(name)
        for index, interface in enumerate(chosen):
            if not interface.roles_given and name in (side.subdomain for side in interface.sides):
                turned = interface if interface.neumann.subdomain == name else interface.flipped()
                chosen[index] = replace(turned, roles_given=True)
    for name in descriptions:
        _require_held(name, chosen, descriptions)
    return chosen


def _obey_solvers(interface: Interface, descriptions: Descriptions) -> Interface:
    if interface.robin:
        for side in interface.sides:
            able = "spring" in descriptions[side.subdomain].abilities
            if not able or not mesh_of(side, descriptions).stiffness:
                raise InputError(
                    f"interface {interface}: {side.subdomain} offers no Robin condition. "
                    'Use transmission = "dirichlet-neumann".'
                )
        return interface
    fixed = [mesh_of(side, descriptions).role for side in interface.sides]
    if fixed[0] != "neumann" and fixed[1] != "dirichlet":
        return replace(interface, roles_given=interface.roles_given or any(fixed))
    if not interface.roles_given and fixed[0] != fixed[1]:
        return replace(interface.flipped(), roles_given=True)
    side, role = (
        (interface.dirichlet, fixed[0]) if fixed[0] == "neumann" else (interface.neumann, fixed[1])
    )
    raise InputError(
        f"interface {interface}: the solver of {side} can only be the {role} side. "
        "Swap the roles, or change that solver's input."
    )


def _fitness(
    name: str,
    interfaces: Sequence[Interface],
    unsettled: Collection[str],
    descriptions: Descriptions,
) -> tuple[bool, bool, float]:
    """How well a subdomain would do as the Neumann side of all its open interfaces."""
    closes_no_cycle, advantage = True, math.inf
    for interface in interfaces:
        if interface.roles_given:
            if interface.dirichlet.subdomain == name and interface.neumann.subdomain in unsettled:
                closes_no_cycle = False
            continue
        for own, other in (interface.sides, interface.sides[::-1]):
            if own.subdomain == name:
                advantage = min(advantage, _advantage(own, other, descriptions))
    return not _loose_modes(name, interfaces, descriptions), closes_no_cycle, advantage


def _advantage(own: Side, other: Side, descriptions: Descriptions) -> float:
    meshes = [mesh_of(side, descriptions) for side in (own, other)]
    totals = [(mesh.stiffness or 0.0) * len(mesh.points) for mesh in meshes]
    return round(math.log(totals[0] / totals[1]), 6) if all(totals) else 0.0


def _loose_modes(name: str, interfaces: Sequence[Interface], descriptions: Descriptions) -> int:
    """Count the rigid motions that neither outer conditions nor interfaces hold."""
    holding = {i.dirichlet for i in interfaces if i.roles_given}
    holding |= {side for i in interfaces if i.robin for side in i.sides}
    modes = {side: mesh.free_modes for side, mesh in descriptions[name].sides.items()}
    count = max((len(on_side) for on_side in modes.values() if on_side is not None), default=0)
    held = [on_side for side, on_side in modes.items() if Side(name, side) in holding]
    if not count or not held:
        return count
    if any(on_side is None for on_side in held):
        return 0
    stacked = np.hstack(
        [np.reshape(on_side, (count, -1)) for on_side in held if on_side is not None]
    )
    singular = np.linalg.svd(stacked, compute_uv=False)
    return count - int(np.sum(singular > 1e-9 * singular[0]))


def _require_held(name: str, interfaces: Sequence[Interface], descriptions: Descriptions) -> None:
    if loose := _loose_modes(name, interfaces, descriptions):
        raise InputError(
            f"subdomain.{name} floats: as a Neumann side it has nothing to hold {loose} of its "
            f"rigid motions, so its solve has no unique answer. Give {name} a support or a fixed "
            'value, make it the dirichlet side, or set transmission = "robin-robin".'
        )
    reached, frontier = {name}, [name]
    while frontier:
        member = frontier.pop()
        if _has_support(descriptions[member]):
            return
        touching = [i for i in interfaces if member in (side.subdomain for side in i.sides)]
        fresh = {side.subdomain for i in touching for side in i.sides} - reached
        reached |= fresh
        frontier += fresh
    if _moves_freely([descriptions[member] for member in reached]):
        raise InputError(
            f"subdomain.{name} and all it touches float together: nothing holds the whole. "
            "Give one of them a support or a fixed value."
        )


def _has_support(description: Description) -> bool:
    return any(m.free_modes is None or not len(m.free_modes) for m in description.sides.values())


def _moves_freely(group: Sequence[Description]) -> bool:
    """Whether some translation is free in every subdomain of a group."""
    meshes = [next(iter(description.sides.values())) for description in group]
    for component in range(meshes[0].components):
        misfits = []
        for mesh in meshes:
            assert mesh.free_modes is not None
            shift = np.zeros(mesh.free_modes.shape[1:])
            shift[:, component] = 1
            modes = mesh.free_modes.reshape(len(mesh.free_modes), -1).T
            fitted = modes @ np.linalg.lstsq(modes, shift.ravel(), rcond=1e-9)[0]
            misfits.append(np.abs(fitted - shift.ravel()).max())
        if max(misfits) < 1e-9:
            return True
    return False
