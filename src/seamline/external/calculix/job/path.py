"""The coupling's steps, laid over the steps of a deck."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from seamline.arrays import Array
from seamline.external.calculix.model.analysis import HEAT
from seamline.external.calculix.model.deck import Deck


@dataclass(frozen=True)
class Loading:
    """What the interface is given at a time, with a row for each node. NaN prescribes nothing."""

    time: float
    values: Array
    loads: Array
    reactions: Array
    """What it took to hold the values; zero until the step is solved."""
    origins: Array
    """Traces are printed as their distance from these."""


@dataclass(frozen=True)
class Piece:
    """A step of a job: a part of a step of the deck, in one increment or several equal ones."""

    step: int
    before: Loading
    loadings: Sequence[Loading]
    lead_in: float = 0.0
    """The size of two tiny increments that come first, and replace ccx's starting acceleration."""
    starting_loads: Mapping[int, float] | None = None
    """What restores the acceleration with which an equal increment before it ended."""

    @property
    def last(self) -> Loading:
        return self.loadings[-1]

    @property
    def duration(self) -> float:
        return self.last.time - self.before.time


def pieces(deck: Deck, loadings: Sequence[Loading]) -> list[Piece]:
    """Cut the path where the deck's steps end, so that each part lies within one."""
    first = loadings[0]
    values = first.values if deck.physics is HEAT else 0 * first.values
    before = Loading(0.0, values, 0 * first.loads, 0 * first.reactions, first.origins)
    found: list[Piece] = []
    for loading in loadings:
        passed = range(deck.step_at(before.time + 2 * deck.time_slack), deck.step_at(loading.time))
        for reached in [*(_between(before, loading, deck.steps[n].end) for n in passed), loading]:
            lead_in = deck.lead_in(before.time, reached.time)
            found.append(Piece(deck.step_at(reached.time), before, [reached], lead_in))
            before = reached
    return found


def joined(deck: Deck, parts: Sequence[Piece]) -> list[Piece]:
    """Join the equal increments that a dynamic step begins with, to keep their accelerations."""
    found = [parts[0]]
    for piece in parts[1:]:
        last = found[-1]
        is_equal = math.isclose(piece.duration * len(last.loadings), last.duration, rel_tol=1e-6)
        step = deck.steps[piece.step]
        if step.is_dynamic and is_equal and abs(last.before.time - step.start) <= deck.time_slack:
            found[-1] = replace(last, loadings=[*last.loadings, piece.last])
        else:
            found.append(piece)
    return found


def _between(first: Loading, second: Loading, time: float) -> Loading:
    share = (time - first.time) / (second.time - first.time)
    values = first.values + share * (second.values - first.values)
    loads = first.loads + share * (second.loads - first.loads)
    return replace(first, time=time, values=values, loads=loads)
