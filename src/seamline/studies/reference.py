"""The solution that errors are measured against, found once for each case."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seamline.arrays import Array
from seamline.case.loading import Case
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.server import Request
from seamline.coupling.steps import Observer
from seamline.coupling.subdomain import Field
from seamline.engines.scratch import ScratchFolder
from seamline.errors import InputError, SolverError
from seamline.running.api import run
from seamline.running.model import Model, build_model
from seamline.running.verification import nodal_distance, undivided_values
from seamline.studies.runs import Reference, finite

_TIGHTENINGS = (1e-4, 1e-2, 1e-1)
_TIGHTEST = 1e-13


def find_reference(case: Case, observer: Observer) -> tuple[Reference, dict[str, Any]]:
    """Solve the undivided problem if there is one, or else the coupled one more tightly."""
    with ScratchFolder() as scratch, case.naming_errors():
        model = build_model(case, Path(scratch))
        found = _undivided(model)
    if isinstance(found, str):
        return _coupled(case, found, observer)
    description = "Errors are the largest nodal distance to the solution of the undivided problem."
    return Reference(kind="undivided", description=description), {"fields": found, "interfaces": {}}


def solution_of(result: Result) -> dict[str, Any]:
    fields = {name: replace(field, point_data={}) for name, field in result.fields.items()}
    return {"fields": fields, "interfaces": result.interface_values}


def distances(result: Result, reference: Mapping[str, Any]) -> dict[str, float | None]:
    """e_max by subdomain, or by interface when no subdomain shows its field."""
    if fields := reference["fields"]:
        return {
            name: _distance(field.values, fields[name].values)
            for name, field in result.fields.items()
            if name in fields
        }
    return {
        name: _distance(result.interface_values[name], values)
        for name, values in reference["interfaces"].items()
    }


def _distance(values: Array, reference: Array) -> float | None:
    if np.shape(values) != np.shape(reference):  # a solver may mesh again
        return None
    return finite(nodal_distance(values, reference))


def _undivided(model: Model) -> dict[str, Field] | str:
    """The fields, or the reason why there are none."""
    if outside := [name for name in model.tables if not model.is_built_in(name)]:
        return f"{outside[0]} is an outside solver, so there is no undivided problem"
    with model.serving(list(model.tables)) as servers:  # a faulty case stops the study here
        meshes = {name: server.handle(Request("field")) for name, server in servers.items()}
    try:
        values = undivided_values(model, model.case.schedule.count)
    except InputError:
        return "The subdomains do not join node for node into one undivided problem"
    except SolverError as error:
        return f"The undivided solve failed ({error})"
    return {
        name: Field(mesh.name, mesh.points, mesh.cells, values[name])
        for name, mesh in meshes.items()
    }


def _coupled(case: Case, reason: str, observer: Observer) -> tuple[Reference, dict[str, Any]]:
    coupling = case.tables.coupling
    for factor in _TIGHTENINGS:
        tighter = {
            "coupling.rel_tol": max(factor * coupling.rel_tol, _TIGHTEST),
            "coupling.abs_tol": factor * coupling.abs_tol,
            "coupling.check_error": None,
            "coupling.converged": None,
            "coupling.max_iterations": max(200, coupling.max_iterations),
        }
        result = run(case, "auto", overrides=tighter, observer=observer)
        at_noise_floor = (
            result.status == Status.STAGNATED
            and result.steps + 1 == case.schedule.count
            and result.residual <= coupling.rel_tol
        )
        if result.converged or at_noise_floor:
            where = "nodal distance" if result.fields else "distance of the interface values"
            ending = (
                f"which went as far as the solvers' accuracy allows: {result.message.split(';')[0]}"
                if at_noise_floor
                else f"converged to a residual of {result.residual:.1e}"
            )
            description = (
                f"{reason}. Errors are the largest {where} to a tighter coupled run with auto, "
                f"{ending}. They show the iteration's error alone, and only above that level."
            )
            return Reference(kind="coupled", description=description), solution_of(result)
        if result.status != Status.STAGNATED:
            break
    cause = result.message.partition("\n")[0]
    description = f"{reason}, and a tighter coupled run failed ({cause}). No error is measured."
    return Reference(kind="none", description=description), {"fields": {}, "interfaces": {}}
