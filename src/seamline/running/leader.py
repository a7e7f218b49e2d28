"""The leader's part of a run, which is the same on every engine."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from seamline.acceleration import Accelerator, Updater, adopt
from seamline.coupling.audit.run import Audit
from seamline.coupling.loop.criteria import Status, Stopping
from seamline.coupling.loop.result import Result
from seamline.coupling.messaging.engine import Engine
from seamline.coupling.methods.selection import accelerator_for
from seamline.coupling.readings.probes import Probes
from seamline.coupling.steps import Observer, Simulation
from seamline.coupling.sweep.sweep import Sweep
from seamline.coupling.topology.layout import Layout
from seamline.running.model import Model
from seamline.running.output.folder import set_aside, written_alone
from seamline.running.output.recorder import Recorder, write_result
from seamline.running.stopping import stopping_of
from seamline.running.verification import verified


@dataclass(frozen=True)
class RunOptions:
    """How to run a case."""

    engine: str
    out: Path | None = None
    verify: bool = False
    resume: bool = False
    observer: Observer = field(default_factory=Observer)
    accelerator: Updater | None = None
    """A user's own, in place of the case's."""


def lead(
    model: Model,
    layout: Layout,
    engine: Engine,
    options: RunOptions,
    on_solved: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Iterate, let ``on_solved`` release the others, then verify and write the results."""
    with ExitStack() as stack:
        recorder = None
        if options.out:
            stack.enter_context(written_alone(options.out))
            recorder = Recorder(options.out, model, options.observer)
        case, observer, started = model.case, recorder or options.observer, time.perf_counter()
        sweep = Sweep(layout, engine)
        stopping = stopping_of(case, sweep)
        audit = Audit(sweep, set(filter(model.is_built_in, model.tables)), stopping.rel_tol)
        with closing(_accelerator(model, sweep, stopping, options)) as accelerator:
            simulation = Simulation(sweep, accelerator, stopping, case.schedule, observer)
            simulation.probes = Probes(case.tables.probe)
            if recorder:
                recorder.begin(simulation, options.resume)
            result = labelled(audit.concluded(simulation.run()), model, options)
        result = replace(result, seconds=time.perf_counter() - started)
        on_solved(result)
        if options.verify and result.fields:
            result = verified(model, result)
        if recorder:
            recorder.finish(result)
        return result


def labelled(result: Result, model: Model, options: RunOptions) -> Result:
    own = options.accelerator and type(options.accelerator).__name__
    accelerator = own or model.case.tables.coupling.accelerator
    return replace(result, case=model.case.name, engine=options.engine, accelerator=accelerator)


def _accelerator(
    model: Model, sweep: Sweep, stopping: Stopping, options: RunOptions
) -> Accelerator:
    coupling, spec, own = model.case.tables.coupling, model.case.spec, options.accelerator
    if own is not None:
        return adopt(own)
    if spec.needs_precice:
        from seamline.engines.precice.quasi_newton import PreciceAccelerator

        return PreciceAccelerator(spec, parallel=coupling.sweep == "parallel")
    return accelerator_for(spec, sweep, stopping)


def failed_early(model: Model, options: RunOptions, message: str) -> Result:
    """The result of a run whose solvers never got as far as an iteration."""
    result = labelled(Result(Status.SOLVER_FAILED, message), model, options)
    if options.out and not options.resume:
        set_aside(options.out, model.tables, options.observer.on_note)
        write_result(options.out, result, model.case)
    return result
