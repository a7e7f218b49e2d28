"""The distance of a coupled result from the undivided problem's solution."""

from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.coupling.loop.result import Result
from seamline.errors import InputError
from seamline.running.model import Model


def require_verifiable(model: Model) -> None:
    """Refuse before the run, not after it."""
    if outside := [name for name in model.tables if not model.is_built_in(name)]:
        raise InputError(
            f"--verify solves the undivided problem, which needs built-in solvers throughout; "
            f"{outside[0]} is not one. Run without --verify."
        )
    from seamline.solvers.undivided import require_undivided

    require_undivided(*_parts(model))


def nodal_errors(model: Model, result: Result) -> dict[str, float]:
    """e_max of each subdomain, at the step where the run ended."""
    undivided = undivided_values(model, min(result.steps + 1, model.case.schedule.count))
    return {
        name: nodal_distance(field.values, undivided[name]) for name, field in result.fields.items()
    }


def undivided_values(model: Model, last_step: int) -> dict[str, Array]:
    from seamline.solvers.undivided import solve_undivided

    steps = [model.case.schedule.step(number + 1) for number in range(last_step)]
    return solve_undivided(*_parts(model), steps)


def nodal_distance(values: Array, reference: Array) -> float:
    difference = np.abs(np.subtract(values, reference)).reshape(len(values), -1)
    return float(np.hypot.reduce(difference, axis=1).max())


def _parts(model: Model) -> tuple[Any, Any]:
    subdomains = {name: (table, model.placement(name)) for name, table in model.tables.items()}
    return subdomains, [interface.sides for interface in model.interfaces]
