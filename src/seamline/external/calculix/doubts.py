"""Warnings about a deck, and about the steps in which it is taken."""

from collections.abc import Iterator, Mapping

import numpy as np

from seamline.arrays import Array, Indices
from seamline.errors import RunWarning
from seamline.external.calculix.model.analysis import SOLID
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.model.jumps import jumps
from seamline.formats.cards import Card

# The two ends of a step weigh this unequally once ccx has forgotten its acceleration.
_DRIFT_PER_CURVATURE = 0.03
_NOTABLE = 5e-5
_LARGE_SHARE = 0.15  # of a deck's step
_DISTANT = ("RADIATE", "DLOAD", "FILM")


def deck_warnings(deck: Deck, sides: Mapping[str, Indices]) -> Iterator[RunWarning]:
    """Yield what can be told from the deck alone."""
    if deck.ignored:
        first = deck.ignored[0]
        yield RunWarning(
            "ignored-cards",
            f"{first.place}: *{first.keyword} stands after the last *END STEP, where ccx ignores "
            f"all cards ({len(deck.ignored)} here). Move them into a step, or remove them.",
        )
    for side, nodes in sides.items():
        yield from _held_side(deck, side, nodes)
        if _changes_thickness(deck, nodes):
            yield RunWarning(
                "plane-stress",
                f"ccx solves the CPS elements at '{side}' as solids, and the interface does not "
                "carry their change of thickness. On a coarse mesh that costs up to several "
                "percent. Refine the mesh there, or use one layer of solid elements.",
            )
    has_increments = sum(len(step.increments()) for step in deck.steps) > 1
    for card in deck.model if has_increments else ():
        if card.keyword == "CONTACTPAIR" and card.parameters.get("TYPE") != "NODETOSURFACE":
            yield RunWarning(
                "contact-pairing",
                f"{card.place}: ccx pairs contact faces once in each increment, from a guess of "
                "the motion that differs between a part and the whole body. The answers can then "
                "differ by some 1e-4. A steady step in one increment does not have this error.",
            )
            break
    if distant := next(_distant_loads(deck), None):
        yield RunWarning(
            "action-at-a-distance",
            f"{distant.place}: cavity radiation, fluid networks and NEWTON gravity act within this "
            "deck only, so all exchange with other subdomains is missing. Keep what takes part in "
            "one deck.",
        )
    if replayed := next(_replayed_temperatures(deck), None):
        yield RunWarning(
            "temperature-replayed",
            f"{replayed.place}: ccx plays the amplitude of a *TEMPERATURE again in each later "
            "step, except at one node, which depends on the numbering. seamline plays it at all "
            "nodes. Give the temperatures anew in the next step.",
        )


def _replayed_temperatures(deck: Deck) -> Iterator[Card]:
    for number in range(1, len(deck.steps)):
        before, now = (deck.loads.acting("TEMPERATURE", n) for n in (number - 1, number))
        yield from (load.card for key, load in now.items() if load is before.get(key))


def _distant_loads(deck: Deck) -> Iterator[Card]:
    """Forced convection counts where neither the deck's network nor a support sets the fluid."""
    known = {node for _, nodes in deck.mesh.elements.values() for node in nodes}
    known |= {int(key[0]) for key in deck.loads.acting("BOUNDARY", len(deck.steps) - 1)}
    for card in deck.conditions:
        for row in (row for row in card.rows() if row[1:]) if card.keyword in _DISTANT else ():
            is_cut_off = row[1][2:4] == "FC" and row[2:] and card.whole(row[2]) not in known
            if is_cut_off or row[1][2:4] == "CR" or row[1] == "NEWTON":
                yield card


def _held_side(deck: Deck, side: str, nodes: Indices) -> Iterator[RunWarning]:
    """A direction that is held throughout the body, as in a slab, is meant to be."""
    held = deck.is_held(nodes, 0).all(axis=0)
    if held.any() and (held := held & ~deck.is_held(deck.mesh.used, 0).all(axis=0)).any():
        freedoms = (np.flatnonzero(held) + deck.physics.first_freedom).tolist()
        card = deck.loads.acting("BOUNDARY", 0)[int(nodes[0]), freedoms[0]].card
        yield RunWarning(
            "interface-held",
            f"{card.place}: *BOUNDARY holds all {len(nodes)} nodes of the interface '{side}' in "
            f"degree of freedom {', '.join(map(str, freedoms))}, so no load crosses it there. "
            "Remove that support, unless the undivided body has it too.",
        )


