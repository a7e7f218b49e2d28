"""A subdomain that is a CalculiX deck."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from seamline.arrays import Array, Indices, Mask, Sparse
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, SideData, Step
from seamline.errors import RunWarning
from seamline.external.calculix.doubts import StepWatch, deck_warnings
from seamline.external.calculix.job.jobs import Jobs
from seamline.external.calculix.job.path import Loading
from seamline.external.calculix.job.program import Program
from seamline.external.calculix.job.results import PRINTED_DIGITS, Printed, whole_field
from seamline.external.calculix.model.deck import Deck
from seamline.external.calculix.seam import Seam, about_deck
from seamline.external.numerals import relative, rounding_errors
from seamline.external.process.workspace import Workspace
from seamline.external.settings import CalculixSettings
from seamline.schema import Placement

_NEARLY = 1e-4
_SOLVED_TO = 2e-9  # However many digits it prints, ccx itself stops about here.


@dataclass(frozen=True)
class Solution:
    """One job's answer. Arrays have a row for each interface node."""

    loading: Loading
    loads: Array
    """As the sides gave them."""
    printed: Printed
    field: Array
    """At all nodes of the solid or plane elements."""
    trace: Array
    forces: Array
    """What holds the prescribed values, given loads included."""


class CalculixSubdomain:
    """Runs ccx once for every solve."""

    def __init__(self, deck: Deck, settings: CalculixSettings, placement: Placement) -> None:
        self._deck, self._workspace = deck, Workspace(placement, settings.timeout)
        self._program = Program(self._workspace, settings.command)
        self._seam = Seam(deck, settings, placement)
        self._may_restart = deck.can_restart and settings.restart is not False
        self._time_unit = 1.0 if placement.stepping == "time" else deck.duration
        self._time = deck.duration
        if placement.stepping == "time":
            self._time = deck.steps[0].first_increment
        self._history: list[Loading] = []
        self._saved: Mapping[str, Array] = {}
        self._watch = StepWatch(deck)
        self._jobs: Jobs | None = None
        self._prescribed: Mask | None = None
        self._solution: Solution | None = None
        self._is_precise = False
        self._is_pending = False
        """Whether the solution belongs to a step that is not yet committed."""

    def interface(self, side: str) -> InterfaceMesh:
        """Describe a node set."""
        return self._seam.describe(side, self._time)

    def select_points(self, name: str, side: str, points: Indices) -> None:
        """Let a name stand for these points of a side."""
        self._seam.select(name, side, points)

    def attach_spring(self, side: str, spring: Sparse) -> None:
        """Add spring elements to a side."""
        self._seam.attach_spring(side, spring)
        self._jobs = None

    def begin_step(self, step: Step) -> None:
        """Move on in the deck's time. A load factor is a share of its whole duration."""
        time = step.time * self._time_unit
        if self._is_pending and time < self._time:
            self._watch.cut_back(self._time)
        self._time, self._is_pending = time, False

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Run ccx with values on the Dirichlet sides and nodal loads on the others."""
        values, loads = self._seam.gather(dirichlet, neumann)
        solution = self._run(values, loads)
        answers = np.array([solution.trace, solution.forces])
        printed = answers - np.nan_to_num([solution.loading.origins, solution.loading.loads])
        errors = np.maximum(rounding_errors(printed, PRINTED_DIGITS), _SOLVED_TO * np.abs(answers))
        # A reaction that cancels to nothing is still known to the digits of its terms.
        sizes = np.maximum(np.abs(solution.forces), np.abs(solution.forces - loads))
        rows = self._seam.rows
        noises = [relative(errors[0, rows[side]], solution.trace[rows[side]]) for side in neumann]
        noises += [relative(errors[1, rows[side]], sizes[rows[side]]) for side in dirichlet]
        response = self._seam.scatter(solution.trace, solution.forces - loads, dirichlet, neumann)
        magnitude = float(np.abs(solution.field).max())
        return replace(response, magnitude=magnitude, noise=max(noises, default=0.0))

    def _run(self, values: Array, loads: Array) -> Solution:
        deck, seam, last = self._deck, self._seam, self._solution
        if last and self._is_pending and self._needs_digits(last, values, loads):
            self._is_precise, self._jobs = True, None
        is_free, nothing = np.isnan(values), np.zeros(values.shape)
        jobs = self._jobs_for(~is_free)
        # A slender or yielding neighbour magnifies rounding. Counted from the last answer, with
        # its reactions applied as loads, only the change is printed, and that to 7 digits.
        origins, relief = (last.trace, last.forces) if last and self._is_precise else (nothing,) * 2
        applied = np.where(is_free, loads + seam.support_pull(self._time), relief)
        loading = Loading(
            self._time, values, np.where(seam.held, np.nan, applied), nothing, origins
        )
        if self._history and self._time <= self._history[-1].time:
            cause = "the saved run has already passed this step. Run without --resume."
            raise self._workspace.refuse("deck", cause)
        self._is_pending = True
        with about_deck(self._workspace.placement):
            printed = jobs.solve(self._history, loading)
        forces = np.where(is_free, 0.0, jobs.forces(printed) + relief)
        trace = jobs.trace(printed) + np.where(seam.held, 0.0, origins)
        field = printed.field.at(deck.mesh.used)[:, : deck.components]
        loading = replace(loading, reactions=forces)
        self._solution = Solution(loading, loads, printed, field, trace, forces)
        return self._solution

    def _needs_digits(self, last: Solution, values: Array, loads: Array) -> bool:
        """Tell whether the iteration has just come near the rounding of the answers."""
        if self._is_precise:
            return False
        pairs = np.nan_to_num([(values, last.loading.values), (loads, last.loads)])
        return any(0 < norm(new - old) < _NEARLY * norm(new) for new, old in pairs)

    def _jobs_for(self, prescribed: Mask) -> Jobs:
        if self._history and not np.array_equal(prescribed, ~np.isnan(self._history[0].values)):
            cause = "the sides cannot change roles after the first step. Run without --resume."
            raise self._workspace.refuse("deck", cause)
        if self._jobs is None or not np.array_equal(prescribed, np.array(self._prescribed)):
            fittings = self._seam.fittings(prescribed, self._is_precise)
            self._prescribed = prescribed
            self._jobs = Jobs(self._deck, fittings, self._program, self._may_restart)
        return self._jobs

    def commit(self) -> None:
        """Keep the step, if later ones depend on it."""
        if self._is_pending and self._solution and self._jobs:
            if self._deck.remembers:
                self._history.append(self._solution.loading)
                self._jobs.commit(self._solution.printed)
            if self._solution.printed.was_cut_back:
                self._watch.cut_back(self._time)
            self._watch.add(self._time, self._solution.field, self._jobs.begins_anew)
        self._is_pending = False

    def save_state(self) -> Mapping[str, Array]:
        """Return what the interface was given in the committed steps."""
        times = np.array([loading.time for loading in self._history])
        watch = self._watch
        if self._jobs:
            self._jobs.save()
        self._saved = {
            "deck": self._deck.digest,
            "factor": times / self._deck.duration,
            "watch": np.array([watch.cutbacks, watch.curvature, watch.largest]),
        } | {
            name: np.array([getattr(loading, name) for loading in self._history])
            for name in ("values", "loads", "reactions")
        }
        return self._saved

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Continue after these steps. Unless they were the last saved here, a job repeats them."""
        if not np.array_equal(state["deck"], self._deck.digest):
            cause = "the deck or a file that it includes has changed. Run without --resume."
            raise self._workspace.refuse("deck", cause)
        watch, times = self._watch, (state["factor"] * self._deck.duration).tolist()
        reactions = state.get("reactions", np.zeros_like(state["loads"]))
        self._history = list(
            map(Loading, times, state["values"], state["loads"], reactions, 0 * reactions)
        )
        cutbacks, watch.curvature, watch.largest = state.get("watch", np.zeros(3)).tolist()
        watch.times, watch.cutbacks, self._is_pending = times, int(cutbacks), False
        if self._jobs:
            same = (np.array_equal(state.get(k, ()), own, True) for k, own in self._saved.items())
            self._jobs.rewind(all(same))

    def field(self) -> Field | None:
        """Return the last job's field, with its stresses or fluxes."""
        return whole_field(self._deck, self._solution.printed) if self._solution else None

    def warnings(self) -> Sequence[RunWarning]:
        """Return the doubts about the deck and its steps."""
        found = [*deck_warnings(self._deck, self._seam.sides), *self._watch.warnings()]
        return [*found, *(self._jobs.warnings if self._jobs else [])]

    def close(self) -> None:
        """End all processes."""
        self._program.close()
