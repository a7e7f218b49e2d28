"""Turns requests into calls on one subdomain, and checks its replies. Every engine uses it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from seamline.arrays import Array
from seamline.coupling import subdomain as contract
from seamline.coupling.guard import blamed_on, checked
from seamline.coupling.messaging.divided import Divided, Patch
from seamline.coupling.messaging.nodal_loads import NodalLoads
from seamline.coupling.subdomain import Field, InterfaceMesh, Response, SideData, Step, Subdomain
from seamline.errors import InputError, RunWarning, SeamlineError, SolverError, SubdomainError

Action: TypeAlias = Literal[
    "solve",
    "respond",
    "begin_step",
    "prepare",
    "commit",
    "attach_springs",
    "surfaces",
    "divide",
    "use_areas",
    "field",
    "warnings",
    "save",
    "load",
]
_ABILITIES: Mapping[str, type] = {
    "respond": contract.Linearised,
    "spring": contract.Sprung,
    "divide": contract.Divisible,
    "restart": contract.Restartable,
    "report": contract.Reporting,
}


@dataclass(frozen=True)
class Request:
    """A solve, a retry and a probe are all ``solve``; a linear response is ``respond``."""

    action: Action
    dirichlet: SideData = field(default_factory=dict)
    neumann: SideData = field(default_factory=dict)
    accuracy: float = 0.0
    argument: Any = None


@dataclass(frozen=True)
class Failure:
    """The reply to a request that could not be met."""

    cause: str
    retryable: bool = False
    bad_input: bool = False


@dataclass(frozen=True)
class Description:
    """What the others need to know of a subdomain."""

    sides: Mapping[str, InterfaceMesh]
    abilities: Sequence[str] = ()


class Server:
    """Serves one subdomain, whose answers it does not take on trust."""

    def __init__(
        self, name: str, subdomain: Subdomain, sides: Sequence[str], search: bool = False
    ) -> None:
        """With ``search``, the sides that the subdomain offers for finding neighbours are added."""
        self.name, self.subdomain, self._whole = name, subdomain, subdomain
        for method in ("interface", "solve", "commit"):
            if not callable(getattr(subdomain, method, None)):
                raise InputError(
                    f"subdomain.{name}: {type(subdomain).__name__} has no method '{method}'. "
                    "A subdomain needs interface, solve and commit."
                )
        try:
            with blamed_on(name):
                self._meshes = {side: _tidy(subdomain.interface(side)) for side in sides}
                self._meshes |= self._surfaces(Request("surfaces")) if search else {}
        except SubdomainError as error:
            raise InputError(f"subdomain.{name} cannot describe its sides: {error.cause}") from None
        if any(mesh.densities for mesh in self._meshes.values()):
            given = subdomain
            converted: Any = NodalLoads(given, lambda side: _tidy(given.interface(side)))
            self.subdomain = self._whole = subdomain = converted
        able = [ability for ability, kind in _ABILITIES.items() if isinstance(subdomain, kind)]
        self.description, self._sides = Description(self._meshes, able), self._meshes
        self._inexact = subdomain if isinstance(subdomain, contract.Inexact) else None
        self._budgeted = subdomain if isinstance(subdomain, contract.Budgeted) else None

    def handle(self, request: Request) -> Any:
        """Return the request's result, or a Failure."""
        try:
            with blamed_on(self.name):
                return getattr(self, f"_{request.action}")(request)
        except SubdomainError as error:
            return Failure(error.cause, error.retryable)
        except InputError as error:
            return Failure(str(error), bad_input=True)

    def _solve(self, request: Request) -> Response:
        if self._inexact:
            self._inexact.set_accuracy(request.accuracy)
        return self._answer(self.subdomain.solve, request)

    def _respond(self, request: Request) -> Response:
        if hasattr(self.subdomain, "prepare_responses"):
            self.subdomain.prepare_responses(request.accuracy)
        return self._answer(self._able(contract.Linearised).respond, request)

    def _answer(self, method: Any, request: Request) -> Response:
        dirichlet, neumann = (
            {side: values.copy() for side, values in data.items()}
            for data in (request.dirichlet, request.neumann)
        )
        response = method(dirichlet, neumann)
        if not isinstance(response, Response):
            raise TypeError(f"expected a seamline.Response, not {type(response).__name__}")
        reactions = self._checked(response.reactions, request.dirichlet, "reaction")
        for side, reaction in reactions.items():
            if (held := self._meshes[side].held) is not None:
                reaction[~np.isnan(held)] = 0  # the support takes this force, not the neighbour
        if not math.isfinite(response.magnitude + response.noise):
            raise SolverError("its field holds NaN or infinity")
        traces = self._checked(response.traces, request.neumann, "trace")
        quality = float(response.magnitude), float(response.noise), bool(response.exact)
        return Response(traces, reactions, *quality)

    @staticmethod
    def _checked(output: SideData, asked: SideData, what: str) -> dict[str, Array]:
        return {
            side: checked(output.get(side), values.shape, f"its {what} on side {side}")
            for side, values in asked.items()
        }

    def _begin_step(self, request: Request) -> dict[str, Array]:
        """Also reports the step's outer conditions on the sides."""
        step: Step = request.argument
        if isinstance(self.subdomain, contract.Stepping):
            self.subdomain.begin_step(step)
        holding = [side for side, mesh in self._meshes.items() if mesh.held is not None]
        now = {side: _tidy(self.subdomain.interface(side)).held for side in holding}
        return {side: held for side, held in now.items() if held is not None}

    def _prepare(self, request: Request) -> None:
        """Factorise for a solve with these Dirichlet sides or, with None, for linear responses."""
        solver: Any = self.subdomain
        if request.argument is None:
            solver.prepare_responses(request.accuracy)
        else:
            solver.prepare(request.argument)

    def _commit(self, request: Request) -> contract.Budget | None:
        budget = None if self._budgeted is None else self._budgeted.budget()
        self.subdomain.commit()
        return budget

    def _attach_springs(self, request: Request) -> None:
        for side, spring in request.argument.items():
            self._able(contract.Sprung).attach_spring(side, spring)

    def _surfaces(self, request: Request) -> dict[str, InterfaceMesh]:
        sides = self._whole.open_sides() if isinstance(self._whole, contract.Searchable) else ()
        return {side: _tidy(self._whole.interface(side)) for side in sides}

    def _divide(self, request: Request) -> None:
        """From now on, the sides are these patches."""
        patches = {name: Patch(*patch) for name, patch in request.argument.items()}
        self._meshes = {name: patch.of(self._sides[patch.side]) for name, patch in patches.items()}
        self.description = replace(self.description, sides=self._meshes)
        divided: Any = Divided(self._whole, lambda s: _tidy(self._whole.interface(s)), patches)
        self.subdomain = divided

    def _use_areas(self, request: Request) -> None:
        assert isinstance(self._whole, NodalLoads)
        for side, areas in request.argument.items():
            self._whole.use_areas(side, areas)

    def _field(self, request: Request) -> Field | None:
        whole = self.subdomain.field() if isinstance(self.subdomain, contract.Viewable) else None
        if whole and request.neumann and isinstance(self.subdomain, contract.Supported):
            return replace(whole, reactions=self.subdomain.reaction_totals(request.neumann))
        return whole

    def _warnings(self, request: Request) -> list[RunWarning]:
        found = self._able(contract.Reporting).warnings()
        return [RunWarning(str(one["code"]), f"{self.name}: {one['message']}") for one in found]

    def _save(self, request: Request) -> dict[str, Array]:
        state = self._able(contract.Restartable).save_state()
        return {key: np.array(values) for key, values in state.items()}

    def _load(self, request: Request) -> None:
        self._able(contract.Restartable).load_state(request.argument)

    def _able(self, ability: type) -> Any:
        if not isinstance(self.subdomain, ability):
            raise SeamlineError(f"{self.name} is not {ability.__name__}")
        return self.subdomain


def _tidy(mesh: InterfaceMesh) -> InterfaceMesh:
    """Turn a user's lists and flat arrays into arrays of the contract's shapes."""
    if not isinstance(mesh, InterfaceMesh):
        raise TypeError(f"interface must return a seamline.InterfaceMesh, not {mesh!r}")
    points = np.array(mesh.points, dtype=float)
    if points.ndim != 2 or not points.size or points.shape[1] > 3 or not np.isfinite(points).all():
        raise ValueError(f"points must be finite, of shape (points, 1 to 3), not {points.shape}")
    shape = (len(points), mesh.components)
    held, modes = mesh.held, mesh.free_modes
    return replace(
        mesh,
        points=points,
        cells=None if mesh.cells is None else np.asarray(mesh.cells, dtype=int),
        held=None if held is None else np.array(held, dtype=float).reshape(shape),
        free_modes=None if modes is None else np.array(modes, dtype=float).reshape(-1, *shape),
    )
