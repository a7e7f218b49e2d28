"""Writing the deck for one run of ccx, running it, and reading its .dat file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seamline.arrays import Array, Indices
from seamline.external.calculix.deck import MAGNITUDES, Deck
from seamline.external.calculix.fields import number_field
from seamline.external.files.readers import TableReader, reading
from seamline.external.process.runner import ProgramError
from seamline.external.process.workspace import LOG, Workspace, read_log
from seamline.external.sides import rows_by_id
from seamline.external.tables import Reader
from seamline.formats.cards import Card

PRINTED_DIGITS = 7
# ccx accepts a force residual of 0.5 % by default, which would be the coupling's noise.
_CONTROLS = (
    "*CONTROLS,PARAMETERS=FIELD\n1.E-7,1.E-7,,,1.E-7,,1.E-7,1.E-10\n"
    "*CONTROLS,PARAMETERS=TIMEINCREMENTATION\n8,16,30,30,20\n0.25\n"
)
_ERROR = re.compile(r"\*ERROR.*(?:\n[ \t]+\S.*){0,4}")
_CURABLE = re.compile(r"increment|cutback|diverg", re.IGNORECASE)


@dataclass(frozen=True)
class Loading:
    """One step: the load factor, and a row for each of the job's nodes; NaN prescribes nothing."""

    factor: float
    values: Array
    loads: Array


@dataclass(frozen=True)
class Printed:
    """The field at all nodes of the mesh, and the internal forces at the interface nodes."""

    field: Array
    forces: Array


class Jobs:
    """Runs the user's model with conditions at the interface nodes."""

    def __init__(
        self, deck: Deck, nodes: Indices, workspace: Workspace, command: list[str]
    ) -> None:
        self._deck, self._nodes, self._workspace = deck, nodes, workspace
        self._command = [*command, "-i", "job"]
        sets = _node_set("SEAMLINEALL", deck.mesh.used) + _node_set("SEAMLINESIDES", nodes)
        self._model = "".join(card.text() for card in deck.model) + sets

    def solve(self, steps: Sequence[Loading]) -> Printed:
        """Run these steps, one after the other."""
        return self._run([self._step(loading) for loading in steps])

    def own_loads(self, fixed: Indices) -> Array:
        """Return the deck's own nodal loads at the interface nodes that are not ``fixed``.

        RF is the internal force, so at a free node it equals the load. All else is held still.
        """
        deck, first = self._deck, self._deck.physics.first_freedom
        cards = [_scaled(card, float(card.keyword != "BOUNDARY")) for card in deck.conditions]
        still = (f"{node},{first},{first + deck.components - 1},0.\n" for node in fixed.tolist())
        step = [deck.step.without("NLGEOM").text(), deck.procedure.text(), _CONTROLS]
        return self._run(["".join([*step, *map(Card.text, cards), "*BOUNDARY\n", *still])]).forces

    def _step(self, loading: Loading) -> str:
        deck = self._deck
        text = [deck.step.text(), deck.procedure.text(), _CONTROLS]
        text += [_scaled(card, loading.factor).text() for card in deck.conditions]
        text += self._nodal("BOUNDARY", "{0},{1},{1},{2}\n", loading.values)
        # Within a step ccx adds these to the deck's own loads at the same nodes.
        text += self._nodal(deck.physics.load_keyword, "{0},{1},{2}\n", loading.loads)
        return "".join(text)

    def _nodal(self, keyword: str, form: str, data: Array) -> list[str]:
        rows, columns = np.nonzero(~np.isnan(data))
        freedoms = columns + self._deck.physics.first_freedom
        numbers = map(number_field, data[rows, columns].tolist())
        lines = list(map(form.format, self._nodes[rows].tolist(), freedoms.tolist(), numbers))
        return [f"*{keyword}\n", *lines] if lines else []

    def _run(self, steps: list[str]) -> Printed:
        physics = self._deck.physics
        ending = (
            f"*NODE PRINT,NSET=SEAMLINEALL,FREQUENCY=9999999\n{physics.field_key}\n"
            f"*NODE PRINT,NSET=SEAMLINESIDES,FREQUENCY=9999999\n{physics.force_key}\n*END STEP\n"
        )
        text = self._model + "*END STEP\n".join(steps) + ending
        with self._workspace.call(self._command) as folder:
            (folder / "job.inp").write_bytes(text.encode(errors="surrogateescape"))
            try:
                self._workspace.run(self._command, folder)
            except ProgramError as error:
                raise _reported(folder) or error from None
            if reported := _reported(folder):
                raise reported
            if "Job finished" not in read_log(folder / LOG, 8000):
                raise ProgramError("ccx stopped without finishing the job", retryable=False)
            return Printed(
                self._table(folder, physics.field_heading, self._deck.mesh.used),
                self._table(folder, physics.force_heading, self._nodes),
            )

    def _table(self, folder: Path, heading: str, nodes: Indices) -> Array:
        columns: list[int | str] = list(range(2, 2 + self._deck.components))
        reader = Reader(file="job.dat", after=f"^ {heading} .*SEAMLINE", id=1, values=columns)
        with reading(reader.file):
            table = TableReader(reader, PRINTED_DIGITS).read(folder / reader.file)
            assert table.ids is not None
            return table.values[rows_by_id(table.ids, nodes)]


def _reported(folder: Path) -> ProgramError | None:
    """ccx can print an error and still end with status 0."""
    found = _ERROR.search(read_log(folder / LOG))
    if not found:
        return None
    cause = " ".join(found[0].split())[:400]
    return ProgramError(f"ccx reports {cause}", retryable=bool(_CURABLE.search(cause)))


def _node_set(name: str, nodes: Indices) -> str:
    return f"*NSET,NSET={name}\n" + "".join(f"{node}\n" for node in nodes.tolist())


def _scaled(card: Card, factor: float) -> Card:
    index = MAGNITUDES.get(card.keyword)
    if index is None or factor == 1:
        return card
    rows = [
        [*row[:index], number_field(factor * card.number(row, index)), *row[index + 1 :]]
        if len(row) > index
        else row
        for row in card.rows()
    ]
    return replace(card, data="".join(",".join(row) + "\n" for row in rows))
