"""The nodes, elements, sets and surfaces of a deck."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import InputError, suggest
from seamline.external.calculix.cards import Card
from seamline.external.calculix.elements import ElementType, node_count, shape_of

MAX_SET_ENTRIES = 20_000_000
_FACE_LABEL = re.compile(r"[PSFR](\d)")


class DeckMesh:
    """Everything is kept by the deck's own numbers."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, tuple[str, list[int]]] = {}
        self.node_sets: dict[str, dict[int, None]] = defaultdict(dict)
        self.element_sets: dict[str, dict[int, None]] = defaultdict(dict)
        self._surfaces: dict[str, list[Card]] = defaultdict(list)
        self._entries = 0
        # ccx reads the kinds in this order, wherever they stand.
        for keyword in ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE"):
            for card in cards:
                if card.keyword == keyword:
                    getattr(self, f"_read_{keyword.lower()}")(card)
        self.blocks = self._continuum_blocks()
        self.dimension = next(iter(self.blocks)).dimension
        self.used = np.unique(np.concatenate([nodes.ravel() for nodes in self.blocks.values()]))
        if missing := set(self.used.tolist()) - self.nodes.keys():
            raise InputError(f"an element uses node {min(missing)}, which no *NODE defines.")

    def points(self, nodes: Indices) -> Array:
        """Return the coordinates of nodes."""
        points = np.array([self.nodes[node] for node in nodes.tolist()]).reshape(-1, 3)
        return points[:, : self.dimension]

    def nodes_of(self, word: str, card: Card) -> list[int]:
        """Resolve a node's number or a node set's name."""
        return _members(word, self.node_sets, card)

    def elements_of(self, word: str, card: Card) -> list[int]:
        """Resolve an element's number or an element set's name."""
        return [n for n in _members(word, self.element_sets, card) if n in self.elements]

    def face_nodes(self, word: str, label: str, card: Card) -> set[int]:
        """Return the nodes of a surface, of one face of elements, or of whole elements."""
        if word in self._surfaces and word not in self.element_sets:
            return self.surface_nodes(word)
        face, found = _FACE_LABEL.match(label), set()
        for element_type, nodes in map(self.elements.__getitem__, self.elements_of(word, card)):
            shape = shape_of(element_type)
            if face and shape and 0 < int(face[1]) <= len(shape.corner_faces):
                nodes = [nodes[local] for local in shape.face(int(face[1]) - 1)]
            found.update(nodes)
        return found

    def surface_nodes(self, name: str) -> set[int]:
        """Return the nodes of a surface."""
        found: set[int] = set()
        for card in self._surfaces.get(name, []):
            for word, label, *_ in ([*row, ""] for row in card.rows):
                if card.parameters.get("TYPE") == "NODE":
                    found.update(self.nodes_of(word, card))
                elif word in self.element_sets or word not in self._surfaces:
                    found |= self.face_nodes(word, label, card)
        return found

    def _read_node(self, card: Card) -> None:
        members = self.node_sets[card.parameters["NSET"]] if "NSET" in card.parameters else {}
        for row in card.rows:
            number = card.whole(row[0])
            self.nodes[number] = [card.number(row, axis) for axis in (1, 2, 3)]
            members[number] = None

    def _read_element(self, card: Card) -> None:
        name, element_type = card.parameters.get("ELSET"), card.parameters.get("TYPE", "")
        members = self.element_sets[name] if name else {}
        for number, *nodes in _element_rows(card, node_count(element_type)):
            self.elements[number] = element_type, nodes
            members[number] = None

    def _read_nset(self, card: Card) -> None:
        self._read_set(card, self.node_sets)

    def _read_elset(self, card: Card) -> None:
        self._read_set(card, self.element_sets)

    def _read_surface(self, card: Card) -> None:
        self._surfaces[card.parameters.get("NAME", "")].append(card)

    def _read_set(self, card: Card, sets: dict[str, dict[int, None]]) -> None:
        if not card.parameters.get(card.keyword):
            raise card.refuse(f"needs a name, as in {card.keyword}=LEFT.")
        members = sets[card.parameters[card.keyword]]
        for row in card.rows:
            words = [word for word in row if word]
            groups: list[Sequence[int]] = []
            if "GENERATE" not in card.parameters:
                groups += [_members(word, sets, card) for word in words]
            elif len(words) in (2, 3) and card.whole([*words, "1"][2]):
                first, last, step = map(card.whole, [*words, "1"][:3])
                groups.append(range(first, last + 1, step))
            else:
                raise card.refuse("with GENERATE takes lines of first, last and a positive step.")
            for group in groups:
                self._entries += len(group)
                if self._entries > MAX_SET_ENTRIES:
                    raise card.refuse(f"takes the sets past {MAX_SET_ENTRIES:,} entries.")
                members.update(dict.fromkeys(group))

    def _continuum_blocks(self) -> dict[ElementType, Indices]:
        by_type: dict[str, list[list[int]]] = defaultdict(list)
        for element_type, nodes in self.elements.values():
            by_type[element_type].append(nodes)
        blocks: dict[ElementType, list[list[int]]] = defaultdict(list)
        for element_type, rows in by_type.items():
            if shape := shape_of(element_type):
                blocks[shape] += rows
        if len({shape.dimension for shape in blocks}) > 1:
            raise InputError(
                f"the deck mixes solid and plane elements ({', '.join(by_type)}). If the plane "
                "ones only mark surfaces, as Gmsh writes them, remove them and keep the node sets."
            )
        if not blocks:
            raise InputError(
                "the deck needs either solid elements (C3D) or plane ones (CPE, CPS), and has "
                f"{', '.join(by_type) or 'no elements'}. Axisymmetric, shell and beam models "
                "cannot be coupled."
            )
        return {shape: np.array(rows) for shape, rows in blocks.items()}


def _members(word: str, sets: dict[str, dict[int, None]], card: Card) -> list[int]:
    if word.isdigit():
        return [card.whole(word)]
    if word not in sets:
        raise card.refuse(
            f"names the set {word[:80]!r}, which is not defined. {suggest(word, sets)}"
        )
    return list(sets[word])


def _element_rows(card: Card, nodes: int | None) -> Iterator[list[int]]:
    numbers: list[int] = []
    for row in card.rows:
        numbers += [card.whole(word) for word in row if word]
        if numbers and len(numbers) > (nodes or 0):
            yield numbers[: nodes + 1] if nodes else numbers
            numbers = []
    if numbers:
        raise card.refuse(f"ends inside element {numbers[0]}, which needs {nodes} nodes.")
