"""Find where the sides of many subdomains touch, in time that grows with their cells."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations
from typing import TypeAlias

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.subdomain import WHOLE_BOUNDARY, InterfaceMesh
from seamline.coupling.topology.interface import Side
from seamline.coupling.transfer.geometry.search import tree
from seamline.coupling.transfer.geometry.sides import CheckedSide, read_side
from seamline.coupling.transfer.geometry.surface import Surface
from seamline.coupling.transfer.geometry.touch import Skin, cells_in_touch

Joint: TypeAlias = Mapping[str, InterfaceMesh]
"""The two sides of an interface, by subdomain."""
_NO_CELLS: Indices = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Contact:
    """Where two sides touch. Each pair has an entry for either side."""

    sides: tuple[Side, Side]
    cells: tuple[Indices, Indices]
    points: tuple[Indices, Indices]
    area: float
    """A length in 2D; zero where a side has no cells."""
    place: Array
    """A point at the contact."""


def find_contacts(
    meshes: Mapping[Side, InterfaceMesh], joined: Iterable[Joint] = (), gap: float = 0.0
) -> list[Contact]:
    """Return the contacts between sides of different subdomains, apart from those joined.

    Sides with cells touch where these overlap; a side without touches where points coincide.
    """
    known: dict[str, dict[str, list[Array]]] = {}
    for joint in joined:
        for name, neighbour in permutations(joint):
            known.setdefault(name, {}).setdefault(neighbour, []).append(joint[name].points)
    fields: dict[tuple[int, int], list[_Entry]] = {}
    owners = {name: number for number, name in enumerate({s.subdomain: 0 for s in meshes})}
    for side, mesh in meshes.items():
        taken = {
            owners[neighbour]: [_among(mesh.points, points) for points in sides]
            for neighbour, sides in known.get(side.subdomain, {}).items()
            if neighbour in owners
        }
        entry = _Entry(side, read_side(mesh, f"side {side}"), owners[side.subdomain], taken)
        fields.setdefault((mesh.points.shape[1], mesh.components), []).append(entry)
    order = {side: number for number, side in enumerate(meshes)}
    found = [
        contact if order[contact.sides[0]] < order[contact.sides[1]] else _turned(contact)
        for entries in fields.values()
        for contact in (*_by_cells(entries, gap), *_by_points(entries, gap))
    ]
    return sorted(found, key=lambda contact: [order[side] for side in contact.sides])


@dataclass(frozen=True)
class _Entry:
    side: Side
    checked: CheckedSide
    owner: int
    taken: Mapping[int, Sequence[Mask]]
    """By neighbour, the points of each interface that joins it already."""


class _Batch:
    """Sides with one type of cell, as a single surface."""

    def __init__(self, entries: Sequence[_Entry]) -> None:
        self.entries = entries
        self.surfaces = [entry.checked.surface for entry in entries if entry.checked.surface]
        counts = [len(surface.cells) for surface in self.surfaces]
        self.entry_of = np.repeat(np.arange(len(entries)), counts)
        self.starts = np.cumsum([0, *counts])
        self.owners = np.array([entry.owner for entry in entries])[self.entry_of]
        firsts = np.cumsum([0, *(len(surface.points) for surface in self.surfaces)])
        whole = Surface(
            np.concatenate([surface.points for surface in self.surfaces]),
            np.concatenate([s.cells + n for s, n in zip(self.surfaces, firsts, strict=False)]),
            self.surfaces[0].shape,
        )
        self._joints = self._find_joints()
        self.skin = Skin(
            whole,
            np.repeat([entry.checked.tolerance for entry in entries], counts),
            np.repeat([entry.side.name == WHOLE_BOUNDARY for entry in entries], counts),
            np.isin(np.arange(len(self.owners)), self._joints % len(self.owners)),
        )

    def is_joined(self, cells: Indices, neighbours: Indices) -> Mask:
        return np.isin(neighbours * len(self.owners) + cells, self._joints)

    def _find_joints(self) -> Indices:
        """A number for each pair of a cell and a neighbour that it is joined to."""
        keys = [_NO_CELLS]
        for entry, surface, start in zip(self.entries, self.surfaces, self.starts, strict=False):
            for neighbour, masks in entry.taken.items():
                inside = np.any([mask[surface.cells].all(axis=1) for mask in masks], axis=0)
                keys.append(neighbour * len(self.owners) + start + np.flatnonzero(inside))
        return np.concatenate(keys)

    def part(self, cells: Indices) -> tuple[Side, Indices, Indices]:
        """The side that these cells belong to, with its own numbers of them and of their points."""
        number = self.entry_of[cells[0]]
        own = np.unique(cells) - self.starts[number]
        return self.entries[number].side, own, np.unique(self.surfaces[number].cells[own])


def _by_cells(entries: Sequence[_Entry], gap: float) -> Iterator[Contact]:
    kinds: dict[object, list[_Entry]] = {}
    for entry in entries:
        if entry.checked.surface:
            kinds.setdefault(entry.checked.surface.shape, []).append(entry)
    for own, other in combinations_with_replacement(map(_Batch, kinds.values()), 2):
        if own.skin.surface.shape.dimension == other.skin.surface.shape.dimension:
            yield from _between(own, other, gap)


def _between(own: _Batch, other: _Batch, gap: float) -> Iterator[Contact]:
    def wanted(cells: Indices, partners: Indices) -> Mask:
        mine, theirs = own.owners[cells], other.owners[partners]
        is_joined = own.is_joined(cells, theirs) & other.is_joined(partners, mine)
        return np.asarray((mine < theirs if own is other else mine != theirs) & ~is_joined)

    cells, partners, areas = cells_in_touch(own.skin, other.skin, wanted, gap)
    for group in _groups(own.entry_of[cells] * len(other.entries) + other.entry_of[partners]):
        first, second = own.part(cells[group]), other.part(partners[group])
        place = own.skin.surface.centres[cells[group[areas[group].argmax()]]]
        yield Contact(
            (first[0], second[0]),
            (first[1], second[1]),
            (first[2], second[2]),
            float(areas[group].sum()),
            place,
        )


def _by_points(entries: Sequence[_Entry], gap: float) -> Iterator[Contact]:
    is_bare = np.array([entry.checked.surface is None for entry in entries])
    if not is_bare.any():
        return
    counts = [len(entry.checked.points) for entry in entries]
    entry_of, starts = np.repeat(np.arange(len(entries)), counts), np.cumsum([0, *counts])
    points = np.concatenate([entry.checked.points for entry in entries])
    reach = np.repeat([entry.checked.tolerance + gap / 2 for entry in entries], counts)
    pairs = tree(points).query_pairs(2 * reach.max(), output_type="ndarray")
    apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    pairs = pairs[(apart <= reach[pairs].sum(axis=1)) & is_bare[entry_of[pairs]].any(axis=1)]
    for group in _groups(entry_of[pairs] @ [len(entries), 1]):
        numbers = entry_of[pairs[group[0]]]
        first, second = (entries[number] for number in numbers)
        here, there = (pairs[group] - starts[numbers]).T
        is_open = ~(_is_taken(first, here, second) & _is_taken(second, there, first))
        here, there = np.unique(here[is_open]), np.unique(there[is_open])
        cells = _cells_within(first, here), _cells_within(second, there)
        spans = len(here) and _is_part(first, here, cells[0]) and _is_part(second, there, cells[1])
        is_whole = any(
            len(own) == len(entry.checked.points) for entry, own in ((first, here), (second, there))
        )
        if first.owner != second.owner and spans and (is_whole or points.shape[1] == 1):
            place = first.checked.points[here[0]]
            yield Contact((first.side, second.side), cells, (here, there), 0.0, place)


def _is_taken(entry: _Entry, points: Indices, neighbour: _Entry) -> Mask:
    masks = [mask[points] for mask in entry.taken.get(neighbour.owner, ())]
    return np.asarray(np.any([np.zeros(len(points), dtype=bool), *masks], axis=0))


def _cells_within(entry: _Entry, points: Indices) -> Indices:
    surface = entry.checked.surface
    return np.flatnonzero(np.isin(surface.cells, points).all(axis=1)) if surface else _NO_CELLS


def _is_part(entry: _Entry, points: Indices, cells: Indices) -> bool:
    """Whether the points are whole cells or, without cells, have no other point among them."""
    if surface := entry.checked.surface:
        return len(np.unique(surface.cells[cells])) == len(points)
    everywhere, slack = entry.checked.points, entry.checked.tolerance
    low, high = everywhere[points].min(axis=0) - slack, everywhere[points].max(axis=0) + slack
    is_among = ((everywhere >= low) & (everywhere <= high)).all(axis=1)
    return bool(everywhere.shape[1] == 1 or is_among.sum() == len(points))


def _groups(keys: Indices) -> list[Indices]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _among(points: Array, others: Array) -> Mask:
    """Two sides of one subdomain give a common node the very same coordinates."""
    known = set(map(tuple, others.tolist()))
    return np.array([tuple(point) in known for point in points.tolist()])


def _turned(contact: Contact) -> Contact:
    return Contact(
        contact.sides[::-1], contact.cells[::-1], contact.points[::-1], contact.area, contact.place
    )
