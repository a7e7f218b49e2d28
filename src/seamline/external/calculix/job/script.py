"""The input file of a job: the user's model, the fittings, and a step for each piece."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from seamline.external.calculix.job.amplitudes import Amplitudes
from seamline.external.calculix.job.fittings import ANCHOR_SPRINGS, Fittings, node_set
from seamline.external.calculix.job.path import Piece
from seamline.external.calculix.model.analysis import HEAT
from seamline.external.calculix.model.deck import Deck
from seamline.formats.cards import Card
from seamline.formats.fortran import number_field
from seamline.formats.loads import TIMING, VARYING, Key, Load

_SOLID_MATRICES = "*FREQUENCY,SOLVER=MATRIXSTORAGE\n1\n"
# The frequency procedure ignores its own SOLVER, and keeps that of the card before it.
_HEAT_MATRICES = "*HEATTRANSFER,STEADYSTATE,SOLVER=MATRIXSTORAGE\n*HEATTRANSFER,FREQUENCY\n1\n"
_AT_THE_END = "FREQUENCY=9999999"
_KINDS = [keyword for keyword in VARYING if keyword != "DSLOAD"]

Reached = Callable[[int, Key], float]
"""Gives the value of an unknown at the start of a step of the deck."""


class Script:
    """Writes the jobs of one deck with one set of fittings."""

    def __init__(self, deck: Deck, fittings: Fittings, reached: Reached) -> None:
        self._deck, self._fittings, self._reached = deck, fittings, reached

    def model(self) -> str:
        """Write all that comes before the first step."""
        deck, fittings = self._deck, self._fittings
        printed = [*deck.mesh.nodes, *fittings.multipliers.values(), *fittings.loaded.values()]
        printed += fittings.robin_nodes
        sets = node_set("SEAMLINEALL", printed) + node_set(
            "SEAMLINESIDES", fittings.interface.tolist() or printed[:1]
        )
        return "".join(map(Card.text, _with_inertia(deck))) + sets + fittings.model_text()

    def step(self, piece: Piece, number: int, as_written: bool) -> str:
        """Write a step up to its output. A whole steady step may keep the deck's own cards."""
        step = self._deck.steps[piece.step]
        amplitudes = Amplitudes(number, piece, step)
        if as_written:
            opening, conditions = step.card, "".join(map(Card.text, step.cards))
        else:
            opening = _with(step.card, AMPLITUDE="RAMP")
            conditions = self._conditions(piece, amplitudes)
        interface = self._interface(piece, amplitudes)
        if piece.starting_loads:
            interface += f"*CLOAD,AMPLITUDE={amplitudes.table(amplitudes.echo)}\n" + "".join(
                f"{node},1,{number_field(load)}\n" for node, load in piece.starting_loads.items()
            )
        head = _with(opening, INC="1000000").text() + self._procedure(piece, as_written)
        return (
            amplitudes.text()
            + head
            + controls(self._deck, 1e7 if piece.lead_in else 1.5)
            + (first_requests(self._deck) if number == 0 else "")
            + conditions
            + interface
        )

    def matrix_step(self, number: int, time: float, perturbed: bool) -> str:
        """Write a step that stores the matrices, with the deck's supports and no others."""
        deck, elapsed = self._deck, time - self._deck.steps[number].start
        procedure = _HEAT_MATRICES if deck.physics is HEAT else _SOLID_MATRICES
        text = ["*STEP,PERTURBATION\n" if perturbed else "*STEP\n"]
        text.append(f"{procedure}*BOUNDARY,OP=NEW\n")
        text += [f"{n},{f},{f}\n" for n, f in deck.loads.acting("BOUNDARY", number)]
        freedom = self._fittings.freedom  # ccx cannot assemble a free multiplier that has a mass.
        text += [f"{node},{freedom},{freedom}\n" for node in self._fittings.multipliers.values()]
        text.append(self._fittings.support_text())
        for keyword in ("TEMPERATURE", "FILM"):
            for key, load in deck.loads.acting(keyword, number).items():
                text += [_heading(load, keyword, {}), self._row(load, number, key, elapsed, ())]
        return "".join(text)

    def _procedure(self, piece: Piece, as_written: bool) -> str:
        step, duration = self._deck.steps[piece.step], piece.duration
        card = step.procedure.without("DIRECT", "DELTMX")
        if not as_written:
            card = card.without("TIMERESET", "TOTALTIMEATSTART")
        if self._fittings.targets or card.parameters.get("SOLVER", "").startswith("ITERATIVE"):
            card = _with(card, SOLVER="SPOOLES")  # It pivots, and it is exact.
        fittings = self._fittings
        if fittings.releases and fittings.targets and self._deck.may_solve_linearly(piece.step):
            # This makes ccx iterate, so that the anchors are in balance when the motion begins.
            card = _with(replace(card, keyword="VISCO"), CETOL="1.")
        first = largest = duration / len(piece.loadings)
        if piece.lead_in:
            first = piece.lead_in
        elif step.has_inertia:
            card = _with(card, DIRECT="")
        elif step.is_steady and (as_written or not self._deck.has_state):
            first, largest = min(step.first_increment, first), step.largest_increment
        times = first, duration, min(1e-5 * duration, first), largest
        return replace(card, data=",".join(map(number_field, times)) + "\n").text()

    def _conditions(self, piece: Piece, amplitudes: Amplitudes) -> str:
        """Write each of the deck's loads and supports with its value in this piece."""
        deck, step = self._deck, self._deck.steps[piece.step]
        opens = piece.before.time <= step.start + deck.time_slack
        text = [card.text() for card in step.cards if opens and card.keyword not in VARYING]
        supports = [card for card in step.cards if card.keyword == "BOUNDARY"]
        if opens and supports and supports[0].parameters.get("OP") == "NEW":
            text.append("*BOUNDARY,OP=NEW\n")
        for keyword in _KINDS:
            cards: dict[str, list[str]] = defaultdict(list)
            for key, load in deck.loads.acting(keyword, piece.step).items():
                if not (load.magnitudes or opens):
                    continue
                # ccx finds the acceleration from the loads at a step's start, which may jump.
                tabled = [f for f, m in load.magnitudes.items() if step.is_dynamic and not m.start]
                names = {
                    VARYING[keyword][f]: amplitudes.sampled(
                        load.magnitudes[f].amplitude, keyword.endswith("LOAD")
                    )
                    for f in tabled
                }
                row = self._row(load, piece.step, key, piece.last.time - step.start, tabled)
                cards[_heading(load, keyword, names)].append(row)
            text += [heading + "".join(rows) for heading, rows in cards.items()]
        return "".join(text)

    def _row(self, load: Load, number: int, key: Key, time: float, tabled: Sequence[int]) -> str:
        row = [*load.row, *[""] * (max(load.magnitudes, default=0) + 1 - len(load.row))]
        for field, given in load.magnitudes.items():
            known = (
                given._replace(start=self._reached(number, key))
                if math.isnan(given.start)
                else given
            )
            value = given.target if field in tabled else known.at(time)
            if value != load.card.number(row, field):
                row[field] = number_field(value)
        return ",".join(row) + "\n"

    def _interface(self, piece: Piece, amplitudes: Amplitudes) -> str:
        fittings, step = self._fittings, self._deck.steps[piece.step]
        path = [piece.before, *piece.loadings]
        values = np.array([loading.values.ravel() for loading in path])
        loads = np.nan_to_num([loading.loads.ravel() for loading in path])
        text = [fittings.support_text()]
        # A linear solve overlooks what prescribed values do to springs, so a load stands in.
        by_load = self._deck.may_solve_linearly(piece.step) and not fittings.releases
        for index in np.flatnonzero(~np.isnan(values[-1])).tolist():
            node, freedom = fittings.unknowns[index]
            if index in fittings.targets:
                node, freedom = fittings.targets[index], fittings.freedom
            is_pulled = by_load and index in fittings.targets
            course = np.zeros(len(path)) if is_pulled else values[:, index]
            heading, value = amplitudes.following("*BOUNDARY", course)
            text += [heading, f"{node},{freedom},{freedom},{value}\n"]
        for index, node in fittings.origins.items():
            origin = number_field(float(piece.last.origins.flat[index]))
            text += ["*BOUNDARY\n", f"{node},{fittings.freedom},{fittings.freedom},{origin}\n"]
        keyword = f"*{self._deck.physics.load_keyword}"
        if self._deck.may_solve_linearly(0) and not fittings.releases:
            stiffness = fittings.stiffness * self._deck.mesh.sectors if by_load else 0.0
            for index, node in fittings.multipliers.items():
                pull = number_field(stiffness * values[-1, index])
                text += ["*CLOAD\n", f"{node},1,{pull}\n"]
        # An anchor would pin the acceleration at a step's start to zero, so it lets go for that
        # moment. ccx still counts its last force there, but not in the time integration's memory
        # of the start. A load makes up for that, and fades as the memory does.
        holding = [float(not step.is_dynamic), *[1.0] * len(piece.loadings)]
        fading = [0.0, *(-((step.alpha / (1 + step.alpha)) ** n) for n in range(1, len(path)))]
        if piece.lead_in:  # Then it stays loose for longer, and its last force acts as a load.
            holding, fading = [0.0, 0.0, 0.0, 1.0], [0.0, 1.0, 1.0, 0.0]
        for index, node in fittings.loaded.items():
            heading, value = amplitudes.following(keyword, loads[:, index])
            text += [heading, f"{node},{fittings.freedom},{value}\n"]
        for index, node in fittings.relays.items() if step.is_dynamic else ():
            carried = number_field(float(piece.before.reactions.flat[index] - loads[0, index]))
            text += [f"*CLOAD,AMPLITUDE={amplitudes.table(fading)}\n", f"{node},1,{carried}\n"]
        if not step.is_dynamic:
            text += [line for n in fittings.relays.values() for line in ("*CLOAD\n", f"{n},1,0.\n")]
        if fittings.releases and fittings.targets:
            text.append(
                f"*TEMPERATURE,AMPLITUDE={amplitudes.table(holding)}\n{ANCHOR_SPRINGS},1.\n"
            )
        return "".join(_without_repeated_headings(text))


