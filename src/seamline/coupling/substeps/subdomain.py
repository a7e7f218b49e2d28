"""A subdomain that takes each step of the coupling as several of its own."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from seamline.arrays import Array, Indices
from seamline.coupling import subdomain as contract
from seamline.coupling.guard import checked
from seamline.coupling.initial_values import initial_values, zeros_on
from seamline.coupling.messaging.divided import Patch
from seamline.coupling.subdomain import Budget, Field, InterfaceMesh, Response, SideData, Step
from seamline.coupling.substeps.memory import PREFIX, Memory
from seamline.coupling.substeps.schemes import Means, Static, SubstepScheme, Trapezoidal, linear
from seamline.coupling.substeps.totals import combined
from seamline.errors import RunWarning, SolverError

SchemeName: TypeAlias = Literal["static", "backward-euler", "trapezoidal"]

_NAMED = {"static": Static(), "backward-euler": Means(1.0, False), "trapezoidal": Trapezoidal()}


@dataclass(frozen=True)
class _Pass:
    """One way through the substeps of a step."""

    dirichlet: SideData
    neumann: SideData
    response: Response
    memory: Memory
    budget: Budget | None
    zigzag: float
    """The size of the reactions' part that changes sign with each substep."""


class Substepped:
    """Every solve starts from the saved state, and leaves its last substep uncommitted."""

    def __init__(
        self, inner: Any, count: int, scheme: SchemeName | None = None, responds: bool = False
    ) -> None:
        """Without a ``scheme``, it follows from what the subdomain says of itself.

        A linear response costs as much as a solve here, so it is offered only if asked for.
        """
        self._inner, self._asked, self._named = inner, count, scheme
        self._count, self._step = count, Step()
        self._selected: dict[str, Patch] = {}
        self._meshes: dict[str, InterfaceMesh] = {}
        self._saved: Mapping[str, Array] | None = None
        self._is_ahead = False
        """Whether the inner subdomain has committed substeps since its state was saved."""
        self._memory: Memory | None = None
        self._last: _Pass | None = None
        self._is_disturbed = False
        """Whether another pass has followed the last solve's."""
        self._zigzag = self._largest = 0.0
        self.interface = inner.interface
        offered = {
            "open_sides": getattr(inner, "open_sides", None),
            "select_points": self._select_points,
            "reaction_totals": self._reaction_totals,
            "budget": self._budget,
        } | ({"respond": self._respond} if responds else {})
        for name, method in offered.items():
            if callable(getattr(inner, name, None)):
                setattr(self, name, method)

    def begin_step(self, step: Step) -> None:
        self._step, self._last, self._is_disturbed = step, None, False
        self._rewind()
        self._begin(self._substep(self._count))  # the sides tell what is held at the step's end

    def solve(self, dirichlet: SideData, neumann: SideData) -> Response:
        self._last, self._is_disturbed = self._pass(dirichlet, neumann), False
        return self._last.response

    def commit(self) -> None:
        self._settle()
        self._inner.commit()
        self._saved, self._is_ahead = None, False
        if last := self._last:
            self._memory = last.memory
            sizes = [float(np.abs(r).max()) for r in last.response.reactions.values()]
            self._zigzag, self._largest = (
                max(self._zigzag, last.zigzag),
                max([self._largest, *sizes]),
            )

    def save_state(self) -> Mapping[str, Array]:
        return {**self._committed(), **(self._memory.save_state() if self._memory else {})}

    def load_state(self, state: Mapping[str, Array]) -> None:
        self._saved = {key: a for key, a in state.items() if not key.startswith(PREFIX)}
        self._memory = Memory.of(state) if len(self._saved) < len(state) else None
        self._last, self._is_ahead = None, True
        self._rewind()

    def field(self) -> Field | None:
        self._settle()
        whole = self._inner.field() if isinstance(self._inner, contract.Viewable) else None
        if whole and self._last and self._last.budget:
            return replace(whole, reactions=self._last.budget.reactions)
        return whole

    def warnings(self) -> list[RunWarning]:
        found = list(self._inner.warnings()) if isinstance(self._inner, contract.Reporting) else []
        if self._zigzag > self._largest:
            message = (
                f"its reactions swing from substep to substep by {self._zigzag:.3g}, which is more "
                "than their mean ever is. It seems not to step by backward Euler, as was assumed. "
                f'Set substeps = {{ count = {self._asked}, scheme = "trapezoidal" }}.'
            )
            found.append(RunWarning("substep-scheme", message))
        return found

    def _pass(self, dirichlet: SideData, neumann: SideData) -> _Pass:
        sides = {side: self._mesh(side) for side in (*dirichlet, *neumann)}
        memory = self._memory = self._memory or self._first_memory(sides)
        scheme, size = self._scheme(sides, memory), self._step.size
        self._count = count = scheme.count(self._asked, bool(dirichlet))
        values = {s: linear(memory.values.get(s, end), end, count) for s, end in dirichlet.items()}
        loads = {s: scheme.loads(f, memory.before(s, f, size), count) for s, f in neumann.items()}
        answers, budgets = self._march(values, loads)
        reactions, last, zigzag = {}, {}, 0.0
        for side, like in dirichlet.items():
            what = f"its reaction on side {side}"
            series = np.array([checked(a.reactions.get(side), like.shape, what) for a in answers])
            earlier = memory.last_reactions.get(side, np.zeros_like(like))
            reactions[side] = scheme.reaction(series, memory.before(side, like, size), earlier)
            last[side] = series[-1]
            if self._is_guess(sides, scheme) and count > 2:
                zigzag = max(
                    zigzag, float(np.abs(np.diff(series, 2, axis=0)).min(axis=0).max()) / 4
                )
        noise = max(answer.noise for answer in answers)
        return _Pass(
            dirichlet,
            neumann,
            replace(answers[-1], reactions=reactions, noise=noise),
            Memory(dirichlet, {**neumann, **reactions}, last, size, memory.is_solid),
            combined(budgets, scheme.weights(count)) if len(budgets) == count else None,
            zigzag,
        )

    def _march(self, values: SideData, loads: SideData) -> tuple[list[Response], list[Budget]]:
        self._rewind()
        answers, budgets = [], []
        for index in range(self._count):
            if index:
                self._is_ahead = True
                self._inner.commit()
            dirichlet, neumann = ({s: a[index] for s, a in d.items()} for d in (values, loads))
            answers.append(self._solve_one(self._substep(index + 1), dirichlet, neumann))
            if hasattr(self, "budget") and (budget := self._inner.budget()):
                budgets.append(budget)
        return answers, budgets

    def _solve_one(self, step: Step, dirichlet: SideData, neumann: SideData) -> Response:
        self._begin(step)
        answer = self._inner.solve(dirichlet, neumann)
        if not isinstance(answer, Response):
            raise TypeError(f"expected a seamline.Response, not {type(answer).__name__}")
        return answer

    def _begin(self, step: Step) -> None:
        if hasattr(self._inner, "begin_step"):
            self._inner.begin_step(step)

    def _substep(self, number: int) -> Step:
        size = self._step.size / self._count
        return Step(self._step.time - (self._count - number) * size, size)

    def _committed(self) -> Mapping[str, Array]:
        if self._saved is None:
            self._saved = {key: np.array(a) for key, a in self._inner.save_state().items()}
        return self._saved

    def _rewind(self) -> None:
        saved = self._committed()
        if self._is_ahead:
            self._inner.load_state({key: np.array(a) for key, a in saved.items()})
            self._is_ahead = False

    def _settle(self) -> None:
        if self._is_disturbed and self._last:
            self.solve(self._last.dirichlet, self._last.neumann)

    def _scheme(self, sides: Mapping[str, InterfaceMesh], memory: Memory) -> SubstepScheme:
        mesh = next(iter(sides.values()), None)
        if self._named or mesh is None or mesh.time_order == 0:
            return _NAMED[self._named or "static"]
        has_inertia = memory.is_solid if mesh.time_order is None else mesh.time_order == 2
        if mesh.theta:
            return Means(mesh.theta, has_inertia)
        return _NAMED["trapezoidal" if has_inertia else "backward-euler"]

    def _is_guess(self, sides: Mapping[str, InterfaceMesh], scheme: SubstepScheme) -> bool:
        is_stated = self._named or any(mesh.time_order is not None for mesh in sides.values())
        return not is_stated and isinstance(scheme, Means) and scheme.count(2, True) == 2

    def _first_memory(self, sides: Mapping[str, InterfaceMesh]) -> Memory:
        """Where the initial values stay unknown, a solid's are zero and others jump at once."""
        if isinstance(self._scheme(sides, Memory()), Static):
            return Memory(zeros_on(sides))
        values: SideData = {}
        whole = None
        with suppress(SolverError):
            values = initial_values(sides, self.field, self._solve_one, self._step.size)
            whole = self.field() if values else None
        is_vector = any(mesh.components > 1 for mesh in sides.values())
        is_solid = whole.name == "displacement" if whole else is_vector
        return Memory({**zeros_on(sides if is_solid else {}), **values}, is_solid=is_solid)

    def _mesh(self, side: str) -> InterfaceMesh:
        if side not in self._meshes:
            patch = self._selected.get(side)
            mesh = self.interface(patch.side if patch else side)
            points = np.asarray(mesh.points, dtype=float)[patch.points if patch else slice(None)]
            self._meshes[side] = replace(mesh, points=points)
        return self._meshes[side]

    def _select_points(self, name: str, side: str, points: Indices) -> None:
        self._selected[name] = Patch(side, points, points[:0])
        self._inner.select_points(name, side, points)

    def _budget(self) -> Budget | None:
        return self._last.budget if self._last else None

    def _reaction_totals(self, loads: SideData) -> Mapping[str, list[float]]:
        self._settle()
        loaded, plain = self._inner.reaction_totals(loads), self._inner.reaction_totals({})
        means = budget.reactions if (budget := self._budget()) else plain
        return {n: (np.subtract(loaded[n], plain[n]) + means[n]).tolist() for n in loaded}

    def _respond(self, dirichlet: SideData, neumann: SideData) -> Response:
        """The inner responses know nothing of a change of state, so two passes are compared."""
        if (last := self._last) is None:
            raise SolverError("a linear response needs a solve before it")
        reach = last.response.magnitude or 1.0
        sizes = [np.abs(change).max() / reach for change in dirichlet.values()]
        for side, change in neumann.items():
            force = max(np.abs(last.neumann[side]).max(), reach * (self._mesh(side).stiffness or 0))
            sizes.append(np.abs(change).max() / (force or 1.0))
        factor = max(1e-5, last.response.noise**0.5) / (max(sizes, default=0.0) or 1.0)
        self._is_disturbed = True
        nudged = self._pass(
            {s: a + factor * dirichlet.get(s, 0.0) for s, a in last.dirichlet.items()},
            {s: a + factor * neumann.get(s, 0.0) for s, a in last.neumann.items()},
        ).response
        traces, reactions = (
            {side: np.subtract(new[side], old[side]) / factor for side in old}
            for new, old in (
                (nudged.traces, last.response.traces),
                (nudged.reactions, last.response.reactions),
            )
        )
        return Response(traces, reactions)
