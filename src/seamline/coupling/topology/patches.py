"""Cut sides into patches, so that each interface joins two patches and each patch has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seamline.coupling.messaging.divided import Patch
from seamline.coupling.messaging.server import Description
from seamline.coupling.subdomain import WHOLE_BOUNDARY, InterfaceMesh, Role
from seamline.coupling.topology.contacts import Contact, find_contacts
from seamline.coupling.topology.interface import Descriptions, Interface, Side, mesh_of
from seamline.coupling.transfer import measure_gap, nodal_weights
from seamline.coupling.transfer.gap import unit_advice
from seamline.coupling.transfer.geometry.overlap import is_covered
from seamline.coupling.transfer.geometry.sides import read_sides
from seamline.coupling.transfer.matching import pair_points
from seamline.errors import InputError

_UNLIKELY_RATIO = 25  # a side so many times another, from the same origin, is in another unit
_NEARLY_TOUCHING = 0.25  # of a cell's radius


@dataclass(frozen=True)
class Division:
    """Interfaces and descriptions whose sides are patches."""

    interfaces: Sequence[Interface]
    descriptions: Descriptions
    patches: Mapping[str, Mapping[str, Patch]]
    """By subdomain and name, for each subdomain whose patches are not just its sides."""


class _Seam(NamedTuple):
    interface: Interface
    patches: tuple[Patch, ...]
    meshes: tuple[InterfaceMesh, ...]


def divide(
    interfaces: Sequence[Interface],
    descriptions: Descriptions,
    search: bool = False,
    robin: bool = False,
) -> Division:
    """Keep of each interface what touches. With ``search``, add the other contacts."""
    seams = [_written(interface, descriptions) for interface in interfaces]
    if search:
        meshes = {
            Side(name, side): mesh
            for name, description in descriptions.items()
            for side, mesh in description.sides.items()
        }
        joined = [
            {side.subdomain: mesh for side, mesh in zip(s.interface.sides, s.meshes, strict=True)}
            for s in seams
        ]
        for contact in find_contacts(dict(sorted(meshes.items())), joined):
            interface = Interface(*contact.sides, roles_given=False, robin=robin)
            seams.append(_at_contact(interface, contact, descriptions))
    return _named(seams, descriptions)


def _written(interface: Interface, descriptions: Descriptions) -> _Seam:
    """Sides that do not fit, and are not in partial contact either, are refused by the transfer."""
    first, second = (mesh_of(side, descriptions) for side in interface.sides)
    if not _fit(first, second, interface.max_gap) and not interface.mapped_by_engine:
        try:
            if contact := _partial_contact(interface, first, second):
                return _at_contact(interface, contact, descriptions)
        except InputError as error:
            raise InputError(f"interface {interface}: {error}") from None
    patches = _all_of(interface.dirichlet, first), _all_of(interface.neumann, second)
    return _Seam(interface, patches, (first, second))


def _fit(first: InterfaceMesh, second: InterfaceMesh, max_gap: float | None) -> bool:
    try:
        measure_gap(first, second, max_gap)
    except InputError:
        return False
    return True


def _all_of(side: Side, mesh: InterfaceMesh) -> Patch:
    cells = 0 if mesh.cells is None else len(mesh.cells)
    return Patch(side.name, np.arange(len(mesh.points)), np.arange(cells))


def _partial_contact(
    interface: Interface, first: InterfaceMesh, second: InterfaceMesh
) -> Contact | None:
    """None also if the rest of the sides nearly touches: then they were meant to fit."""
    checked = read_sides(first, second)
    meshes = dict(zip(interface.sides, (first, second), strict=True))
    gap = interface.max_gap or 0.0
    found = find_contacts(meshes, gap=gap)
    if not found or unit_advice(*checked, least=_UNLIKELY_RATIO):
        return None
    cell = min((side.surface.radii.max() for side in checked if side.surface), default=0.0)
    nearly = find_contacts(meshes, gap=gap + _NEARLY_TOUCHING * cell) if found[0].area else found
    return found[0] if nearly[0].area <= 1.001 * found[0].area else None


def _at_contact(interface: Interface, contact: Contact, descriptions: Descriptions) -> _Seam:
    parts = zip(contact.sides, contact.points, contact.cells, strict=True)
    patches = tuple(Patch(side.name, points, cells) for side, points, cells in parts)
    meshes = tuple(
        patch.of(mesh_of(side, descriptions))
        for side, patch in zip(contact.sides, patches, strict=True)
    )
    own, other = read_sides(*meshes)
    if not (own.surface and other.surface) or pair_points(own, other) is not None:
        return _Seam(interface, patches, meshes)
    covered = is_covered(own.surface, other.surface), is_covered(other.surface, own.surface)
    partial = not (all(covered) and _fit(meshes[0], meshes[1], interface.max_gap))
    interface = replace(interface, partial=partial, is_oriented=covered[0] != covered[1])
    # Values on a cell that is partly covered would stiffen the rest of it.
    if covered == (False, True) and not interface.roles_given:
        return _Seam(interface.flipped(), patches[::-1], meshes[::-1])
    return _Seam(interface, patches, meshes)


def _named(seams: Sequence[_Seam], descriptions: Descriptions) -> Division:
    uses: dict[Side, list[tuple[_Seam, int]]] = {}
    for seam in seams:
        for end in (0, 1):
            uses.setdefault(seam.interface.sides[end], []).append((seam, end))
    patches: dict[str, dict[str, Patch]] = {name: {} for name in descriptions}
    meshes: dict[str, dict[str, InterfaceMesh]] = {name: {} for name in descriptions}
    renamed: dict[tuple[int, int], Side] = {}
    for owner, description in descriptions.items():
        for side, whole in description.sides.items():
            own = uses.get(Side(owner, side), [])
            role = whole.role if "divide" in description.abilities else _common_role(whole, own)
            stiffness = _stiffnesses(whole, [seam.meshes[end] for seam, end in own])
            for (seam, end), hint in zip(own, stiffness, strict=True):
                name = side
                if len(own) > 1 or side == WHOLE_BOUNDARY:
                    neighbour = seam.interface.sides[1 - end].subdomain
                    name = f"{side}-to-{neighbour}".removeprefix(f"{WHOLE_BOUNDARY}-")
                    while name in patches[owner] or name in description.sides:
                        name += "_"
                patches[owner][name] = seam.patches[end]
                meshes[owner][name] = replace(seam.meshes[end], role=role, stiffness=hint)
                renamed[id(seam), end] = Side(owner, name)
    return Division(
        [
            replace(seam.interface, dirichlet=renamed[id(seam), 0], neumann=renamed[id(seam), 1])
            for seam in seams
        ],
        {name: replace(known, sides=meshes[name]) for name, known in descriptions.items()},
        {name: own for name, own in patches.items() if _is_divided(descriptions[name], own)},
    )


def _common_role(whole: InterfaceMesh, uses: Sequence[tuple[_Seam, int]]) -> Role | None:
    """A solver that knows only whole sides takes values at all points of a side, or at none."""
    covered = np.zeros(len(whole.points), dtype=bool)
    for seam, end in uses:
        covered[seam.patches[end].points] = True
    if not uses or (len(uses) == 1 and covered.all()):
        return whole.role
    if not covered.all():
        if whole.role == "dirichlet":
            seam, end = uses[0]
            raise InputError(
                f"interface {seam.interface}: the solver of {seam.interface.sides[end]} needs "
                "values on the whole side, of which neighbours cover a part. Make that part a side."
            )
        return "neumann"
    if any(seam.interface.robin for seam, _ in uses):
        return whole.role or "neumann"
    written: list[Role] = [
        "neumann" if end else "dirichlet" for seam, end in uses if seam.interface.roles_given
    ]
    floats = whole.free_modes is not None and len(whole.free_modes) > 0
    return whole.role or next(iter(written), "dirichlet" if floats else "neumann")


def _stiffnesses(whole: InterfaceMesh, parts: Sequence[InterfaceMesh]) -> list[float | None]:
    """A body of given volume resists a side's motion with the square of that side's area."""
    if not whole.stiffness or all(part is whole or part.cells is None for part in parts):
        return [whole.stiffness for _ in parts]
    total = whole.stiffness * len(whole.points) / nodal_weights(whole).sum() ** 2
    return [float(total * nodal_weights(part).sum() ** 2 / len(part.points)) for part in parts]


def _is_divided(description: Description, patches: Mapping[str, Patch]) -> bool:
    sizes = {side: len(mesh.points) for side, mesh in description.sides.items()}
    return sizes != {name: len(patch.points) for name, patch in patches.items()}
