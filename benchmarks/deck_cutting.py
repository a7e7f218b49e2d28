"""Cutting a CalculiX deck in two along faces of its elements."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seamline.external.calculix.model.analysis import is_output
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.model.motions import equations
from seamline.formats.cards import Card, name_key
from seamline.formats.elements import is_continuum

_ON_ELEMENTS = {"DLOAD", "DFLUX", "FILM", "RADIATE", "MODELCHANGE"}
_CONSTRAINTS = {"RIGIDBODY", "MPC", "DISTRIBUTINGCOUPLING", "TIE", "CONTACTPAIR", "COUPLING"}
_CONSTRAINTS |= {"PRE-TENSIONSECTION"}
_PLANES_TRIED = 5  # on each axis
_MOST_EXCESS = 0.3  # of the elements, over an even share


def cut(deck: Deck) -> tuple[str, str] | None:
    """Return two decks with the node set SEAM, or None if no plane divides the elements.

    The plane bends around whatever ties nodes together. Of those near the middle, the one is taken
    that leaves the fewest loose pieces, and then the fewest nodes on the cut.
    """
    mesh, clusters = deck.mesh, _clusters(deck)
    centres = {  # A network's open end is the node 0.
        n: mesh.points(np.setdiff1d(own, 0)).mean(axis=0) for n, (_, own) in mesh.elements.items()
    }
    places = np.array([np.mean([centres[n] for n in own], axis=0) for own, _ in clusters])
    sizes, choices = np.array([len(own) for own, _ in clusters]), []
    for along in places.round(9).T:
        planes = np.unique(along)[:-1]
        shares = np.array([sizes[along <= plane].sum() for plane in planes]) / sizes.sum()
        for index in np.abs(shares - 0.5).argsort()[:_PLANES_TRIED]:
            halves = [
                _Half(deck, [c for c, chosen in zip(clusters, side, strict=True) if chosen])
                for side in (along <= planes[index], along > planes[index])
            ]
            if seam := halves[0].nodes & halves[1].nodes:
                pieces, excess = sum(half.pieces() for half in halves), abs(shares[index] - 0.5)
                choices.append(((pieces, excess > _MOST_EXCESS, len(seam), excess), seam, halves))
    if not choices:
        return None
    _, seam, (first, second) = min(choices, key=lambda choice: choice[0])
    return first.text(seam, first.nodes), second.text(seam, second.nodes - seam)


def _clusters(deck: Deck) -> list[tuple[list[int], set[int]]]:
    """Return the elements that must stay together, with the constrained nodes among them."""
    mesh = deck.mesh
    groups = [list(own) for kind, own in mesh.elements.values() if not is_continuum(kind)]
    for card in deck.cards:
        groups += [[node for node, _, _ in terms] for terms in equations(card, deck)]
        for row in card.rows() if card.keyword == "FILM" else ():
            if row[1:] and row[1][2:4] == "FC":  # A cooled face stays with its fluid.
                groups.append([int(row[2]), *mesh.face_nodes(row[0], row[1], card)])
        if card.keyword in _CONSTRAINTS:
            groups.append(list(deck.tied_by(card)))
    tied = {*deck.constrained_nodes(), *(node for group in groups for node in group)}
    tied |= {key[0] for key in deck.unsteady_supports()}
    # Nodes are vertices by their numbers, and elements follow them.
    first = max(mesh.nodes) + 1
    pairs = [pair for group in groups for pair in pairwise(group)]
    pairs += [(first + n, at) for n, (_, own) in mesh.elements.items() for at in tied & set(own)]
    labels = _labels(pairs, first + max(mesh.elements) + 1)
    clusters: dict[int, tuple[list[int], set[int]]] = {}
    for number in mesh.elements:
        clusters.setdefault(labels[first + number], ([], set()))[0].append(number)
    for node in tied:
        if labels[node] in clusters:
            clusters[labels[node]][1].add(node)
    return list(clusters.values())


def _labels(pairs: list[tuple[int, int]], size: int) -> np.ndarray:
    rows, columns = np.array(pairs, int).reshape(-1, 2).T
    links = sparse.coo_array((np.ones(len(rows)), (rows, columns)), (size, size))
    return connected_components(links, directed=False)[1]


class _Half:
    """It keeps all nodes and node sets, as ccx ignores those that no element uses."""

    def __init__(self, deck: Deck, clusters: list[tuple[list[int], set[int]]]) -> None:
        self._deck, self._mesh = deck, deck.mesh
        self.elements = {number for own, _ in clusters for number in own}
        self.nodes = {node for number in self.elements for node in deck.mesh.elements[number][1]}
        self.nodes.update(*(tied for _, tied in clusters))

    def pieces(self) -> int:
        """Count the groups of elements that share no node."""
        elements = [self._mesh.elements[number][1] for number in self.elements]
        labels = _labels([pair for own in elements for pair in pairwise(own)], max(self.nodes) + 1)
        return len({labels[own[0]] for own in elements})

    def text(self, seam: set[int], loaded: set[int]) -> str:
        cards, is_dropped = [*self._element_cards(), _listing("NSET", "SEAM", seam)], False
        for name, members in self._mesh.element_sets.items():
            cards.append(_listing("ELSET", name, self.elements.intersection(members)))
        for card in self._deck.written:
            follows = card.keyword in ("KINEMATIC", "DISTRIBUTING")
            is_dropped = is_dropped if follows else not self._concerns(card)
            if not is_dropped:
                cards.append(self._part(card, loaded))
        return "".join(cards)

    def _concerns(self, card: Card) -> bool:
        if is_output(card):
            return "TIMEPOINTS" in card.parameters
        if card.keyword in _CONSTRAINTS:
            return bool(self._deck.tied_by(card) & self.nodes)
        if card.keyword in ("ELEMENT", "ELSET"):
            return False
        return "ELSET" not in card.parameters or bool(self._own(card.parameters["ELSET"], card))

    def _part(self, card: Card, loaded: set[int]) -> str:
        rows = self._rows(card, loaded)
        if rows is None or not card.data:
            return card.text()
        data = "".join(",".join(map(str, row)) + "\n" for row in rows)
        return replace(card, data=data).text() if data or "OP" in card.parameters else ""

    def _rows(self, card: Card, loaded: set[int]) -> list[list] | None:
        rows, kind = list(filter(any, card.rows())), card.parameters.get("TYPE")
        if card.keyword in ("CLOAD", "CFLUX"):
            nodes = ((self._mesh.nodes_of(row[0], card), row[1:]) for row in rows)
            return [[node, *rest] for own, rest in nodes for node in own if node in loaded]
        if card.keyword == "EQUATION" and "REMOVE" not in card.parameters:
            own = (terms for terms in equations(card, self._deck) if terms[0][0] in self.nodes)
            return [row for terms in own for row in ([len(terms)], *map(list, terms))]
        if card.keyword == "SURFACE" and kind != "NODE":
            return [[n, *row[1:]] for row in rows for n in self._own(row[0], card)]
        by_element = card.keyword == "INITIALCONDITIONS" and kind in ("STRESS", "PLASTICSTRAIN")
        if by_element or (card.keyword in _ON_ELEMENTS | {"DSLOAD"} and kind != "CONTACTPAIR"):
            return [row for row in rows if self._own(row[0], card)]
        return None

    def _own(self, word: str, card: Card) -> list[int]:
        key = name_key(word)
        if key in self._mesh.surfaces and key not in self._mesh.element_sets:
            members = [number for _, _, part in self._mesh.surfaces[key] for number in part]
        else:
            members = self._mesh.elements_of(word, card)
        return [number for number in members if number in self.elements]

    def _element_cards(self) -> Iterator[str]:
        for kind in self._mesh.element_types:
            numbers = [n for n in sorted(self.elements) if self._mesh.elements[n][0] == kind]
            yield f"*ELEMENT,TYPE={kind}\n" if numbers else ""
            for words in (list(map(str, (n, *self._mesh.elements[n][1]))) for n in numbers):
                lines = (",".join(words[n : n + 16]) for n in range(0, len(words), 16))
                yield ",\n".join(lines) + "\n"


def _listing(keyword: str, name: str, members: set[int]) -> str:
    rows = "".join(f"{number}\n" for number in sorted(members))
    return f"*{keyword},{keyword}={name}\n{rows}" if rows else ""
