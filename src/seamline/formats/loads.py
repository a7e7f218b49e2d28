"""The supports and loads of a deck at any time, as ccx carries them from step to step."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from seamline.formats.amplitudes import Amplitude, find_amplitude
from seamline.formats.cards import Card, name_key
from seamline.formats.mesh import DeckMesh
from seamline.formats.steps import DeckStep

TEMPERATURE = 11
"""Its degree of freedom, which a deck may also call 0."""
# For each keyword, the fields that vary in time, and the parameter that names their amplitude.
VARYING: Mapping[str, Mapping[int, str]] = {
    "BOUNDARY": {3: "AMPLITUDE"},
    "CLOAD": {2: "AMPLITUDE"},
    "CFLUX": {2: "AMPLITUDE"},
    "DLOAD": {2: "AMPLITUDE"},
    "DSLOAD": {2: "AMPLITUDE"},
    "DFLUX": {2: "AMPLITUDE"},
    "TEMPERATURE": {1: "AMPLITUDE"},
    "FILM": {2: "AMPLITUDE", 3: "FILMAMPLITUDE"},
    "RADIATE": {2: "AMPLITUDE", 3: "RADIATIONAMPLITUDE"},
}
_ADDING = {"CLOAD", "CFLUX", "DLOAD", "DFLUX"}
_EXCHANGING = {"FILM", "RADIATE"}
_BODY_LOADS = {"GRAV", "CENTRIF", "NEWTON", "CORIO"}
_DELAYS = {
    "AMPLITUDE": "TIMEDELAY",
    "FILMAMPLITUDE": "FILMTIMEDELAY",
    "RADIATIONAMPLITUDE": "RADIATIONTIMEDELAY",
}
TIMING = ("OP", *_DELAYS, *_DELAYS.values())
"""The parameters that say when a card acts."""

Key = tuple[int | str, ...]


class Magnitude(NamedTuple):
    """A number that goes from ``start``, at a factor of 0, to ``target``, at 1."""

    start: float
    """NaN for a support that sets out from wherever its node has got to."""
    target: float
    amplitude: Amplitude

    def at(self, step_time: float) -> float:
        factor = self.amplitude(step_time)
        return self.target if factor == 1 else self.start + (self.target - self.start) * factor


@dataclass(frozen=True)
class Load:
    """One data line for one node, face or body."""

    card: Card
    row: Sequence[str]
    magnitudes: Mapping[int, Magnitude]
    """By field of the row."""


class LoadHistory:
    """Reads a kind of load when it is first asked for, as sets can be large."""

    def __init__(self, mesh: DeckMesh, model: Sequence[Card], steps: Sequence[DeckStep]) -> None:
        self._mesh, self._model, self._steps = mesh, model, steps
        self._by_step: dict[str, list[dict[Key, Load]]] = {}
        self._temperatures = {
            node: card.number(row, 1)
            for card in model
            if (card.keyword, card.parameters.get("TYPE")) == ("INITIALCONDITIONS", "TEMPERATURE")
            for row in filter(any, card.rows())
            for node in mesh.nodes_of(row[0], card)
        }

    def acting(self, keyword: str, number: int) -> dict[Key, Load]:
        """Return the loads of one kind in a step, counted from 0.

        Supports and nodal loads are keyed by node and degree of freedom. *DSLOAD counts as *DLOAD.
        """
        known = self._by_step.setdefault(keyword, [])
        while len(known) <= number:
            known.append(self._next(keyword, len(known), known[-1] if known else {}))
        return known[number]

    def start(self, keyword: str, key: Key, number: int, field: int) -> float:
        """Return a load's value just before a step; NaN for a support that the step adds."""
        old = self.acting(keyword, number - 1).get(key) if number else None
        if old is not None and old.magnitudes:
            return old.magnitudes[field].at(self._steps[number - 1].period)
        if keyword == "BOUNDARY" and number:
            return math.nan
        is_temperature = keyword == "TEMPERATURE" or key[1:] == (TEMPERATURE,)
        if is_temperature and keyword != "CFLUX":
            return self._temperatures.get(int(key[0]), 0.0)
        return 0.0

    def _next(self, keyword: str, number: int, before: dict[Key, Load]) -> dict[Key, Load]:
        step, last = self._steps[number], self._steps[number - 1]
        cards = [card for card in step.cards if card.keyword.replace("DSLOAD", "DLOAD") == keyword]
        loads = {key: _carried(load, last, step) for key, load in before.items()}
        if cards and cards[0].parameters.get("OP") == "NEW":
            loads = {
                key: self._removed(load, last, step)
                for key, load in before.items()
                if keyword != "BOUNDARY"
            }
        named: set[Key] = set()
        for card in cards:
            fields = {} if "FIXED" in card.parameters else VARYING[keyword]
            given = {field: self._given_amplitude(card, fields[field], step) for field in fields}
            for key, row in self._rows(card):
                magnitudes = {}
                for field, amplitude in given.items():
                    target = card.number(row, field)
                    if key in named and keyword in _ADDING:
                        target += loads[key].magnitudes[field].target
                    if amplitude is not None:
                        magnitudes[field] = Magnitude(0.0, target, amplitude)
                    elif not _ramps(step, keyword, field):
                        magnitudes[field] = Magnitude(0.0, target, Amplitude())
                    else:
                        start = self.start(keyword, key, number, field)
                        magnitudes[field] = Magnitude(start, target, _ramp(step))
                loads[key] = Load(card, row, magnitudes)
                named.add(key)
        return loads

    def _removed(self, load: Load, last: DeckStep, step: DeckStep) -> Load:
        """OP=NEW takes a load back to nothing, and a temperature to the initial one."""
        field, target = max(load.magnitudes), 0.0
        if load.card.keyword == "TEMPERATURE":
            target = self._temperatures.get(int(load.row[0]), 0.0)
        start = load.magnitudes[field].at(last.period) if step.is_steady else target
        fading = {field: Magnitude(start, target, _ramp(step))}
        kept = _carried(load, last, step).magnitudes
        return Load(load.card.without("AMPLITUDE"), load.row, {**kept, **fading})

    def _given_amplitude(self, card: Card, parameter: str, step: DeckStep) -> Amplitude | None:
        if parameter not in card.parameters:
            return None
        amplitude = find_amplitude(card.parameters[parameter], self._model, card)
        elapsed = step.total_time if amplitude.in_total_time else 0.0
        return amplitude.delayed(card.setting(_DELAYS[parameter]) - elapsed)

    def _rows(self, card: Card) -> Iterator[tuple[Key, list[str]]]:
        """Write each data line again for each of its nodes or faces."""
        for word, *rest in ([*row, "", ""][: max(len(row), 3)] for row in filter(any, card.rows())):
            if card.keyword == "BOUNDARY":
                for freedom in range(card.whole(rest[0]), card.whole(rest[1] or rest[0]) + 1):
                    for node in self._mesh.nodes_of(word, card):
                        row = [*map(str, (node, freedom, freedom)), *rest[2:]]
                        yield (node, freedom or TEMPERATURE), row
            elif card.keyword in ("CLOAD", "CFLUX", "TEMPERATURE"):
                freedom = card.whole(rest[0]) if card.keyword == "CLOAD" else TEMPERATURE
                for node in self._mesh.nodes_of(word, card):
                    yield (node, freedom), [str(node), *rest]
            elif rest[0] in _BODY_LOADS:
                axis = (str(card.number(rest, index)) for index in range(2, 8))
                yield (word, rest[0], *axis), [word, *rest]
            else:
                for element, label in self._faces(word, rest[0], card):
                    yield (element, label), [str(element), label, *rest[1:]]

    def _faces(self, word: str, label: str, card: Card) -> Iterator[tuple[int, str]]:
        key = name_key(word)
        if key not in self._mesh.surfaces or key in self._mesh.element_sets:
            yield from ((element, label) for element in self._mesh.elements_of(word, card))
            return
        for _, face, elements in self._mesh.surfaces[key]:
            numbered = label[:1] + face[1:] + label[1:] if face[1:].isdigit() else label
            yield from ((element, numbered) for element in elements)


