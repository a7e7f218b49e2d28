"""A subdomain that is a CalculiX deck."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from seamline.arrays import Array, Indices, Mask
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, SideData, Step
from seamline.errors import InputError, suggest
from seamline.external.calculix.deck import Deck
from seamline.external.calculix.interfaces import Survey
from seamline.external.calculix.jobs import PRINTED_DIGITS, Jobs, Loading
from seamline.external.numerals import relative, rounding_errors
from seamline.external.process.workspace import Workspace
from seamline.external.settings import CalculixSettings
from seamline.external.sides import at_load_factor, with_roles
from seamline.schema import Placement


class CalculixSubdomain:
    """Runs ccx once for every solve. A material with history repeats the committed steps first."""

    def __init__(self, settings: CalculixSettings, placement: Placement) -> None:
        self._settings, self._workspace = settings, Workspace(placement, settings.timeout)
        command = [self._workspace.fill(argument, "command") for argument in settings.command]
        command[0] = self._workspace.find_program(settings.command, "command")
        path = placement.input_file(settings.deck, "deck")
        with self._about_deck():
            if placement.stepping == "time":
                raise InputError(
                    'time steps are not supported. Use load steps, or solver = "file".'
                )
            self._deck = Deck(path)
            if placement.stepping == "load":
                self._deck.require_scalable()
            self._survey = Survey(self._deck)
            sides = {s: self._survey.nodes(settings.sets.get(s, s)) for s in placement.sides}
        self._force_scales: dict[str, float] = {}
        self._meshes = {side: self._describe(side, nodes) for side, nodes in sides.items()}
        self._nodes: Indices = np.unique(np.concatenate(list(sides.values())))
        self._rows = {side: np.searchsorted(self._nodes, nodes) for side, nodes in sides.items()}
        self._held = ~np.isnan(self._deck.held(self._nodes))
        self._jobs = Jobs(self._deck, self._nodes, self._workspace, command)
        self._factor = 1.0
        self._history: list[Loading] = []
        self._last: Loading | None = None
        self._field: Array | None = None
        self._own_loads: Array | None = None

    @contextmanager
    def _about_deck(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._workspace.refuse("deck", str(error)) from None

    def _describe(self, side: str, nodes: Indices) -> InterfaceMesh:
        with self._about_deck():
            thicknesses, forces = self._survey.thicknesses(nodes), self._settings.forces
        thickness = min(thicknesses)
        if forces is None and thicknesses != {1.0}:
            raise self._workspace.refuse(
                "forces",
                f"the elements at '{side}' are not 1 thick. Set forces = \"per-thickness\" if "
                'the neighbour works per unit thickness, as the built-in solvers do, else "total".',
            )
        if forces == "per-thickness" and (len(thicknesses) > 1 or not thickness > 0):
            raise self._workspace.refuse(
                "forces", f"the thickness varies along '{side}'; use total."
            )
        self._force_scales[side] = thickness if forces == "per-thickness" else 1.0
        with self._about_deck():
            return self._survey.describe(nodes, thickness / self._force_scales[side])

    def interface(self, side: str) -> InterfaceMesh:
        """Describe a node set."""
        if side not in self._meshes:
            cause = f"there is no side '{side}'. {suggest(side, self._meshes)}"
            raise self._workspace.refuse("deck", cause)
        return at_load_factor(self._meshes[side], self._factor)

    def begin_step(self, step: Step) -> None:
        """Scale the deck's loads and prescribed values by the load factor."""
        self._factor = step.time

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        """Run ccx with *BOUNDARY on the Dirichlet sides and nodal loads on the others."""
        values, loads = self._gather(dirichlet, neumann)
        free = np.isnan(values) & ~self._held
        loading = Loading(self._factor, values, np.where(free, loads, np.nan))
        printed = self._jobs.solve([*self._history, loading])
        self._last, self._field = loading, printed.field
        at_sides = printed.field[np.searchsorted(self._deck.mesh.used, self._nodes)]
        traces = {side: at_sides[self._rows[side]] for side in neumann}
        noises = [relative(rounding_errors(t, PRINTED_DIGITS), t) for t in traces.values()]
        reactions = {}
        if dirichlet:
            own = self._deck_loads(list(dirichlet)) * self._factor
            forces = np.where(self._held, 0.0, printed.forces - own - loads)
            errors = np.hypot(*(rounding_errors(f, PRINTED_DIGITS) for f in (printed.forces, own)))
            for side in dirichlet:
                rows = self._rows[side]
                reactions[side] = forces[rows] / self._force_scales[side]
                # A reaction that cancels to nothing is still known to the digits of its terms.
                sizes = np.maximum(np.abs(forces), np.abs(printed.forces))[rows]
                noises.append(relative(errors[rows], sizes))
        return Response(
            traces, reactions, float(np.abs(printed.field).max()), max(noises, default=0)
        )

    def _gather(self, dirichlet: SideData, neumann: SideData) -> tuple[Array, Array]:
        values, loads = np.full(self._held.shape, np.nan), np.zeros(self._held.shape)
        for side, role, data in with_roles(dirichlet, neumann):
            if self.interface(side).role not in (None, role):
                cause = f"the deck's loads at '{side}' rule out the {role} role. Swap the roles."
                raise self._workspace.refuse("deck", cause)
            if role == "dirichlet":
                values[self._rows[side]] = data
            else:
                loads[self._rows[side]] += data * self._force_scales[side]
        values[self._held] = np.nan
        return values, loads

    def _deck_loads(self, sides: list[str]) -> Array:
        """Find, by one extra run, the deck's own loads at the nodes that may be prescribed."""
        touched: Mask = np.isin(self._nodes, list(self._survey.loaded))
        if not any(touched[self._rows[side]].any() for side in sides):
            return np.zeros(self._held.shape)
        if self._own_loads is None:
            loose = [*self._nodes[touched].tolist(), *self._survey.constrained]
            forces = self._jobs.own_loads(np.setdiff1d(self._deck.mesh.used, loose))
            self._own_loads = np.where(touched[:, None], forces, 0.0)
        return self._own_loads

    def commit(self) -> None:
        """Remember the step, if the material does."""
        if self._deck.has_history and self._last is not None:
            self._history.append(self._last)
        self._last = None

    def save_state(self) -> Mapping[str, Array]:
        """Return the committed steps."""
        return {"deck": self._deck.digest()} | {
            name: np.array([getattr(loading, name) for loading in self._history])
            for name in ("factor", "values", "loads")
        }

    def load_state(self, state: Mapping[str, Array]) -> None:
        """Continue after these steps."""
        if not np.array_equal(state["deck"], self._deck.digest()):
            cause = "the deck or a file that it includes has changed. Run without --resume."
            raise self._workspace.refuse("deck", cause)
        self._history = list(
            map(Loading, state["factor"].tolist(), state["values"], state["loads"])
        )

    def field(self) -> Field | None:
        """Return the last solve's field on the solid or plane elements."""
        if self._field is None:
            return None
        mesh = self._deck.mesh
        cells = {name: np.searchsorted(mesh.used, nodes) for name, nodes in mesh.blocks.items()}
        if "wedge15" in cells:  # meshio cannot write them, so their corners stand in.
            linear = cells.get("wedge", np.zeros((0, 6), int))
            cells["wedge"] = np.vstack([linear, cells.pop("wedge15")[:, :6]])
        points, numbers = mesh.points(mesh.used), {"node": mesh.used.astype(float)}
        return Field(self._deck.physics.quantity, points, cells, self._field, numbers)

    def close(self) -> None:
        """End all processes."""
        self._workspace.close()
