"""One run of a study, measured."""

import os
import time
from importlib import import_module

import numpy as np

from seamline.acceleration import Accelerator, create
from seamline.acceleration.measures import norm
from seamline.arrays import Array
from seamline.case.loading import Case
from seamline.coupling.loop.criteria import Status
from seamline.coupling.loop.stepper import Record
from seamline.coupling.steps import Observer
from seamline.errors import InputError, MissingToolError
from seamline.running.api import run
from seamline.studies.paper import gram
from seamline.studies.plan import Job
from seamline.studies.reference import distances, solution_of
from seamline.studies.runs import NOT_RUN, Iteration, Run, Store, finite, reference_key


def measure(job: Job, case: Case, store: Store, observer: Observer) -> Run:
    overrides = {"coupling.max_iterations": job.stop_after} if job.stop_after else {}
    if any(table["solver"] == "scikit-fem" for table in case.resolved()["subdomain"].values()):
        import_module("seamline.solvers.subdomain")  # so that no method is charged for it
    started = _cpu_seconds()
    try:
        result = run(case, _accelerator(job, case), overrides=overrides, observer=observer)
    except (InputError, MissingToolError) as error:
        return Run(job=job, status=NOT_RUN, message=str(error))
    cpu_seconds = _cpu_seconds() - started
    if job.stop_after:
        store.save_solution(job.key, solution_of(result))
    at_the_end = result.status != Status.SOLVER_FAILED and result.steps + 1 >= case.schedule.count
    return Run(
        job=job,
        status=str(result.status),
        message=result.message,
        iterations=result.iterations,
        solves=result.solves,
        linear_solves=result.linear_solves,
        residual=finite(result.residual),
        e_max=distances(result, store.solution(reference_key(job.case))) if at_the_end else {},
        cpu_seconds=cpu_seconds,
        seconds=result.seconds,
        choices=list(result.choices),
        history=[_row(record) for record in result.history],
    )


def _cpu_seconds() -> float:
    """Of this process and of the programs that it has run to their end."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _accelerator(job: Job, case: Case) -> str | Accelerator:
    own = gram.from_spec(job.accelerator)
    if case.tables.coupling.criterion == "update":
        return _WithUpdateLength(own or create(job.accelerator))
    return own or job.accelerator


class _WithUpdateLength(Accelerator):
    """Records what the update criterion tests, for a steady case with one interface."""

    def __init__(self, inner: Accelerator) -> None:
        self._inner = inner

    def advance(self, x: Array, tx: Array) -> Array:
        following = self._inner.advance(x, tx)
        self.diagnostics = {**self._inner.diagnostics, "update": norm(following - x)}
        return following


def _row(record: Record) -> Iteration:
    diagnostics = record.diagnostics
    return Iteration(
        step=record.step,
        iteration=record.iteration,
        solves=record.solves,
        residual=finite(record.residual),
        absolute_residual=finite(record.absolute_residual),
        e_abs=finite(record.e_abs),
        e_rel=finite(record.e_rel),
        update=finite(diagnostics.get("update")),
        memory=diagnostics.get("memory"),
        factor=[finite(value) for value in np.ravel(diagnostics.get("factor", []))],
        weights=[finite(value) for value in np.ravel(diagnostics.get("weights", []))],
    )
