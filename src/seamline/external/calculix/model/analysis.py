"""What kind of analysis a deck asks for. It is known without reading the mesh."""

from dataclasses import dataclass, replace
from pathlib import Path

from seamline.errors import InputError
from seamline.external.calculix.fields import fitted
from seamline.external.offers import OfferedSteps
from seamline.formats.cards import Card, CardReader
from seamline.formats.loads import VARYING
from seamline.formats.steps import MAX_INCREMENTS, DeckStep, split_steps

_OUTPUT = ("PRINT", "FILE", "OUTPUT", "RESTART")
_UNSUPPORTED = {"SUBMODEL", "CYCLICSYMMETRYMODEL", "REFINEMESH", "INSTANCE"}
_STATE = {"PLASTIC", "CREEP", "FRICTION", "USERMATERIAL", "MOHRCOULOMB", "RATEDEPENDENT"}
_STORED = _STATE - {"USERMATERIAL"} | {"DEPVAR"}
_LARGE_STRAIN = {"HYPERELASTIC", "HYPERFOAM", "DEFORMATIONPLASTICITY", "MPC"}
_ITERATED = {"PLASTIC", "HYPERELASTIC", "HYPERFOAM", "DEFORMATIONPLASTICITY", "USERMATERIAL"}
_CHANGING = {"CONTACTPAIR", "GAP", "RADIATE", "MODELCHANGE"}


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
    flux_key: str
    flux_heading: str


SOLID = Physics("displacement", 1, "CLOAD", "U", "displacements", "RF", "forces", "S", "STRESS")
HEAT = Physics(
    "temperature", 11, "CFLUX", "NT", "temperatures", "RFL", "heat generation", "HFL", "FLUX"
)


class Analysis:
    """A deck's model and steps, without the user's output requests."""

    def __init__(self, path: Path) -> None:
        reader = CardReader(path)
        self.files, self.written = reader.files, [fitted(card) for card in reader.cards]
        parts = split_steps(self.written)
        if not parts.steps:
            raise InputError(f"{path.name} has no *STEP. Add one, even if it holds no load.")
        self.ignored = [card for card in parts.ignored if not is_output(card)]
        self.model = [card for card in parts.model if _matters(card) and card.keyword != "BOUNDARY"]
        supports = [card for card in parts.model if card.keyword == "BOUNDARY"]
        self.steps = [
            replace(step, cards=[card for card in step.cards if _matters(card)])
            for step in [_with_supports(parts.steps[0], supports), *parts.steps[1:]]
        ]
        self.conditions = [card for step in self.steps for card in step.cards]
        self.cards = [*self.model, *self.conditions]
        self.keywords = {card.keyword for card in self.cards}
        self.physics = _physics(self.steps[0])
        for step in self.steps:
            _matters(step.card)
            if _physics(step) is not self.physics:
                raise step.procedure.refuse(
                    "solves for another field than the first step, and an interface carries one. "
                    "Couple heat and stress in two cases."
                )
        damping = [card for card in self.cards if card.keyword == "DAMPING"][-1:]
        self.rayleigh = [sum(card.setting(key) for card in damping) for key in ("ALPHA", "BETA")]
        """The damping's shares of the mass and of the stiffness, for the whole model."""
        self.duration = self.steps[-1].end
        self.has_state = bool(self.keywords & _STATE)
        """Whether materials or contacts remember what they went through."""
        self.is_transient = not all(step.is_steady for step in self.steps)
        self.is_path_dependent = self.has_state or self.is_transient
        self.is_linear = not (self.has_state or self._is_nonlinear())
        self.has_matrix = self.is_linear or (self.physics is SOLID and not self.keywords & _STORED)
        """Whether the matrix that ccx can write is the tangent, or close to it."""

    def may_solve_linearly(self, number: int) -> bool:
        """Tell whether ccx might take this step in one solve. Once it iterates, it always does."""
        return not self.keywords & _ITERATED and all(
            step.procedure.keyword == "STATIC" and not step.card.has("NLGEOM")
            for step in self.steps[: number + 1]
        )

    def _is_nonlinear(self) -> bool:
        if self.keywords & _CHANGING or any(k.startswith("CHANGE") for k in self.keywords):
            return True
        if self.physics is HEAT:
            properties = ("CONDUCTIVITY", "SPECIFICHEAT", "DENSITY")
            return any(c.keyword in properties and len(c.data.split()) > 1 for c in self.model)
        large = any(step.card.has("NLGEOM") for step in self.steps)
        springs = any("NONLINEAR" in card.parameters for card in self.model)
        return large or springs or bool(self.keywords & _LARGE_STRAIN)


def offered_steps(path: Path) -> OfferedSteps | None:
    """Return the steps that a deck asks for. What is wrong with it is said when it is built."""
    try:
        deck = Analysis(path) if path.is_file() else None
        by_step = [(step, step.increments()) for step in deck.steps] if deck else []
    except InputError:
        return None
    if not deck or sum(len(times) for _, times in by_step) >= MAX_INCREMENTS:
        return None
    tables = {c.parameters.get("NAME") for c in deck.model if c.keyword == "AMPLITUDE" and c.data}
    shaped = any(card.parameters.get("AMPLITUDE", "") in tables for card in deck.conditions)
    return OfferedSteps(
        "time" if deck.is_transient else "load",
        [step.end for step in deck.steps],
        [time for step, times in by_step for time in (times[-1:] if step.is_steady else times)],
        [time for _, times in by_step for time in times],
        deck.has_state or (shaped and not deck.is_linear and deck.physics is SOLID),
    )


def is_output(card: Card) -> bool:
    """Tell an output request."""
    return card.keyword.endswith(_OUTPUT)


def _matters(card: Card) -> bool:
    """Refuse what cannot be coupled. Output and the deck's own tolerances are replaced."""
    reads = card.parameters.keys() & {"INPUT", "FILE", "READ", "SUBMODEL"}
    if card.keyword in _UNSUPPORTED or "PERTURBATION" in card.parameters or reads:
        raise card.refuse("is not supported in this form in a coupled deck. Remove it.")
    loosens = card.parameters.get("PARAMETERS") == "FIELD" or "RESET" in card.parameters
    return not (is_output(card) or (card.keyword == "CONTROLS" and loosens))


def _with_supports(step: DeckStep, supports: list[Card]) -> DeckStep:
    """Move the model's supports into the first step, unless that renews them."""
    own = [card for card in step.cards if card.keyword == "BOUNDARY"]
    renewed = bool(own) and own[0].parameters.get("OP") == "NEW"
    cards = [*([] if renewed else supports), *step.cards]
    return replace(step, cards=[c.without("OP") if c.keyword in VARYING else c for c in cards])


def _physics(step: DeckStep) -> Physics:
    return HEAT if step.procedure.keyword == "HEATTRANSFER" else SOLID
