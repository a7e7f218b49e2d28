"""Running ccx along a path: from a restart file where that equals one job, else from the start."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from seamline.arrays import Array, Sparse
from seamline.errors import InputError, RunWarning
from seamline.external.calculix.job.fittings import Fittings
from seamline.external.calculix.job.path import Loading, Piece, joined, pieces
from seamline.external.calculix.job.program import Program
from seamline.external.calculix.job.results import (
    Matrices,
    NodalTable,
    Printed,
    read_matrices,
    read_printed,
)
from seamline.external.calculix.job.resumption import starting_loads
from seamline.external.calculix.job.script import Script, output_requests
from seamline.external.calculix.model.deck import Deck
from seamline.external.process.runner import ProgramError
from seamline.formats.loads import Key

_READ = "*RESTART,READ\n"
_REDUCED = re.compile(r"(TYPE=C3D(?:8|20))R\b")
_SAME = 1e-5  # of the field; both jobs print 7 digits and stop at a residual of 1e-7


class Jobs:
    """Solves one step after the committed ones."""

    def __init__(self, deck: Deck, fittings: Fittings, program: Program, may_restart: bool) -> None:
        self._deck, self._program, self.fittings = deck, program, fittings
        self._script = Script(deck, fittings, self._reached)
        self._model = self._script.model()
        self.restarts = may_restart
        self.warnings: list[RunWarning] = []
        self._committed: list[NodalTable] = []
        """The forces of the last two committed jobs, if the restart file of the last is kept."""
        self._saved: list[NodalTable] = []
        self._next_proof = 1
        self._path: list[Piece] = []
        self._masses: dict[int, Sparse | None] = {}
        self._step_starts: dict[int, Printed] = {}

    def solve(self, history: Sequence[Loading], loading: Loading) -> Printed:
        """Run to the end of this loading."""
        self._path = path = pieces(self._deck, [*history, loading])
        whole = joined(self._deck, path)
        rest = self._after_restart(history, whole) if self.restarts and self._committed else []
        if not rest:
            return self._run(whole)
        done = len(path) - len(rest)
        if len(history) < self._next_proof:
            return self._run(rest, done)
        # One replay at each doubling of the steps keeps the cost linear.
        self._next_proof = 2 * len(history)
        try:
            restarted = self._run(rest, done)
        except ProgramError:
            restarted = None
        replayed = self._run(whole)
        difference = self._difference(restarted, replayed) if restarted else np.inf
        if difference > _SAME:
            self.restarts = False
            self.warnings.append(_refutation(len(history), difference))
        return replayed

    @property
    def begins_anew(self) -> bool:
        """Whether ccx had to find the acceleration amid a dynamic step, for the last loading."""
        last = joined(self._deck, self._path)[-1]
        step = self._deck.steps[last.step]
        return step.is_dynamic and last.before.time > step.start + self._deck.time_slack

    def _after_restart(self, history: Sequence[Loading], whole: Sequence[Piece]) -> list[Piece]:
        """Return what a job must do from the committed state, or nothing if it cannot."""
        rest = [piece for piece in whole if piece.last.time > history[-1].time]
        steps = self._deck.steps
        committed, coming = steps[self._deck.step_at(history[-1].time)], steps[rest[-1].step]
        if coming.is_dynamic and not committed.is_dynamic:
            return []  # ccx can crash if it begins to move from the restart file of a static step.
        if len(rest) == 1 and len(rest[0].loadings) > 2 and len(self._committed) == 2:
            loads = starting_loads(self._deck, self.fittings, list(history[-2:]), self._committed)
            is_equal = rest[0].loadings[-3].time == history[-2].time
            return [replace(self._path[-1], starting_loads=loads)] if is_equal else []
        around = whole[max(len(whole) - len(rest) - 1, 0) :]
        return rest if all(len(piece.loadings) == 1 for piece in around) else []

    def trace(self, printed: Printed) -> Array:
        """Return the interface's unknowns. At a CAX node itself, ccx prints cos(1°) of them."""
        trace = printed.field.at(self.fittings.interface)[:, : self._deck.components]
        trace.flat[list(self.fittings.loaded)] = _values_of(self.fittings.loaded, printed)
        return trace

    def forces(self, printed: Printed) -> Array:
        """Return what holds the interface nodes, from the anchors where there are any."""
        deck, fittings = self._deck, self.fittings
        forces = printed.forces.at(fittings.interface)[:, : deck.components]
        scale = -fittings.stiffness * deck.mesh.sectors
        forces.flat[list(fittings.multipliers)] = scale * _values_of(fittings.multipliers, printed)
        return forces

    def commit(self, printed: Printed) -> None:
        """Let the next step start from the last job's end."""
        is_kept = self._program.name("last", "committed")
        self._committed = [*self._committed[-1:], printed.forces] if is_kept else []

    def save(self) -> None:
        """Keep the committed state."""
        self._program.name("committed", "saved")
        self._saved = self._committed

    def rewind(self, is_saved: bool) -> None:
        """Go back to the saved state, or else to a history that the next job must repeat."""
        self._committed = self._saved if is_saved else []
        self._program.name("saved", "committed")
        self._step_starts.clear()

    def matrices(self, time: float) -> Matrices:
        """Return the matrices of a linear deck, or those at the end of the last job."""
        deck, number = self._deck, self._deck.step_at(time)

        def stored(model: str, with_mass: bool) -> Matrices:
            step = self._script.matrix_step(number, time, perturbed=model == _READ)
            return self._program.run(
                f"{model}{step}*ENDSTEP\n",
                lambda folder: read_matrices(folder, deck.physics, with_mass),
                "last" if model == _READ else None,
            )

        step, model = deck.steps[number], self._model if deck.is_linear else _READ
        if not (step.is_dynamic and _REDUCED.search(self._model)):
            return stored(model, step.has_inertia)
        # A dynamic step integrates the mass fully, and the frequency step does not.
        if number not in self._masses:
            self._masses[number] = stored(_REDUCED.sub(r"\1", self._model), True).mass
        return replace(stored(model, False), mass=self._masses[number])

    def _run(self, path: Sequence[Piece], done: int = 0) -> Printed:
        """Run these pieces, after so many that the committed restart file holds."""
        deck, as_written, steps = self._deck, True, []
        for number, piece in enumerate([*self._path[:done], *path]):
            step = deck.steps[piece.step]
            is_whole = abs(piece.duration - step.period) <= deck.time_slack
            as_written = as_written and step.is_steady and is_whole and number == piece.step
            if number >= done:
                steps.append(self._script.step(piece, number, as_written))
        keeps = self.restarts or (deck.has_matrix and not deck.is_linear)
        ending = output_requests(deck) + ("*RESTART,WRITE\n" if keeps else "") + "*ENDSTEP\n"
        text = (_READ if done else self._model) + "*ENDSTEP\n".join(steps) + ending
        return self._program.run(
            text, lambda folder: read_printed(folder, deck.physics), "committed" if done else None
        )

    def _difference(self, first: Printed, second: Printed) -> float:
        one, other = (printed.field.at(self._deck.mesh.used) for printed in (first, second))
        return float(np.abs(one - other).max() / (np.abs(other).max() or 1.0))

    def _reached(self, number: int, key: Key) -> float:
        """A support that a later step adds moves on from where the node has got to."""
        node, freedom = map(int, key)
        column = freedom - self._deck.physics.first_freedom
        turned = (self._deck.tied_by(c) for c in self._deck.model if c.keyword == "TRANSFORM")
        if not 0 <= column < 3 or any(node in nodes for nodes in turned):
            raise InputError(
                f"step {number + 1} of the deck adds a support in direction {freedom} of node "
                f"{node}, whose value at the start ccx does not print. Give it an amplitude."
            )
        if number not in self._step_starts:
            earlier = [piece for piece in self._path if piece.step < number]
            self._step_starts[number] = self._run(joined(self._deck, earlier))
        return float(self._step_starts[number].field.at(np.array([node]))[0, column])


def _values_of(added: Mapping[int, int], printed: Printed) -> Array:
    return printed.field.at(np.array(list(added.values()), int))[:, 0]


def _refutation(steps: int, difference: float) -> RunWarning:
    outcome = f"differed from one job by {difference:.0e}" if difference < np.inf else "failed"
    return RunWarning(
        "restart-differs",
        f"after {steps} step(s), a restart of ccx {outcome}. From there on every solve repeated "
        "all steps, which is slow. Set restart = false to do so from the start.",
    )