def _changes_thickness(deck: Deck, nodes: Indices) -> bool:
    """In plane stress, only an isotropic elastic material with a Poisson ratio of 0 does not."""
    if deck.physics is not SOLID or not any("CPS" in kind for kind in deck.mesh.types_at(nodes)):
        return False
    laws = [card for card in deck.model if card.keyword == "ELASTIC"]
    isotropic = all(card.parameters.get("TYPE", "ISO") == "ISO" for card in laws)
    ratios = [card.number(row, 1) for card in laws for row in card.rows()]
    return deck.has_state or "HYPERELASTIC" in deck.keywords or not isotropic or any(ratios)


class StepWatch:
    """Compares the committed steps with what one undivided job would do."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self.times: list[float] = []
        self.cutbacks = 0
        self.curvature = self.largest = 0.0
        """Of the field in time, summed over the steps that began anew; and its largest value."""
        self._fields: list[Array] = []

    def cut_back(self, time: float) -> None:
        """Note that the step to this time was divided. Among many small ones it matters little."""
        size = time - (self.times[-1] if self.times else 0.0)
        self.cutbacks += size > _LARGE_SHARE * self._deck.steps[self._deck.step_at(time)].period

    def add(self, time: float, field: Array, began_anew: bool) -> None:
        """Take a committed step, at whose start ccx may have lost its acceleration."""
        self.times.append(time)
        self._fields = [*(self._fields or [0 * field] * 2)[-2:], field]
        self.largest = max(self.largest, float(np.abs(field).max()))
        if began_anew:
            self.curvature += float(np.abs(np.diff(self._fields, 2, axis=0)).max())

    def warnings(self) -> Iterator[RunWarning]:
        """Yield the doubts so far."""
        if not self.times or not self._deck.is_path_dependent:
            return
        yield from self._increments()
        drift = _DRIFT_PER_CURVATURE * self.curvature / (self.largest or 1.0)
        if drift > _NOTABLE and len(self.times) > 1:
            yield RunWarning(
                "unequal-steps",
                "once the step size changes, ccx finds the acceleration anew at each step, which "
                "damps the motion: it may differ from one long *DYNAMIC step by about "
                f"{min(drift, 1):.0e}. Take equal steps.",
            )
        if jump := next(jumps(self._deck), None):
            card, change, remedy = jump
            yield RunWarning(
                "sudden-load",
                f"{card.place}: *{card.keyword} {change} at the start of a *DYNAMIC step, where "
                "each subdomain finds its acceleration alone. That error falls with the step, and "
                f"is several percent if the step cannot resolve the vibration. {remedy}",
            )

    def _increments(self) -> Iterator[RunWarning]:
        deck, taken = self._deck, np.array(self.times)
        own = np.array([time for step in deck.steps for time in step.increments()])
        own = own[own <= taken[-1] + deck.time_slack]
        ends = [step.end for step in deck.steps if step.end <= taken[-1]]
        missed = sum(np.abs(taken - end).min() > deck.time_slack for end in ends)
        if missed or (not deck.is_transient and len(taken) < len(own)):
            yield RunWarning(
                "coarse-steps",
                f"the deck's answer depends on its path, which {len(taken)} coupling step(s) "
                f"cannot follow: it has {len(own)} increments, and {missed} of its steps end "
                "between two of them. Leave out [steps], or let it end at the deck's increments.",
            )
        elif self.cutbacks or (self._is_automatic() and len(taken) == len(own)):
            yield RunWarning(
                "automatic-increments",
                f"the answer depends on the increments, and an undivided job may choose others "
                f"than these {len(taken)} ({self.cutbacks} cut back), so the two differ by the "
                "error of their increments. Give the deck small ones, and DIRECT.",
            )

    def _is_automatic(self) -> bool:
        """Whether ccx would size its increments by what happens in them."""
        return any(
            step.procedure.parameters.keys() & {"DELTMX", "CETOL"}
            or (
                step.first_increment < step.largest_increment
                and (step.is_dynamic or not self._deck.is_linear)
            )
            for step in self._deck.steps
            if not step.procedure.has("DIRECT") and (self._deck.has_state or not step.is_steady)
        )