def _ramp(step: DeckStep) -> Amplitude:
    return Amplitude((0.0, step.period), (0.0, 1.0))


def _ramps(step: DeckStep, keyword: str, field: int) -> bool:
    """Without an amplitude, steady steps ramp a value and others apply it at once."""
    asked = step.card.parameters.get("AMPLITUDE")
    if keyword not in _EXCHANGING:
        return asked == "RAMP" or (step.is_steady and asked != "STEP")
    is_sink_temperature = field == 2
    return asked == "RAMP" if is_sink_temperature else step.is_steady


def _carried(load: Load, last: DeckStep, step: DeckStep) -> Load:
    """A load stays as the last step left it, unless its amplitude runs in total time.

    The amplitude of a *TEMPERATURE is the exception: ccx plays it again in every step.
    """
    elapsed = step.total_time - last.total_time
    is_shaped = load.card.keyword == "TEMPERATURE" and "AMPLITUDE" in load.card.parameters
    if is_shaped and not load.magnitudes[1].amplitude.in_total_time:
        return load
    magnitudes = {
        field: old._replace(amplitude=old.amplitude.delayed(-elapsed))
        if old.amplitude.in_total_time or old.amplitude.subroutine
        else Magnitude(0.0, old.at(last.period), Amplitude())
        for field, old in load.magnitudes.items()
    }
    return replace(load, magnitudes=magnitudes)
