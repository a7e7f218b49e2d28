"""The one subdomain of a case, built for the sides that its exchanges name."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from seamline.case.loading import Case
from seamline.errors import InputError
from seamline.join.setup.plan import ExchangePlan
from seamline.join.solver import Solver
from seamline.running.model import Model
from seamline.running.substepping import substeps_of
from seamline.schema import Placement


@dataclass(frozen=True, kw_only=True)
class _JoinedModel(Model):
    exchanged: tuple[str, ...]
    stepping: Literal["steady", "load", "time"]

    def placement(self, name: str) -> Placement:
        return replace(super().placement(name), sides=self.exchanged, stepping=self.stepping)


def only_subdomain(case: Case) -> str:
    names = list(case.tables.subdomain)
    if len(names) > 1:
        raise InputError(
            f"join takes a case with one subdomain, and this has {len(names)}. "
            "Give each a case and a participant of its own."
        )
    if getattr(case.tables.subdomain[names[0]], "split", None) not in (None, 1):
        raise InputError(f"subdomain.{names[0]}.split: a participant is one piece. Remove it.")
    return names[0]


@contextmanager
def built(
    case: Case, plan: ExchangePlan, work: Path, say: Callable[[str], None]
) -> Iterator[Solver]:
    """Without [steps], the subdomain takes the windows as time steps if it can."""
    name, steps = plan.subdomain, case.tables.steps
    table = case.tables.subdomain[name]
    if substeps_of(table) > 1:  # here they are steps within preCICE's windows
        table = table.model_copy(update={"substeps": None})
    model = _JoinedModel(
        case,
        {name: table},
        [],
        work,
        exchanged=tuple(plan.roles),
        stepping=steps.kind if steps else "steady" if _is_steady_deck(table, case) else "time",
    )
    with ExitStack() as stack:
        try:
            servers = stack.enter_context(model.serving([name]))
        except InputError as refusal:
            if steps or "time steps" not in str(refusal):
                raise
            model = replace(model, stepping="steady")
            servers = stack.enter_context(model.serving([name]))
            say(f"{name} is solved as steady in each window ({refusal})")
        solver = Solver(servers[name], model.stepping)
        _require_held(solver, plan)
        yield solver


def _is_steady_deck(table: Any, case: Case) -> bool:
    """In time steps, a static deck would raise its own loads with the XML's time."""
    offer = table.offered_steps(case.folder) if hasattr(table, "offered_steps") else None
    return offer is not None and offer.kind == "load" and not offer.is_path_dependent


def _require_held(solver: Solver, plan: ExchangePlan) -> None:
    """An outside program might answer with any rigid motion."""
    modes = next(iter(solver.sides.values())).free_modes
    is_free = modes is not None and len(modes) > 0 and "dirichlet" not in plan.roles.values()
    if is_free and solver.stepping != "time":
        raise InputError(
            f"subdomain.{solver.name} reads loads only, and nothing holds it. "
            "Give it a support, or let it read a displacement or temperature."
        )
