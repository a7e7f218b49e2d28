"""The rigid motions that a deck's supports and constraints leave free."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seamline.arrays import Array, Indices
from seamline.external.calculix.model.analysis import HEAT
from seamline.external.calculix.model.deck import Deck
from seamline.formats.cards import Card

_MAX_BODIES = 100
_LINKS = {"RIGIDBODY", "MPC", "DISTRIBUTINGCOUPLING", "TIE", "CONTACTPAIR", "COUPLING"}
_COOLING = {"FILM", "RADIATE"}
_GROUNDED = ("SPRING1", "SPRING2")


def free_motions(deck: Deck, nodes: Indices) -> Array | None:
    """Return the free motions at these nodes, (modes, nodes, components); None if unknown.

    Whatever a tie, a contact or a spring links counts as one body. A motion that is listed is thus
    truly free, while a hinge goes unseen.
    """
    steps = [number for number, step in enumerate(deck.steps) if not step.has_inertia]
    if not steps:
        return np.zeros((0, len(nodes), deck.components))
    cooled = [any(card.keyword in _COOLING for card in step.cards) for step in deck.steps]
    steps = [number for number in steps if not any(cooled[: number + 1])]
    bodies = _Bodies(deck)
    if not steps or bodies.count > _MAX_BODIES:
        return None
    seen = np.array([bodies.motion(*freedom) for freedom in deck.freedoms(nodes)])
    modes = max((_seen_modes(bodies.restraints(number), seen) for number in steps), key=len)
    return modes.reshape(-1, len(nodes), deck.components)


def _seen_modes(restraints: Array, seen: Array) -> Array:
    strengths, mixes = np.linalg.eigh(restraints.T @ restraints)
    free = mixes[:, strengths <= 1e-13 * strengths.max()]
    _, sizes, modes = np.linalg.svd((seen @ free).T, full_matrices=False)
    return np.asarray((sizes[:, None] * modes)[sizes > 1e-6])


class _Bodies:
    """Each body has three translations and three rotations, or one temperature."""

    def __init__(self, deck: Deck) -> None:
        self._deck, mesh = deck, deck.mesh
        self._numbers = np.array(sorted(mesh.nodes))
        points = mesh.points(mesh.used)
        self._centre = np.pad(points.mean(axis=0), (0, 3 - mesh.dimension))
        self._size = np.ptp(points, axis=0).max()
        self._turning = {
            card.whole(card.parameters["ROTNODE"])
            for card in deck.model
            if card.keyword == "RIGIDBODY" and "ROTNODE" in card.parameters
        }
        mpcs = [card.data.replace(",", " ").split() for card in deck.cards if card.keyword == "MPC"]
        self._pilots = {
            int(words[-1]): words[0] == "MEANROT"
            for words in mpcs
            if words and words[0] in ("MEANROT", "DIST") and words[-1].isdigit()
        }
        """Nodes that stand for a distance, or else for a turn about the axis that they point in."""
        self._axes = {n: c for c in deck.model if c.keyword == "TRANSFORM" for n in deck.tied_by(c)}
        self._equations = [terms for c in deck.cards for terms in equations(c, deck)]
        groups = [own for _, own in mesh.elements.values()]
        groups += [tuple(deck.tied_by(card)) for card in deck.cards if card.keyword in _LINKS]
        members = np.array([pair for group in groups for pair in pairwise(group)])
        members = members[np.isin(members, self._numbers).all(axis=1)]
        rows, columns = np.searchsorted(self._numbers, members).T
        links = sparse.coo_array((np.ones(len(rows)), (rows, columns)), (len(self._numbers),) * 2)
        labels = connected_components(links, directed=False)[1]
        # A node that nothing uses is no body.
        tied = [node for terms in self._equations for node, _, _ in terms]
        kept = np.unique(labels[np.isin(self._numbers, [*mesh.used, *tied])])
        place = {label: index for index, label in enumerate(kept.tolist())}
        self._body = dict(zip(self._numbers.tolist(), map(place.get, labels.tolist()), strict=True))
        self.count = len(kept)

    def motion(self, node: int, freedom: int) -> Array:
        """Return how far each motion of each body moves this degree of freedom."""
        is_heat = self._deck.physics is HEAT
        row, body = np.zeros((self.count, 1 if is_heat else 6)), self._body.get(node)
        if body is not None and is_heat:
            row[body] = freedom in (0, HEAT.first_freedom)
        elif body is not None and 1 <= freedom <= 6:
            point = np.array(self._deck.mesh.nodes[node])
            axis = _local_axes(self._axes.get(node), point)[(freedom - 1) % 3]
            if node in self._pilots:
                row[body, 3:] = point if self._pilots[node] and freedom == 1 else 0.0
            elif freedom > 3 or node in self._turning:
                row[body, 3:] = axis / self._size
            else:
                row[body] = *axis, *_cross((point - self._centre) / self._size, axis)
            row[body] *= self._possible()
        return row.ravel()

    def restraints(self, number: int) -> Array:
        """Return a row for each condition that a free motion must meet in this step."""
        held = {(int(key[0]), int(key[1])) for key in self._deck.loads.acting("BOUNDARY", number)}
        for kind, own in self._deck.mesh.elements.values():
            if kind in _GROUNDED:
                held.update((node, freedom) for node in own for freedom in (1, 2, 3))
        rows = [self.motion(0, 0), *(self.motion(*freedom) for freedom in held)]
        for terms in self._equations:
            largest = max(abs(factor) for _, _, factor in terms) or 1.0
            rows.append(sum((self.motion(n, f) * (c / largest) for n, f, c in terms), rows[0]))
        return np.array(rows)

    def _possible(self) -> tuple[int, ...]:
        mesh = self._deck.mesh
        if mesh.is_axisymmetric:
            return 0, 1, 0, 0, 0, 0
        return (1, 1, 0, 0, 0, 1) if mesh.dimension == 2 else (1,) * 6


def equations(card: Card, deck: Deck) -> Iterator[list[tuple[int, int, float]]]:
    """Yield the node, degree of freedom and factor of each term of each equation."""
    if card.keyword != "EQUATION" or "REMOVE" in card.parameters:
        return
    terms: list[tuple[int, int, float]] = []
    for row in [*filter(any, card.rows()), []]:
        if any(row[1:]):
            for n in range(0, len(row) - 2, 3):
                nodes = deck.mesh.nodes_of(row[n], card)[:1] if row[n] else []
                terms += [(node, card.whole(row[n + 1]), card.number(row, n + 2)) for node in nodes]
        elif terms:
            yield terms
            terms = []


def _local_axes(transform: Card | None, point: Array) -> Array:
    if transform is None:
        return np.eye(3)
    row = next(transform.rows(), [])
    first, second = np.reshape([transform.number(row, n) for n in range(6)], (2, 3))
    if transform.parameters.get("TYPE") == "C":
        along = second - first
        around = _cross(along, point - first)
        axes = np.array([_cross(around, along), around, along])
    else:
        normal = _cross(first, second)
        axes = np.array([first, _cross(normal, first), normal])
    return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300))


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own takes twenty times as long on single vectors."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
