"""One job on the user's undivided deck, to compare a coupled run with."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from seamline.arrays import Array
from seamline.coupling.subdomain import Field
from seamline.errors import InputError, SolverError
from seamline.external.calculix.job.fittings import node_set
from seamline.external.calculix.job.program import Program
from seamline.external.calculix.job.results import read_printed, whole_field
from seamline.external.calculix.job.script import controls, first_requests, output_requests
from seamline.external.calculix.model.analysis import is_output
from seamline.external.calculix.model.deck import Deck
from seamline.external.process.workspace import Workspace
from seamline.external.settings import CalculixSettings
from seamline.schema import Placement

_SAME_PLACE = 1e-5  # of the model's size; decks often give coordinates to six digits


def read_undivided(settings: CalculixSettings, placement: Placement, end: float) -> Deck:
    """Read the deck that a table names, for a run that ends at this time or load factor."""
    path = placement.input_file(settings.undivided or "", "undivided")
    try:
        deck = Deck(path)
        if placement.stepping == "time" and not np.isclose(deck.duration, end, 1e-6, 0):
            raise InputError(
                f"{path.name} ends at the time {deck.duration:g}, and the case at {end:g}. "
                "Make them agree."
            )
    except InputError as error:
        raise InputError(f"subdomain.{placement.name}.undivided: {error}") from None
    return deck


def solve_undivided(deck: Deck, settings: CalculixSettings, placement: Placement) -> Field:
    """Run the deck as it is written, but for its output and its tolerances."""
    program = Program(Workspace(placement, settings.timeout), settings.command)
    try:
        printed = program.run("".join(_cards(deck)), lambda job: read_printed(job, deck.physics))
    finally:
        program.close()
    return whole_field(deck, printed)


def values_at(whole: Field, parts: Mapping[str, Field]) -> dict[str, Array]:
    """Return the undivided field at each part's points. Of nodes that touch, the number decides."""
    tree, numbers = KDTree(whole.points), whole.point_data["node"]
    reach = _SAME_PLACE * np.ptp(whole.points, axis=0).max()
    found = {}
    for name, part in parts.items():
        if (part.points.shape[1], part.name) != (whole.points.shape[1], whole.name):
            raise SolverError(f"the undivided deck has another field or dimension than {name}")
        distances, rows = tree.query(part.points)
        if strays := np.count_nonzero(distances > reach):
            raise SolverError(f"{strays} points of {name} are no nodes of the undivided deck")
        if "node" in part.point_data:
            named = np.searchsorted(numbers, part.point_data["node"]).clip(max=len(numbers) - 1)
            is_there = np.linalg.norm(whole.points[named] - part.points, axis=1) <= reach
            rows = np.where(is_there, named, rows)
        found[name] = whole.values[rows].reshape(np.shape(part.values))
    return found


def _cards(deck: Deck) -> Iterator[str]:
    nodes = deck.mesh.used.tolist()
    yield node_set("SEAMLINEALL", nodes) + node_set("SEAMLINESIDES", nodes[:1])
    cards = [card for card in deck.written if card not in deck.ignored]
    steps_left, output = len(deck.steps), output_requests(deck)
    if deck.steps[-1].time_points:  # A frequency would switch them off.
        output = re.sub(r",FREQUENCY=\d+", "", output)
    for card in cards:
        if card.keyword == "ENDSTEP":
            yield first_requests(deck) if steps_left == len(deck.steps) else ""
            steps_left -= 1
            yield controls(deck) + ("" if steps_left else output)
        if card.parameters.get("SOLVER", "").startswith("ITERATIVE"):
            yield card.without("SOLVER").text()
        elif "TIMEPOINTS" in card.parameters:  # They steer the increments, so the request stays.
            name = card.parameters["TIMEPOINTS"]
            yield f"*NODEFILE,TIMEPOINTS={name}\n{deck.physics.field_key}\n"
        elif not is_output(card):
            yield card.text()
    if steps_left:
        yield controls(deck) + output + "*ENDSTEP\n"
