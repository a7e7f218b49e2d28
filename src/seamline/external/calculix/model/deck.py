"""A user's deck with its mesh: which nodes it holds, loads and ties."""

import hashlib
from functools import cached_property
from pathlib import Path

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.external.calculix.model.analysis import SOLID, Analysis, is_output
from seamline.external.calculix.model.mesh import CalculixMesh
from seamline.formats.cards import Card
from seamline.formats.elements import is_continuum, is_discrete
from seamline.formats.loads import VARYING, Key, LoadHistory

_SPREAD_LOADS = ("DLOAD", "DSLOAD", "DFLUX", "FILM", "RADIATE")
_SOURCES = {*VARYING, "INITIALCONDITIONS", "TRANSFORM", "PRE-TENSIONSECTION"}
_DAMPING = {"DAMPING", "CONTACTDAMPING"}
_HOURGLASS = {"C3D8R", "CPE4R", "CPS4R", "CAX4R", "S4R", "B31R"}
_UPSET = ("DASHPOT", "C3D20R")  # by the acceleration that ccx finds
_LEAD_IN = 1.1e-6  # of a step, which is just above the least that ccx takes
_TIME_SLACK = 1e-9  # of the deck's duration


class Deck(Analysis):
    """Times count from the start of the first step."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.mesh = CalculixMesh(self.model)
        self.components = self.mesh.dimension if self.physics is SOLID else 1
        self.loads = LoadHistory(self.mesh, self.model, self.steps)
        self.remembers = self.is_path_dependent or len(self.steps) > 1
        """Whether a step must start from the last."""
        kinds = self.mesh.element_types
        self.is_dynamic = any(step.is_dynamic for step in self.steps)
        # A lead-in multiplies the velocity of a node without mass, as a spring's may be, and it
        # upsets the control of hourglass modes.
        is_stable = _HOURGLASS.isdisjoint(kinds)
        is_massive = all(map(is_continuum, kinds))
        is_upset = self.keywords & _DAMPING or any(kind.startswith(_UPSET) for kind in kinds)
        self.needs_lead_in = self.is_dynamic and is_stable and (is_massive or bool(is_upset))
        can_resume = is_stable and is_massive and "TRANSFORM" not in self.keywords
        # A restart file lacks the state of materials, Rayleigh's damping and the sector's angle.
        is_lost = self.has_state or any(self.rayleigh) or self.mesh.is_axisymmetric
        self.can_restart = self.remembers and not is_lost and (can_resume or not self.is_dynamic)
        self.time_slack = _TIME_SLACK * self.duration

    @cached_property
    def digest(self) -> Array:
        """A hash of the deck with all that it includes."""
        cards = (card for card in self.written if not is_output(card) and card.keyword != "ENDSTEP")
        text = "".join(map(Card.text, cards)).encode(errors="surrogateescape")
        return np.array(list(hashlib.sha256(text).digest()), float)

    def step_at(self, time: float) -> int:
        """Return the number of the step that ends at this time or runs through it."""
        ends = [step.end + self.time_slack for step in self.steps[:-1]]
        return int(np.searchsorted(ends, time))

    def lead_in(self, start: float, end: float) -> float:
        """Return the size of the tiny increments that a job's step between these times needs.

        ccx finds the acceleration at a step's start with no damping, with all elements fully
        integrated, and with some stiffness added to the mass. That must not act for long.
        """
        step = self.steps[self.step_at(end)]
        is_within = step.is_dynamic and start > step.start + self.time_slack
        return _LEAD_IN * (end - start) if is_within and self.needs_lead_in else 0.0

    def freedoms(self, nodes: Indices) -> list[tuple[int, int]]:
        """List the unknowns of these nodes, each as its node and degree of freedom."""
        first = self.physics.first_freedom
        return [(n, first + part) for n in nodes.tolist() for part in range(self.components)]

    def held(self, nodes: Indices, time: float) -> Array:
        """Return the values that *BOUNDARY gives these nodes, NaN where it gives none."""
        number = self.step_at(time)
        supports, elapsed = self.loads.acting("BOUNDARY", number), time - self.steps[number].start
        values = [
            supports[key].magnitudes[3].at(elapsed) if key in supports else np.nan
            for key in self.freedoms(nodes)
        ]
        return np.reshape(values, (-1, self.components))

    def is_held(self, nodes: Indices, number: int) -> Mask:
        """Tell which components of these nodes a step holds."""
        supports = self.loads.acting("BOUNDARY", number)
        return np.array([key in supports for key in self.freedoms(nodes)], bool).reshape(
            -1, self.components
        )

    def unsteady_supports(self) -> dict[Key, Card]:
        """Return the supports that come or go, or whose values only ccx knows."""
        by_step = [self.loads.acting("BOUNDARY", number) for number in range(len(self.steps))]
        return {
            key: load.card
            for supports in by_step
            for key, load in supports.items()
            if load.card.parameters.keys() & {"FIXED", "USER"}
            or load.magnitudes[3].amplitude.subroutine
            or not all(key in other for other in by_step)
        }

    def nodal_loads(self, time: float) -> dict[Key, float] | None:
        """Return the loads at this time, or None unless they alone move a body at rest."""
        number, keyword = self.step_at(time), self.physics.load_keyword
        others = (self.keywords & _SOURCES) - {keyword, "BOUNDARY"}
        supports = self.loads.acting("BOUNDARY", number).values()
        is_still = all(load.magnitudes and not load.magnitudes[3].target for load in supports)
        if others or not is_still or any("USER" in card.parameters for card in self.cards):
            return None
        elapsed, loads = time - self.steps[number].start, self.loads.acting(keyword, number)
        return {key: load.magnitudes[2].at(elapsed) for key, load in loads.items()}

    def loaded_nodes(self) -> set[int]:
        """Return the nodes on which a load of any step acts, or a spring."""
        loaded = {n for kind, own in self.mesh.elements.values() if is_discrete(kind) for n in own}
        for card in self.conditions:
            for word, label, *_ in ([*row, ""] for row in filter(any, card.rows())):
                if card.keyword in ("CLOAD", "CFLUX"):
                    loaded.update(self.mesh.nodes_of(word, card))
                elif card.keyword in _SPREAD_LOADS:
                    loaded |= self.mesh.face_nodes(word, label, card)
                else:
                    break
        return loaded

    def constrained_nodes(self) -> dict[int, Card]:
        """Return the nodes whose forces pass through something other than elements and supports."""
        return {node: card for card in self.cards for node in self.tied_by(card)}

    def tied_by(self, card: Card) -> set[int]:
        """Return the nodes that a constraint, a contact, a beam or the like acts on."""
        mesh, settings = self.mesh, card.parameters
        words: list[str] = []
        if card.keyword in ("TRANSFORM", "RIGIDBODY"):
            words = [settings[key] for key in ("NSET", "REFNODE", "ROTNODE") if key in settings]
            if "ELSET" in settings:
                words += map(str, mesh.face_nodes(settings["ELSET"], "", card))
        elif card.keyword == "EQUATION" and "REMOVE" not in settings:
            words = [word for row in card.rows() if any(row[1:]) for word in row[::3]]
        elif card.keyword == "MPC":
            fields = (word.strip('"') for row in card.rows() for word in row)
            words = [word for word in fields if word.isdigit() or word in mesh.node_sets]
        elif card.keyword == "DISTRIBUTINGCOUPLING":
            words = [row[0] for row in card.rows()]
            words += map(str, mesh.face_nodes(settings.get("ELSET", ""), "", card))
        elif card.keyword in ("TIE", "CONTACTPAIR", "COUPLING", "PRE-TENSIONSECTION"):
            names = [settings.get("SURFACE", ""), *(word for row in card.rows() for word in row)]
            words = [str(node) for name in names for node in mesh.surface_nodes(name)]
            words += [settings.get("REFNODE", ""), settings.get("NODE", "")]
        elif card.keyword == "MODELCHANGE" and settings.get("TYPE") == "ELEMENT":
            names = [word for row in card.rows() for word in row if word]
            return {node for name in names for node in mesh.face_nodes(name, "", card)}
        elif card.keyword == "ELEMENT":
            kind = settings.get("TYPE", "")
            if not is_continuum(kind) and not is_discrete(kind):
                return {n for own, nodes in mesh.elements.values() if own == kind for n in nodes}
        return {node for word in words if word for node in mesh.nodes_of(word, card)}
