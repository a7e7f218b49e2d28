"""What a user's deck means for the coupling: its step, its supports and its loads."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import InputError
from seamline.external.calculix.fields import fitted
from seamline.external.calculix.mesh import CalculixMesh
from seamline.formats.cards import Card, CardReader
from seamline.formats.elements import is_continuum, is_discrete

# The field of each data line that a load factor scales.
MAGNITUDES = {"BOUNDARY": 3, "CLOAD": 2, "DLOAD": 2, "DSLOAD": 2, "CFLUX": 2, "DFLUX": 2}
_OUTPUT = ("PRINT", "FILE", "OUTPUT")
_HISTORY = {"PLASTIC", "CREEP", "FRICTION", "USERMATERIAL", "MOHRCOULOMB", "RATEDEPENDENT"}
_UNSUPPORTED = {"SUBMODEL", "CYCLICSYMMETRYMODEL", "MODELCHANGE", "REFINEMESH", "INSTANCE"}
_UNSCALED = {"TEMPERATURE", "FILM", "RADIATE", "AMPLITUDE", "CLEARANCE"}
_INDIRECT = {"AMPLITUDE", "USER", "FIXED", "SUBMODEL"}


@dataclass(frozen=True)
class Physics:
    """The words that differ between solids and heat conduction."""

    quantity: str
    first_freedom: int
    load_keyword: str
    field_key: str
    field_heading: str
    force_key: str
    force_heading: str


SOLID = Physics("displacement", 1, "CLOAD", "U", "displacements", "RF", "forces")
HEAT = Physics("temperature", 11, "CFLUX", "NT", "temperatures", "RFL", "heat generation")


class Deck:
    """A deck of one static or steady step, split into its parts."""

    def __init__(self, path: Path) -> None:
        cards = [fitted(card) for card in CardReader(path).cards if _matters(card)]
        starts = [index for index, card in enumerate(cards) if card.keyword == "STEP"]
        if len(starts) != 1:
            raise InputError(
                f"{path.name} has {len(starts)} *STEP cards but needs exactly one. "
                'To apply the load in stages, use [steps] with kind = "load".'
            )
        model, self.step, inside = cards[: starts[0]], cards[starts[0]], cards[starts[0] + 1 :]
        self.cards, self.keywords = cards, {card.keyword for card in cards}
        self.mesh = CalculixMesh(model)
        self.model = [card for card in model if card.keyword != "BOUNDARY"]
        self.procedure = _procedure(self.step, inside)
        self.physics = SOLID if self.procedure.keyword == "STATIC" else HEAT
        self.components = self.mesh.dimension if self.physics is SOLID else 1
        supports = [card for card in inside if card.keyword == "BOUNDARY"]
        renewed = bool(supports) and supports[0].parameters.get("OP") == "NEW"
        earlier = [] if renewed else [card for card in model if card.keyword == "BOUNDARY"]
        rest = [card for card in inside if card is not self.procedure]
        self.conditions = [card.without("OP") for card in (*earlier, *rest)]
        self.has_history = bool(self.keywords & _HISTORY)
        nonlinear = self.step.parameters.get("NLGEOM", "NO") != "NO"
        self._large = nonlinear or bool(self.keywords & {"HYPERELASTIC", "HYPERFOAM"})
        self._held, self._held_indirectly = self._read_supports()

    def digest(self) -> Array:
        """Return a hash of the deck with all that it includes."""
        text = "".join(map(Card.text, self.cards)).encode(errors="surrogateescape")
        return np.array(list(hashlib.sha256(text).digest()), float)

    def held(self, nodes: Indices) -> Array:
        """Return the values that *BOUNDARY gives these nodes, NaN where it gives none."""
        nothing = [np.nan] * self.components
        return np.array([self._held.get(node, nothing) for node in nodes.tolist()])

    def require_scalable(self) -> None:
        """Refuse a deck whose loads a load factor cannot scale."""
        for card in self.cards:
            indirect = card.keyword in MAGNITUDES and card.parameters.keys() & _INDIRECT
            if indirect or card.keyword in _UNSCALED:
                raise card.refuse("cannot be scaled by a load factor. Remove it, or [steps].")

    def loaded_nodes(self) -> tuple[set[int], dict[int, Card], dict[int, Card]]:
        """Return the nodes that carry loads, loads that follow the solution, and amplitudes."""
        loaded: set[int] = set()
        following: dict[int, Card] = {}
        shaped: dict[int, Card] = {}
        for card in self.conditions:
            for word, label, *_ in ([*row, ""] for row in card.rows()):
                if card.keyword in ("CLOAD", "CFLUX"):
                    nodes = set(self.mesh.nodes_of(word, card))
                    shaped |= (
                        dict.fromkeys(nodes, card) if card.parameters.keys() & _INDIRECT else {}
                    )
                elif card.keyword in ("DLOAD", "DSLOAD", "DFLUX", "FILM", "RADIATE"):
                    nodes = self.mesh.face_nodes(word, label, card)
                    moves = self._large and card.keyword.endswith("LOAD") and label != "GRAV"
                    if moves or card.keyword in ("FILM", "RADIATE"):
                        following.update(dict.fromkeys(nodes, card))
                else:
                    break
                loaded |= nodes
        return loaded, following, shaped

    def constrained_nodes(self) -> dict[int, Card]:
        """Return the nodes whose forces pass through something other than elements and supports."""
        found = dict(self._held_indirectly)
        for card in self.cards:
            found.update(dict.fromkeys(self._tied_by(card), card))
        return found

    def _tied_by(self, card: Card) -> set[int]:
        mesh, settings = self.mesh, card.parameters
        words: list[str] = []
        if card.keyword in ("TRANSFORM", "RIGIDBODY"):
            words = [settings[key] for key in ("NSET", "REFNODE", "ROTNODE") if key in settings]
            if "ELSET" in settings:
                words += map(str, mesh.face_nodes(settings["ELSET"], "", card))
        elif card.keyword == "EQUATION":
            words = [word for row in card.rows() if any(row[1:]) for word in row[::3]]
        elif card.keyword == "MPC":
            fields = (word.strip('"') for row in card.rows() for word in row)
            words = [word for word in fields if word.isdigit() or word in mesh.node_sets]
        elif card.keyword == "DISTRIBUTINGCOUPLING":
            words = [row[0] for row in card.rows()]
        elif card.keyword in ("TIE", "CONTACTPAIR", "COUPLING", "PRE-TENSIONSECTION"):
            names = [settings.get("SURFACE", ""), *(word for row in card.rows() for word in row)]
            return {node for name in names for node in mesh.surface_nodes(name)}
        elif card.keyword == "ELEMENT":
            kind = settings.get("TYPE", "")
            if not is_continuum(kind) and not is_discrete(kind):
                return {n for own, nodes in mesh.elements.values() if own == kind for n in nodes}
        return {node for word in words if word for node in mesh.nodes_of(word, card)}

    def _read_supports(self) -> tuple[dict[int, list[float]], dict[int, Card]]:
        held: dict[int, list[float]] = {}
        indirect: dict[int, Card] = {}
        for card in self.conditions:
            for row in card.rows() if card.keyword == "BOUNDARY" else []:
                word, first, last = [*row, "", ""][:3]
                freedoms = range(card.whole(first), card.whole(last or first) + 1)
                value, nodes = card.number(row, 3), self.mesh.nodes_of(word, card)
                ways = card.parameters.keys() & _INDIRECT
                if ways - {"AMPLITUDE"} or (ways and value):
                    indirect.update(dict.fromkeys(nodes, card))
                for component in range(self.components):
                    # Degree of freedom 0 is another name for the temperature.
                    zero = self.physics is HEAT and freedoms == range(1)
                    if zero or self.physics.first_freedom + component in freedoms:
                        for node in nodes:
                            held.setdefault(node, [np.nan] * self.components)[component] = value
        return held, indirect


def _matters(card: Card) -> bool:
    """Refuse what cannot be coupled, and drop the user's output requests."""
    reads = card.parameters.keys() & {"INPUT", "FILE", "READ"}
    if card.keyword in _UNSUPPORTED or "PERTURBATION" in card.parameters or reads:
        raise card.refuse("is not supported in this form in a coupled deck. Remove it.")
    return not (card.keyword.endswith(_OUTPUT) or card.keyword in ("RESTART", "ENDSTEP"))


def _procedure(step: Card, inside: list[Card]) -> Card:
    for card in inside:
        steady = card.keyword == "HEATTRANSFER" and "STEADYSTATE" in card.parameters
        if steady or card.keyword == "STATIC":
            return card
    raise step.refuse(
        'must hold *STATIC or *HEAT TRANSFER, STEADY STATE. For others use solver = "file".'
    )
