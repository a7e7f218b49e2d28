"""The distance of a coupled result from the undivided problem's solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.coupling.audit.run import accepted_accuracy
from seamline.coupling.loop.result import Result
from seamline.errors import InputError, RunWarning, SolverError
from seamline.external.settings import PythonSettings
from seamline.running.model import Model
from seamline.running.substepping import substeps_of

_TOLERANCES = 50
_ROUNDING = 1e-9  # of the undivided solve
_NEVER_AGREES = 0.05


def require_verifiable(model: Model) -> None:
    """Refuse before the run, not after it."""
    if _undivided_deck(model):
        return
    if finer := [name for name, table in model.tables.items() if substeps_of(table) > 1]:
        raise InputError(
            f"--verify solves the undivided problem with one step size, but {finer[0]} has "
            "substeps. Verify the case without them."
        )
    if outside := [name for name in model.tables if _posed(model, name) is None]:
        raise InputError(
            f"--verify solves the undivided problem, which needs built-in solvers or forms; "
            f"{outside[0]} is not one. Run without --verify, or give a CalculiX subdomain the key "
            'undivided = "whole.inp".'
        )
    from seamline.solvers.undivided import require_undivided

    require_undivided(*_parts(model), model.finds_interfaces)


def reference_values(model: Model, result: Result) -> dict[str, Array]:
    """The undivided solution at each field's points, at the step where the run ended."""
    if named := _undivided_deck(model):
        from seamline.external.calculix.undivided import solve_undivided, values_at

        return values_at(solve_undivided(*named), result.fields)
    return undivided_values(model, min(result.steps + 1, model.case.schedule.count))


def verified(model: Model, result: Result) -> Result:
    """Add the errors and the verdict."""
    try:
        reference = reference_values(model, result)
    except SolverError as failure:
        message = f"not verified, as the undivided solve failed: {failure}"
        return _warned(result, RunWarning("not-verified", message))
    e_max = {name: nodal_distance(f.values, reference[name]) for name, f in result.fields.items()}
    size = max(nodal_distance(values, 0 * values) for values in reference.values())
    # A solution of zero is measured by how far the iteration came to reach it.
    way = max((r.absolute_residual for r in result.history if r.iteration == 1), default=0.0)
    size = max(size, 1e-6 * way)
    error = max(e_max.values()) / size if size else float(any(e_max.values()))
    allowed = _allowed_error(model, result)
    is_cracked = any(warning.code == "not-joined" for warning in result.warnings)
    verdict = "differs" if not error <= allowed else "cracked" if is_cracked else "agrees"
    result = replace(result, e_max=e_max, relative_error=error, verdict=verdict)
    if verdict != "differs" or not result.converged:
        return result
    message = (
        f"{max(e_max, key=e_max.__getitem__)} differs from the undivided solution by {error:.1e} "
        f"of the field, and the tolerance explains {allowed:.1e}. If a lower rel_tol does not "
        "lessen it, the divided model is another problem."
    )
    return _warned(result, RunWarning("differs", message))


def undivided_values(model: Model, last_step: int) -> dict[str, Array]:
    from seamline.solvers.undivided import solve_undivided

    steps = [model.case.schedule.step(number + 1) for number in range(last_step)]
    return solve_undivided(*_parts(model), steps, model.finds_interfaces)


def nodal_distance(values: Array, reference: Array) -> float:
    difference = np.abs(np.subtract(values, reference)).reshape(len(values), -1)
    return float(np.hypot.reduce(difference, axis=1).max())


def _undivided_deck(model: Model) -> tuple[Any, Any, Any] | None:
    """The deck that a CalculiX subdomain names, with that one's table and placement."""
    for name, table in model.tables.items():
        if getattr(table, "undivided", None):
            from seamline.external.calculix.undivided import read_undivided

            settings: Any = table
            deck = read_undivided(settings, model.placement(name), model.case.schedule.end)
            return deck, table, model.placement(name)
    return None


def _allowed_error(model: Model, result: Result) -> float:
    schedule = model.case.schedule
    accuracy = accepted_accuracy(result, model.case.tables.coupling.stopping().rel_tol)
    steps = schedule.count if schedule.kind == "time" else 1  # their errors add up
    return min(max(_TOLERANCES * accuracy * steps, _ROUNDING), _NEVER_AGREES)


def _warned(result: Result, warning: RunWarning) -> Result:
    return replace(result, warnings=[*result.warnings, warning])


def _posed(model: Model, name: str) -> Any:
    """The built-in solver's table or the user's forms; None for a solver that only answers."""
    table: Any = model.tables[name]
    if model.is_built_in(name):
        return table
    if isinstance(table, PythonSettings):
        from seamline.external.python.adapter import model_of

        given = model_of(table, model.placement(name))
    else:
        given = getattr(table, "subdomain", None)
    return given if hasattr(given, "equations") and not hasattr(given, "solve") else None


def _parts(model: Model) -> tuple[Any, Any]:
    subdomains = {name: (_posed(model, name), model.placement(name)) for name in model.tables}
    return subdomains, [interface.sides for interface in model.interfaces]
