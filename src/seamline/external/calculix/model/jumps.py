"""What changes at once when a dynamic step begins, and so upsets the balance of forces."""

from collections.abc import Iterator

import numpy as np

from seamline.external.calculix.model.deck import Deck
from seamline.formats.cards import Card

_RAISE = "Let an amplitude raise it from its earlier value."


def jumps(deck: Deck) -> Iterator[tuple[Card, str, str]]:
    """Yield the card, what it does, and the remedy."""
    for number, step in enumerate(deck.steps):
        if not step.is_dynamic:
            continue
        for keyword in ("CLOAD", "DLOAD", "BOUNDARY", "TEMPERATURE"):
            loads = deck.loads.acting(keyword, number)
            for key, load in loads.items():
                for field, magnitude in load.magnitudes.items():
                    earlier = deck.loads.start(keyword, key, number, field)
                    if _differs(magnitude.at(0.0), earlier):
                        yield load.card, "jumps", _RAISE
            for key, load in deck.loads.acting(keyword, number - 1).items() if number else ():
                if key not in loads:
                    yield load.card, "is removed", "Take smaller steps."
        are_large = [other.card.has("NLGEOM") for other in deck.steps[: number + 1]]
        if number and are_large[-1] and not any(are_large[:-1]):
            yield step.card, "turns on NLGEOM", "Turn it on in the first step."


def _differs(value: float, earlier: float) -> bool:
    """A new support moves a node from an unknown place, unless it ramps from there."""
    if np.isnan(earlier):
        return not np.isnan(value)
    return not np.isclose(value, earlier, 1e-6, 0)
