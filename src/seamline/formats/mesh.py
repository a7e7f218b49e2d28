"""The nodes, elements, sets and surfaces of a deck."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from seamline.arrays import Indices
from seamline.cells import reference_cell
from seamline.errors import InputError, suggest
from seamline.formats.cards import Card, is_whole, name_key
from seamline.formats.elements import TO_MESHIO_ORDER, cell_type_of

MAX_SET_ENTRIES = 20_000_000

Sets = dict[str, dict[int, None]]
"""The members of each set, in their order, by ``name_key``."""


class DeckMesh:
    """Everything is kept by the deck's own numbers. A name that comes again adds to its set."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.nodes: dict[int, tuple[float, float, float]] = {}
        self.elements: dict[int, tuple[str, tuple[int, ...]]] = {}
        self.node_sets: Sets = {}
        self.element_sets: Sets = {}
        self.surfaces: dict[str, list[tuple[Card, str, list[int]]]] = defaultdict(list)
        """Each part's card, face label and elements; or the label NODE, and nodes."""
        self.spelling: dict[str, str] = {}
        self.redefinition: InputError | None = None
        """Set if a number is defined twice. The last one counts, as in ccx."""
        self._entries = 0
        self._has_instance = any(card.keyword == "INSTANCE" for card in cards)
        self._of_the_part: set[tuple[str, str]] = set()
        end = next((n for n, card in enumerate(cards) if card.keyword == "ENDINSTANCE"), 0)
        self._read(cards[:end])
        self._of_the_part = {("NSET", key) for key in self.node_sets}
        self._of_the_part |= {("ELSET", key) for key in self.element_sets}
        self._read(cards[end:])

    def nodes_of(self, word: str, card: Card) -> list[int]:
        """Resolve a node's number or a node set's name."""
        return self._members(word, self.node_sets, card)

    def elements_of(self, word: str, card: Card) -> list[int]:
        """Resolve an element's number or an element set's name."""
        return [n for n in self._members(word, self.element_sets, card) if n in self.elements]

    def cells(self, elements: Iterable[int]) -> dict[str, Indices]:
        """Return the node numbers of these elements by cell type, in meshio's order."""
        rows = defaultdict(list)
        for element_type, nodes in map(self.elements.__getitem__, elements):
            if cell_type := cell_type_of(element_type):
                rows[cell_type].append(nodes)
        return {n: np.array(rows[n])[:, TO_MESHIO_ORDER.get(n, slice(None))] for n in rows}

    def _read(self, cards: Sequence[Card]) -> None:
        # ccx reads one kind after the other, wherever the cards stand.
        readers = {"NODE": self._read_nodes, "ELEMENT": self._read_elements}
        readers |= {"ELSET": self._read_set, "NSET": self._read_set, "SURFACE": self._read_surface}
        for keyword, read in readers.items():
            for card in cards:
                if card.keyword == keyword:
                    read(card)

    def _read_nodes(self, card: Card) -> None:
        numbers = []
        for row in filter(any, card.rows()):
            numbers.append(number := card.whole(row[0]))
            if number in self.nodes and not self.redefinition:
                self.redefinition = card.refuse(f"defines node {number} twice.")
            self.nodes[number] = card.number(row, 1), card.number(row, 2), card.number(row, 3)
        self._add_to_set(card, "NSET", numbers)

    def _read_elements(self, card: Card) -> None:
        element_type, numbers = card.parameters.get("TYPE", ""), []
        cell_type = cell_type_of(element_type)
        for row in _element_rows(card, len(reference_cell(cell_type).nodes) if cell_type else None):
            numbers.append(number := row[0])
            if number in self.elements and not self.redefinition:
                self.redefinition = card.refuse(f"defines element {number} twice.")
            self.elements[number] = element_type, tuple(row[1:])
        used = chain.from_iterable(self.elements[number][1] for number in numbers)
        if cell_type and (missing := set(used).difference(self.nodes)):
            raise card.refuse(f"uses node {min(missing)}, which no *NODE defines.")
        self._add_to_set(card, "ELSET", numbers)

    def _read_set(self, card: Card) -> None:
        if not card.parameters.get(card.keyword):
            raise card.refuse(f"needs a name, as in {card.keyword}=LEFT.")
        sets = self.node_sets if card.keyword == "NSET" else self.element_sets
        groups: Iterable[Collection[int]]
        if card.keyword == "NSET" and "ELSET" in card.parameters:
            groups = (self.elements[n][1] for n in self.elements_of(card.parameters["ELSET"], card))
        elif "GENERATE" in card.parameters:
            groups = (_generated(card, row) for row in filter(any, card.rows()))
        else:
            groups = (self._members(w, sets, card) for row in card.rows() for w in row if w)
        self._add_to_set(card, card.keyword, self._joined(card, groups))

    def _read_surface(self, card: Card) -> None:
        key, kind = self._name(card, "NAME"), card.parameters.get("TYPE", "ELEMENT")
        if kind not in ("NODE", "ELEMENT"):
            return
        by_label = defaultdict(list)
        for word, label, *_ in ([*row, ""] for row in filter(any, card.rows())):
            by_label[kind if kind == "NODE" else label].append(word)
        for label, words in by_label.items():
            resolve = self.nodes_of if label == "NODE" else self.elements_of
            members = self._joined(card, (resolve(word, card) for word in words))
            self.surfaces[key].append((card, label, members))

    def _add_to_set(self, card: Card, kind: str, numbers: list[int]) -> None:
        if key := self._name(card, kind):
            sets = self.node_sets if kind == "NSET" else self.element_sets
            if (kind, key) in self._of_the_part:  # an assembly's set hides the part's
                self._of_the_part.remove((kind, key))
                del sets[key]
            sets.setdefault(key, {}).update(dict.fromkeys(numbers))

    def _name(self, card: Card, parameter: str) -> str:
        if key := name_key(card.parameters.get(parameter, "")):
            self.spelling.setdefault(key, card.spelling[parameter])
        return key

    def _joined(self, card: Card, groups: Iterable[Collection[int]]) -> list[int]:
        numbers: list[int] = []
        for group in groups:
            self._entries += len(group)
            if self._entries > MAX_SET_ENTRIES:
                raise card.refuse(f"takes the sets past {MAX_SET_ENTRIES:,} entries.")
            numbers += group
        return numbers

    def _members(self, word: str, sets: Sets, card: Card) -> list[int]:
        key = word.strip('"')
        if self._has_instance and key not in sets:
            key = key.split(".")[-1].strip('"')  # Instance.Name
        if key.isdigit():
            return [card.whole(key)]
        if key not in sets:
            raise card.refuse(
                f"names the set {word[:80]!r}, which is not defined. {suggest(key, sets)}"
            )
        return list(sets[key])


def _generated(card: Card, row: list[str]) -> range:
    words = [*filter(None, row), "1"][:3]
    if len(words) < 3 or not all(map(is_whole, words)) or not int(words[2]):
        raise card.refuse("with GENERATE takes first, last and a positive step, up to 10 digits.")
    return range(int(words[0]), int(words[1]) + 1, int(words[2]))


def _element_rows(card: Card, count: int | None) -> Iterator[list[int]]:
    """Yield each element's number and nodes. It may take several lines if ``count`` is known."""
    numbers: list[int] = []
    whole, may_go_on = card.whole_reader(), True
    for row in filter(any, card.rows()):
        numbers += map(whole, filter(None, row))
        # Surplus fields are ignored, unless they show that the line before lacked a node.
        if count and len(numbers) > count + 1 and not may_go_on:
            break
        may_go_on = not row[-1]
        if not count or len(numbers) > count:
            yield numbers[: count + 1] if count else numbers
            numbers, may_go_on = [], True
    if numbers:
        raise card.refuse(f"cuts element {numbers[0]} short, which needs {count} nodes.")