def controls(deck: Deck, growth: float = 1.5) -> str:
    """Tighten the residual that ccx accepts, as its 0.5 % would be the coupling's noise.

    A yielding material turns a small residual into a large error, so it must reach less. After
    7 iterations rounding may be in the way, and a small correction is enough.
    """
    first = "1.E-9" if deck.has_state else "1.E-7"
    return (
        f"*CONTROLS,PARAMETERS=FIELD\n{first},1.E-7,,,5.E-3,,1.E-7,1.E-10\n"
        f"*CONTROLS,PARAMETERS=TIMEINCREMENTATION\n8,16,7,30,20\n0.25,,,,,,{growth}\n"
    )


def first_requests(deck: Deck) -> str:
    """A dynamic step follows the energy, which ccx refuses to take up after a nonlinear one."""
    is_preloaded = deck.is_dynamic and not deck.steps[0].is_dynamic
    return f"*ELFILE,OUTPUT=2D,{_AT_THE_END}\nENER,NOE\n" if is_preloaded else ""


def output_requests(deck: Deck) -> str:
    """Write the requests of a job's last step."""
    physics = deck.physics
    forced = "SEAMLINEALL" if deck.is_dynamic else "SEAMLINESIDES"
    return (
        f"*NODEPRINT,NSET=SEAMLINEALL,GLOBAL=YES,{_AT_THE_END}\n{physics.field_key}\n"
        f"*NODEPRINT,NSET={forced},GLOBAL=YES,{_AT_THE_END}\n{physics.force_key}\n"
        f"*ELFILE,OUTPUT=2D,{_AT_THE_END}\n{physics.flux_key},NOE\n"
    )


def _without_repeated_headings(lines: Iterable[str]) -> Iterable[str]:
    heading = ""
    for line in lines:
        if line != heading:
            yield line
        if line.startswith("*"):
            heading = line


def _with(card: Card, **parameters: str) -> Card:
    return replace(card, parameters=card.parameters | parameters)


def _heading(load: Load, keyword: str, amplitudes: Mapping[str, str]) -> str:
    card = replace(load.card.without(*TIMING), keyword=keyword, data="")
    return _with(card, **amplitudes).text()


def _with_inertia(deck: Deck) -> Iterable[Card]:
    """ccx writes no stiffness without a mass, so a steady deck's materials get a default."""
    spread = any(word in card.data for card in deck.conditions for word in ("GRAV", "CENTRIF"))
    needed = ["DENSITY", "SPECIFICHEAT"] if deck.physics is HEAT else ["DENSITY"]
    if spread or any(step.has_inertia for step in deck.steps):
        needed = []  # A missing one is then the user's mistake, for ccx to report.
    for card in deck.model:
        yield card
        if card.keyword == "MATERIAL":
            yield from (Card(keyword, {}, {}, card.place, "1.\n") for keyword in needed)
