"""Factors that vary in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seamline.errors import suggest
from seamline.formats.cards import Card


@dataclass(frozen=True)
class Amplitude:
    """Linear between its points, and constant beyond them."""

    times: tuple[float, ...] = (0.0,)
    values: tuple[float, ...] = (1.0,)
    delay: float = 0.0
    in_total_time: bool = False
    subroutine: Card | None = None
    """The card that leaves the values to a user subroutine."""

    def __call__(self, time: float) -> float:
        if self.subroutine:
            raise self.subroutine.refuse(
                "takes its values from a user subroutine, so its step cannot be divided. "
                "Give them as a table."
            )
        return float(np.interp(time - self.delay, self.times, self.values))

    def delayed(self, delay: float) -> "Amplitude":
        """Return the same curve, later."""
        return replace(self, delay=self.delay + delay)


def find_amplitude(name: str, model: Sequence[Card], user: Card) -> Amplitude:
    """Read the amplitude that a card names."""
    cards = {c.parameters.get("NAME", ""): c for c in model if c.keyword == "AMPLITUDE"}
    if name not in cards:
        raise user.refuse(
            f"names the amplitude {name[:80]!r}, which is not defined. {suggest(name, cards)}"
        )
    card = cards[name]
    if "USER" in card.parameters:
        return Amplitude(subroutine=card)
    pairs = [(row, index) for row in card.rows() for index in range(0, len(row), 2) if row[index]]
    if not pairs:
        raise card.refuse("has no points. Give pairs of a time and a factor.")
    return Amplitude(
        tuple(card.number(row, index) + card.setting("SHIFTX") for row, index in pairs),
        tuple(card.number(row, index + 1) + card.setting("SHIFTY") for row, index in pairs),
        in_total_time=card.parameters.get("TIME") == "TOTALTIME",
    )
