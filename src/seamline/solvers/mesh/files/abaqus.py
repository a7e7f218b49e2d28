"""The mesh of an Abaqus or CalculiX deck.

meshio's reader is not used here: it keeps only the last *NODE block, can put elements in the
wrong set, skips surfaces and lacks the plane-strain elements.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from seamline.arrays import Indices
from seamline.formats.cards import Card
from seamline.formats.elements import cell_type_of
from seamline.formats.mesh import DeckMesh
from seamline.solvers.elements import CELL_TYPES, element
from seamline.solvers.mesh.files.content import Block, Content, Group, MeshFileError, escaped

_GENERATING = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "INSTANCE"}
_FLATTEN = "Export a flat mesh that lists every node and element"


def read_abaqus(cards: Sequence[Card]) -> Content:
    """Number the nodes of a deck from 0, and make a group of each name."""
    _require_flat_mesh(cards)
    mesh = DeckMesh(cards)
    if mesh.redefinition:
        raise mesh.redefinition
    if not mesh.elements:
        raise MeshFileError("it has no *NODE or no *ELEMENT block")
    numbers = np.array(list(mesh.nodes))
    order = np.argsort(numbers)

    def positions(nodes: Indices | list[int]) -> Indices:
        return np.asarray(order[np.searchsorted(numbers, nodes, sorter=order)])

    def blocks(elements: Iterable[int]) -> list[Block]:
        return [(cell_type, positions(rows)) for cell_type, rows in mesh.cells(elements).items()]

    groups = {}
    for key, name in mesh.spelling.items():
        group = groups[escaped(name)] = Group()
        nodes = set(mesh.node_sets.get(key, ()))
        for card, label, members in mesh.surfaces.get(key, []):
            if label == "NODE":
                nodes.update(members)
            else:
                group.blocks += _faces(blocks(sorted(set(members))), label, card)
        # A generated set may run across gaps in the numbering.
        group.blocks += blocks(sorted(mesh.elements.keys() & mesh.element_sets.get(key, ())))
        if nodes or key in mesh.node_sets:
            group.nodes = positions(sorted(mesh.nodes.keys() & nodes))
    return Content(np.array(list(mesh.nodes.values())), blocks(mesh.elements), groups)


def _require_flat_mesh(cards: Sequence[Card]) -> None:
    """Refuse geometry that the lists of nodes and elements do not show."""
    if len(instances := [card for card in cards if card.keyword == "INSTANCE"]) > 1:
        raise instances[1].refuse(f"is one of several instances. {_FLATTEN}, or a file per part.")
    for card in cards:
        if card.keyword in _GENERATING and card.data:
            raise card.refuse(f"places or makes the mesh. {_FLATTEN}.")
        if card.keyword in ("NODE", "ELEMENT") and (
            "INPUT" in card.parameters or card.parameters.get("SYSTEM", "R") != "R"
        ):
            raise card.refuse(f"has the option INPUT or SYSTEM. {_FLATTEN}.")
        name = card.parameters.get("TYPE", "")
        # meshio writes every quadrilateral as CAX4P; other axisymmetric elements are refused.
        is_axisymmetric = name.startswith("CAX") and not name.startswith("CAX4P")
        if card.keyword == "ELEMENT" and (is_axisymmetric or cell_type_of(name) not in CELL_TYPES):
            raise card.refuse(
                f"of the type '{name}' is not supported. Use plane or solid triangles, "
                "quadrilaterals, tetrahedra or hexahedra of first or second order."
            )


def _faces(blocks: list[Block], label: str, card: Card) -> Iterator[Block]:
    """Yield the face S1, S2 and so on of these cells; for other labels, the cells."""
    for cell_type, rows in blocks:
        reference = element(cell_type)
        if not re.fullmatch(r"S\d", label):
            yield cell_type, rows
        elif 1 <= int(label[1]) <= len(reference.facets):
            yield reference.facet_type, rows[:, reference.facets[int(label[1]) - 1]]
        else:
            raise card.refuse(f"names the face {label}, which a {cell_type} lacks.")
