"""The nodes and elements through which a job loads, holds and springs the interface.

RF at a held node leaves out inertia, heat capacity and loads, and in a dynamic step ccx drops the
mass that links such a node to its neighbours. An anchor holds an unknown u at the value g by a
Lagrange multiplier m instead, which is the true reaction. Its energy k m (u - g) is that of two
springs, of stiffness k/2 on u - g + m and -k/2 on u - g - m.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from seamline.arrays import Indices, Mask, Sparse
from seamline.external.calculix.model.analysis import HEAT
from seamline.external.calculix.model.deck import Deck
from seamline.formats.fortran import number_field

Term = tuple[int, int, float]
"""A node, a degree of freedom and a factor."""

ANCHOR_SPRINGS = "SEAMLINEANCHORS"
_RELEASED = 1e-14  # of an anchor's stiffness; its multiplier needs some to stay defined


class Fittings:
    """Every added node has one unknown. Arrays run over the unknowns of the interface nodes."""

    def __init__(self, deck: Deck, nodes: Indices, stiffness: float) -> None:
        self._deck, self.interface, self.unknowns = deck, nodes, deck.freedoms(nodes)
        self.freedom = deck.physics.first_freedom
        self.stiffness = stiffness / deck.mesh.sectors
        self._last_node = max(deck.mesh.nodes)
        self._equations: list[Sequence[Term]] = []
        self._springs: dict[str, list[int]] = {}
        """The sprung nodes of each element set."""
        self._ground = [self._node() for _ in range(3)]
        self.loaded: dict[int, int] = {}
        """For an unknown, the node that takes its load apart from the deck's own."""
        self.origins: dict[int, int] = {}
        """The node with the value from which that one counts."""
        self.targets: dict[int, int] = {}
        self.multipliers: dict[int, int] = {}
        self.relays: dict[int, int] = {}
        """The node whose load takes over an anchor's force when that lets go."""
        self.releases = deck.is_dynamic
        """Whether anchors let go at a temperature of 0, and hold at 1."""
        self.stand_ins: list[int] = []
        """For each unknown, the node that takes its starting load apart from the deck's own."""

    @property
    def nodes(self) -> range:
        return range(self._ground[0], self._last_node + 1)

    @property
    def robin_nodes(self) -> list[int]:
        return [*self._springs.get("PLUS", ()), *self._springs.get("MINUS", ())]

    def add_stand_ins(self) -> None:
        """Prepare all unknowns for the loads that restore an acceleration."""
        unknowns = self._deck.freedoms(self._deck.mesh.used)
        self.stand_ins = [self._combination([(*unknown, 1.0)]) for unknown in unknowns]

    def add_loads(self, chosen: Mask, with_origins: bool) -> None:
        """Prepare these unknowns for loads."""
        for index in np.flatnonzero(chosen).tolist():
            terms = [(*self.unknowns[index], 1.0)]
            if with_origins:
                self.origins[index] = self._node()
                terms.append((self.origins[index], self.freedom, -1.0))
            self.loaded[index] = self._combination(terms)

    def add_anchors(self, chosen: Mask) -> None:
        """Anchor these unknowns."""
        for index in np.flatnonzero(chosen).tolist():
            target = self.targets[index] = self._node()
            multiplier = self.multipliers[index] = self._node()
            if self.releases:
                self.relays[index] = self._combination([(*self.unknowns[index], 1.0)])
            gap = [(*self.unknowns[index], 1.0), (target, self.freedom, -1.0)]
            self._spring("HOLD", [*gap, (multiplier, self.freedom, 1.0)])
            self._spring("UNDO", [*gap, (multiplier, self.freedom, -1.0)])

    def add_springs(self, matrix: Sparse) -> None:
        """Add a symmetric stiffness, as springs on single unknowns and on sums or differences."""
        scaled = sparse.csr_array(matrix) * (2 / self.stiffness / self._deck.mesh.sectors)
        pairs = sparse.triu(scaled, 1, format="coo")
        for row, column, entry in zip(pairs.row, pairs.col, pairs.data, strict=True):
            if root := abs(entry) ** 0.5:
                terms = [(*self.unknowns[row], root), (*self.unknowns[column], entry / root)]
                self._spring("PLUS", terms)
        rest = scaled.diagonal() - abs(pairs + pairs.T).sum(axis=1)
        for index in np.flatnonzero(rest).tolist():
            root = abs(rest[index]) ** 0.5
            self._spring("PLUS" if rest[index] > 0 else "MINUS", [(*self.unknowns[index], root)])

    def model_text(self) -> str:
        """Write the cards that go before the first step."""
        # With the ground's nodes, each makes a tetrahedron that conducts.
        places = dict(zip(self._ground, ("0,0,0", "0,1,0", "0,0,1"), strict=True))
        text = [
            "*NODE,NSET=SEAMLINEADDED\n",
            *(f"{n},{places.get(n, '1,0,0')}\n" for n in self.nodes),
        ]
        text += ["*EQUATION\n", *map(_equation, self._equations)] if self._equations else []
        element = max(self._deck.mesh.elements)
        for kind, nodes in self._springs.items():
            text.append(self._elements(kind, nodes, element + 1))
            element += 2 * len(nodes)
        sprung = [node for nodes in self._springs.values() for node in nodes]
        if self._deck.needs_lead_in and self.targets:
            text.append(self._masses(element + 1))
            sprung += self.multipliers.values()
        text.append(node_set("SEAMLINESPRUNG", sprung))
        if self.releases and self.targets:
            ends = [self._ground[0], *self._springs["HOLD"], *self._springs["UNDO"]]
            text.append(node_set(ANCHOR_SPRINGS, ends))
        return "".join(text) + self._initial_temperatures()

    def support_text(self) -> str:
        """Write the supports that every step needs."""
        if not self._springs:
            return ""
        if self._deck.physics is HEAT:
            return "*BOUNDARY\n" + "".join(f"{node},11,11,0.\n" for node in self._ground)
        return f"*BOUNDARY\nSEAMLINESPRUNG,2,3,0.\n{self._ground[0]},1,3,0.\n"

    def _node(self) -> int:
        self._last_node += 1
        return self._last_node

    def _combination(self, terms: Sequence[Term]) -> int:
        node = self._node()
        self._equations.append([(node, self.freedom, -1.0), *terms])
        return node

    def _spring(self, kind: str, terms: Sequence[Term]) -> None:
        self._springs.setdefault(kind, []).append(self._combination(terms))

    def _elements(self, kind: str, nodes: list[int], first: int) -> str:
        name, (origin, *others) = f"SEAMLINE{kind}", self._ground
        stiffness = self.stiffness / (2 if kind in ("HOLD", "PLUS") else -2)
        if self._deck.physics is HEAT:
            rows = (
                f"{e},{origin},{n},{others[0]},{others[1]}\n" for e, n in enumerate(nodes, first)
            )
            return (
                f"*ELEMENT,TYPE=C3D4,ELSET={name}\n{''.join(rows)}*MATERIAL,NAME={name}\n"
                f"*CONDUCTIVITY\n{number_field(6 * stiffness)}\n*DENSITY\n0.\n*SPECIFICHEAT\n0.\n"
                f"*SOLIDSECTION,ELSET={name},MATERIAL={name}\n"
            )
        law = f"{number_field(stiffness)}\n"
        if self.releases and kind in ("HOLD", "UNDO"):
            law = f"{number_field(_RELEASED * self.stiffness)},,0.\n{number_field(stiffness)},,1.\n"
        # Not SPRING1, whose temperature ccx averages with that of an unrelated node.
        rows = (f"{element},{node},{origin}\n" for element, node in enumerate(nodes, first))
        text = (
            f"*ELEMENT,TYPE=SPRING2,ELSET={name}\n{''.join(rows)}*SPRING,ELSET={name}\n1,1\n{law}"
        )
        if self._deck.rayleigh[1]:  # It would damp these springs too, so dashpots take it back.
            rows = (f"{e},{node},{origin}\n" for e, node in enumerate(nodes, first + len(nodes)))
            text += (
                f"*ELEMENT,TYPE=DASHPOTA,ELSET={name}D\n{''.join(rows)}*DASHPOT,ELSET={name}D\n"
                f"{number_field(-self._deck.rayleigh[1] * stiffness)}\n"
            )
        return text

    def _masses(self, first: int) -> str:
        """A trace of mass keeps the multipliers still during a lead-in."""
        size = min(step.first_increment for step in self._deck.steps if step.is_dynamic)
        mass = _RELEASED * self.stiffness * self._deck.mesh.sectors * size**2
        rows = (f"{e},{node}\n" for e, node in enumerate(self.multipliers.values(), first))
        return (
            f"*ELEMENT,TYPE=MASS,ELSET=SEAMLINEMASS\n{''.join(rows)}"
            f"*MASS,ELSET=SEAMLINEMASS\n{number_field(mass)}\n"
        )

    def _initial_temperatures(self) -> str:
        has_own = any(card.parameters.get("TYPE") == "TEMPERATURE" for card in self._deck.model)
        if not has_own and not (self.releases and self.targets):
            return ""
        others = "" if has_own else "SEAMLINEALL,0.\n"
        return f"*INITIALCONDITIONS,TYPE=TEMPERATURE\n{others}SEAMLINEADDED,1.\n"


def node_set(name: str, nodes: Sequence[int]) -> str:
    """Write a node set, unless it is empty."""
    return f"*NSET,NSET={name}\n" + "".join(f"{node}\n" for node in nodes) if nodes else ""


def _equation(terms: Sequence[Term]) -> str:
    words = (f"{node},{freedom},{number_field(factor)}" for node, freedom, factor in terms)
    return f"{len(terms)}\n{','.join(words)}\n"
