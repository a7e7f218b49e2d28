"""The steps of a deck, and the increments in which ccx takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from seamline.formats.cards import Card

MAX_INCREMENTS = 100_000
_PROCEDURES = ("STATIC", "VISCO", "DYNAMIC", "HEATTRANSFER")
_OTHER_ANALYSES = {"EXPLICIT", "FREQUENCY", "MODALDYNAMIC", "RELATIVETOABSOLUTE"}
# ccx reads these first, wherever they stand.
_DEFINITIONS = {"NODE", "ELEMENT", "NSET", "ELSET", "SURFACE", "TRANSFORM", "AMPLITUDE"}
_DEFINITIONS |= {"TIMEPOINTS", "INITIALCONDITIONS", "ORIENTATION"}
_GROWTH = 1.5  # of ccx's increment, after two in a row that converged easily
_END_SLACK = 1e-6  # of the period: ccx ends a step that has less left


@dataclass(frozen=True)
class DeckStep:
    """The cards from one *STEP to its end."""

    card: Card
    procedure: Card
    cards: Sequence[Card]
    start: float
    """The sum of the earlier periods."""
    total_time: float
    """What ccx calls the time at the start, which a deck may reset."""
    time_points: Sequence[float] = ()
    """The times within the step at which output is asked for."""

    @property
    def period(self) -> float:
        return _time_field(self.procedure, 1, 1.0)

    @property
    def end(self) -> float:
        return self.start + self.period

    @property
    def first_increment(self) -> float:
        return min(_time_field(self.procedure, 0, math.inf), self.largest_increment)

    @property
    def largest_increment(self) -> float:
        index = 0 if self.procedure.has("DIRECT") else 3
        return min(_time_field(self.procedure, index, math.inf), self.period)

    @property
    def is_dynamic(self) -> bool:
        return self.procedure.keyword == "DYNAMIC"

    @property
    def alpha(self) -> float:
        """The parameter of Hilber, Hughes and Taylor's time integration."""
        return min(max(self.procedure.setting("ALPHA", -0.05), -1 / 3), 0.0)

    @property
    def is_steady(self) -> bool:
        return self.procedure.keyword == "STATIC" or "STEADYSTATE" in self.procedure.parameters

    @property
    def has_inertia(self) -> bool:
        """Whether mass or heat capacity acts."""
        return not self.is_steady and self.procedure.keyword != "VISCO"

    def increments(self) -> list[float]:
        """Return the times at which ccx ends its increments if each converges easily.

        A dynamic step keeps its first size, as only that is known to resolve the motion. The list
        breaks off at MAX_INCREMENTS.
        """
        period, size, largest = self.period, self.first_increment, self.largest_increment
        stops = [] if self.procedure.has("DIRECT") else sorted(self.time_points)
        times = [0.0]
        for stop in [*(time for time in stops if time < (1 - _END_SLACK) * period), period]:
            while times[-1] < stop - _END_SLACK * period and len(times) <= MAX_INCREMENTS:
                if len(times) > 2 and not self.is_dynamic:
                    size = min(_GROWTH * size, largest)
                following = times[-1] + size
                times.append(following if following < stop - _END_SLACK * period else stop)
        return [self.start + time for time in times[1:]]


@dataclass(frozen=True)
class DeckParts:
    """A deck's cards by where they count."""

    model: list[Card]
    steps: list[DeckStep]
    ignored: list[Card]
    """What follows the last step."""


def split_steps(cards: Sequence[Card]) -> DeckParts:
    """Sort the cards as ccx does: what stands between two steps belongs to the second."""
    first = next((n for n, card in enumerate(cards) if card.keyword == "STEP"), len(cards))
    model, groups = list(cards[:first]), [list[Card]()]
    for card in cards[first:]:
        if card.keyword in _DEFINITIONS:
            model.append(card)
        elif card.keyword == "ENDSTEP":
            groups.append([])
        else:
            groups[-1].append(card)
    ignored = [] if any(card.keyword == "STEP" for card in groups[-1]) else groups.pop()
    steps: list[DeckStep] = []
    for group in groups:
        if any(card.keyword == "STEP" for card in group):
            steps.append(_step(group, steps[-1] if steps else None, model))
    return DeckParts(model, steps, ignored)


def _step(cards: list[Card], before: DeckStep | None, model: list[Card]) -> DeckStep:
    opening, *others = (card for card in cards if card.keyword == "STEP")
    if others:
        raise others[0].refuse("begins before the last one has ended. Add *END STEP.")
    procedure = next((card for card in cards if card.keyword in _PROCEDURES), None)
    if procedure is None or procedure.parameters.keys() & _OTHER_ANALYSES:
        raise opening.refuse(
            "must hold *STATIC, *VISCO, an implicit *DYNAMIC, or a steady or transient "
            '*HEAT TRANSFER. For others use solver = "file".'
        )
    total = procedure.setting(
        "TOTALTIMEATSTART", before.total_time + before.period if before else 0
    )
    if "TIMERESET" in procedure.parameters:
        total -= _time_field(procedure, 1, 1.0)
    rest = [card for card in cards if card is not opening and card is not procedure]
    names = {card.parameters.get("TIMEPOINTS") for card in rest}
    points = [
        time - (total if card.parameters.get("TIME") == "TOTALTIME" else 0.0)
        for card in model
        if card.keyword == "TIMEPOINTS" and card.parameters.get("NAME", "") in names
        for time in _time_points(card)
    ]
    return DeckStep(opening, procedure, rest, before.end if before else 0.0, total, points)


def _time_field(procedure: Card, index: int, default: float) -> float:
    value = procedure.number(next(procedure.rows(), []), index)
    if not 0 <= value < math.inf:
        raise procedure.refuse(f"has the time {value:g}. Give a positive one.")
    return value or default


def _time_points(card: Card) -> list[float]:
    if "GENERATE" not in card.parameters:
        return [card.number(row, n) for row in card.rows() for n, word in enumerate(row) if word]
    times: list[float] = []
    for first, last, size in ([card.number(row, n) for n in range(3)] for row in card.rows()):
        if not (size > 0 and len(times) + (last - first) / size < MAX_INCREMENTS):
            raise card.refuse(f"needs a positive spacing and at most {MAX_INCREMENTS:,} points.")
        times += [*(first + n * size for n in range(math.ceil((last - first) / size))), last]
    return times
